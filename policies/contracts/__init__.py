"""Forwards, options and instant orders for one selling period (Breiter 2010, chapter 3).

The retailer signs forwards and reserves options. The manufacturer then produces. Once demand is known she executes
options and places instant orders; he must honour contracts, and fills instant orders as far as it pays him or a
required service level obliges him. Both maximise expected profit. The optimum is exact for any demand distribution.

>>> from policies.demand import GammaDemand
>>> terms = Terms(price=20, salvage_value=8, forward_price=14, reservation_fee=3, execution_fee=12)
>>> best = Problem(GammaDemand(10, 50**0.5), terms).solve()
>>> round(best.forwards, 2), round(best.options, 2)
(4.81, 5.78)
"""

from policies.contracts.coordination import (
    BreakEven,
    CoordinatingFees,
    OneFirm,
    break_even,
    coordinating_fees,
    fee_range,
    one_firm,
)
from policies.contracts.negotiation import FeeRange
from policies.contracts.portfolio import Outcome, Problem
from policies.contracts.terms import Position, SupplierCosts, Terms

__all__ = [
    "BreakEven",
    "CoordinatingFees",
    "FeeRange",
    "OneFirm",
    "Outcome",
    "Position",
    "Problem",
    "SupplierCosts",
    "Terms",
    "break_even",
    "coordinating_fees",
    "fee_range",
    "one_firm",
]

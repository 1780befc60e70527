"""Forwards, options and instant orders for one selling period (Breiter 2010, chapter 3).

The retailer signs forwards and reserves options. The manufacturer then produces. Once demand is known she executes
options and places instant orders; he must honour contracts, and fills instant orders as far as it pays him or a
required service level obliges him. Both maximise expected profit. The optimum is exact for any demand distribution.

The base case of Table 3.5, against values recomputed for the demand that its text states:

>>> from policies.demand import GammaDemand
>>> terms = Terms(
...     price=20, salvage_value=8, forward_price=14, reservation_fee=3, execution_fee=12,
...     spot_price=19, required_service=0.75,
... )
>>> problem = Problem(GammaDemand(10, 50**0.5), terms, SupplierCosts(production_cost=12, rush_production_cost=24))
>>> best = problem.solve()
>>> round(best.forwards, 3), round(best.options, 3), round(best.retailer_profit, 2)
(4.806, 4.785, 32.43)
>>> round(one_firm(problem).profit, 3)
48.134
>>> round(coordinating_fees(problem).reservation_fee, 3)  # (p - e) (c1 - v) / (p - v)
2.667
>>> from dataclasses import replace
>>> round(break_even(replace(problem, terms=replace(terms, required_service=0.85))).spot_price, 2)
15.55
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

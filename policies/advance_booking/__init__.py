"""A discount for booking before the season (Tang, Rajaram, Alptekinoglu and Ou 2004).

An item bought at c sells at p in its season, and what is left is salvaged at s. Its demand is D_A, and that of the
rest of its market D_B. For a fixed cost K, customers can book ahead at the price x p. Shares R_A(x) and R_B(x) of the
two groups do, so bookings are D_1 = R_A D_A + R_B D_B and the demand left for the season is D_2 = (1 - R_A) D_A.
The seller buys the bookings plus a newsvendor order for D_2, which the bookings help to forecast.

Profit at any x is in closed form (eqs. 11 and 12), for the paper's normal demand and for lognormal demand with the
same moments, which cannot go negative.

Section 4 of the paper with f = 1, against recomputed values:

>>> market = Market(mean=100, share=0.5, demand_cv=0.3, correlation=0.4)
>>> response = Response(holdout=0.85, sensitivity=1)
>>> program = BookingProgram(
...     price=100, unit_cost=50, salvage_value=25, program_cost=200, market=market, own=response, rival=response
... )
>>> plan = plan_booking(program)
>>> round(plan.with_update.price_ratio, 3), round(plan.with_update.expected_profit, 1), round(plan.no_program_profit)
(0.952, 2504.1, 2091)
>>> round(best_discount(program, "not_updated").price_ratio, 3)
0.943
>>> round(thresholds(program).season_loses_money, 2)
1.83
"""

from policies.advance_booking.discount import BookingPlan, Thresholds, best_discount, plan_booking, thresholds
from policies.advance_booking.model import BookingProgram, Market, Offer, Response
from policies.advance_booking.season import SeasonForecast

__all__ = [
    "BookingPlan",
    "BookingProgram",
    "Market",
    "Offer",
    "Response",
    "SeasonForecast",
    "Thresholds",
    "best_discount",
    "plan_booking",
    "thresholds",
]

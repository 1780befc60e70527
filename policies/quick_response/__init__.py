"""Buying, reordering and marking down when some shoppers wait for the sale (Cachon and Swinney 2007).

The shop orders q before the season. D shoppers then value the item at v_M, at least the full price p. A share
alpha of them is strategic: each knows what the item will be worth to her in the sale, uniform on a range, and
waits if that pays. Having seen D, the shop may order again at a higher cost, and sets one sale price. At v_B
bargain hunters take any amount; at a higher price, what is left earns nothing. In equilibrium the order is best
for the waiting that happens, and the waiting is best for that order.

Profit is in closed form for gamma demand; any other demand is tabulated, and its order is sure to be the best only
if the paper's Definition 1 holds. Equilibria are found by scanning the waiting share and refining each root.

Figure 9 with half of the shoppers strategic, against recomputed values:

>>> from policies.demand import GammaDemand
>>> market = Market(
...     demand=GammaDemand(100, 50), price=10, unit_cost=2.5, reorder_cost=3.5, early_value=12,
...     bargain_value=2, late_value_low=6, late_value_high=7, strategic_share=0.5,
... )
>>> solution = solve(market)
>>> round(solution.chosen.order, 1), round(solution.without_reorder.order, 1)
(94.2, 135.2)
>>> round(solution.value_of_quick_response, 1), round(equilibrium(market).threshold, 2)
(142.5, 6.87)
>>> round(evaluate(market, order=94.246).expected_profit, 1)
690.9
"""

from policies.quick_response.alternatives import (
    FullPrice,
    Solution,
    best_full_price,
    ignoring_strategic_shoppers,
    myopic,
    never_mark_down,
    solve,
)
from policies.quick_response.game import Outcome, equilibria, equilibrium, evaluate
from policies.quick_response.market import Market
from policies.quick_response.season import Response, Season

__all__ = [
    "FullPrice",
    "Market",
    "Outcome",
    "Response",
    "Season",
    "Solution",
    "best_full_price",
    "equilibria",
    "equilibrium",
    "evaluate",
    "ignoring_strategic_shoppers",
    "myopic",
    "never_mark_down",
    "solve",
]

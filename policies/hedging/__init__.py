"""Forwards and options for a run of promotions whose depth is decided late (Breiter 2010, chapters 4-6).

Each promotion's price is drawn from a few depths, so the future is a tree. A deep promotion fills household cupboards
and lowers demand at the next one. The retailer signs contracts along the tree, and calls off stock once a promotion's
price is known. The manufacturer starts production early and cheaply, or late and dearly. Both maximise expected
profit, she first. Without forecast error the plans are optimal; with it, near-optimal and valued by following them.

The options of Tables 6.7 and 6.8, against recomputed values:

>>> households = Households(reservation_price=38.9, consumption_rate=13_800, holding_cost=2.06)
>>> scenarios = households.scenarios(Tree([[0.25, 0.75]] * 2), [32.04, 34.18], gaps=[3, 3], levels=[45_900, 31_600])
>>> stages = tuple(StageTerms(offers=by_lead_time(due, [1.48], [25]), holding_cost=5) for due in (1, 2))
>>> runs = tuple(by_lead_time(due, [27.5, 25]) for due in (1, 2))
>>> supplier = SupplierCosts(rush_cost=30, runs=runs, salvage_value=16)
>>> problem = Problem(scenarios, Terms(stages=stages, goodwill_cost=10), supplier)
>>> plan = problem.solve()
>>> [int(round(profit, -2)) for profit in (plan.retailer_profit, plan.manufacturer_profit, problem.one_firm_profit())]
[452800, 11000, 463800]
"""

from policies.hedging.game import equilibrium, replicator_path
from policies.hedging.problem import Plan, Problem, StageOutcome
from policies.hedging.retailer import StagePlan
from policies.hedging.terms import Offer, StageTerms, SupplierCosts, Terms, by_lead_time
from policies.hedging.tree import Households, Scenarios, Tree

__all__ = [
    "Households",
    "Offer",
    "Plan",
    "Problem",
    "Scenarios",
    "StageOutcome",
    "StagePlan",
    "StageTerms",
    "SupplierCosts",
    "Terms",
    "Tree",
    "by_lead_time",
    "equilibrium",
    "replicator_path",
]

"""Forwards and options for a run of promotions whose depth is decided late (Breiter 2010, chapters 4-6).

Each promotion's price is drawn from a few depths, so the future is a tree. A deep promotion fills household cupboards
and lowers demand at the next one. The retailer signs contracts along the tree, and calls off stock once a promotion's
price is known. The manufacturer starts production early and cheaply, or late and dearly. Both maximise expected
profit, she first. Without forecast error the plans are optimal; with it, near-optimal and valued by following them.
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

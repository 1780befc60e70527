"""Seasonal items that are bought once, and moved to an outlet if their sales miss a target."""

from shelfcast.planning.advice import Advice
from shelfcast.planning.context import Context
from shelfcast.planning.policy import Policy
from shelfcast.planning.sales_targets.case import SalesTargetsCase
from shelfcast.planning.sales_targets.example import example
from shelfcast.planning.sales_targets.tables import HISTORY, OUTLET, OUTPUTS, SEASONS

__all__ = ["POLICY"]


def _advise(context: Context) -> Advice:
    from shelfcast.planning.sales_targets.plan import plan  # statsmodels is slow to import.

    return plan(context)


POLICY = Policy(
    "sales_targets", _advise, (SEASONS, HISTORY, OUTLET), outputs=OUTPUTS, case=SalesTargetsCase, example=example
)

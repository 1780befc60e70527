"""Seasonal items that are bought once, and moved to an outlet if their sales miss a target."""

from shelfcast.planning.policy import Policy, deferred
from shelfcast.planning.sales_targets.case import SalesTargetsCase
from shelfcast.planning.sales_targets.example import example
from shelfcast.planning.sales_targets.tables import HISTORY, OUTLET, OUTPUTS, SEASONS

POLICY = Policy(
    "sales_targets",
    deferred(f"{__name__}.plan"),
    (SEASONS, HISTORY, OUTLET),
    outputs=OUTPUTS,
    case=SalesTargetsCase,
    example=example,
)

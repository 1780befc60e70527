"""Scarce stock shared between customer classes during the day, with discounts for those who wait."""

from shelfcast.planning.dynamic_discounts import tables
from shelfcast.planning.dynamic_discounts.case import DynamicDiscountsCase
from shelfcast.planning.dynamic_discounts.example import example
from shelfcast.planning.policy import Policy, deferred

POLICY = Policy(
    "dynamic_discounts",
    deferred(f"{__name__}.plan"),
    tables=(tables.CLASSES, tables.TERMS, tables.STAGES, tables.ORDERS, tables.OFFERS),
    settings=tables.DynamicDiscountsSettings,
    outputs=tables.OUTPUTS,
    case=DynamicDiscountsCase,
    example=example,
)

"""Scarce stock shared between customer classes during the day, with discounts for those who wait."""

from shelfcast.planning.advice import Advice
from shelfcast.planning.context import Context
from shelfcast.planning.dynamic_discounts import tables
from shelfcast.planning.dynamic_discounts.case import DynamicDiscountsCase
from shelfcast.planning.dynamic_discounts.example import example
from shelfcast.planning.policy import Policy

__all__ = ["POLICY"]


def _plan(context: Context) -> Advice:
    from shelfcast.planning.dynamic_discounts.plan import plan  # It brings in statsmodels, which is slow to import.

    return plan(context)


POLICY = Policy(
    "dynamic_discounts",
    _plan,
    tables=(tables.CLASSES, tables.TERMS, tables.STAGES, tables.ORDERS, tables.OFFERS),
    settings=tables.DynamicDiscountsSettings,
    outputs=tables.OUTPUTS,
    case=DynamicDiscountsCase,
    example=example,
)

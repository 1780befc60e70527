"""Seasonal items with a second order and one markdown, when some shoppers wait for the sale."""

from shelfcast.planning.advice import Advice
from shelfcast.planning.context import Context
from shelfcast.planning.policy import Policy
from shelfcast.planning.quick_response.case import QuickResponseCase
from shelfcast.planning.quick_response.example import example
from shelfcast.planning.quick_response.tables import HISTORY, OUTPUTS, SEASONS, QuickResponseSettings

__all__ = ["POLICY"]


def _plan(context: Context) -> Advice:
    from shelfcast.planning.quick_response.plan import plan  # Late, to keep the registry quick to import.

    return plan(context)


POLICY = Policy(
    "quick_response",
    _plan,
    tables=(SEASONS, HISTORY),
    settings=QuickResponseSettings,
    outputs=OUTPUTS,
    case=QuickResponseCase,
    example=example,
)

"""Forwards and options for a run of promotions whose depth is decided late."""

from shelfcast.planning.advice import Advice
from shelfcast.planning.context import Context
from shelfcast.planning.hedging.case import HedgingCase
from shelfcast.planning.hedging.example import example
from shelfcast.planning.hedging.tables import OUTPUTS, PROMOTIONS, HedgingSettings
from shelfcast.planning.policy import Policy
from shelfcast.planning.supply.tables import SIGNED_CONTRACTS, SUPPLIER_TERMS

__all__ = ["POLICY"]


def _plan(context: Context) -> Advice:
    from shelfcast.planning.hedging.plan import plan  # Late, to keep the registry quick to import.

    return plan(context)


POLICY = Policy(
    "hedging",
    _plan,
    tables=(PROMOTIONS, SUPPLIER_TERMS, SIGNED_CONTRACTS),
    settings=HedgingSettings,
    uses_forecast=True,
    outputs=OUTPUTS,
    case=HedgingCase,
    example=example,
)

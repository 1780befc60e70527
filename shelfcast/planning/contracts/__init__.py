"""Forwards, options and instant orders for one selling period."""

from shelfcast.planning.advice import Advice
from shelfcast.planning.context import Context
from shelfcast.planning.contracts.case import ContractsCase
from shelfcast.planning.contracts.example import example
from shelfcast.planning.contracts.tables import OUTPUTS, PERIODS, ContractsSettings
from shelfcast.planning.policy import Policy
from shelfcast.planning.supply.tables import SIGNED_CONTRACTS, SUPPLIER_TERMS

__all__ = ["POLICY"]


def _plan(context: Context) -> Advice:
    from shelfcast.planning.contracts.plan import plan  # Late, to keep the registry quick to import.

    return plan(context)


POLICY = Policy(
    "contracts",
    _plan,
    tables=(PERIODS, SUPPLIER_TERMS, SIGNED_CONTRACTS),
    settings=ContractsSettings,
    uses_forecast=True,
    outputs=OUTPUTS,
    case=ContractsCase,
    example=example,
)

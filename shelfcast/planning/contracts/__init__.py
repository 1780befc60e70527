"""Forwards, options and instant orders for one selling period."""

from shelfcast.planning.contracts.case import ContractsCase
from shelfcast.planning.contracts.example import example
from shelfcast.planning.contracts.tables import OUTPUTS, PERIODS, ContractsSettings
from shelfcast.planning.policy import Policy, deferred
from shelfcast.planning.supply.tables import SIGNED_CONTRACTS, SUPPLIER_TERMS

POLICY = Policy(
    "contracts",
    deferred(f"{__name__}.plan"),
    tables=(PERIODS, SUPPLIER_TERMS, SIGNED_CONTRACTS),
    settings=ContractsSettings,
    uses_forecast=True,
    outputs=OUTPUTS,
    case=ContractsCase,
    example=example,
)

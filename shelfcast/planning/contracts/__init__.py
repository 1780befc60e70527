"""Forwards, options and instant orders for one selling period."""

from shelfcast.planning.contracts.tables import OUTPUTS, PERIODS, ContractsSettings
from shelfcast.planning.core.policy import Policy, deferred
from shelfcast.planning.supply.tables import SIGNED_CONTRACTS, SUPPLIER_TERMS

POLICY = Policy(
    "contracts",
    deferred(f"{__name__}.plan"),
    tables=(PERIODS, SUPPLIER_TERMS, SIGNED_CONTRACTS),
    settings=ContractsSettings,
    uses_forecast=True,
    outputs=OUTPUTS,
)

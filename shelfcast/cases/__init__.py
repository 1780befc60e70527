"""`shelfcast solve`: for each policy, the keys of a case file and the answer as plain values."""

from importlib import import_module

from shelfcast.cases.base import Case

SOLVABLE = ("advance_booking", "contracts", "dynamic_discounts", "hedging", "quick_response", "sales_targets")


def case_type(policy: str) -> type[Case]:
    """Imported on demand, since each solver's libraries are slow to load."""
    return getattr(import_module(f"{__name__}.{policy}"), f"{policy.title().replace('_', '')}Case")

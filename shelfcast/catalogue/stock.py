"""The one stock position that every policy plans on."""

from dataclasses import dataclass

from forecasting.estimate import Basis
from shelfcast.errors import listing
from shelfcast.wording import units

_USUAL_SHRINKAGE = 0.05
"""A count and the books may differ by this share without anybody being wrong."""


@dataclass(frozen=True)
class Reconciled:
    units: float | None
    """On hand and on order; None if unknown."""
    basis: Basis
    notes: list[str]


@dataclass(frozen=True)
class StockPosition:
    """One item in one store or in the chain, on the planning date."""

    on_hand: float | None = None
    """None if nobody has counted it. An older count says nothing of the deliveries since, and is not used."""
    on_order: float = 0.0
    uncounted_stores: tuple[str, ...] = ()
    """Those that sell the item and are missing from the chain's count."""
    central: bool = False
    """Whether the count has a row for the chain, which may then stand for those stores too."""

    @property
    def units(self) -> float:
        """With unknown stock taken as none."""
        return (self.on_hand or 0.0) + self.on_order

    def reconcile(self, books: float | None, source: str, *, before_delivery: bool = False) -> Reconciled:
        """A whole count outranks `books`, which is what the purchases named by `source` would leave.

        `before_delivery`, the books may hold an order that no count can show yet, so the larger figure stands.
        """
        if self.on_hand is None:
            return Reconciled(books, "estimated", [])
        if self.uncounted_stores and not self.central:
            if books is not None and books > self.units:
                return Reconciled(books, "estimated", [])
            note = f"no stock is counted in {listing(self.uncounted_stores)}, so none is taken to be there."
            return Reconciled(self.units, "supplied", [note])
        if books is None:
            return Reconciled(self.units, "supplied", [])
        undelivered = before_delivery and books > self.units
        gap, larger = abs(books - self.units), max(books, self.units)
        agree = gap <= max(_USUAL_SHRINKAGE * larger, 1) or (before_delivery and gap == larger)
        note = (
            f"{units(self.units)} are counted as on hand or on order, but {source} points to {units(max(books, 0))}. "
            + ("The rest is taken to be on its way." if undelivered else "The count is used.")
            + " Enter what is still to come as on_order, or correct whichever is wrong."
        )
        return Reconciled(books if undelivered else self.units, "supplied", [] if agree else [note])

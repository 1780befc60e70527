"""Warnings as records, so that they can be ordered, merged and tied to an item without reading their sentences."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "stale",
    "future_dates",
    "reading",
    "unused_input",
    "doubtful_input",
    "question",
    "held_orders",
    "stock",
    "late_order",
    "nothing_bought",
    "season_stage",
    "risk",
    "assumption",
    "thin_evidence",
    "last_run",
    "other",
]


@dataclass(frozen=True)
class Notice:
    kind: Kind
    text: str
    """For a notice about one item, what follows its name and a colon."""
    sku: str | None = None

    def __str__(self) -> str:
        return self.text if self.sku is None else f"{self.sku}: {self.text}"


def notices_of(kind: Kind, texts: Iterable[str], sku: str | None = None) -> list[Notice]:
    return [Notice(kind, text, sku) for text in texts]


def sentences(notices: Iterable[Notice]) -> list[str]:
    return [str(notice) for notice in dict.fromkeys(notices)]

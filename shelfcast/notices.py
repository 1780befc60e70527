"""Warnings as records, so that they can be ordered, merged and tied to an item without reading their sentences."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from shelfcast.errors import listing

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


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """With those that say the same of several items made one, which names the items in its text."""
    items: dict[tuple[Kind, str], dict[str | None, None]] = {}
    for notice in notices:
        items.setdefault((notice.kind, notice.text), {})[notice.sku] = None
    return [
        Notice(kind, text, next(iter(skus)))
        if len(skus) == 1
        else Notice(kind, f"{listing(filter(None, skus), 3)}: {text}")
        for (kind, text), skus in items.items()
    ]


def sentences(notices: Iterable[Notice]) -> list[str]:
    return [str(notice) for notice in merged(notices)]

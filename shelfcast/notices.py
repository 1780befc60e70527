"""Warnings as records, so that they can be ordered, merged and tied to an item without reading their sentences."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from shelfcast.errors import listing
from shelfcast.wording import labelled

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
    name: str | None = None
    """The item's, where it is known."""

    def __str__(self) -> str:
        return self.text if self.sku is None else f"{labelled(self.sku, self.name)}: {self.text}"


def notices_of(kind: Kind, texts: Iterable[str], sku: str | None = None) -> list[Notice]:
    return [Notice(kind, text, sku) for text in texts]


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """With those that say the same of several items made one, which names the items in its text."""
    alike: dict[tuple[Kind, str], list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        alike.setdefault((notice.kind, notice.text), []).append(notice)
    return [
        group[0]
        if len(group) == 1
        else Notice(kind, f"{listing((labelled(one.sku or '', one.name) for one in group), 3)}: {text}")
        for (kind, text), group in alike.items()
    ]


def sentences(notices: Iterable[Notice]) -> list[str]:
    return [str(notice) for notice in merged(notices)]

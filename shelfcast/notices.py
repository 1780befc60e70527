"""Warnings as records, so that they can be ordered, merged and tied to an item without reading their sentences."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from shelfcast.errors import listing
from shelfcast.wording import labelled

Kind = Literal[
    "stale",
    "future_dates",
    "missing_sales",
    "held_orders",
    "stock",
    "doubtful_input",
    "reading",
    "late_order",
    "question",
    "nothing_bought",
    "season_stage",
    "risk",
    "assumption",
    "thin_evidence",
    "unused_input",
    "last_run",
    "other",
]
"""In the order in which they are shown: what most affects the orders comes first."""

_RANKS = {kind: rank for rank, kind in enumerate(get_args(Kind))}


@dataclass(frozen=True)
class Notice:
    kind: Kind
    text: str
    """For a notice about one item, what follows its name and a colon."""
    sku: str | None = None
    name: str | None = None
    """The item's, where it is known."""
    action: str = ""
    """What to do, in a few words, where its kind does not say enough."""
    money: float | None = None
    """What is at stake, where that is known."""

    def __str__(self) -> str:
        return self.text if self.sku is None else f"{labelled(self.sku, self.name)}: {self.text}"


def notices_of(kind: Kind, texts: Iterable[str], sku: str | None = None) -> list[Notice]:
    return [Notice(kind, text, sku) for text in texts]


def _rank(notice: Notice) -> int:
    return _RANKS.get(notice.kind, len(_RANKS))


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """In order of kind, with those that say the same of several items made one, which names the items in its text."""
    alike: dict[tuple[Kind, str], list[Notice]] = {}
    for notice in sorted(dict.fromkeys(notices), key=_rank):
        alike.setdefault((notice.kind, notice.text), []).append(notice)
    return [
        group[0]
        if len(group) == 1
        else Notice(
            kind,
            f"{listing((labelled(one.sku or '', one.name) for one in group), 3)}: {text}",
            action=group[0].action,
            money=None if group[0].money is None else sum(one.money or 0.0 for one in group),
        )
        for (kind, text), group in alike.items()
    ]


def foremost(notices: Iterable[Notice], most: int) -> list[Notice]:
    """For a short list: the first of every kind before the second of any, so that no kind crowds out another.

    Within a kind, the most money comes first.
    """
    ordered = sorted(merged(notices), key=lambda notice: (_rank(notice), -(notice.money or 0.0)))
    seen: Counter[Kind] = Counter()
    turns = []
    for at, notice in enumerate(ordered):
        seen[notice.kind] += 1
        turns.append((seen[notice.kind], at))
    return [ordered[at] for at in sorted(at for _, at in sorted(turns)[:most])]


def sentences(notices: Iterable[Notice]) -> list[str]:
    return [str(notice) for notice in merged(notices)]

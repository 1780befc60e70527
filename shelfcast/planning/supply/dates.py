"""Rows with a start date and a length, as spans of weeks."""

from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from shelfcast.errors import listing
from shelfcast.planning.context import Context


@dataclass(frozen=True)
class Span:
    """From week `start` up to but not including week `stop`, counted from the planning date."""

    start: int
    stop: int
    place: str
    """The row that it comes from."""


def spans(context: Context, rows: pd.DataFrame, warnings: list[str]) -> list[Span]:
    """One item's rows in order of time. A blank length is one week."""
    days = (rows["start_date"] - context.first_week).dt.days
    if len(moved := rows.index[(days % 7 != 0) & (days > 0)]):
        warnings.append(
            f"{listing(moved, 3)}: taken to start on the {context.first_week:%A} before, as the sales weeks do."
        )
    found = [
        Span(int(start), int(start + weeks), str(place))
        for place, start, weeks in zip(rows.index, days // 7, rows["weeks"].fillna(1), strict=True)
    ]
    return sorted(found, key=lambda span: span.start)


def refuse_overlap(found: list[Span]) -> None:
    for earlier, later in pairwise(found):
        if later.start < earlier.stop and later.stop > 0:
            raise ValueError(f"{earlier.place} and {later.place} share a week: shorten the first, or join them")

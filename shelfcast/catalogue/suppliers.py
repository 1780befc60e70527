"""Suppliers' terms, and the days on which they take orders."""

import re
from collections.abc import Collection
from typing import Any

import pandas as pd

from shelfcast.errors import InputError

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def supplier_key(name: str) -> str:
    """Two files seldom agree on a name's case and spacing."""
    return " ".join(name.casefold().split())


def supplier_terms(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The cells that are not blank, by `supplier_key`, with `order_days` as weekday numbers."""
    terms: dict[str, dict[str, Any]] = {}
    for place, record in zip(table.index, table.to_dict("records"), strict=True):
        row = {str(name): value for name, value in record.items() if pd.notna(value)}
        if supplier_key(row["supplier"]) in terms:
            raise InputError(f"{place}: the supplier '{row['supplier']}' has a row already. Keep one.")
        if "order_days" in row:
            row["order_days"] = _weekdays(row["order_days"], str(place))
        terms[supplier_key(row["supplier"])] = row
    return terms


def _weekdays(text: str, place: str) -> frozenset[int]:
    def number(word: str) -> int:
        days = [day for day, name in enumerate(_WEEKDAYS) if len(word) > 1 and f"{name}s".startswith(word)]
        if not days:
            raise InputError(
                f"{place}: order_days '{text}' is not a list of weekdays. Write it like Mon, Thu or Mon-Fri."
            )
        return days[0]

    written = re.sub(r"\s*(?:[-\u2013]|\bto\b)\s*", "-", text.casefold().replace(".", ""))
    written = written.replace("weekdays", "mon-fri").replace("daily", "mon-sun")
    days: set[int] = set()
    for part in re.split(r"(?:[\s,;/|&+]|\band\b)+", written.strip(" ,;")):
        first, last = number(part.partition("-")[0]), number(part.rpartition("-")[2])
        days |= (
            {(first + step) % 7 for step in range((last - first) % 7 + 1)}
            if part.count("-") < 2
            else set(map(number, part.split("-")))
        )
    return frozenset(days)


def days_until(order_days: Collection[int], date: pd.Timestamp) -> int:
    """Until the first order day from this date on; 0 if any day will do."""
    return min(((day - date.day_of_week) % 7 for day in order_days), default=0)

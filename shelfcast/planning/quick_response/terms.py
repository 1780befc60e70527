"""One item's row of the seasons table, checked."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from shelfcast.errors import InputError
from shelfcast.planning.seasonal.chain import WEEK
from shelfcast.planning.seasonal.entries import Entry


@dataclass(frozen=True)
class Calendar:
    start: pd.Timestamp
    markdown: pd.Timestamp
    end: pd.Timestamp

    def time(self, date: pd.Timestamp) -> float:
        """0 at the start of the season and 1 at the markdown."""
        return (date - self.start) / (self.markdown - self.start)

    def at_markdown(self, today: pd.Timestamp) -> bool:
        """Whether the sale has begun, or begins in the week being planned."""
        return self.markdown < today + WEEK

    def years_before(self, years: int) -> "Calendar":
        """The same weekdays, as near as can be to the same dates."""
        shift = WEEK * round(years * 365.25 / 7)
        return Calendar(self.start - shift, self.markdown - shift, self.end - shift)


@dataclass(frozen=True)
class Terms(Entry):
    calendar: Calendar
    unit_cost: float
    bargain_value: float

    @classmethod
    def of(cls, entry: Entry) -> Self:
        """Raises InputError, naming the cells to fill in or mend."""
        entry.need(*(["unit_cost"] if entry.item.unit_cost is None else []), "bargain_value")
        calendar = Calendar(*entry.dates("season_start", "markdown_start", "season_end"))
        if calendar.markdown == calendar.start:
            raise InputError(f"markdown_start must come after season_start in {entry.table}")
        unit_cost = entry.stated.get("unit_cost", entry.item.unit_cost)
        return cls(**vars(entry), calendar=calendar, unit_cost=unit_cost, bargain_value=entry.stated["bargain_value"])

    @property
    def reorder_lead(self) -> pd.Timedelta:
        return days(self.stated.get("reorder_lead_weeks", self.item.lead_time_weeks))


def days(weeks: float) -> pd.Timedelta:
    """Weeks as whole days, rounded up."""
    return pd.Timedelta(weeks=weeks).round("min").ceil("D")

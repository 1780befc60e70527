"""The dates of a season, and the same season in earlier years."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import pandas as pd

from forecasting.errors import EvidenceError

DAY, WEEK, YEAR = pd.Timedelta(days=1), pd.Timedelta(weeks=1), pd.Timedelta(days=365.25)
SAME_SEASON = 8 * WEEK
"""Two starts closer than this are one season's. Easter moves by five weeks."""
_LONGEST_WEEKS = 104

Stage = Literal["before", "under way", "over"]


@dataclass(frozen=True)
class SeasonCalendar:
    start: pd.Timestamp
    end: pd.Timestamp
    """The last day."""

    def stage(self, today: pd.Timestamp) -> Stage:
        return "over" if today > self.end else "under way" if today > self.start else "before"

    def starting(self, start: pd.Timestamp) -> Self:
        """The same calendar around another season."""
        dates = {name: date for name, date in vars(self).items() if isinstance(date, pd.Timestamp)}
        return replace(self, **{name: date + (start - self.start) for name, date in dates.items()})

    def earlier_years(self, since: pd.Timestamp) -> list[Self]:
        """This season in each earlier year back to that of `since`, on the same weekdays."""
        years = range(1, self.start.year - since.year + 2)
        return [self.starting(self.start - round(back * YEAR / WEEK) * WEEK) for back in years]


@dataclass(frozen=True)
class BookingCalendar(SeasonCalendar):
    booking_start: pd.Timestamp
    booking_end: pd.Timestamp


@dataclass(frozen=True)
class MarkdownCalendar(SeasonCalendar):
    markdown: pd.Timestamp
    """The first day of the sale, which runs to the end."""

    def time(self, date: pd.Timestamp) -> float:
        """0 at the start of the season and 1 at the markdown."""
        return (date - self.start) / (self.markdown - self.start)

    def at_markdown(self, today: pd.Timestamp) -> bool:
        """Whether the sale has begun, or begins in the week being planned."""
        return self.markdown < today + WEEK


@dataclass(frozen=True)
class WeeklyCalendar(SeasonCalendar):
    """A season rounded to the weeks of the sales."""

    first_week: pd.Timestamp
    """The week that begins nearest to `start`."""
    weeks: int
    gone: int
    """Weeks of the season before the planning date; negative while it is still ahead."""

    @classmethod
    def of(cls, start: pd.Timestamp, end: pd.Timestamp, today: pd.Timestamp) -> Self:
        gone = round((today - start) / WEEK)
        first_week = today - gone * WEEK
        weeks = max(round((end + DAY - first_week) / WEEK), 1)
        if weeks > _LONGEST_WEEKS:
            raise EvidenceError(f"its season lasts {weeks} weeks, and the most is {_LONGEST_WEEKS}: check the dates")
        return cls(start, end, first_week, weeks, gone)

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The start of each week, and of the one after the last."""
        return pd.date_range(self.first_week, periods=self.weeks + 1, freq="7D")

"""One item's row of the seasons table, checked."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from shelfcast.planning.items import Item
from shelfcast.planning.quick_response.tables import SEASONS
from shelfcast.planning.wording import day

WEEK = pd.Timedelta(weeks=1)
DATES = ("season_start", "markdown_start", "season_end")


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
class Terms:
    item: Item
    category: str | None
    calendar: Calendar
    unit_cost: float
    bargain_value: float
    stated: dict[str, Any]
    """The cells of the item's row and its category's that are not blank."""

    @property
    def sku(self) -> str:
        return self.item.sku

    @property
    def like(self) -> str | None:
        return self.item.stated.get("like_sku")

    @property
    def reorder_lead(self) -> pd.Timedelta:
        return days(self.stated.get("reorder_lead_weeks", self.item.lead_time_weeks))


def days(weeks: float) -> pd.Timedelta:
    """Weeks as whole days, rounded up."""
    return pd.Timedelta(weeks=weeks).round("min").ceil("D")


def read_terms(stated: dict[str, Any], item: Item, category: str | None) -> Terms:
    """Raises ValueError, naming the cells to fill in or mend."""
    stated = ({} if item.unit_cost is None else {"unit_cost": item.unit_cost}) | stated
    missing = [name for name in (*DATES, "unit_cost", "bargain_value") if name not in stated]
    if missing:
        raise ValueError(f"fill in {', '.join(missing)} in {SEASONS.name}")
    calendar = Calendar(*(stated[name] for name in DATES))
    if not calendar.start < calendar.markdown <= calendar.end:
        found = ", ".join(f"{name} {day(stated[name])}" for name in DATES)
        raise ValueError(f"the markdown must start after the season does and by its last day, but it has {found}")
    for name in ("price", "demand_mean", "demand_sd"):
        if stated.get(name) == 0:
            raise ValueError(f"{name} is 0 in {SEASONS.name}: give a number above 0, or leave it blank")
    return Terms(item, category, calendar, stated["unit_cost"], stated["bargain_value"], stated)

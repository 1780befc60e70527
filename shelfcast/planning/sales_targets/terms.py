"""An item's calendar, in the weeks of the sales table, and its money."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from forecasting.estimate import Estimate
from policies.sales_targets import Season, SeasonDemand
from shelfcast.errors import InputError
from shelfcast.planning.sales_targets.tables import OUTLET
from shelfcast.planning.seasonal.chain import DAY, WEEK, ItemWeeks
from shelfcast.planning.seasonal.entries import Entry

_LONGEST = 104


@dataclass(frozen=True)
class Calendar:
    start: pd.Timestamp
    end: pd.Timestamp
    first_week: pd.Timestamp
    """The label of the week that begins nearest to `start`."""
    weeks: int
    gone: int
    """Weeks of the season before the planning date; negative while it is still ahead."""

    @classmethod
    def of(cls, start: pd.Timestamp, end: pd.Timestamp, today: pd.Timestamp) -> Self:
        gone = round((today - start) / WEEK)
        first_week = today - gone * WEEK
        weeks = max(round((end + DAY - first_week) / WEEK), 1)
        if weeks > _LONGEST:
            raise InputError(f"its season lasts {weeks} weeks, and the most is {_LONGEST}: check the dates")
        return cls(start, end, first_week, weeks, gone)

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The start of each week, and of the one after the last."""
        return pd.date_range(self.first_week, periods=self.weeks + 1, freq="7D")


def outlet_rows(entry: Entry, table: pd.DataFrame) -> pd.DataFrame:
    """The item's own outlet values, else its category's, else those for every item."""
    general = table["sku"].isna()
    scopes = (
        table["sku"] == entry.sku,
        general & (table["category"] == entry.category),
        general & table["category"].isna(),
    )
    return next((table[scope] for scope in scopes if scope.any()), table.iloc[:0]).sort_values("date")


@dataclass(frozen=True)
class Terms:
    entry: Entry
    calendar: Calendar
    money: dict[str, Estimate]
    """Price, unit cost, holding cost and lost-sale penalty, under the names that `Season` gives them."""
    outlet_values: tuple[float, ...]

    @classmethod
    def of(cls, entry: Entry, calendar: Calendar, sold: ItemWeeks | None, outlet: pd.DataFrame) -> Self:
        money = entry.price_and_cost(sold)
        rate = entry.item.holding_rate
        by_rate = Estimate((rate or 0.0) * money["unit_cost"].value, "supplied" if rate else "assumed")
        money["holding_cost"] = entry.number("holding_cost", by_rate)
        money["lost_sale_penalty"] = entry.number("lost_sale_penalty", Estimate(0.0, "assumed"))

        changes = outlet_rows(entry, outlet)
        values = np.append(entry.stated.get("outlet_value", np.nan), changes["outlet_value"].to_numpy(dtype=float))
        days = calendar.dates.where(calendar.dates > calendar.start, calendar.start)
        values = values[changes["date"].searchsorted(days, side="right")] if len(changes) else values.repeat(len(days))
        if np.isnan(values).any():
            raise InputError(
                f"fill in outlet_value in {entry.table}, or give {OUTLET.name} a row from the season's start"
            )
        return cls(entry, calendar, money, tuple(values.tolist()))

    def season(self, demand: SeasonDemand) -> Season:
        amounts = {name: known.value for name, known in self.money.items()}
        return Season(**amounts, outlet_value=self.outlet_values, periods=self.calendar.weeks, demand=demand)

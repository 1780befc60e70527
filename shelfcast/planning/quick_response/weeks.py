"""Seasons as the weekly sales table shows them, over all stores."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.interface import Floats
from shelfcast.planning.quick_response.terms import WEEK, Calendar

MARKED_DOWN = 0.95
"""A price under this share of the full price is a sale price."""
_BRISK = 5
"""Weekly units from which a dead stop means that stock ran out, where stock is not recorded."""


@dataclass(frozen=True)
class Weeks:
    """One item's weeks, without gaps. Units are NaN where unknown, and price is carried over weeks with no sale."""

    dates: pd.DatetimeIndex
    units: Floats
    price: Floats
    on_hand: Floats

    @property
    def full_price(self) -> float:
        """The highest price that lasted; NaN if there is none."""
        prices = self.price[(self.units > 0) & np.isfinite(self.price)]
        return float(np.quantile(prices, 0.85, method="higher")) if prices.size else np.nan

    def sale(self, full_price: float) -> NDArray[np.bool_]:
        """The closing run of weeks at a sale price. A promotion that ended is no part of it."""
        return np.logical_and.accumulate((self.price < MARKED_DOWN * full_price)[::-1])[::-1]

    @property
    def out_of_stock(self) -> NDArray[np.bool_]:
        """Weeks that ended with nothing on the shelf, from the first sale on."""
        selling = self.units > 0
        if (self.on_hand > 0).any():
            return (self.on_hand <= 0) & np.logical_or.accumulate(selling)
        last = np.flatnonzero(selling)[-1] if selling.any() else self.units.size
        stopped = last < self.units.size - 2 and self.units[last] >= _BRISK and (self.units[last + 1 :] == 0).all()
        return (np.arange(self.units.size) >= last) & stopped


class ChainSales:
    """The chain's weekly sales of some items."""

    def __init__(self, sales: pd.DataFrame, skus: Collection[str], first_week: pd.Timestamp) -> None:
        self.first, self.today = (sales["date"].min() if len(sales) else first_week), first_week
        rows = sales[sales["sku"].isin(skus)]
        priced = rows["units"].clip(lower=0).where(rows["price"].notna())
        weekly = rows.assign(priced=priced, revenue=priced * rows["price"]).groupby(["sku", "date"], observed=True)
        chain = weekly[["units", "priced", "revenue", "on_hand"]].sum(min_count=1)
        chain["price"] = (chain["revenue"] / chain["priced"].where(chain["priced"] > 0)).fillna(weekly["price"].mean())
        self._items = {
            sku: weeks.droplevel("sku")
            for sku, weeks in chain[["units", "price", "on_hand"]].groupby("sku", observed=True)
        }

    def weeks(self, sku: str, calendar: Calendar) -> Weeks | None:
        """The weeks of a season up to the planning date; None if the item has no row in them."""
        dates = pd.date_range(self.first, min(calendar.end, self.today - WEEK), freq="7D")
        dates = dates[dates > calendar.start - WEEK]
        recorded = self._items.get(sku)
        if recorded is None or not (present := dates.isin(recorded.index)).any():
            return None
        rows = recorded.reindex(dates)
        # A week without a row sold nothing, and a shelf that was empty has stayed so.
        on_hand = rows["on_hand"].mask(~present & (rows["on_hand"].ffill() <= 0), 0.0)
        columns = (rows["units"].where(present, 0.0), rows["price"].ffill(), on_hand)
        return Weeks(dates, *(column.to_numpy(dtype=float) for column in columns))

    def is_seasonal(self, sku: str, calendar: Calendar) -> bool:
        """Whether nine tenths of the item's sales in the year around this season fell within it."""
        units = self._items[sku]["units"]
        middle = calendar.start + (calendar.end - calendar.start) / 2
        return (
            units[calendar.start - WEEK : calendar.end].sum()
            >= 0.9 * units[middle - 26 * WEEK : middle + 26 * WEEK].sum()
        )

    def past_calendars(self, calendar: Calendar) -> list[Calendar]:
        """This season in every year for which the sales hold all of it."""
        years = range(max(calendar.start.year - self.first.year, 0) + 2)
        shifted = (calendar.years_before(year) for year in years)
        return [past for past in shifted if past.start >= self.first - WEEK and past.end < self.today]

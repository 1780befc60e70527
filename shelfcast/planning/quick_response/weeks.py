"""Seasons as the weekly sales table shows them, over all stores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.interface import Floats
from shelfcast.planning.quick_response.terms import Calendar
from shelfcast.planning.seasonal.chain import WEEK, Chain

MARKED_DOWN = 0.95
"""A price under this share of the full price is a sale price."""
_BRISK = 5
"""Weekly units from which a dead stop means that stock ran out, where stock is not recorded."""


@dataclass(frozen=True)
class Weeks:
    """One item's weeks in one season."""

    calendar: Calendar
    dates: pd.DatetimeIndex
    units: Floats
    unknown: NDArray[np.bool_]
    price: Floats
    """Carried over weeks with no sale."""
    full_price: float | None
    empty: NDArray[np.bool_] | None
    """Weeks that ended with no stock; None if stock is not recorded."""

    def cut(self, full_price: float) -> NDArray[np.bool_]:
        """Weeks on sale or on promotion."""
        return self.price < MARKED_DOWN * full_price

    def sale(self, full_price: float, early_too: bool = False) -> NDArray[np.bool_]:
        """Weeks at a cut price from the markdown on; if `early_too`, with those that run straight into them."""
        cut, due = self.cut(full_price), self.dates + WEEK > self.calendar.markdown
        return cut & (np.logical_and.accumulate((cut | due)[::-1])[::-1] if early_too else due)

    @property
    def out_of_stock(self) -> NDArray[np.bool_]:
        """Weeks that ended with nothing on the shelf, from the first sale on."""
        selling = self.units > 0
        if self.empty is not None:
            return self.empty & np.logical_or.accumulate(selling)
        last = np.flatnonzero(selling)[-1] if selling.any() else self.units.size
        stopped = last < self.units.size - 2 and self.units[last] >= _BRISK
        return (np.arange(self.units.size) >= last) & stopped


def season_weeks(chain: Chain, sku: str, calendar: Calendar) -> Weeks | None:
    """The weeks of a season up to the planning date; None if the item is not in the sales."""
    if sku not in chain:
        return None
    span = _span(chain, calendar.start, calendar.end)
    sold = chain.weeks(sku)[span]
    price = pd.Series(sold.price).ffill().to_numpy()
    return Weeks(calendar, chain.dates[span], sold.units, sold.unknown, price, sold.full_price, sold.out_of_stock)


def seasonal_items(chain: Chain, skus: list[str], calendar: Calendar) -> list[str]:
    """Those that made nine tenths of their sales of the surrounding year in this season."""
    middle, units = calendar.start + (calendar.end - calendar.start) / 2, chain.units[skus]
    season = units.iloc[_span(chain, calendar.start, calendar.end)].sum()
    year = units.iloc[_span(chain, middle - 26 * WEEK, middle + 25 * WEEK)].sum()
    return units.columns[(season > 0) & (season >= 0.9 * year)].tolist()


def past_calendars(chain: Chain, calendar: Calendar) -> list[Calendar]:
    """This season in every year for which the sales hold all of it."""
    if chain.dates.empty:
        return []
    shifted = map(calendar.years_before, range(calendar.start.year - chain.dates[0].year + 2))
    return [past for past in shifted if past.start >= chain.dates[0] - WEEK and past.end < chain.dates[-1] + WEEK]


def _span(chain: Chain, start: pd.Timestamp, end: pd.Timestamp) -> slice:
    return slice(max(chain.position(start), 0), max(chain.position(end) + 1, 0))

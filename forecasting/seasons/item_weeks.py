"""One item's weeks over the whole chain, and which of them show demand at the full price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.interface import Floats


@dataclass(frozen=True)
class ItemWeeks:
    """One item over some of the chain's weeks."""

    units: Floats
    unknown: NDArray[np.bool_]
    """Weeks whose units are filled in from their neighbours."""
    price: Floats
    """NaN in a week without sales."""
    out_of_stock: NDArray[np.bool_] | None
    """Weeks that ended with no stock in stores that make half its sales; None if stock is not recorded."""

    def __getitem__(self, weeks: slice | NDArray[np.bool_]) -> "ItemWeeks":
        empty = None if self.out_of_stock is None else self.out_of_stock[weeks]
        return ItemWeeks(self.units[weeks], self.unknown[weeks], self.price[weeks], empty)

    @property
    def full_price(self) -> float | None:
        """The highest price of the last 26 weeks with sales, but for the odd one out."""
        prices = self.price[self.price > 0][-26:]
        return round(float(np.quantile(prices, 0.85, method="higher")), 2) if prices.size else None

    @property
    def ticket(self) -> Floats:
        """The price, carried over weeks without a sale."""
        return pd.Series(self.price).ffill().to_numpy()

    @property
    def average_price(self) -> float:
        priced = (self.units > 0) & (self.price > 0)
        return float(np.average(self.price[priced], weights=self.units[priced])) if priced.any() else np.nan

    def cut(self, full_price: float, share: float) -> NDArray[np.bool_]:
        """Weeks on sale or on promotion."""
        return self.ticket < share * full_price

"""The weekly sales table, summed over the stores."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.interface import Floats
from shelfcast.planning.core.context import Context

DAY, WEEK = pd.Timedelta(days=1), pd.Timedelta(weeks=1)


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

    def __getitem__(self, weeks: slice) -> "ItemWeeks":
        empty = None if self.out_of_stock is None else self.out_of_stock[weeks]
        return ItemWeeks(self.units[weeks], self.unknown[weeks], self.price[weeks], empty)

    @property
    def full_price(self) -> float | None:
        """The highest price of the last 26 weeks with sales, but for the odd one out."""
        prices = self.price[self.price > 0][-26:]
        return round(float(np.quantile(prices, 0.85, method="higher")), 2) if prices.size else None


class Chain:
    """The sales of some items and of their categories, in every week from the first to the last."""

    def __init__(self, context: Context, skus: Collection[str], categories: Collection[str | None]) -> None:
        sales, today = context.sales, context.first_week
        self.dates = pd.date_range(sales["date"].min() if len(sales) else today, today - WEEK, freq="7D")
        self.members: dict[str, list[str]] = {category: [] for category in categories if category}
        for sku in context.skus:
            if (category := context.items.category(sku)) in self.members:
                self.members[category].append(sku)
        self._rows = sales[sales["sku"].isin(set(skus).union(*self.members.values()))]
        self._by_item = self._rows.groupby("sku", observed=True).indices
        self._weeks: dict[str, ItemWeeks] = {}

    def __contains__(self, sku: object) -> bool:
        return sku in self._by_item

    def position(self, date: pd.Timestamp) -> int:
        """The number of the week that holds a day, which may lie outside the sales."""
        return (date - self.dates[0]).days // 7

    @cached_property
    def units(self) -> pd.DataFrame:
        """Weeks x items. A week without a row sold nothing."""
        return self._recorded.interpolate(limit_area="inside").fillna(0.0).clip(lower=0.0)

    @cached_property
    def _recorded(self) -> pd.DataFrame:
        totals = self._rows.groupby(["date", "sku"], observed=True)["units"].sum(min_count=1)
        return totals.unstack(fill_value=0.0).reindex(self.dates, fill_value=0.0)

    def weeks(self, sku: str) -> ItemWeeks:
        if sku not in self._weeks:
            rows = self._rows.iloc[self._by_item[sku]]
            week = self.dates.get_indexer(rows["date"])
            priced = np.where(rows["price"].notna(), rows["units"].fillna(0.0).clip(lower=0.0), 0.0)
            takings, counted = (
                np.bincount(week, weights, len(self.dates)) for weights in (priced * rows["price"].fillna(0.0), priced)
            )
            price = takings / np.where(counted > 0, counted, np.nan)
            unknown = self._recorded[sku].isna().to_numpy()
            self._weeks[sku] = ItemWeeks(self.units[sku].to_numpy(), unknown, price, self._out_of_stock(rows))
        return self._weeks[sku]

    def _out_of_stock(self, rows: pd.DataFrame) -> NDArray[np.bool_] | None:
        if not (rows["on_hand"] > 0).any():
            return None
        stock = rows.pivot(index="date", columns="store", values="on_hand").reindex(self.dates).ffill()
        sizes = rows.groupby("store", observed=True)["units"].sum().reindex(stock.columns) * (stock > 0).any()
        return (stock <= 0).to_numpy() @ sizes.to_numpy() >= max(sizes.sum() / 2, 1e-9)

    def stocked_since(self, sku: str, date: pd.Timestamp) -> bool:
        """Whether any store has counted stock of the item in a week from this one on."""
        rows = self._rows.iloc[self._by_item[sku]]
        return bool((rows.loc[rows["date"] >= date, "on_hand"] > 0).any())

    def margin(self, skus: Collection[str]) -> float | None:
        """What a unit of these items earned over the last year; None without costs."""
        rows = self._rows[self._rows["sku"].isin(skus) & (self._rows["date"] > self.dates[-1] - 52 * WEEK)]
        rows = rows[(rows["units"] > 0) & (rows["unit_cost"] > 0) & (rows["price"] > 0)]
        return float(np.average(rows["price"] - rows["unit_cost"], weights=rows["units"])) if len(rows) else None

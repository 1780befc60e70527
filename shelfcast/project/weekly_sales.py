"""The weekly sales as the planning asks for them: a few facts about every item, and the rows of some."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class ItemSales:
    """The sales of some items. It can be sent to a worker."""

    _rows: pd.DataFrame

    def read(self) -> pd.DataFrame:
        """The weekly rows, sorted by sku, store and date."""
        return self._rows


class WeeklySales:
    """Under the planning's labels, with replaced codes joined and the items table's categories applied."""

    def __init__(self, weekly: pd.DataFrame) -> None:
        self._weekly = weekly
        self.items = weekly.groupby("sku").agg(
            stores=("store", "nunique"),
            category=("category", "last"),
            low_price=("price", "min"),
            high_price=("price", "max"),
            has_regular_price=("regular_price", "count"),
        )
        """By sorted sku: `stores` (a count), `category`, `low_price`, `high_price` and `has_regular_price`."""
        self.items["has_regular_price"] = self.items["has_regular_price"] > 0
        self.stores: list[str] = sorted(weekly["store"].unique())
        self.first_date: pd.Timestamp = weekly["date"].min()
        self.last_date: pd.Timestamp = weekly["date"].max()

    def of(self, skus: Iterable[str]) -> ItemSales:
        """A sku that has not sold has no rows."""
        return ItemSales(self._weekly[self._weekly["sku"].isin(set(skus))].reset_index(drop=True))

    def read(self) -> pd.DataFrame:
        """Every row at once."""
        return self._weekly

"""The weekly sales as the planning asks for them: a few facts about every item, and the rows of some."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from shelfcast.ingest.by_item import ItemRows, SalesByItem, item_facts
from shelfcast.ingest.depot import even_cuts
from shelfcast.project.labels import Labels
from shelfcast.project.replacements import join_sales

_FACTS = ["stores", "category", "low_price", "high_price", "has_regular_price"]


@dataclass(frozen=True)
class ItemSales:
    """The sales of some items. It can be sent to a worker, and holds no rows if the sales are on disk."""

    _rows: ItemRows
    _categories: pd.api.extensions.ExtensionArray
    _latest: Mapping[str, str]
    _labels: Labels

    def read(self) -> pd.DataFrame:
        """The weekly rows, sorted by sku, store and date."""
        weekly = self._rows.read()
        weekly["category"] = self._categories.take(np.arange(len(self._categories)).repeat(self._rows.lengths))
        return self._labels.inward(join_sales(weekly, self._latest), weekly=True)


class WeeklySales:
    """Under the planning's labels, with replaced codes joined and each item in one category."""

    def __init__(self, sold: SalesByItem, latest: Mapping[str, str], labels: Labels) -> None:
        """`latest` gives the new code for each old one."""
        self._sold, self._latest, self._labels = sold, latest, labels
        self._older: dict[str, list[str]] = {}
        for old, new in latest.items():
            self._older.setdefault(new, []).append(old)
        self.items: pd.DataFrame = self._joined_items()[_FACTS]
        """By sorted sku: `stores` (a count), `category`, `low_price`, `high_price` and `has_regular_price`."""
        self.stores: list[str] = sorted(labels.inward(pd.DataFrame({"store": sold.stores}), weekly=False)["store"])
        self.first_date: pd.Timestamp = sold.first_date - labels.week_shift
        self.last_date: pd.Timestamp = sold.last_date - labels.week_shift

    def of(self, skus: Iterable[str]) -> ItemSales:
        """A sku that has not sold, or has been replaced, has no rows."""
        current = [sku for sku in skus if sku not in self._latest]
        latest = {old: sku for sku in current for old in self._older.get(sku, ())}
        rows = self._sold.of([*current, *latest])
        return ItemSales(rows, self._sold.items["category"].array[rows.items], latest, self._labels)

    def read(self) -> pd.DataFrame:
        """Every row at once."""
        return self.of(self.items.index).read()

    def _joined_items(self) -> pd.DataFrame:
        items = self._sold.items
        if not self._latest:
            return items
        joined = items[items.index.isin({*self._latest, *self._older})]
        rows = joined["rows"].groupby(lambda sku: self._latest.get(sku, sku)).sum()
        groups = (rows.index[start:stop] for start, stop in pairwise(even_cuts(rows.to_numpy())) if stop > start)
        return pd.concat(
            [items.drop(joined.index), *(item_facts(self.of(skus).read()) for skus in groups)]
        ).sort_index()

"""What is known of each item: its terms, cost and stock, from the most specific place that states them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from policies.replenishment import orderable
from shelfcast.catalogue.layers import Layers
from shelfcast.catalogue.stock import StockPosition
from shelfcast.catalogue.tables import ITEMS, STOCK, ItemDefaults
from shelfcast.ingest.spec import ALL_STORES


@dataclass(frozen=True)
class Item:
    """One item in one store, or in the whole chain. None means unknown."""

    store: str
    sku: str
    category: str | None
    unit_cost: float | None
    lead_time_weeks: float
    review_weeks: float
    pack_size: float
    min_order: float
    stock: StockPosition = field(default_factory=StockPosition)
    tax_rate: float = 0.0
    service_level: float | None = None
    holding_rate: float | None = None
    stated: Mapping[str, Any] = field(default_factory=dict)
    """Every cell of the items table that applies to it."""

    def orderable(self, units: float) -> tuple[float, float]:
        """The nearest quantities below and above that the supplier ships: none, or whole packs from the minimum."""
        return orderable(units, self.pack_size, self.min_order)


class Catalogue:
    """Looks up any item, whether or not it has sold."""

    def __init__(
        self, sales: pd.DataFrame, tables: Mapping[str, pd.DataFrame], defaults: ItemDefaults, first_week: pd.Timestamp
    ) -> None:
        self._defaults = defaults.model_dump()
        self._terms = Layers(tables[ITEMS.name])
        self._categories = categories(sales, tables[ITEMS.name])
        self._costs = _by_item(_current_costs(sales))
        self._stores = _by_item(sales.groupby(["sku", "store"]).size())
        # A count from an earlier week says nothing of the deliveries since.
        counted = sales[sales["date"] == first_week - pd.Timedelta(weeks=1)].dropna(subset="on_hand")
        self._on_hand = _by_item(counted.set_index(["sku", "store"])["on_hand"])
        stock = tables[STOCK.name].fillna({"store": ALL_STORES, "on_order": 0.0}).set_index(["sku", "store"])
        self._on_order = _by_item(stock["on_order"])
        for sku, held in _by_item(stock["on_hand"]).items():
            self._on_hand.setdefault(sku, {}).update(held)

    def category(self, sku: str) -> str | None:
        return self._categories.get(sku)

    def held_centrally(self, sku: str) -> bool:
        """Whether some of the item's stock is stated for the chain rather than for a store."""
        return ALL_STORES in self._on_hand.get(sku, {})

    def get(self, sku: str, store: str = ALL_STORES) -> Item:
        """An item's terms in a store. For the chain, stock is summed and cost averaged over the stores."""
        category = self.category(sku)
        stated = self._terms.values(sku, category, store)
        terms = self._defaults | stated
        return Item(
            store=store,
            sku=sku,
            category=category,
            unit_cost=terms["unit_cost"] if "unit_cost" in terms else self._cost(sku, store),
            lead_time_weeks=terms["lead_time_weeks"],
            review_weeks=terms["review_weeks"],
            pack_size=terms["pack_size"],
            min_order=terms["min_order"],
            stock=self._stock(sku, store),
            tax_rate=terms["tax_rate"],
            service_level=stated.get("service_level"),
            holding_rate=stated.get("holding_rate"),
            stated=stated,
        )

    def _stock(self, sku: str, store: str) -> StockPosition:
        on_hand, on_order = self._on_hand.get(sku, {}), self._on_order.get(sku, {})
        held = list(on_hand) if store == ALL_STORES else [store] if store in on_hand else []
        chain = store == ALL_STORES
        return StockPosition(
            # Stock systems go below zero when a delivery is booked late; the shelf cannot.
            on_hand=sum(max(on_hand[place], 0.0) for place in held) if held else None,
            on_order=sum(on_order.get(place, 0.0) for place in held),
            uncounted_stores=tuple(place for place in self._stores.get(sku, {}) if chain and place not in on_hand),
            central=chain and self.held_centrally(sku),
        )

    def _cost(self, sku: str, store: str) -> float | None:
        costs = self._costs.get(sku, {})
        if store in costs:
            return costs[store]
        if store == ALL_STORES:
            stated = (self._terms.values(sku, self.category(sku), place) for place in self._stores.get(sku, {}))
            costs = costs | {
                place: terms["unit_cost"]
                for place, terms in zip(self._stores.get(sku, {}), stated, strict=True)
                if "unit_cost" in terms
            }
        return sum(costs.values()) / len(costs) if costs else None


def categories(sales: pd.DataFrame, items: pd.DataFrame) -> dict[str, str]:
    """Each item's category: the items table's, else the latest in the sales."""
    named = sales.loc[sales["category"].notna(), ["date", "sku", "category"]].sort_values("date", kind="stable")
    stated = items.dropna(subset=["sku", "category"])
    return named.groupby("sku")["category"].last().to_dict() | stated.groupby("sku")["category"].last().to_dict()


def _current_costs(sales: pd.DataFrame) -> pd.Series:
    """The last recorded cost, or the median of the last eight if higher: a dip is a passing deal or a slip."""
    known = sales.loc[sales["unit_cost"] > 0, ["sku", "store", "unit_cost"]]
    recent = known.groupby(["sku", "store"]).tail(8).groupby(["sku", "store"])["unit_cost"]
    return recent.agg(["last", "median"]).max(axis=1)


def _by_item(values: pd.Series) -> dict[str, dict[str, float]]:
    nested: dict[str, dict[str, float]] = {}
    for (sku, store), value in values.items():
        nested.setdefault(sku, {})[store] = float(value)
    return nested

"""What is known of each item: its terms, cost and stock, from the most specific place that states them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from pydantic import Field

from policies.replenishment import orderable
from shelfcast.ingest.spec import ALL_STORES, Column, TableSpec
from shelfcast.settings.section import Section

SKU = Column("sku", "text", "The item. Leave it blank in a row that is about a whole category.")
CATEGORY = Column("category", "text", "With no sku, the row applies to every item of this category.")


class ItemDefaults(Section):
    """Terms for every item that the items table does not cover."""

    lead_time_weeks: float = Field(1, ge=0, le=52)
    """Weeks from order to delivery."""
    review_weeks: float = Field(1, gt=0, le=26)
    """Weeks from one order to the next."""
    pack_size: float = Field(1, gt=0)
    """Units in a pack; orders are whole packs."""
    min_order: float = Field(0, ge=0)
    """The least the supplier ships, in units."""


ITEMS = TableSpec(
    "items",
    "Terms by item or category. A blank cell takes the category's value, then the default under [items].",
    (
        SKU,
        Column("category", "text", "The item's category. With no sku, the row applies to the whole category."),
        Column("store", "text", "Limits the row to one store."),
        Column("unit_cost", "number", "What one unit costs you now. Outranks the cost in the sales.", minimum=0),
        Column("lead_time_weeks", "number", "Weeks from order to delivery.", minimum=0, maximum=52),
        Column("review_weeks", "number", "Weeks from one order to the next.", minimum=0.1, maximum=26),
        Column("pack_size", "number", "Units in a pack.", minimum=0.001, synonyms=("case_size", "case_pack")),
        Column("min_order", "number", "The least the supplier ships, in units.", minimum=0, synonyms=("moq",)),
        Column("service_level", "share", "Chance of no stock-out to aim for.", minimum=0.01, maximum=0.9999),
        Column("holding_rate", "share", "Cost of keeping a unit for a week, as a share of its cost.", minimum=1e-6),
        Column("max_promotions", "whole", "Most promotion weeks in the horizon; 0 for no price advice.", minimum=0),
        Column("min_gap_weeks", "whole", "Least weeks between two promotions.", minimum=0),
        Column("min_margin", "share", "Margin floor, as a share of the promotion price.", maximum=0.99),
        Column("supplier_funding", "number", "What the supplier pays per unit sold on promotion.", minimum=0),
        Column("promotion_cost", "number", "Fixed cost of one promotion week in one store.", minimum=0),
        Column("min_price", "number", "The lowest price to advise, in place of the lowest seen.", minimum=0),
        Column("like_sku", "text", "For a new item: the item whose demand it should borrow."),
    ),
    key=("sku", "category", "store"),
)

STOCK = TableSpec(
    "stock",
    "Stock on the planning date. Outranks `on_hand` in the sales.",
    (
        Column("sku", "text", "The item.", required=True),
        Column("store", "text", "The store. Blank means stock held for the whole chain."),
        Column("on_hand", "number", "Units in stock.", required=True),
        Column("on_order", "number", "Units ordered and not yet delivered.", minimum=0),
    ),
    key=("sku", "store"),
)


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
    on_hand: float | None
    on_order: float
    service_level: float | None = None
    holding_rate: float | None = None
    stated: Mapping[str, Any] = field(default_factory=dict)
    """Every cell of the items table that applies to it."""

    def orderable(self, units: float) -> tuple[float, float]:
        """The nearest quantities below and above that the supplier ships: none, or whole packs from the minimum."""
        return orderable(units, self.pack_size, self.min_order)


class Layers:
    """A table keyed by sku or category, and perhaps by store, read from the general row to the specific.

    A row with neither sku nor category applies to every item. A blank cell leaves the more general value standing.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self._rows: dict[tuple[str | None, ...], dict[str, Any]] = {}
        for record in table.to_dict("records"):
            row = {str(name): value for name, value in record.items() if pd.notna(value)}
            sku, store = row.pop("sku", None), row.pop("store", None)
            key = (sku, None if sku else row.get("category"), None if store == ALL_STORES else store)
            self._rows.setdefault(key, {}).update(row)

    def values(self, sku: str, category: str | None = None, store: str = ALL_STORES) -> dict[str, Any]:
        """The stated cells that apply to an item; empty when no row does."""
        found: dict[str, Any] = {}
        for scope in ((None, None), (None, category), (sku, None)):
            for place in (None, store):
                found.update(self._rows.get((*scope, place), {}))
        return found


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

    def uncounted_stores(self, sku: str) -> list[str]:
        """The stores that have sold the item and whose stock of it is unknown."""
        return [store for store in self._stores.get(sku, {}) if store not in self._on_hand.get(sku, {})]

    def get(self, sku: str, store: str = ALL_STORES) -> Item:
        """An item's terms in a store. For the chain, stock is summed and cost averaged over the stores."""
        category = self.category(sku)
        stated = self._terms.values(sku, category, store)
        terms = self._defaults | stated
        on_hand, on_order = self._on_hand.get(sku, {}), self._on_order.get(sku, {})
        held = list(on_hand) if store == ALL_STORES else [store] if store in on_hand else []
        return Item(
            store=store,
            sku=sku,
            category=category,
            unit_cost=terms["unit_cost"] if "unit_cost" in terms else self._cost(sku, store),
            lead_time_weeks=terms["lead_time_weeks"],
            review_weeks=terms["review_weeks"],
            pack_size=terms["pack_size"],
            min_order=terms["min_order"],
            # Stock systems go below zero when a delivery is booked late; the shelf cannot.
            on_hand=sum(max(on_hand[place], 0.0) for place in held) if held else None,
            on_order=sum(on_order.get(place, 0.0) for place in held),
            service_level=stated.get("service_level"),
            holding_rate=stated.get("holding_rate"),
            stated=stated,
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

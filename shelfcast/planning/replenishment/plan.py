"""From the forecast at the user's prices to one order per store and item."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from forecasting.interface import Floats
from policies.demand import SampleDemand
from policies.replenishment import orderable, replenish, trailing_average_level
from shelfcast.catalogue.items import Item
from shelfcast.catalogue.lead_time import whole_days
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Advice, Order
from shelfcast.planning.core.context import Context
from shelfcast.planning.replenishment.explain import explain, explain_hold
from shelfcast.planning.replenishment.inputs import Need
from shelfcast.planning.replenishment.tables import TRAILING_WEEKS, ReplenishmentSettings, has_stopped, weeks_to_cover

_SERIES_AT_ONCE = 100
_MOST_WEEKS_OF_SUPPLY = 26


def plan(context: Context) -> Advice:
    """Order up to the demand of lead time plus review period, less the stock position."""
    planner = _Planner(context)
    for sku, rows in context.rows_by_sku.items():
        planner.plan_item(sku, rows)
    return planner.finish()


class _Planner:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.settings = context.settings(ReplenishmentSettings)
        self.series = context.demand.series
        self.items = context.series_items
        everywhere = [*self.items, *(context.items.get(sku) for sku in context.skus)]
        self.prices = context.plan(max(math.ceil(item.lead_time_weeks + item.review_weeks) for item in everywhere))
        self.forecast = context.demand.forecast(self.prices)
        overrides = context.tables["overrides"]
        self.overrides = dict(
            list(overrides.assign(week=(overrides["date"] - context.first_week).dt.days // 7).groupby("sku"))
        )
        self.advice = Advice()
        self.sums: list[dict[str, Any]] = []
        self.held: list[dict[str, Any]] = []

    def plan_item(self, sku: str, rows: np.ndarray) -> None:
        groups = np.array_split(rows, math.ceil(len(rows) / _SERIES_AT_ONCE))
        if self.settings.order_for == "chain" or self.context.items.held_centrally(sku):
            with self.advice.item(ALL_STORES, sku):
                paths = np.sum([self.forecast.paths(group).sum(axis=0) for group in groups], axis=0)
                self._order(self.context.items.get(sku), rows, paths)
            return
        for group in groups:
            for row, paths in zip(group, self.forecast.paths(group), strict=True):
                with self.advice.item(self.items[row].store, sku):
                    self._order(self.items[row], np.array([row]), paths)

    def finish(self) -> Advice:
        for name, rows in (("stock_plan", self.sums), ("held_orders", self.held)):
            if rows:
                self.advice.tables.append((name, pd.DataFrame(rows)))
        return self.advice

    def _order(self, item: Item, rows: np.ndarray, paths: Floats) -> None:
        need = self._need(item, rows, paths)
        if need is None:
            return
        target = self.settings.target(item, need.price)
        result = replenish(need.demand, need.position, target, pack_size=item.pack_size, min_order=item.min_order)
        usual_level = trailing_average_level(
            need.past_units[-TRAILING_WEEKS:], need.weeks, item.service_level or self.settings.usual_service_level
        )
        usual = orderable(usual_level - need.position, item.pack_size, item.min_order)[1]
        economics = self.settings.economics(item, need.price)
        order = Order(
            store=item.store,
            sku=item.sku,
            order_date=self.context.first_week,
            delivery_date=self.context.first_week + whole_days(item.lead_time_weeks),
            quantity=result.quantity,
            reason=explain(need, result, target, economics),
            unit_cost=item.unit_cost,
            expected_profit=economics.profit(need.demand, need.position + result.quantity) if economics else None,
            usual_profit=economics.profit(need.demand, need.position + usual) if economics else None,
        )
        if self._too_large(need, result.quantity):
            self.held.append(asdict(order) | {"held_because": explain_hold(need, result.quantity)})
        else:
            self.advice.orders.append(order)
        if economics:
            self.advice.add_parameters(item.sku, {"holding_rate": self.settings.holding_rate_of(item)}, item.store)
        self.sums.append(
            {
                "store": item.store,
                "sku": item.sku,
                "weeks_covered": need.weeks,
                "expected_demand": need.mean,
                "service_level": result.service_level,
                "order_up_to": result.order_up_to,
                "on_hand": item.stock.on_hand,
                "on_order": item.stock.on_order,
                "quantity": result.quantity,
                "usual_quantity": usual,
                "stockout_risk": result.stockout_risk,
            }
        )

    def _need(self, item: Item, rows: np.ndarray, paths: Floats) -> Need | None:
        claims = [claim for claim in self.context.claims if claim.sku == item.sku]
        shares = weeks_to_cover(item, self.context.first_week, claims)
        weeks = np.arange(len(shares))
        # Nothing ordered now can serve the weeks that end before it arrives.
        if not shares[weeks + 1 > item.lead_time_weeks].any():
            return None
        overridden = self._overridden(item, len(weeks))
        stopped = has_stopped(self.series, rows) and not overridden
        stocked = shares * (not stopped)
        expected = self.forecast.mean[np.ix_(rows, weeks)] * stocked
        prices = self.prices.price[np.ix_(rows, weeks)]
        weights = np.where(np.isnan(prices), 0.0, expected + 1e-12)
        past = self.context.past.units[rows]
        # Claimed weeks that come first draw on the same shelf.
        claimed_first = (weeks_to_cover(item, self.context.first_week) - shares)[: np.argmax(shares > 0) + 1]
        used_first = self.forecast.mean[rows, : len(claimed_first)].sum(axis=0) @ claimed_first
        return Need(
            item=item,
            demand=SampleDemand(paths[:, weeks] @ stocked),
            mean=float(expected.sum()),
            weeks=float(shares.sum()),
            shared=bool(shares.sum() < item.lead_time_weeks + item.review_weeks - 1e-6),
            spoken_for=min(float(used_first), item.stock.on_hand or 0.0),
            before_delivery=float(expected.sum(axis=0) @ np.clip(item.lead_time_weeks - weeks, 0, 1)),
            price=float(np.nansum(prices * weights) / weights.sum()) if weights.any() else math.nan,
            planned_price=bool(self.prices.stated[np.ix_(rows, weeks)].any()),
            overridden=overridden,
            stopped=stopped,
            past_units=np.where(np.isnan(past).all(axis=0), np.nan, np.nansum(past, axis=0)),
            note=self.series["note"].iat[rows[0]] if len(rows) == 1 else "",
        )

    def _overridden(self, item: Item, weeks: int) -> bool:
        if (rows := self.overrides.get(item.sku)) is None:
            return False
        here = rows["store"].isna() | (rows["store"] == item.store) | (item.store == ALL_STORES)
        return bool((here & rows["week"].between(0, weeks - 1)).any())

    def _too_large(self, need: Need, quantity: float) -> bool:
        if (
            not self.settings.hold_above
            or not need.best_sales
            or quantity <= self.settings.hold_above * need.best_sales
        ):
            return False
        # One case of a slow seller is an ordinary order, unless it would last for seasons.
        smallest = need.item.orderable(need.item.pack_size)[1]
        return quantity > smallest or quantity / need.best_sales * need.weeks > _MOST_WEEKS_OF_SUPPLY

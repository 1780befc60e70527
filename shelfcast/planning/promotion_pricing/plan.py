"""From the fitted price response to a promotion calendar for each item."""

import math
from collections import Counter, defaultdict
from functools import cached_property

import numpy as np
import pandas as pd

from forecasting.cannibalisation import Cannibalisation
from policies.promotion_pricing import Limits, plan_promotions
from shelfcast.catalogue.items import Item
from shelfcast.errors import InputError
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Advice
from shelfcast.planning.core.context import Context
from shelfcast.planning.promotion_pricing.explain import Subject
from shelfcast.planning.promotion_pricing.limits import (
    PROMOTION_CUT,
    PromotionSettings,
    is_promotion,
    lowest_seen,
    middle_price,
    open_weeks,
    price_ladder,
)
from shelfcast.planning.promotion_pricing.margin import TAIL_WEEKS, Margin
from shelfcast.wording import count

_POOLED = " The price response is borrowed from similar items: treat it as a trial."


def plan(context: Context) -> Advice:
    """Advise on each item against the user's plan, best sellers first."""
    return _Planner(context).advise()


class _Planner:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.settings = context.settings(PromotionSettings)
        self.series = context.demand.series
        self.plan = context.plan(context.horizon + TAIL_WEEKS)
        self.dates = pd.date_range(context.first_week, periods=context.horizon, freq="7D")
        self.stores = self.series["store"].to_numpy()
        self.categories = self.series["category"].fillna("").to_numpy()
        self.costs = np.array([item.unit_cost for item in context.series_items], dtype=float)
        self.selling = (self.series["status"] != "dead").to_numpy() & np.isfinite(self.plan.price).all(axis=1)
        self.category_size = Counter(self.categories[rows[0]] for rows in context.rows_by_sku.values())
        self.promoted: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(context.horizon))
        self.advice = Advice()
        self.advised_rows: list[pd.DataFrame] = []

    @cached_property
    def cannibalisation(self) -> Cannibalisation:
        return Cannibalisation(self.context.demand, self.costs)

    def advise(self) -> Advice:
        taken = {claim.sku for claim in self.context.claims}
        revenue = np.nansum(self.context.past.units[:, -26:], axis=1) * np.nan_to_num(self.plan.regular_price[:, 0])
        by_sku = self.context.rows_by_sku
        groups = [
            (store, sku, rows)
            for sku in sorted(by_sku.keys() - taken, key=lambda sku: (-revenue[by_sku[sku]].sum(), sku))
            for store, rows in self._price_groups(by_sku[sku])
        ]
        for store, _, rows in groups:
            self.promoted[self.categories[rows[0]], store] += self._planned(rows)[: len(self.dates)]
        seen = self.context.sales[["sku", "store", "price"]].groupby("sku")
        for store, sku, rows in groups:
            with self.advice.item(store, sku):
                item = self.context.items.get(sku, store)
                if self.settings.for_item(item).max_promotions != 0:
                    prices = seen.get_group(sku) if sku in seen.groups else seen.obj.iloc[:0]
                    self._advise(item, self._priceable(rows), prices)
        self._write_plan()
        return self.advice

    def _price_groups(self, rows: np.ndarray) -> list[tuple[str, np.ndarray]]:
        if self.settings.price_for == "chain" and len(rows) > 1:
            return [(ALL_STORES, rows)]
        return [(self.stores[row], np.array([row])) for row in rows]

    def _planned(self, rows: np.ndarray) -> np.ndarray:
        """The weeks in which the user's plan already promotes the item."""
        cut = is_promotion(self.plan.price[rows], self.plan.regular_price[rows])
        return (cut & self.plan.stated[rows]).any(axis=0)

    def _priceable(self, rows: np.ndarray) -> np.ndarray:
        if np.isnan(self.plan.price[rows]).all():
            raise InputError("no price advice without a price: add a `price` column to the sales")
        if np.isnan(self.costs[rows]).all():
            raise InputError("no price advice without a cost: add `unit_cost` to the sales or the items table")
        live = rows[self.selling[rows] & np.isfinite(self.costs[rows])]
        if not len(live):
            raise InputError("no price advice: it has stopped selling")
        return live

    def _advise(self, item: Item, rows: np.ndarray, past_prices: pd.DataFrame) -> None:
        settings = self.settings.for_item(item)
        regular = middle_price(self.plan.regular_price[rows, 0])
        subject = Subject(item.store, item.sku, self.dates, regular, bool(self._planned(rows)[: len(self.dates)].any()))
        basis = set(self.series["price_basis"].iloc[rows])
        seen = lowest_seen(past_prices[past_prices["store"].isin(self.stores[rows])])
        if basis == {"none"} or (math.isnan(seen) and "min_price" not in item.stated):
            self.advice.prices.append(subject.no_promotion("the sales do not show how it responds to price"))
            return
        ladder, floor = price_ladder(regular, seen, float(self.costs[rows].max()), item, settings)
        if not ladder:
            why = f"no printable price is {PROMOTION_CUT:.0%} or more off and at or above {floor}"
            self.advice.prices.append(subject.no_promotion(why))
            return

        lost = self.cannibalisation.by_rung(rows, ladder)
        margin = Margin(self.context.demand, self.plan, rows, lost, self.costs, ladder, settings)
        nothing = np.zeros(len(self.dates), dtype=np.intp)
        usual = float(margin(nothing[None])[0])
        limits, closed = self._limits(item, rows, settings, len(ladder), usual)
        if closed:
            self.advice.prices.append(subject.no_promotion(closed, usual))
            return
        calendar = np.array(plan_promotions(margin, limits).depths)
        week = int(calendar.argmax()) if calendar.any() else limits.weeks[-1]
        trial = margin.trial(week, len(calendar))
        self.advice.charts.append(subject.gain_chart(ladder, trial, calendar[week]))
        if not calendar.any():
            self.advice.prices.append(subject.not_worth_it(ladder, trial, limits.least_gain, usual))
            return
        self.advice.charts.append(subject.calendar_chart(margin, calendar))
        self.advice.prices += subject.promotions(margin, calendar, floor, "" if "estimated" in basis else _POOLED)
        self.advised_rows.append(subject.plan_rows(margin, calendar))
        self.promoted[self.categories[rows[0]], item.store] += calendar > 0

    def _limits(
        self, item: Item, rows: np.ndarray, settings: PromotionSettings, depths: int, usual: float
    ) -> tuple[Limits, str]:
        """What is allowed and, when that is nothing, why."""
        horizon, gap = len(self.dates), int(settings.min_gap_weeks)
        planned = self._planned(rows)
        most = math.ceil(horizon / 4) if settings.max_promotions is None else int(settings.max_promotions)
        left = max(most - int(planned[:horizon].sum()), 0)
        past = np.flatnonzero(self.context.past.promotion[rows].mean(axis=0) >= 0.5)
        since = self.context.past.units.shape[1] - past[-1] if past.size else math.inf
        spaced = open_weeks(planned, since, item.lead_time_weeks, gap)[:horizon]
        category = self.categories[rows[0]]
        room = self.promoted[category, item.store] < settings.max_category_share * self.category_size[category] - 1e-9
        hurdle = settings.min_gain * abs(usual) / self.plan.price.shape[1]
        limits = Limits((spaced & room).tolist(), depths, left, gap, hurdle)
        if not left:
            return limits, f"your plan already has the {count(most, 'promotion')} allowed"
        if not spaced.any():
            return limits, f"no week is both after the next delivery and {count(gap, 'week')} from another promotion"
        return limits, "" if limits.weeks else "enough of its category is on promotion in every week open to it"

    def _write_plan(self) -> None:
        stated = self.context.tables["plan"]
        own = stated[stated["sku"].isin(self.context.skus) & (stated["date"] >= self.context.first_week)]
        rows = pd.concat([own, *self.advised_rows], ignore_index=True)
        self.advice.tables.append(("advised_plan", rows.drop_duplicates(["date", "store", "sku"], keep="last")))

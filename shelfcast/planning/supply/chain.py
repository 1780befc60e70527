"""One item's demand, added up over the stores, since the buyer contracts for the whole chain."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from forecasting.interface import Floats, Plan
from shelfcast.errors import InputError
from shelfcast.planning.core.advice import Claim
from shelfcast.planning.core.context import Context

DRAWS = 4000
MOST_WEEKS = 104
_STORES_AT_ONCE, _PATHS_AT_ONCE = 25, 32


class Chain:
    """An item over the next `weeks` weeks."""

    def __init__(self, context: Context, sku: str, weeks: int) -> None:
        if weeks > MOST_WEEKS:
            raise InputError(f"its dates run {weeks} weeks ahead, and the limit is {MOST_WEEKS}: check the year")
        self.context, self.weeks = context, weeks
        self.item = context.items.get(sku)
        self.rows = context.rows_by_sku[sku]
        self.arrival = math.ceil(self.item.lead_time_weeks - 1e-9)
        """The first week that an order placed now can serve."""
        self.next_arrival = self.arrival + math.ceil(self.item.review_weeks - 1e-9)

    @cached_property
    def plan(self) -> Plan:
        plan = self.context.plan(self.weeks)
        if np.isnan(plan.price[self.rows]).all():
            raise InputError("it has no price, so no contract can be valued: add `price` to the sales or the plan")
        return plan

    def date(self, week: int) -> pd.Timestamp:
        return self.context.first_week + pd.Timedelta(weeks=week)

    def claim(self, start: int, stop: int) -> Claim:
        return Claim(self.item.sku, self.date(max(start, 0)), self.date(stop) - pd.Timedelta(days=1))

    def draws(self, plan: Plan | None = None) -> Floats:
        """Draws x weeks, under the user's plan unless another is given. All plans share their random numbers."""
        return self._planned_draws if plan is None else self._draw(plan)

    def expected(self, plan: Plan, prices: Floats) -> tuple[Floats, Floats]:
        """Mean units and revenue, as paths x weeks, for prices given as paths x stores x weeks."""
        parts = np.array_split(prices, math.ceil(len(prices) / _PATHS_AT_ONCE))
        units = np.concatenate([self.context.demand.expected_units(plan, self.rows, part) for part in parts])
        known = np.where(np.isnan(prices), np.nanmean(prices, axis=1, keepdims=True), prices)
        return units.sum(axis=1), (units * known).sum(axis=1)

    @cached_property
    def _planned_draws(self) -> Floats:
        return self._draw(self.plan)

    def _draw(self, plan: Plan) -> Floats:
        forecast, total = self.context.demand.forecast(plan), np.zeros((DRAWS, self.weeks))
        for first in range(0, len(self.rows), _STORES_AT_ONCE):
            total += forecast.paths(self.rows[first : first + _STORES_AT_ONCE], DRAWS).sum(axis=0)
        # With the forecast's own means, the luck of the draws drops out of most of the profit.
        mean, drawn = self.expected(plan, plan.price[self.rows][None])[0][0], total.mean(axis=0)
        return total * np.divide(mean, drawn, out=np.ones_like(drawn), where=drawn > 0)


def average_price(units: Floats, revenue: Floats, prices: Floats) -> float:
    """Over some weeks, weighted by the demand expected in each, if there is any."""
    return float(revenue.sum() / units.sum() if units.any() else np.nanmean(prices))


def within_reach(weekly: Floats, arrival: int, at_hand: float) -> Floats:
    """Total demand (last axis: weeks from now), less what must go unmet before a new order can arrive."""
    return np.minimum(weekly[..., :arrival].sum(axis=-1), at_hand) + weekly[..., arrival:].sum(axis=-1)


def shortage_warning(chain: Chain, weekly: Floats, at_hand: float) -> list[str]:
    """Say so if the stock is unlikely to last these weeks, which come before anything ordered now arrives."""
    needed = float(np.median(weekly.sum(axis=1)))
    if needed <= at_hand or chain.item.on_hand is None:
        return []
    return [
        f"{chain.item.sku}: about {needed - at_hand:,.0f} sales will be lost before a new order can arrive. "
        "Its plan's profit and stock-out risk leave these out."
    ]

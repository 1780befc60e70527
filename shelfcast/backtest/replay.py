"""The two ordering rules of a real run, fed with what was known at the time, and what following each one costs."""

import math

import numpy as np

from forecasting.interface import Floats
from policies.demand import SampleDemand
from policies.replenishment import replenish, trailing_average_level
from shelfcast.backtest.shelf import Rule, Shelf
from shelfcast.catalogue.items import Item
from shelfcast.planning.replenishment.tables import TRAILING_WEEKS, ReplenishmentSettings


def forecast_rule(item: Item, settings: ReplenishmentSettings, start: int, paths: Floats, prices: Floats) -> Rule:
    """Replenishment from a forecast made before week `start`: sample paths (draws x weeks) and their prices."""
    weeks, mean = np.arange(paths.shape[1]) + start, paths.mean(axis=0)

    def order(now: float, position: float) -> float:
        end = now + item.lead_time_weeks + item.review_weeks
        shares = np.maximum(np.minimum(weeks + 1, end) - np.maximum(weeks, now), 0.0)
        weights = np.where(np.isnan(prices), 0.0, shares * (mean + 1e-12))
        price = float(np.nan_to_num(prices) @ weights / weights.sum()) if weights.any() else math.nan
        demand, target = SampleDemand(paths @ shares), settings.target(item, price)
        return replenish(demand, position, target, pack_size=item.pack_size, min_order=item.min_order).quantity

    return order


def trailing_rule(item: Item, settings: ReplenishmentSettings, units: Floats) -> Rule:
    """The trailing average plus safety stock, brought up to date every week."""
    service_level = item.service_level or settings.usual_service_level

    def order(now: float, position: float) -> float:
        past = units[: math.floor(now)]
        recent = past[~np.isnan(past)][-TRAILING_WEEKS:]
        level = trailing_average_level(recent, item.lead_time_weeks + item.review_weeks, service_level)
        return item.orderable(level - position)[1]

    return order


def outcome(shelf: Shelf, units: Floats, prices: Floats, costs: Floats, holding_rate: float) -> dict[str, float]:
    """Totals over the counted weeks. Money is NaN unless each of them has a price and a cost.

    A unit short loses that week's margin, or nothing if it sold at a loss. Stock pays the holding rate on its cost.
    """
    weeks = shelf.counted
    lost, stock = shelf.lost[weeks], shelf.stock[weeks]
    lost_margin = float(lost @ np.maximum(prices - costs, 0.0)[weeks])
    return {
        "weeks": int(weeks.sum()),
        "units": float(np.maximum(units[weeks], 0.0).sum()),
        "lost_units": float(lost.sum()),
        "average_stock": float(stock.mean()),
        "lost_margin": lost_margin,
        "holding_cost": math.nan if math.isnan(lost_margin) else float(stock @ costs[weeks] * holding_rate),
    }

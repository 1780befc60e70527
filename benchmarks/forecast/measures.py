"""Accuracy and replayed order cost, through the same code as `shelfcast backtest`.

WAPE and bias cover all three windows. Pinball, coverage and the replay cover the last two, because a peer's
quantiles come from its errors in the windows before. Orders follow the default terms: weekly, with a week's lead time.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from benchmarks.forecast.contenders import Entry
from benchmarks.forecast.datasets import HORIZON, WEEKS_AHEAD, DataSet
from forecasting.backtest import Prediction, error_totals, scores
from shelfcast.backtest.replay import forecast_rule, outcome, trailing_rule
from shelfcast.backtest.shelf import Shelf
from shelfcast.planning.items import Item
from shelfcast.planning.replenishment.terms import ReplenishmentSettings

ASSUMED_COST_SHARE = 0.7
"""Of the regular price, for a set that has no costs."""


def accuracy(data: DataSet, entries: list[Entry]) -> dict[str, float]:
    starts = data.windows.starts
    point = _pooled(data, zip(starts, (entry.point for entry in entries), strict=True))
    spread = _pooled(data, [(start, e.spread) for start, e in zip(starts[1:], entries[1:], strict=True) if e.spread])
    return {**point[["wape", "promotion_wape", "bias"]], **spread[["pinball", "coverage"]]}


def _pooled(data: DataSet, predictions: Iterable[tuple[int, Prediction]]) -> pd.Series:
    units, promotion = data.record.units, data.record.promotion
    totals = [
        error_totals(prediction, units[:, start : start + HORIZON], promotion[:, start : start + HORIZON])
        for start, prediction in predictions
    ]
    return scores(pd.concat(totals).assign(set=data.name), ["set"]).iloc[0]


def order_cost(data: DataSet, entries: list[Entry] | None) -> dict[str, float]:
    """Lost margin plus holding cost when ordering from the entries, or with None from the trailing average."""
    record, starts, settings = data.record, data.windows.starts, ReplenishmentSettings()
    assumed = ASSUMED_COST_SHARE * data.weekly["regular_price"]
    costs = record.grid(data.weekly.assign(unit_cost=data.weekly["unit_cost"].fillna(assumed)), "unit_cost")
    prices = np.pad(record.price, ((0, 0), (0, WEEKS_AHEAD - HORIZON)), mode="edge")
    outcomes = []
    for row, (sku, store) in enumerate(record.series):
        shelf = Shelf(record.units[row], starts[1], lead_time_weeks=1, review_weeks=1)
        for window, start in list(enumerate(starts))[1:]:
            cost = float(np.nanmedian(costs[row, start - HORIZON : start]))
            item = Item(store, sku, None, cost, 1, 1, pack_size=1, min_order=0, on_hand=None, on_order=0)
            if entries and (paths := entries[window].paths):
                rule = forecast_rule(item, settings, start, paths(row), prices[row, start : start + WEEKS_AHEAD])
            else:
                rule = trailing_rule(item, settings, record.units[row])
            shelf.run(start + HORIZON, rule)
        if shelf.counted.any():
            outcomes.append(outcome(shelf, record.units[row], record.price[row], costs[row], settings.holding_rate))
    total = pd.DataFrame(outcomes).sum(skipna=False)
    return {
        "fill_rate": 1 - total["lost_units"] / total["units"],
        "average_stock": total["average_stock"],
        "cost": total["lost_margin"] + total["holding_cost"],
    }

"""Accuracy and replayed order cost, through the same code as `shelfcast backtest`.

WAPE and bias cover all windows. Pinball, coverage and the replay leave out the first, because a peer's quantiles come
from its errors in the windows before. Orders follow the default terms: weekly, with a week's lead time.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from benchmarks.forecast.contenders import Entry
from benchmarks.forecast.datasets import BEYOND, DataSet
from forecasting.backtest import Prediction, error_totals, scores
from shelfcast.backtest.replay import forecast_rule, outcome, trailing_rule
from shelfcast.backtest.shelf import Shelf
from shelfcast.catalogue.items import Item
from shelfcast.planning.replenishment.rule import Outlook
from shelfcast.planning.replenishment.tables import ReplenishmentSettings

ASSUMED_COST_SHARE = 0.7
"""Of the regular price, for a set that has no costs. A set without prices is counted at a price of 1."""


def accuracy(data: DataSet, entries: list[Entry]) -> dict[str, float]:
    """`wape` is of the median and `mean_wape` of the mean; a peer has one point forecast for both."""
    points = list(zip(data.windows.starts, (entry.point for entry in entries), strict=True))
    means = [(start, Prediction(*[point.mean] * 4)) for start, point in points]
    found = {**_pooled(data, points)[["wape", "promotion_wape", "bias"]], "mean_wape": _pooled(data, means)["wape"]}
    spreads = [(start, e.spread) for start, e in zip(data.windows.starts[1:], entries[1:], strict=True) if e.spread]
    return found | ({**_pooled(data, spreads)[["pinball", "coverage"]], **_tails(data, spreads)} if spreads else {})


def _pooled(data: DataSet, predictions: Iterable[tuple[int, Prediction]]) -> pd.Series:
    totals = [
        error_totals(prediction, data.outcome(start), data.record.promotion[:, start : start + data.horizon])
        for start, prediction in predictions
    ]
    return scores(pd.concat(totals).assign(set=data.name), ["set"]).iloc[0]


def _tails(data: DataSet, predictions: list[tuple[int, Prediction]]) -> dict[str, float]:
    """The shares of weeks below q10 and above q90. Big sellers are the fewest that made half of the last 13 weeks."""
    cells = []
    for start, prediction in predictions:
        units, recent = data.outcome(start), np.nansum(data.record.units[:, start - 13 : start], axis=1)
        ordered = np.sort(recent)
        big = recent >= ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)]
        columns = {"below": units < prediction.q10, "above": units > prediction.q90}
        size = np.broadcast_to(np.where(big, "big", "small")[:, None], units.shape)
        cells.append(
            pd.DataFrame({name: values[~np.isnan(units)] for name, values in (columns | {"size": size}).items()})
        )
    shares = pd.concat(cells).groupby("size").mean()
    return {f"{size}_{side}": share for (size, side), share in shares.stack().items()}


def order_cost(data: DataSet, entries: list[Entry] | None) -> dict[str, float]:
    """Lost margin plus holding cost when ordering from the entries, or with None from the trailing average."""
    record, starts, settings = data.record, data.windows.starts, ReplenishmentSettings()
    assumed = ASSUMED_COST_SHARE * data.weekly["regular_price"].fillna(1.0)
    costs = record.grid(data.weekly.assign(unit_cost=data.weekly["unit_cost"].fillna(assumed)), "unit_cost")
    charged = np.nan_to_num(record.price, nan=1.0)
    prices = np.pad(charged, ((0, 0), (0, BEYOND)), mode="edge")
    outcomes = []
    for row, (sku, store) in enumerate(record.series):
        if not data.started(starts[1])[row]:
            continue
        shelf = Shelf(record.demand[row], starts[1], lead_time_weeks=1, review_weeks=1)
        for window, start in list(enumerate(starts))[1:]:
            cost = float(np.nanmedian(costs[row, start - data.horizon : start]))
            item = Item(store, sku, None, cost, 1, 1, pack_size=1, min_order=0)
            if entries and (paths := entries[window].paths):
                drawn = paths(row)
                outlook = Outlook(drawn, drawn.mean(axis=0), prices[row, start : start + data.weeks_ahead])
                rule = forecast_rule(item, settings, start, outlook)
            else:
                rule = trailing_rule(item, settings, record.demand[row])
            shelf.run(start + data.horizon, rule)
        if shelf.counted.any():
            outcomes.append(outcome(shelf, record.demand[row], charged[row], costs[row], settings.holding_rate))
    total = pd.DataFrame(outcomes).sum(skipna=False)
    return {
        "fill_rate": 1 - total["lost_units"] / total["units"],
        "average_stock": total["average_stock"],
        "cost": total["lost_margin"] + total["holding_cost"],
    }

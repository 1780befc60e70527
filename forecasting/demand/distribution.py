"""The forecast under one plan: means, quantiles, sample paths and tables."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from forecasting.demand.arrays import Ints, group_sum
from forecasting.demand.calibration import Spread
from forecasting.demand.draws import Draws
from forecasting.demand.model import Model, View
from forecasting.demand.notes import week_notes
from forecasting.interface import Floats, Plan

REPORTED = {"q10": 0.1, "q50": 0.5, "q90": 0.9}
_CHAIN_DRAWS = 500
_CHUNK_ROWS = 32


def long_table(keys: pd.DataFrame, dates: pd.DatetimeIndex, columns: dict[str, NDArray]) -> pd.DataFrame:
    """One row for each key and date, from keys x dates arrays."""
    table = keys.take(np.repeat(np.arange(len(keys)), len(dates))).reset_index(drop=True)
    table.insert(0, "date", np.tile(dates, len(keys)))
    return table.assign(**{name: values.ravel() for name, values in columns.items()})


def _some(spread: Spread, rows: slice | Ints) -> Spread:
    return Spread(*(values[rows] for values in vars(spread).values()))


class Distribution:
    """Implements `forecasting.interface.Forecast`."""

    def __init__(self, model: Model, series: pd.DataFrame, plan: Plan, draws: Draws) -> None:
        self._model, self._series, self._plan, self._draws = model, series, plan, draws
        self._rows = np.arange(len(series))

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self._model.structural.panel.first_week, periods=self._plan.price.shape[1], freq="7D")

    @cached_property
    def _view(self) -> View:
        return self._model.view(self._plan, self._rows)

    @cached_property
    def mean(self) -> Floats:
        return self._view.mean(self._plan.price)

    @cached_property
    def _spread(self) -> Spread:
        return self._view.spread()

    def quantiles(self, levels: ArrayLike) -> Floats:
        levels = np.atleast_1d(np.asarray(levels, dtype=float))
        if not ((levels >= 0) & (levels <= 1)).all():
            raise ValueError(f"quantile levels must lie between 0 and 1, not {levels.tolist()}")
        scores = np.broadcast_to(ndtri(levels), (*self.mean.shape, len(levels)))
        return np.moveaxis(self._model.calibration.units(self._rows[:, None], self.mean, self._spread, scores), 2, 0)

    def paths(self, rows: ArrayLike, draws: int = 1000, seed: int = 0) -> Floats:
        rows = self._rows[np.atleast_1d(np.asarray(rows, dtype=np.intp))]
        paths = np.empty((len(rows), draws, len(self.dates)))
        if not len(rows):
            return paths
        if "mean" in vars(self):
            mean, spread = self.mean[rows], _some(self._spread, rows)
        else:
            view = self._model.view(self._plan, rows)
            mean, spread = view.mean(self._plan.price[rows]), view.spread()
        calibration = self._model.calibration
        for first in range(0, len(rows), _CHUNK_ROWS):
            chunk = np.s_[first : first + _CHUNK_ROWS]
            cells = rows[chunk, None], mean[chunk], _some(spread, chunk)
            uncounted = calibration.uncounted(*cells)
            scores = self._draws.scores(rows[chunk], cells[2], uncounted, draws, seed)
            paths[chunk] = calibration.units(*cells, scores).swapaxes(1, 2)
        return paths

    @cached_property
    def _reported(self) -> Floats:
        return self.quantiles(list(REPORTED.values()))

    def table(self) -> pd.DataFrame:
        baseline, lift, dip = self._view.parts()
        columns = {
            "price": self._plan.price,
            "mean": self.mean,
            **dict(zip(REPORTED, self._reported, strict=True)),
            "model": np.repeat(self._series["model"].to_numpy(), len(self.dates)),
            "note": week_notes(self._model, self._series["note"], self._plan),
            "baseline": baseline,
            "promotion_lift": lift,
            "post_promotion_dip": dip,
            "other": self.mean - baseline - lift - dip,
        }
        return long_table(self._series[["store", "sku"]], self.dates, columns)

    def chain_table(self) -> pd.DataFrame:
        item = self._model.structural.panel.item
        _, firsts, stores = np.unique(item, return_index=True, return_counts=True)
        quantiles = self._reported[:, firsts]
        for number in np.flatnonzero(stores > 1):
            rows = self._rows[firsts[number] :][: stores[number]]
            parts = np.array_split(rows, len(rows) // 256 + 1)
            totals = sum(self.paths(part, _CHAIN_DRAWS).sum(axis=0) for part in parts)
            quantiles[:, number] = np.quantile(totals, list(REPORTED.values()), axis=0, method="inverted_cdf")
        columns = {"mean": group_sum(self.mean, item), **dict(zip(REPORTED, quantiles, strict=True))}
        return long_table(self._series[["sku"]].iloc[firsts], self.dates, columns)

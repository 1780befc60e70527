"""A fitted batch, as planning and backtests see it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from forecasting.demand.calibration import calibrate
from forecasting.demand.distribution import REPORTED, Distribution, long_table
from forecasting.demand.draws import Draws
from forecasting.demand.model import Model
from forecasting.demand.notes import describe
from forecasting.demand.panel import Panel, promoted
from forecasting.demand.parameters import household_stock, parameter_table
from forecasting.demand.replay import HORIZON, Replay
from forecasting.demand.stated import build_plan
from forecasting.interface import Floats, Forecast, Plan

_CHUNK_CELLS = 100_000


@dataclass(frozen=True)
class Fitted:
    """Implements `forecasting.interface.FittedDemand`."""

    panel: Panel
    """The whole history; the model may have been fitted to its later years only."""
    model: Model
    replay: Replay
    asked: str

    @cached_property
    def series(self) -> pd.DataFrame:
        return describe(self.model, self.asked)

    @property
    def first_week(self) -> pd.Timestamp:
        return self.panel.first_week

    @cached_property
    def _draws(self) -> Draws:
        return Draws(self.panel.keys)

    def plan(self, weeks: int, stated: pd.DataFrame | None = None) -> Plan:
        return build_plan(self.panel, weeks, stated)

    def forecast(self, plan: Plan) -> Forecast:
        return Distribution(self.model, self.series, plan, self._draws)

    def expected_units(self, plan: Plan, rows: ArrayLike, prices: Floats) -> Floats:
        return self.price_response(plan, rows)(prices)

    def price_response(self, plan: Plan, rows: ArrayLike) -> Callable[[Floats], Floats]:
        rows = np.atleast_1d(np.asarray(rows, dtype=np.intp))
        shape, view = (len(rows), plan.price.shape[1]), cache(lambda: self.model.view(plan, rows))

        def expected_units(prices: Floats) -> Floats:
            prices = np.asarray(prices, dtype=float)
            if prices.shape[1:] != shape:
                raise ValueError(f"prices must be paths x {shape[0]} rows x {shape[1]} weeks, not {prices.shape}")
            units = np.empty(prices.shape)
            if units.size:
                paths = max(_CHUNK_CELLS // prices[0].size, 1)
                for first in range(0, len(prices), paths):
                    units[first : first + paths] = view().mean(prices[first : first + paths])
            return units

        return expected_units

    def parameters(self) -> pd.DataFrame:
        return parameter_table(self.model, self.series)

    def history(self) -> pd.DataFrame:
        panel, model = self.panel, self.model
        started = np.maximum.accumulate(model.status.known, axis=1)
        fitted = model.structural.fitted()
        for row, fit in model.printed.fits.items():
            fitted[row] = np.maximum(fit.fitted, 0.0)
        ended = model.status.dead[:, None] & ~np.maximum.accumulate(model.status.known[:, ::-1], axis=1)[:, ::-1]
        fitted = np.where(ended, 0.0, np.where(started, fitted, np.nan))
        older = ((0, 0), (panel.weeks - fitted.shape[1], 0))
        columns = {
            "units": panel.units,
            "price": panel.past.price,
            "regular_price": panel.past.regular_price,
            "promotion": promoted(panel.past),
            "sold_out": panel.sold_out,
            "fitted": np.pad(fitted, older, constant_values=np.nan),
            "household_stock": np.pad(household_stock(model), older, constant_values=np.nan),
        }
        return long_table(
            panel.keys[["store", "sku"]], pd.date_range(panel.start, periods=panel.weeks, freq="7D"), columns
        )

    def accuracy(self) -> pd.DataFrame:
        replay, structural = self.replay, self.model.structural
        # The model's own calibration has seen the held-out weeks, and would flatter the coverage and the bias.
        earlier = replace(replay, units=np.where(replay.held_out[:, None], np.nan, replay.units))
        calibration = calibrate(
            structural.panel, self.model.status.counts, replay.noise, structural.regular_level, earlier
        )
        units, centre, lift, drift = (
            values[:, replay.windows] for values in (replay.units, replay.centre, replay.lift, replay.drift_variance)
        )
        units = np.where(replay.sold_out[:, replay.windows], np.nan, units)
        rows = np.arange(len(units))[:, None, None]
        spread = calibration.spread(rows, np.arange(1, HORIZON + 1), lift, drift, replay.record)
        printed = np.isin(rows, list(self.model.printed.fits))
        mean = centre * np.exp(np.where(printed, 0.0, calibration.log_uplift(rows, spread)))
        scores = np.broadcast_to(ndtri(list(REPORTED.values())), (*mean.shape, len(REPORTED)))
        low, median, high = np.moveaxis(calibration.units(rows, mean, spread, scores), -1, 0)
        naive = replay.naive(structural.panel.demand)[:, replay.windows]
        columns = {
            "weeks": ~np.isnan(units),
            "units": units,
            "abs_error": np.abs(median - units),
            "error": mean - units,
            "naive_abs_error": np.abs(naive - units),
            "covered": (low <= units) & (units <= high),
        }
        sums = {name: np.nansum(values, axis=(1, 2)) for name, values in columns.items()}
        return self.panel.keys[["store", "sku"]].assign(**sums)[sums["weeks"] > 0].reset_index(drop=True)

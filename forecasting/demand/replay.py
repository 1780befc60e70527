"""Forecasts of past weeks, from which the blend and the spread are learned."""

from dataclasses import dataclass

import numpy as np

from forecasting.demand.arrays import Bools, Ints, ratio, trailing_sum
from forecasting.demand.design import Design
from forecasting.demand.learning import Estimates
from forecasting.demand.response import beyond
from forecasting.interface import Floats

HORIZON = 8
_HELD_OUT_WEEKS = 24
_HELD_OUT_STEP = 4
_EARLIER_WEEKS = 104
_LEAST_WEEKS = 6
"""Of its own that a series needs before a forecast of it is judged."""


def first_held_out(weeks: int) -> int:
    """The number of weeks left to learn from when the latest ones, a third at most, are held out."""
    return weeks - min(_HELD_OUT_WEEKS, weeks // 3 // _HELD_OUT_STEP * _HELD_OUT_STEP)


def steepness(lift: Floats) -> Floats:
    """The part of a lift beyond that of a modest promotion."""
    return np.clip(lift - 0.35, 0, 1.75)


@dataclass(frozen=True)
class Replay:
    """Arrays are series x origins x horizons.

    From a held-out origin, nothing used was estimated on the weeks forecast. From an earlier one the level is honest
    but the effects have seen those weeks; these errors are many more, and get a spread of their own.
    """

    origins: Ints
    held_out: Bools
    """For each origin."""
    week: Ints
    """Origins x horizons."""
    units: Floats
    """NaN where demand is unknown or the series too young."""
    sold_out: Bools
    """Where `units` is a draw of the demand above the sales: leaving such weeks out would leave out the high errors."""
    centre: Floats
    """The forecast of typical demand."""
    level: Floats
    lift: Floats
    drift_variance: Floats
    record: Floats
    """For each series, as known before the held-out weeks. So is `noise`."""
    noise: Floats

    @classmethod
    def of(cls, design: Design, estimates: Estimates, learn_weeks: int) -> "Replay":
        panel = design.panel
        earlier = np.arange(learn_weeks - HORIZON, max(learn_weeks - _EARLIER_WEEKS, HORIZON) - 1, -HORIZON)[::-1]
        origins = np.concatenate([earlier, np.arange(learn_weeks, panel.weeks, _HELD_OUT_STEP)])
        horizon = np.arange(1, HORIZON + 1)
        week = origins[:, None] + horizon - 1
        within, week = week < panel.weeks, np.minimum(week, panel.weeks - 1)
        history = design.known.cumsum(axis=1)[:, np.minimum(origins, learn_weeks) - 1, None]
        judged = within & (history >= _LEAST_WEEKS) & design.known[:, week]
        rows = np.arange(len(panel.keys))[:, None, None]
        level = estimates.levels.ahead(rows, origins[:, None], horizon)
        centre = np.exp(np.clip(level + estimates.effects[:, week], -60, 60))
        drift = estimates.drift_variance(rows, estimates.levels.doubt[:, origins - 1, None], horizon)
        units, short = np.where(judged, panel.units[:, week], np.nan), judged & panel.sold_out[:, week]
        variance = estimates.noise[rows] + drift + np.minimum(panel.grain[rows] / centre, 1.0)
        units[short] = centre[short] * np.exp(beyond(np.log(units[short] / centre[short]), np.sqrt(variance[short])))
        return cls(
            origins=origins,
            held_out=origins >= learn_weeks,
            week=week,
            units=units,
            sold_out=short,
            centre=centre,
            level=level,
            lift=estimates.lift[:, week],
            drift_variance=drift,
            record=estimates.record,
            noise=estimates.noise,
        )

    @property
    def windows(self) -> Ints:
        """The held-out origins that cover each held-out week once."""
        return np.flatnonzero(self.held_out)[:: HORIZON // _HELD_OUT_STEP]

    def tilt(self, series: Bools, item: Ints) -> float:
        """How far the held-out promotions of `series` sold above their forecast, per unit of `steepness`, shrunk.

        Refitting on those weeks takes up only a little of a recent change in how well promotions work.
        """
        cells = (self.units > 0) & self.held_out[:, None] & series[:, None, None]
        rows = np.nonzero(cells)[0]
        weight = 0.5 / np.sqrt(np.bincount(item)[item[rows]])
        errors, steep = np.clip(np.log(self.units[cells] / self.centre[cells]), -0.7, 0.7), steepness(self.lift[cells])
        return float(0.7 * (weight * steep) @ errors / (weight @ steep**2 + 15))

    def naive(self, demand: Floats) -> Floats:
        """The average of the 8 weeks before each origin, or of all earlier weeks if none of those is known."""
        known, before = ~np.isnan(demand), self.origins - 1
        units = np.nan_to_num(demand)
        overall = ratio(units.cumsum(axis=1), known.cumsum(axis=1))
        return ratio(trailing_sum(units, 8), trailing_sum(known, 8), overall)[:, before, None]

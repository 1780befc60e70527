"""The spread of demand around the forecast, and how its errors hang together, learned from replayed forecasts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from forecasting.demand.arrays import Bools, Ints, ever, group_sum, ratio
from forecasting.demand.panel import Panel
from forecasting.demand.replay import HORIZON, Replay
from forecasting.demand.response import BEND, log_error
from forecasting.demand.shapes import ErrorShape, count_units
from forecasting.interface import Floats

PERSISTENCE = 0.85
"""The week-to-week correlation of the lasting part of a forecast's error."""
_FULL_PROMOTION = 0.6
"""The lift from which a week has wholly the error shape of a promotion."""
_WIDEST = 1.3
_MARGIN = 0.12
"""The spread is fitted to the same errors that it is judged on, so the next ones run wider: mostly in ordinary
weeks, where the error is in the level and a few weeks show few levels."""
_EARLIER_WEIGHT = 0.5
# The log of the spread is linear in: 1, promotion, lift beyond that, promotion x the series' noisiness (a steady
# seller's deals are not that much steadier), log horizon, and not being held out.
_PRIOR = np.array([0.0, 0.25, 0.0, -0.4, 0.0, -0.12])
_PRIOR_SPREAD = np.array([0.4, 0.3, 0.2, 0.25, 0.05, 0.07])


def _promotion(lift: Floats) -> Floats:
    return np.clip(lift / _FULL_PROMOTION, 0, 1)


def _between(pairs: Floats, rows: Ints, promotion: Floats) -> Floats:
    """From each series' ordinary value towards its promoted one."""
    return pairs[rows, 0] + promotion * (pairs[rows, 1] - pairs[rows, 0])


def _drivers(lift: Floats, noisiness: Floats, horizon: Ints) -> list[Floats]:
    promotion, beyond = _promotion(lift), np.clip(lift - _FULL_PROMOTION, 0, 1.5)
    return [np.ones(1), promotion, beyond, promotion * noisiness, np.log(np.minimum(horizon, HORIZON) / 4)]


@dataclass(frozen=True)
class Spread:
    """The uncertainty of some cells. Shares are of the variance of a cell's normal score."""

    deviation: Floats
    """The standard deviation of log demand, counting apart."""
    promotion: Floats
    headroom: Floats
    """From the lift up to the series' record."""
    shared: Floats
    """The share of the uncounted part that the item's stores have in common."""
    lasting: Floats
    """The share of it that lasts from week to week."""

    @property
    def variance(self) -> Floats:
        """The variance to plan with."""
        return (self.deviation * (1 + _MARGIN * (1 - self.promotion))) ** 2


@dataclass(frozen=True)
class Calibration:
    noise: Floats
    grain: Floats
    step: Floats
    """What a count of one stands for."""
    counts: Bools
    skew_share: Floats
    """How much of the gap between median and mean the fit leaves open: all of it for large numbers, none for small."""
    widths: Floats
    """The coefficients of the spread's drivers."""
    scale: Floats
    """Each series' own multiple of the spread, in ordinary weeks and in promotions: series x 2."""
    shape: ErrorShape
    count_factor: Floats
    """What makes the means of the slow sellers add up to their sales."""
    shared: Floats
    """Series x (ordinary, promoted)."""
    lasting: float

    @cached_property
    def noisiness(self) -> Floats:
        """Log standard deviations about their mean."""
        return np.log(self.noise) / 2 - np.log(self.noise).mean() / 2

    def spread(self, rows: Ints, horizon: Ints, lift: Floats, drift_variance: Floats, record: Floats) -> Spread:
        """The arguments broadcast."""
        one, *promotion_terms, by_horizon = (
            width * driver
            for width, driver in zip(self.widths, _drivers(lift, self.noisiness[rows], horizon), strict=False)
        )
        variance, widening, promotion = self.noise[rows] + drift_variance, sum(promotion_terms), _promotion(lift)
        return Spread(
            deviation=np.minimum(
                np.sqrt(variance) * _between(self.scale, rows, promotion) * np.exp(one + widening + by_horizon), _WIDEST
            ),
            promotion=promotion,
            headroom=record[rows] - lift,
            shared=_between(self.shared, rows, promotion),
            lasting=np.minimum(self.lasting * np.sqrt(drift_variance / variance) * np.exp(-2 * widening), 0.95),
        )

    def log_uplift(self, rows: Ints, spread: Spread) -> Floats:
        """From typical demand to mean demand."""
        skew = self.skew_share[rows] * self.shape.log_mean(spread.deviation, spread.promotion, spread.headroom)
        return skew + np.log(self.count_factor[rows])

    def variance(self, rows: Ints, mean: Floats, spread: Spread) -> Floats:
        """Of log demand, with counting."""
        return spread.variance + self.grain[rows] / np.maximum(mean, 1e-9 * self.grain[rows])

    def uncounted(self, rows: Ints, mean: Floats, spread: Spread) -> Floats:
        """The share of that variance that is not the noise of counting."""
        return spread.variance / self.variance(rows, mean, spread)

    def units(self, rows: Ints, mean: Floats, spread: Spread, scores: NDArray) -> Floats:
        """Demand at normal `scores`, which have the shape of `mean` and one more axis."""
        rows, variance, promotion = np.broadcast_arrays(rows, self.variance(rows, mean, spread), spread.promotion)
        counts = self.counts[rows]
        smooth, units = ~counts, np.empty(scores.shape)
        units[smooth] = self.shape.units(
            scores[smooth], mean[smooth], np.sqrt(variance[smooth]), promotion[smooth], spread.headroom[smooth]
        )
        if counts.any():
            mean = mean[counts]
            units[counts] = count_units(scores[counts], mean, variance[counts] * mean**2, self.step[rows[counts]])
        return units


def calibrate(panel: Panel, counts: Bools, noise: Floats, level: Floats, replay: Replay) -> Calibration:
    """Fit the spread, its shape, the slow sellers' means and the correlations, each shrunk to a usual value."""
    series, grain = len(noise), panel.grain
    purchases = np.exp(level) / grain
    calibration = Calibration(
        noise=noise,
        grain=grain,
        step=np.where(panel.whole, 1.0, grain / 4),
        counts=counts,
        skew_share=purchases / (purchases + BEND),
        widths=_PRIOR,
        scale=np.ones((series, 2)),
        shape=ErrorShape.fit(*np.empty((3, 0))),
        count_factor=np.ones(series),
        shared=np.tile([0.3, 0.5], (series, 1)),
        lasting=0.6,
    )
    if np.isnan(replay.units).all():
        return calibration
    errors = _Errors(panel, replay)
    for step in (errors.fit_widths, errors.fit_scale, errors.fit_shape, errors.fit_counts, errors.fit_correlations):
        calibration = step(calibration)
    return calibration


class _Errors:
    """A replay's judged cells, flat."""

    def __init__(self, panel: Panel, replay: Replay) -> None:
        self.panel, self.judged = panel, ~np.isnan(replay.units)
        self.record = replay.record
        self.rows, origin, step = np.nonzero(self.judged)
        self.horizon, self.earlier = step + 1, ~replay.held_out[origin]
        self.units, self.lift, self.drift = (
            values[self.judged] for values in (replay.units, replay.lift, replay.drift_variance)
        )
        grain = panel.grain[self.rows]
        self.centre = np.maximum(replay.centre[self.judged], 1e-3 * grain)
        self.counting = grain / self.centre
        self.error = log_error(self.units / grain, self.centre / grain)
        # Held-out origins overlap by half, and the stores of an item are worth about the root of their number.
        stores = group_sum(ever(self.judged), panel.item)[panel.item[self.rows]]
        self.weight = np.where(self.earlier, _EARLIER_WEIGHT, 0.5) / np.sqrt(stores)
        volume = np.exp(np.clip(self.lift, 0, 2.5) / 2)
        self.weight *= volume / volume.mean()

    def spread(self, calibration: Calibration) -> Spread:
        spread = calibration.spread(self.rows, self.horizon, self.lift, self.drift, self.record)
        return replace(spread, deviation=spread.deviation * np.exp(calibration.widths[-1] * self.earlier))

    def _score(self, calibration: Calibration) -> tuple[Floats, Floats]:
        """Each error's pull on the log of its spread, and its information, with outliers clipped."""
        latent = self.spread(calibration).deviation ** 2
        share = latent / (latent + self.counting)
        squared = np.minimum(self.error**2 / (latent + self.counting), 5 + 9 * self.counting)
        return share * (squared - 1), 2 * share**2

    def fit_widths(self, calibration: Calibration) -> Calibration:
        drivers = np.stack(
            np.broadcast_arrays(*_drivers(self.lift, calibration.noisiness[self.rows], self.horizon), self.earlier)
        )
        tie = _PRIOR_SPREAD**-2
        for _ in range(4):
            pull, information = self._score(calibration)
            slope = drivers @ (self.weight * pull) - tie * (calibration.widths - _PRIOR)
            change = np.linalg.solve((drivers * (self.weight * information)) @ drivers.T + np.diag(tie), slope)
            calibration = replace(calibration, widths=calibration.widths + np.clip(change, -0.5, 0.5))
        return calibration

    def fit_scale(self, calibration: Calibration) -> Calibration:
        """Item by item, ordinary weeks and promotions apart; then series by series."""
        series, promotion = len(calibration.scale), _promotion(self.lift)
        for groups, weights, prior in (
            (self.panel.item, [self.weight * (1 - promotion), self.weight * promotion], 25),
            (np.arange(series), [0.5], 80),
        ):
            score = self._score(calibration)
            pull, information = (
                np.column_stack([np.bincount(groups[self.rows], weight * part, series) for weight in weights])
                for part in score
            )
            change = np.sqrt(np.maximum(1 + 2 * pull / (information + prior), 0.1))
            calibration = replace(calibration, scale=calibration.scale * change[groups])
        return calibration

    def _standardised(self, spread: Spread) -> Floats:
        logs = np.log(np.maximum(self.units / self.centre, 0.5 * np.minimum(self.counting, 0.1) + 0.01))
        return (logs + self.counting / 2) / np.sqrt(spread.deviation**2 + self.counting)

    def fit_shape(self, calibration: Calibration) -> Calibration:
        spread, smooth = self.spread(calibration), ~calibration.counts[self.rows]
        errors = self._standardised(spread)
        return replace(calibration, shape=ErrorShape.fit(errors[smooth], spread.promotion[smooth], self.weight[smooth]))

    def _mean(self, calibration: Calibration, spread: Spread) -> Floats:
        return self.centre * np.exp(calibration.log_uplift(self.rows, spread))

    def fit_counts(self, calibration: Calibration) -> Calibration:
        """In three bands of volume, and mostly on the held-out weeks: earlier forecasts knew each series' average."""
        band = np.where(calibration.counts, 1 + np.digitize(calibration.skew_share, [0.05, 0.25]), 0)
        weight = np.where(self.earlier, 0.1, 0.5) / calibration.grain[self.rows]
        sold, foreseen = (
            np.bincount(band[self.rows], weight * values, 4) + 500
            for values in (self.units, self._mean(calibration, self.spread(calibration)))
        )
        return replace(
            calibration, count_factor=np.where(calibration.counts, np.clip(sold / foreseen, 0.8, 1.25)[band], 1)
        )

    def fit_correlations(self, calibration: Calibration) -> Calibration:
        """Match the products of errors between stores in one week, and between weeks up to three apart in one store."""
        spread = self.spread(replace(calibration, lasting=0.1))
        variance, mean = spread.deviation**2 + self.counting, self._mean(calibration, spread)
        pearson = np.clip((self.units / mean - 1) / np.sqrt(variance), -4, 4)
        normal = calibration.shape.scores(self._standardised(spread), spread.promotion)
        scores = self._grid(np.where(calibration.counts[self.rows], pearson, np.clip(normal, -4, 4)))
        loading = spread.deviation / np.sqrt(variance)
        shared = [
            self._between_stores(scores * part, self._grid(loading) * part, usual)
            for part, usual in zip(
                map(self._grid, (spread.promotion < 0.5, spread.promotion >= 0.5)), (0.3, 0.5), strict=True
            )
        ]
        lasting = self._grid(loading * np.sqrt(10 * spread.lasting))
        seen, modelled = (
            sum(fade**lag * (values[..., lag:] * values[..., :-lag]).sum() for lag in (1, 1, 2, 3))
            for values, fade in ((scores, 1.0), (lasting, PERSISTENCE))
        )
        factor = max((seen + 50 * calibration.lasting) / (modelled + 50), 0.0)
        return replace(calibration, shared=np.column_stack(shared)[self.panel.item], lasting=float(factor))

    def _grid(self, values: np.ndarray) -> Floats:
        grid = np.zeros(self.judged.shape)
        grid[self.judged] = values
        return grid

    def _between_stores(self, scores: Floats, loading: Floats, usual: float) -> Floats:
        """Each item's correlation between stores."""
        item = self.panel.item
        pairs = np.maximum(np.bincount(item) * (np.bincount(item) - 1), 1)
        seen, possible = (
            (group_sum(values, item) ** 2 - group_sum(values**2, item)).sum(axis=(1, 2)) / pairs
            for values in (scores, loading)
        )
        overall = (seen.sum() + 5 * usual) / (possible.sum() + 5)
        return np.clip(ratio(seen + 40 * overall, possible + 40), 0.0, 0.95)

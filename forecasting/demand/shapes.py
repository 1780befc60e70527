"""The two families of weekly demand around a given mean: a measured error shape, and counts for slow sellers.

Both turn normal scores into units, so that one correlated normal draw serves a whole path.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from forecasting.demand.arrays import soft_cap
from forecasting.interface import Floats

_REACH, _STEPS = 4.0, 800
_SCORES = np.linspace(-_REACH, _REACH, _STEPS + 1)
_NODES = np.arange(0, _STEPS + 1, 40)
_NODE_CHANCES = np.exp(-(_SCORES[_NODES] ** 2) / 2) / np.exp(-(_SCORES[_NODES] ** 2) / 2).sum()
_KNOTS = np.array([-4.0, -2.33, -1.75, -1.28, -0.67, 0.0, 0.67, 1.28, 1.75, 2.33, 4.0])
_USUAL_SHAPE = np.sinh(0.4 * _KNOTS) / 0.44
"""Somewhat heavier in the tails than a normal distribution, with about the same variance."""
_USUAL_SHAPE_ERRORS = 40
_USUAL_MEDIAN_ERRORS = 1000
_WIDEST = 2.5
_MOST_HEADROOM, _PAST_RECORD = 2.0, 0.5
_CHUNK_CELLS = 4096
_MOST_COUNTS = 256


def _bounded(errors: Floats, headroom: Floats | float) -> Floats:
    """A store has only so many shoppers: errors level off past the series' record, and at 12 times the forecast."""
    return soft_cap(errors, np.minimum(headroom, _MOST_HEADROOM), _PAST_RECORD)


@dataclass(frozen=True)
class ErrorShape:
    """Standardised log errors as functions of their normal score, in ordinary weeks and in full promotion weeks."""

    ordinary: Floats
    promoted: Floats

    @classmethod
    def fit(cls, errors: Floats, promotion: Floats, weight: Floats) -> "ErrorShape":
        """From errors, how far each one's week was a promotion (0 to 1), and how many independent ones it is worth."""
        order = np.argsort(errors)
        return cls(*(_measured(errors[order], (weight * share)[order]) for share in (1 - promotion, promotion)))

    def scores(self, errors: Floats, promotion: Floats) -> Floats:
        ordinary, promoted = (np.interp(errors, shape, _SCORES) for shape in (self.ordinary, self.promoted))
        return ordinary + promotion * (promoted - ordinary)

    def _errors(self, place: NDArray, spread: Floats, promotion: Floats, headroom: Floats) -> Floats:
        """Log errors at these places on the grid of scores, cells x places."""
        errors = self.ordinary[place] * (spread * (1 - promotion))[:, None]
        errors += self.promoted[place] * (spread * promotion)[:, None]
        close = errors.max(axis=1, initial=0) > np.minimum(headroom, _MOST_HEADROOM)
        errors[close] = _bounded(errors[close], headroom[close, None])
        return errors

    def log_mean(self, spread: Floats, promotion: Floats, headroom: Floats) -> Floats:
        """log E exp(error): how far the mean lies above the forecast of typical demand. The arguments broadcast."""
        cells = np.broadcast_arrays(spread, promotion, headroom)
        flat, means = [values.ravel() for values in cells], np.empty(cells[0].size)
        for first in range(0, len(means), _CHUNK_CELLS):
            chunk = np.s_[first : first + _CHUNK_CELLS]
            means[chunk] = np.exp(self._errors(_NODES, *(values[chunk] for values in flat))) @ _NODE_CHANCES
        return np.log(means).reshape(cells[0].shape)

    def units(self, scores: Floats, mean: Floats, spread: Floats, promotion: Floats, headroom: Floats) -> Floats:
        """Demand at `scores`, cells x any number; the other arguments have one value for each cell."""
        cells = np.minimum(spread, _WIDEST), promotion, headroom
        place = np.rint((np.clip(scores, -_REACH, _REACH) + _REACH) * (_STEPS / 2 / _REACH)).astype(np.intp)
        return np.exp(self._errors(place, *cells)) * (mean * np.exp(-self.log_mean(*cells)))[:, None]


def _measured(errors: Floats, weight: Floats) -> Floats:
    """The quantiles of sorted errors, each shrunk to the usual shape as far as few errors lie beyond it."""
    total = weight.sum()
    if total < 1:
        return np.interp(_SCORES, _KNOTS, _USUAL_SHAPE)
    knots = np.interp(ndtr(_KNOTS), (np.cumsum(weight) - weight / 2) / total, errors)
    median = knots[len(knots) // 2]
    beyond = 4 * total * ndtr(-np.abs(_KNOTS))
    knots = _USUAL_SHAPE + (knots - median - _USUAL_SHAPE) * beyond / (beyond + _USUAL_SHAPE_ERRORS)
    knots[[0, -1]] = knots[[1, -2]] * _USUAL_SHAPE[-1] / _USUAL_SHAPE[-2]
    # A level that was off in the held-out weeks says little about the next ones, so the median moves grudgingly.
    knots = np.sort(knots) + median * total / (total + _USUAL_MEDIAN_ERRORS)
    return np.interp(_SCORES, _KNOTS, knots)


def count_units(scores: Floats, mean: Floats, variance: Floats, step: Floats) -> Floats:
    """Negative binomial demand in multiples of `step` at `scores`, cells x any number."""
    reach = mean + 8 * np.sqrt(variance) + 8 * variance / np.maximum(mean, 1e-12)
    step = step * np.maximum(np.ceil(reach / step / _MOST_COUNTS), 1)
    counts = np.arange(int(np.ceil((reach / step).max(initial=0))) + 2)
    mean = np.maximum(mean / step, 1e-12)[:, None]
    success = np.minimum(mean / np.maximum(variance / step**2, 1e-12)[:, None], 0.9999)
    size = mean * success / (1 - success)
    rises = np.log((size + counts[:-1]) * (1 - success) / counts[1:])
    below = np.exp(size * np.log(success) + np.pad(rises.cumsum(axis=1), ((0, 0), (1, 0)))).cumsum(axis=1)
    # One search serves all cells, once each has been moved to a stretch of the line of its own.
    cell = np.arange(len(mean))[:, None]
    thresholds = np.clip(ndtri(np.minimum(below, 1.0)), -9, 9)
    thresholds[:, -1] = 9
    found = np.searchsorted((thresholds + 20 * cell).ravel(), np.clip(scores, -8, 8) + 20.0 * cell)
    return (found - cell * len(counts)) * step[:, None]

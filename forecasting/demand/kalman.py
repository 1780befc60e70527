"""A drifting level, as a Kalman filter run on many series at once.

    value = lasting + passing + noise,   lasting' = lasting + step,   passing' = FADE x passing + shock

Passing the regressors through the same filter as the values turns ordinary least squares into generalised least
squares under these autocorrelated errors (Harvey 1989, section 3.4).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forecasting.demand.arrays import Ints, group_sum, ratio
from forecasting.interface import Floats

FADE = 0.9
_UNKNOWN_START = 25.0
_STEP_MULTIPLES = np.array([0.15, 1.0, 7.0, 50.0])
_STEP_LOG_PRIOR = np.array([-1.5, 0.0, -2.0, -5.0])


@dataclass(frozen=True)
class Filter:
    """The filter's gains, which depend on the variances alone. Arrays are weeks x series."""

    lasting_gain: Floats
    passing_gain: Floats
    precision: Floats
    """Of each week's one-step forecast error; 0 in unknown weeks."""
    doubt: Floats
    """The variance of the level after each week."""

    @classmethod
    def of(cls, noise: Floats, step: Floats, shock: Floats, jumps: Floats | None = None) -> "Filter":
        """From the noise variance (series x weeks, infinite when unknown) and each series' step and shock variances.

        `jumps`, series x weeks, is further variance of the lasting level just before each week.
        """
        lasting_gain, passing_gain, precision, doubt = np.empty((4, *noise.T.shape))
        lasting, both, passing = np.full(len(noise), _UNKNOWN_START), np.zeros(len(noise)), shock / (1 - FADE**2)
        for week, variance in enumerate(np.ascontiguousarray(noise.T)):
            if jumps is not None:
                lasting = lasting + jumps[:, week]
            with_lasting, with_passing = lasting + both, passing + both
            doubt[week] = before = with_lasting + with_passing
            precision[week] = weight = 1 / (before + variance)
            lasting_gain[week] = first = with_lasting * weight
            passing_gain[week] = second = with_passing * weight
            lasting = lasting - with_lasting * first + step
            both = (both - with_lasting * second) * FADE
            passing = (passing - with_passing * second) * FADE**2 + shock
        return cls(lasting_gain, passing_gain, precision, doubt * (1 - doubt * precision))

    def surprises(self, values: NDArray) -> NDArray:
        """One-step forecast errors of `values`, series x weeks x columns."""
        return self._overwrite(values.copy())

    def whiten(self, values: NDArray) -> NDArray:
        """Overwrite `values` with their surprises scaled to unit variance, and 0 in unknown weeks."""
        self._overwrite(values)
        values *= np.sqrt(self.precision.T).astype(values.dtype)[..., None]
        return values

    def _overwrite(self, values: NDArray) -> NDArray:
        gains = [gain.astype(values.dtype)[..., None] for gain in (self.lasting_gain, self.passing_gain)]
        lasting, passing = np.zeros_like(values[:, 0]), np.zeros_like(values[:, 0])
        for week, (first, second) in enumerate(zip(*gains, strict=True)):
            values[:, week] = error = values[:, week] - lasting - passing
            lasting += first * error
            passing += second * error
            passing *= FADE
        return values

    def levels(self, values: Floats) -> tuple[Floats, Floats]:
        """The lasting and the passing part of the level after each week, series x weeks."""
        errors = self.surprises(values[..., None])[..., 0]
        lasting = np.cumsum(self.lasting_gain.T * errors, axis=1)
        return lasting, values - errors * (1 - self.lasting_gain.T - self.passing_gain.T) - lasting


def likeliest_step(values: Floats, noise: Floats, step: Floats, shock: Floats, peers: Ints) -> Floats:
    """The multiple of `step` that each series' values call for, given some say to its peers.

    The likelihood is Laplace's with a free scale, so that one odd week is not taken for a restless level.
    """
    tries = len(_STEP_MULTIPLES)
    tried = Filter.of(np.tile(noise, (tries, 1)), np.outer(_STEP_MULTIPLES, step).ravel(), np.tile(shock, tries))
    errors = np.abs(tried.whiten(np.tile(values, (tries, 1))[..., None])[..., 0])
    known = np.tile(np.isfinite(noise), (tries, 1))
    known &= known.cumsum(axis=1) > 1
    weeks = known.sum(axis=1)
    scale = ratio((errors * known).sum(axis=1), weeks) + 1e-3
    fit = 0.5 * np.log(np.where(known, tried.precision.T, 1.0)).sum(axis=1) - weeks * np.log(scale)
    fit = fit.reshape(tries, -1).T
    fit = np.maximum(fit - fit.max(axis=1, keepdims=True), -50)
    others = ratio(group_sum(fit, peers)[peers] - fit, np.bincount(peers)[peers, None] - 1)
    score = fit + np.maximum(others - others.max(axis=1, keepdims=True), -3) + _STEP_LOG_PRIOR
    weight = np.exp(score - score.max(axis=1, keepdims=True))
    return np.exp(weight @ np.log(_STEP_MULTIPLES) / weight.sum(axis=1))

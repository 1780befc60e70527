"""A drifting level, as a Kalman filter run on many series at once.

    value = level + transient + noise,   level' = level + step,   transient' = decay x transient + shock

Passing the regressors through the same filter as the values turns ordinary least squares into generalised least
squares under these autocorrelated errors (Harvey 1989, section 3.4).
"""

from dataclasses import dataclass

import numpy as np

from forecasting.demand import hyperparameters as hp
from forecasting.interface import Floats

DIFFUSE_VARIANCE = 25.0
"""Of the level before the first week."""


@dataclass(frozen=True)
class Filter:
    """The filter's gains, which depend on the variances alone. Arrays are weeks x series."""

    level_gain: Floats
    transient_gain: Floats
    precision: Floats
    """Of each week's innovation; 0 in unknown weeks."""
    state_variance: Floats
    """Of level and transient together, after each week."""

    @classmethod
    def of(cls, noise: Floats, step: Floats, shock: Floats, jumps: Floats | None = None) -> "Filter":
        """From the noise variance (series x weeks, infinite when unknown) and each series' step and shock variances.

        `jumps`, series x weeks, is further variance of the level just before each week.
        """
        decay = hp.TRANSIENT_DECAY
        level_gain, transient_gain, precision, predicted = np.empty((4, *noise.T.shape))
        level, both, transient = np.full(len(noise), DIFFUSE_VARIANCE), np.zeros(len(noise)), shock / (1 - decay**2)
        for week, variance in enumerate(np.ascontiguousarray(noise.T)):
            if jumps is not None:
                level = level + jumps[:, week]
            with_level, with_transient = level + both, transient + both
            predicted[week] = before = with_level + with_transient
            precision[week] = weight = 1 / (before + variance)
            level_gain[week] = first = with_level * weight
            transient_gain[week] = second = with_transient * weight
            level = level - with_level * first + step
            both = (both - with_level * second) * decay
            transient = (transient - with_transient * second) * decay**2 + shock
        return cls(level_gain, transient_gain, precision, predicted * (1 - predicted * precision))

    def innovations(self, values: Floats) -> Floats:
        """One-step forecast errors of `values`, series x weeks."""
        return self._overwrite(values[..., None].copy())[..., 0]

    def whiten(self, values: Floats) -> Floats:
        """Overwrite `values`, series x weeks x columns, with innovations of unit variance; 0 in unknown weeks."""
        self._overwrite(values)
        values *= np.sqrt(self.precision.T)[..., None]
        return values

    def _overwrite(self, values: Floats) -> Floats:
        level, transient = np.zeros_like(values[:, 0]), np.zeros_like(values[:, 0])
        gains = zip(self.level_gain[..., None], self.transient_gain[..., None], strict=True)
        for week, (first, second) in enumerate(gains):
            values[:, week] = error = values[:, week] - level - transient
            level += first * error
            transient += second * error
            transient *= hp.TRANSIENT_DECAY
        return values

    def states(self, values: Floats) -> tuple[Floats, Floats]:
        """The filtered level and transient after each week, series x weeks."""
        errors = self.innovations(values)
        level = np.cumsum(self.level_gain.T * errors, axis=1)
        return level, values - errors * (1 - self.level_gain.T - self.transient_gain.T) - level

"""Units as a response on the log scale that suits any volume, with the variance that counting gives it."""

from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from forecasting.demand.arrays import Bools, ratio
from forecasting.demand.panel import Panel
from forecasting.interface import Floats

BEND = 5.0
"""Purchases a week around which errors turn from differences (Poisson) into ratios (log-normal)."""
_MEMORY = 0.9
_PRIOR_PURCHASES = 8.0


def log_error(purchases: Floats, expected: Floats) -> Floats:
    """log(purchases / expected) for large numbers, and (purchases - expected) / expected for small ones.

    Either way its mean is about 0 and counting alone gives it a variance of 1 / expected.
    """
    bent = expected + BEND
    return bent / expected * np.log((purchases + BEND) / bent) + 0.5 / bent


def beyond(bound: Floats, deviation: Floats) -> Floats:
    """A seeded draw of normal errors that are known only to be at least `bound`, as in sold-out weeks."""
    chance = np.random.default_rng(0).uniform(0.02, 0.98, len(bound))
    return np.maximum(-deviation * ndtri(chance * ndtr(-np.minimum(bound / deviation, 6))), bound)


class Response:
    """A panel's sales, to be read around a model's expectation as in iteratively reweighted least squares."""

    def __init__(self, panel: Panel, known: Bools, learn_weeks: int) -> None:
        self.known, self.sold_out, self.learn_weeks = known, panel.sold_out & known, learn_weeks
        self.grain = panel.grain[:, None]
        self.purchases = np.where(known, panel.units, 0.0) / self.grain

    @cached_property
    def _recency(self) -> Floats:
        """Weeks x weeks: the weight of each earlier week in the view of a later one."""
        weeks = np.arange(self.known.shape[1])
        return np.triu(_MEMORY ** np.abs(weeks - weeks[:, None]), k=1)

    def around(self, effects: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """Log units and their counting variance (infinite when unknown), given the known effects on log units.

        A sold-out week says only that demand was at least the sales. It gets the Tobit model's Newton step, for which
        `spread` is each series' standard deviation of log demand.
        """
        measured = self.known & ~self.sold_out
        measured |= self.known & ~measured.any(axis=1, keepdims=True)
        exposure, purchases = np.exp(effects) * measured, self.purchases * measured
        early = np.s_[:, : self.learn_weeks]
        rate = ratio(purchases[early].sum(axis=1) + 0.5, exposure[early].sum(axis=1), 1.0)[:, None]
        recent = (purchases @ self._recency + _PRIOR_PURCHASES) / (exposure @ self._recency + _PRIOR_PURCHASES / rate)
        expected = np.maximum(recent * np.exp(effects), 1e-4)
        errors, variance = log_error(self.purchases, expected), 1 / expected
        cut_off = self.sold_out & ~measured
        if cut_off.any():
            scale = np.sqrt(spread[:, None] ** 2 + variance)[cut_off]
            bound = np.clip(errors[cut_off] / scale, -6, 6)
            hazard = np.exp(-(bound**2) / 2 - log_ndtr(-bound)) / np.sqrt(2 * np.pi)
            information = hazard * (hazard - bound)
            errors[cut_off] = scale * hazard / information
            variance[cut_off] += scale**2 * (1 / information - 1)
            variance[cut_off & (self.purchases == 0)] = np.inf
        return np.log(expected * self.grain) + errors, np.where(self.known, variance, np.inf)

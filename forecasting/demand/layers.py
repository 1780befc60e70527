"""The two layers of error: what all stores of an item share in a week, and what is each store's own.

Stores share promotions and their surprises, so a hundred stores are far fewer than a hundred independent readings.
Splitting every column into the chain's weighted mean and each store's gap from it lets each part be weighed by its
own noise and follow its own drifting level.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from forecasting.demand.arrays import Ints, group_sum, ratio, trailing_sum
from forecasting.demand.kalman import Filter, likeliest_step
from forecasting.interface import Floats

HUBER = 1.0
"""Errors beyond this many standard deviations count as if they were only that large."""
_FAR = 3.0
"""Beyond this multiple of that limit, an error moves the level the less the larger it is."""
_RUNS = ((4, 2.7), (6, 1.6))
"""So many weeks in a row, off by so many times the limit, are a new level. Shorter runs are mostly unrecorded deals."""
_LEAST_NOISE = 0.01**2


@dataclass(frozen=True)
class Layer:
    """The variances of one layer: a row is an item for the chain, and a series for the stores."""

    noise: Floats
    """Of log demand from week to week, counting apart."""
    step_share: float
    shock_share: float
    peers: Ints
    restlessness: Floats
    """The multiple of `step_share` that the row's own history calls for."""

    @classmethod
    def guess(cls, peers: Ints, step_share: float, shock_share: float) -> "Layer":
        return cls(np.full(len(peers), 0.25**2), step_share, shock_share, peers, np.ones(len(peers)))

    @property
    def step(self) -> Floats:
        return self.noise * self.step_share * self.restlessness

    @property
    def shock(self) -> Floats:
        return self.noise * self.shock_share

    def variance(self, counting: Floats, trust: Floats) -> Floats:
        return (self.noise[:, None] + counting) / trust

    def filter(self, counting: Floats, trust: Floats, jumps: Floats | None = None) -> Filter:
        return Filter.of(self.variance(counting, trust), self.step, self.shock, jumps)

    def reweigh(self, whitened: Floats, counting: Floats, trust: Floats) -> tuple["Layer", Floats]:
        """The layer with its noise refitted to a fit's whitened errors, and Huber's weights for the next fit."""
        errors = whitened * np.sqrt(np.nan_to_num(self.variance(counting, trust), posinf=0.0))
        layer = self._refit_noise(errors, counting)
        return layer, np.minimum(1.0, self._limit(layer.noise, counting, HUBER) / np.maximum(np.abs(errors), 1e-9))

    def follow(self, values: Floats, counting: Floats) -> tuple[Floats, Floats, Floats]:
        """The lasting and passing level after each week, and their variance, from that week and earlier ones alone.

        A week far out of line is all but ignored. A long enough run of them is a new level.
        """
        trust, jumps = np.ones_like(values), None
        limit = self._limit(self.noise, counting, HUBER)
        for attempt in range(3):
            surprises = self.filter(counting, trust, jumps).surprises(values[..., None])[..., 0]
            size = np.maximum(np.abs(surprises) / limit, 1.0)
            trust = 1 / (size * np.maximum(size / _FAR, 1.0))
            if attempt == 1:
                jumps = _jumps(surprises, surprises / limit)
            if jumps is not None:
                trust[jumps > 0] = 1.0
        followed = self.filter(counting, trust, jumps)
        return *followed.levels(values), followed.doubt.T

    def _refit_noise(self, errors: Floats, counting: Floats) -> "Layer":
        """Moment estimates from clipped errors, shrunk towards the peers'."""
        known = np.isfinite(counting)
        known &= known.cumsum(axis=1) > 1
        counting, noise = np.where(known, counting, 0.0), self.noise
        for _ in range(3):
            weight = known * (noise[:, None] / (noise[:, None] + counting)) ** 2
            excess = 1.2 * np.minimum(errors**2, self._limit(noise, counting, 1.6) ** 2) - counting
            total, weeks = (weight * excess).sum(axis=1), weight.sum(axis=1)
            usual = (group_sum(total, self.peers) + 0.25**2) / (group_sum(weeks, self.peers) + 1)
            noise = np.maximum(
                (total + 8 * usual[self.peers]) / (weeks + 8), _LEAST_NOISE + 0.002 * ratio(1, 1 + weeks / 20)
            )
        return replace(self, noise=noise)

    def refit_drift(self, values: Floats, counting: Floats) -> "Layer":
        noise = self.noise[:, None] + counting
        multiple = likeliest_step(values, noise, self.noise * self.step_share, self.shock, self.peers)
        return replace(self, restlessness=multiple)

    @staticmethod
    def _limit(noise: Floats, counting: Floats, deviations: float) -> Floats:
        """The wide allowance for counting keeps a slow seller's every sale from being an outlier."""
        return np.sqrt(deviations**2 * noise[:, None] + 4 * counting) + 3 * counting


def _jumps(surprises: Floats, scores: Floats) -> Floats:
    """The variance of a jump in the weeks that complete or continue a run of large surprises of one sign."""
    run = np.zeros(scores.shape, dtype=bool)
    for weeks, size in _RUNS:
        one_sided = np.abs(trailing_sum(np.sign(scores) * (np.abs(scores) > size / 2), weeks)) == weeks
        run |= one_sided & (np.abs(trailing_sum(np.clip(scores, -1.5 * size, 1.5 * size), weeks)) > weeks * size)
    return run * (surprises / 2 / trailing_sum(run, 8).clip(1)) ** 2


class Split:
    """The weights that part series x weeks x columns into the two layers."""

    def __init__(self, item: Ints, counting: Floats, store_noise: Floats, trust: Floats, learn_weeks: int) -> None:
        several = np.bincount(item)[item] > 1
        weight = trust / (counting + np.where(several, store_noise, 0.0)[:, None])
        total = group_sum(weight, item)
        self.item, self.learn_weeks = item, learn_weeks
        self.share = ratio(weight, total[item])
        early = (1 / (counting + store_noise[:, None]))[:, :learn_weeks]
        self.weight = ratio(early, early.sum(axis=1, keepdims=True))
        self.chain_counting = ratio(1.0, total, np.inf)
        self.store_counting = np.where(self.share < 0.999, counting * np.maximum(1 - self.share, 1e-3), np.inf)
        self.has_stores = bool(several.any())

    def __call__(self, values: NDArray, sweeps: int = 1) -> tuple[NDArray, NDArray, NDArray]:
        """Each series' size, the chain's part and the stores' part. More sweeps suit stores that opened late."""
        weight, share = self.weight.astype(values.dtype)[:, None], self.share.astype(values.dtype)[..., None]
        size = weight @ values[:, : self.learn_weeks]
        stores = values - size
        chain = group_sum(stores * share, self.item)
        stores -= chain[self.item]
        for _ in range(sweeps - 1):
            size = size + weight @ stores[:, : self.learn_weeks]
            chain = group_sum((values - size) * share, self.item)
            stores = values - size - chain[self.item]
        return size, chain, stores

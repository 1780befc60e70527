"""Estimation of the extended two-segment model: robust generalised least squares, reweighted a few times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forecasting.demand.arrays import Ints, ever, group_high, group_mean, group_sum
from forecasting.demand.design import Design
from forecasting.demand.kalman import FADE
from forecasting.demand.layers import Layer, Split
from forecasting.demand.pooling import Pool, Posterior
from forecasting.demand.response import Response
from forecasting.demand.seasons import Peaks
from forecasting.demand.terms import DISPLAY, FEATURE, OWN
from forecasting.interface import Floats

_FORGETTING = 0.997
"""The weight of a week relative to the next: responses change over the years."""
_STORE_WEIGHT = 0.4
"""Stores in one price zone share errors that the two layers do not capture."""
_VOLUME_WEIGHT = 0.45
"""Weeks count in proportion to this power of their lift, because that is where the units are."""
_LEAST_RECORD = 1.5
_STORE_SPREAD = np.array([0.08, 0.055, 0.055])
"""How much stores differ in their response as a whole (a share), and in the effects of feature and display."""
_CHAIN_DRIFT, _STORE_DRIFT = (0.01, 0.06), (0.004, 0.03)
"""Variances of the level's lasting step and passing shock, as shares of the weekly noise."""


@dataclass(frozen=True)
class Levels:
    """What was known of each series' level after each week, series x weeks."""

    lasting: Floats
    passing: Floats
    doubt: Floats
    """The variance of the two together."""

    def ahead(self, rows: Ints, origin: Ints, horizon: Ints) -> Floats:
        """The level foreseen `horizon` weeks on from the week before `origin`. The arguments broadcast."""
        return self.lasting[rows, origin - 1] + self.passing[rows, origin - 1] * FADE**horizon


@dataclass(frozen=True)
class Estimates:
    posterior: Posterior
    coefficients: Floats
    """Series x terms: the item's, adjusted to the store."""
    peaks: Peaks
    effects: Floats
    """The effect of all terms on log units, series x weeks."""
    lift: Floats
    """The part of it due to the series' own promotions: price against the regular one, advertising, household stock."""
    levels: Levels
    record: Floats
    """The highest lift, with its error, that each series is known to be capable of."""
    evidence: Floats
    """The precision of each series' average level."""
    noise: Floats
    """Each series' variance of log demand from week to week, both layers together. So are `step` and `shock`."""
    step: Floats
    shock: Floats

    def drift_variance(self, rows: Ints, doubt: Floats, horizon: Ints) -> Floats:
        """The variance of the level `horizon` weeks on, from a variance of `doubt` now."""
        passing = self.shock[rows] * (1 - FADE ** (2 * horizon)) / (1 - FADE**2)
        return np.minimum(doubt, 1.0) + self.step[rows] * horizon + passing


class Learner:
    """Holds the state of the iteration, so that a fit to more weeks starts from the fit to fewer."""

    def __init__(self, design: Design) -> None:
        panel = design.panel
        self.design, self.item = design, panel.item
        self.several = np.bincount(self.item)[self.item] > 1
        self.columns, self.calendar = design.columns(), design.calendar()
        self.pool = Pool.of(design.terms, panel.item_category)
        self.chain = Layer.guess(panel.item_category, *_CHAIN_DRIFT)
        self.stores = Layer.guess(panel.item, *_STORE_DRIFT)
        self.chain_trust = np.ones((len(panel.item_category), panel.weeks))
        self.store_trust = np.ones(panel.units.shape)
        self.effects = np.zeros(panel.units.shape)
        self.lift = np.zeros_like(self.chain_trust)

    def learn(self, weeks: int, rounds: int) -> Estimates:
        """Estimate the effects from the first `weeks` weeks, and follow the levels through all of them."""
        response = Response(self.design.panel, self.design.known, weeks)
        for _ in range(rounds):
            posterior = self._round(response, weeks)
        logs, counting = self._read(response)
        coefficients = self._adjust_to_stores(posterior.coefficients[self.item], logs, counting, weeks)
        self.effects = self._effects(coefficients)
        peaks = self._peaks(logs - self.effects, counting, weeks)
        panel = self.design.panel
        effects = self.effects + peaks.effect(panel.start, panel.weeks, np.arange(len(self.lift)))[self.item]
        levels = self._follow(logs - effects, counting, weeks)
        noise, step, shock = (self._both_layers(name) for name in ("noise", "step", "shock"))
        evidence = (1 / (counting + noise[:, None])).sum(axis=1)
        regular = coefficients[:, :1] * self.design.seen.cheapness(panel.past.regular_price)
        lift = _combine(self.columns[..., :OWN], coefficients[:, :OWN]) - regular
        # A week of a few purchases sets no record by luck.
        reached = np.where(counting < 0.5, logs - effects - levels.lasting, 0.0) + lift * np.isfinite(counting)
        record = self._record(reached[:, :weeks].max(axis=1))
        return Estimates(posterior, coefficients, peaks, effects, lift, levels, record, evidence, noise, step, shock)

    def _record(self, own: Floats) -> Floats:
        """A series is given credit for its item's records, and some credit for the best items' in its category."""
        in_item = group_mean(own, self.item)
        best = group_high(in_item, self.design.panel.category)
        return np.maximum(np.maximum(own, in_item + 0.4 * np.maximum(best - in_item, 0)), _LEAST_RECORD)

    def _both_layers(self, variance: str) -> Floats:
        return getattr(self.chain, variance)[self.item] + getattr(self.stores, variance) * self.several

    def _read(self, response: Response) -> tuple[Floats, Floats]:
        centred = self.effects - self.effects[:, : response.learn_weeks].mean(axis=1, keepdims=True)
        return response.around(np.clip(centred, -5, 5), np.sqrt(self._both_layers("noise")))

    def _split(self, counting: Floats, learn_weeks: int) -> Split:
        return Split(self.item, counting, self.stores.noise, self.store_trust[:, : counting.shape[1]], learn_weeks)

    def _effects(self, coefficients: Floats) -> Floats:
        varying = self.columns.shape[2]
        return _combine(self.columns, coefficients[:, :varying]) + coefficients[:, varying:] @ self.calendar.T

    def _round(self, response: Response, weeks: int) -> Posterior:
        """One weighted fit, then new variances and new robust weights from its errors."""
        early = np.s_[:, :weeks]
        logs, counting = self._read(response)
        split = self._split(counting[early], weeks)
        chain_weight = self.chain_trust[early] * np.exp(_VOLUME_WEIGHT * self.lift[early])
        chain, stores = self._whitened(logs[early], split, chain_weight)
        gram = _gram(chain)
        if stores is not None:
            gram[:, : stores.shape[2], : stores.shape[2]] += _STORE_WEIGHT * group_sum(_gram(stores), self.item)
        usable = self.design.usable(np.diagonal(gram, axis1=1, axis2=2)[:, 1:], weeks)
        posterior, self.pool = self.pool.solve(gram, usable)

        contrast = np.column_stack([np.ones(len(gram)), -posterior.coefficients])
        errors = _combine(chain, contrast)
        self.chain, self.chain_trust[early] = self.chain.reweigh(errors, split.chain_counting, chain_weight)
        if stores is not None:
            errors, trust = _combine(stores, contrast[self.item, : stores.shape[2]]), self.store_trust[early]
            self.stores, self.store_trust[early] = self.stores.reweigh(errors, split.store_counting, trust)
        coefficients = posterior.coefficients[self.item]
        self.effects = self._effects(coefficients)
        own = split(_combine(self.columns[early][..., :OWN], coefficients[:, :OWN])[..., None])[1][..., 0]
        self.lift[early] = np.clip(own - np.quantile(own, 0.3, axis=1, keepdims=True), 0, 3)
        return posterior

    def _whitened(self, logs: Floats, split: Split, chain_weight: Floats) -> tuple[NDArray, NDArray | None]:
        """The response and the columns in both layers. The calendar is the same in all stores, so only the chain's."""
        weeks = logs.shape[1]
        _, chain, stores = split(np.concatenate([logs[..., None], self.columns[:, :weeks]], axis=2, dtype=np.float32))
        calendar = np.broadcast_to(self.calendar[:weeks], (len(chain), *self.calendar[:weeks].shape))
        chain = np.concatenate([chain, calendar], axis=2, dtype=np.float32)
        self.chain.filter(split.chain_counting, chain_weight).whiten(chain)
        if not split.has_stores:
            return chain, None
        return chain, self.stores.filter(split.store_counting, self.store_trust[:, :weeks]).whiten(stores)

    def _adjust_to_stores(self, coefficients: Floats, logs: Floats, counting: Floats, weeks: int) -> Floats:
        """Let each series respond more or less than its item: first as its store does on all items, then by itself."""
        early = np.s_[:, :weeks]
        split = self._split(counting[early], weeks)
        if not split.has_stores:
            return coefficients
        gaps = split((logs - self.effects)[early][..., None])[2]
        own = _combine(self.columns[early][..., :OWN], coefficients[:, :OWN])[..., None]
        columns = np.concatenate([own, self.columns[early][..., [FEATURE, DISPLAY]]], axis=2)
        columns = np.concatenate([gaps, columns - split.weight[:, None] @ columns], axis=2, dtype=np.float32)
        gram = _gram(self.stores.filter(split.store_counting, self.store_trust[early]).whiten(columns))
        store, tie = self.design.panel.store, np.diag(_STORE_SPREAD**-2)
        pooled = 0.5 * group_sum(gram, store)
        in_store = np.linalg.solve(pooled[:, 1:, 1:] + tie, pooled[:, 1:, :1])[store]
        change = np.linalg.solve(gram[:, 1:, 1:] + tie, gram[:, 1:, :1] + tie @ in_store)[..., 0]
        change *= self.several[:, None]
        adjusted = coefficients.copy()
        adjusted[:, :OWN] *= np.clip(1 + change[:, :1], 0.3, 2.0)
        adverts = adjusted[:, [FEATURE, DISPLAY]]
        adjusted[:, [FEATURE, DISPLAY]] = np.maximum(adverts + change[:, 1:], 0) * (adverts > 0)
        return adjusted

    def _peaks(self, rest: Floats, counting: Floats, weeks: int) -> Peaks:
        panel, split = self.design.panel, self._split(counting[:, :weeks], weeks)
        variance = self.chain.noise[:, None] + split.chain_counting
        if not self.design.seasonal:
            variance = np.full_like(variance, np.inf)
        chain = split(rest[:, :weeks, None])[1]
        errors = self.chain.filter(split.chain_counting, self.chain_trust[:, :weeks]).surprises(chain)[..., 0]
        return Peaks.find(panel.start, errors, variance, panel.item_category)

    def _follow(self, rest: Floats, counting: Floats, weeks: int) -> Levels:
        """Track what the effects leave unexplained. The level after a week depends on no later week past `weeks`."""
        split = self._split(counting, weeks)
        size, chain, stores = (part[..., 0] for part in split(rest[..., None], sweeps=3))
        self.chain, parts = _track(self.chain, chain, split.chain_counting, weeks)
        parts = parts[:, self.item]
        if split.has_stores:
            self.stores, own_parts = _track(self.stores, stores, split.store_counting, weeks)
            parts += own_parts * ever(np.isfinite(split.store_counting))[:, None]
        lasting, passing, doubt = parts
        return Levels(size + lasting, passing, doubt)


def _track(layer: Layer, values: Floats, counting: Floats, weeks: int) -> tuple[Layer, Floats]:
    """One layer's level, with odd weeks discounted, stacked in the order of `Levels`."""
    layer = layer.refit_drift(values[:, :weeks], counting[:, :weeks])
    return layer, np.stack(layer.follow(values, counting))


def _gram(whitened: NDArray[np.float32]) -> Floats:
    """Each row's cross-products of columns, recent weeks counting most."""
    weight = _FORGETTING ** np.arange(whitened.shape[1], dtype=np.float32)[::-1, None]
    blocks = np.array_split(whitened, len(whitened) // 256 + 1)
    return np.concatenate([block.mT @ (block * weight) for block in blocks], dtype=float)


def _combine(columns: NDArray, coefficients: Floats) -> Floats:
    return (columns @ coefficients.astype(columns.dtype)[..., None])[..., 0].astype(float)

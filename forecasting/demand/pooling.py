"""Each item's coefficients, shrunk towards its category's, and those towards weak priors.

    item's coefficients ~ N(category's, item variance),   category's ~ N(prior mean, category variance)

The variances are re-estimated by MacKay's (1992) fixed-point rule, so items pool as far as they prove alike.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from forecasting.demand.arrays import Bools, Ints, group_sum
from forecasting.demand.seasons import WAVE_TERMS
from forecasting.demand.terms import Term
from forecasting.interface import Floats

_NOTHING = 1e-10
_PRIOR_ITEMS = 2.0
"""The stated spread between items counts as much as this many well-measured items."""
_FAINT_WAVE = 0.012**2
_HARMONIC_SHARE = dict(zip(WAVE_TERMS, np.repeat([2.0, 0.6, 0.3], 2), strict=True))


@dataclass(frozen=True)
class Posterior:
    """Arrays are items x terms."""

    coefficients: Floats
    covariance: Floats
    usable: Bools
    """False where nothing in the category shows the term's effect, which is then held at zero."""


@dataclass(frozen=True)
class Pool:
    terms: tuple[Term, ...]
    category: Ints
    item_variance: Floats
    category_variance: Floats

    @classmethod
    def of(cls, terms: tuple[Term, ...], category: Ints) -> "Pool":
        items = np.tile([term.item_spread**2 for term in terms], (len(category), 1))
        return cls(
            terms, category, items, np.tile([term.category_spread**2 for term in terms], (category.max() + 1, 1))
        )

    def solve(self, gram: Floats, usable: Bools) -> tuple[Posterior, "Pool"]:
        """The posterior, and the pool with its variances updated.

        `gram` holds each item's cross-products of whitened columns, the response first; `usable` is categories x terms.
        """
        category, identity = self.category, np.eye(len(self.terms))
        information, moment = gram[:, 1:, 1:], gram[:, 1:, 0]
        tie = 1 / np.where(usable[category], self.item_variance, _NOTHING)
        anchor = 1 / np.where(usable, self.category_variance, _NOTHING)
        prior = usable * [term.mean for term in self.terms]
        own = np.linalg.inv(information + tie[..., None] * identity)
        pull = own * tie[:, None]
        shared = np.linalg.inv(group_sum(information @ pull, category) + anchor[..., None] * identity)
        centre = _times(shared, group_sum(_times(pull.mT, moment), category) + anchor * prior)
        free = _times(own, moment + tie * centre[category])
        held = self._without_negatives(free, information + tie[..., None] * identity, moment + tie * centre[category])
        covariance = own + pull @ shared[category] @ pull.mT
        updated = self._updated(
            (free - centre[category]) ** 2,
            1 - np.diagonal(pull, axis1=1, axis2=2),
            (centre - prior) ** 2,
            1 - np.diagonal(shared, axis1=1, axis2=2) * anchor,
        )
        updated = replace(
            updated,
            item_variance=np.where(usable[category], updated.item_variance, self.item_variance),
            category_variance=np.where(usable, updated.category_variance, self.category_variance),
        )
        return Posterior(held * usable[category], covariance, usable[category]), updated

    def _without_negatives(self, coefficients: Floats, precision: Floats, moment: Floats) -> Floats:
        """Pin at zero the coefficients that must not be negative and are, and refit the others."""
        bounded = np.array([not term.signed for term in self.terms])
        coefficients, pinned = coefficients.copy(), np.zeros(coefficients.shape, dtype=bool)
        for _ in range(4):
            negative = bounded & (coefficients < -1e-4)
            pinned |= negative
            redo = negative.any(axis=1)
            stiff = precision[redo] + pinned[redo, :, None] * np.eye(len(bounded)) / _NOTHING
            coefficients[redo] = np.linalg.solve(stiff, moment[redo, :, None])[..., 0]
        return np.where(bounded, np.maximum(coefficients, 0) * ~pinned, coefficients)

    def _updated(self, item_gaps: Floats, item_say: Floats, category_gaps: Floats, category_say: Floats) -> "Pool":
        """Each variance becomes the squared gaps to the level above, over how far the data determined them."""
        stated = np.array([term.item_spread**2 for term in self.terms])
        gaps, say = group_sum(item_gaps, self.category), group_sum(item_say, self.category)
        items = ((gaps + _PRIOR_ITEMS * stated) / (say + _PRIOR_ITEMS))[self.category]
        categories = self.category_variance.copy()
        # A yearly wave is faint unless it proves otherwise, item by item. Its terms share one variance.
        wave = np.array([term in WAVE_TERMS for term in self.terms])
        shares = [_HARMONIC_SHARE[term] for term in self.terms if term in WAVE_TERMS]
        for variance, gaps, say in ((items, item_gaps, item_say), (categories, category_gaps, category_say)):
            variance[:, wave] = ((gaps @ wave + 2 * _FAINT_WAVE) / (say @ wave + 2))[:, None] * shares
        return replace(self, item_variance=items, category_variance=categories)


def _times(matrices: NDArray, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]

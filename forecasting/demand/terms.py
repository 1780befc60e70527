"""What prices and advertising do to demand, as the terms of a regression on log units.

Loyal shoppers answer to the price of the day. Deal-prone households buy ahead, and stay away while their stock lasts
(Breiter 2010, chapter 4). With cut = log(regular price / price), and in weeks of supply,

    target = cover x cut / 0.3,   purchase = (target - stock)+,   next stock = (stock + purchase - 1)+.

Households differ, and their mix is estimated. Some take any price below last week's (`fresh_cut`). The others have one
of three covers, and either buy on deal only (`purchase`), so that a deal weakens the next one, or buy a week's supply
at any price once they run out (`basket`, whose target is at least 1), so that a deal leaves a dip.

No term rises with this week's price and no coefficient is negative, so dearer never sells more.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forecasting.demand.arrays import Ints, group_sum, ratio, soft_cap
from forecasting.demand.panel import price_cut
from forecasting.interface import Floats, Plan

COVERS = {"short": 2.5, "medium": 5.0, "long": 9.0}
"""The weeks of supply that each kind of household buys at the reference cut."""
REFERENCE_CUT = 0.3
DEEPEST_CUT = 1.2
"""70% off. Anything deeper is a clearance or a mistake."""


class Term(NamedTuple):
    """A regressor and the prior of its coefficient."""

    name: str
    mean: float
    category_spread: float
    item_spread: float
    signed: bool = False
    """Whether the coefficient may be negative."""


PRICE_TERMS = (
    Term("price", 1.3, 1.0, 0.4),
    Term("cut", 0.1, 0.8, 0.3),
    Term("shallow_cut", 0.0, 0.5, 0.15),
    Term("deep_cut", 0.0, 0.5, 0.15),
    Term("featured_cut", 0.1, 0.5, 0.25),
    Term("displayed_cut", 0.1, 0.5, 0.25),
    Term("fresh_cut", 0.3, 1.0, 0.25),
    Term("featured_fresh_cut", 0.0, 0.5, 0.15),
    *(Term(f"{kind}_purchase", 0.0, 0.4, 0.08) for kind in COVERS),
    *(Term(f"{kind}_basket", 0.0, 0.2, 0.03) for kind in COVERS),
    Term("stocked", 0.01, 0.1, 0.03),
)
ADVERT_TERMS = (
    Term("feature", 0.3, 0.4, 0.12),
    Term("display", 0.15, 0.3, 0.08),
    Term("feature_and_display", 0.0, 0.2, 0.08, signed=True),
)
OWN_TERMS = PRICE_TERMS + ADVERT_TERMS
OWN, FEATURE, DISPLAY = len(OWN_TERMS), len(PRICE_TERMS), len(PRICE_TERMS) + 1
RIVAL_TERMS = (
    Term("rival_cut", 0.0, 0.4, 0.25, signed=True),
    Term("rival_pull", 0.0, 0.25, 0.08, signed=True),
    Term("rival_feature", 0.0, 0.3, 0.12, signed=True),
    Term("shared_feature", 0.0, 0.5, 0.15, signed=True),
)


class Households(NamedTuple):
    """The deal-prone segment at the start of a week."""

    last_price: Floats
    stock: Floats
    """Weeks of supply, for each of `COVERS` along the first axis."""

    @classmethod
    def empty(cls, series: int) -> "Households":
        return cls(np.full(series, np.inf), np.zeros((len(COVERS), series)))

    def of(self, rows: Ints) -> "Households":
        return Households(self.last_price[rows], self.stock[:, rows])


def stock_path(cut: Floats, opening: Floats) -> Floats:
    """Stock at the start of each week and of the one after the last: covers x ... x series x (weeks + 1)."""
    stock = np.empty((cut.shape[-1] + 1, len(COVERS), *cut.shape[:-1]))
    stock[0] = opening.reshape(len(COVERS), *[1] * (cut.ndim - 2), -1)
    per_cut = np.reshape(list(COVERS.values()), (-1, *[1] * (cut.ndim - 1))) / REFERENCE_CUT
    for week in range(cut.shape[-1]):
        stock[week + 1] = np.maximum(np.maximum(stock[week], per_cut * cut[..., week]) - 1, 0)
    return np.moveaxis(stock, 0, -1)


@dataclass(frozen=True)
class PriceRange:
    """The prices that each series and its category have seen, as columns. Beyond them the response flattens out."""

    usual: Floats
    deepest_cut: Floats

    def of(self, rows: Ints) -> "PriceRange":
        return PriceRange(self.usual[rows], self.deepest_cut[rows])

    def saving(self, price: Floats, regular_price: Floats) -> Floats:
        """log(regular price / price), negative above the regular price and 0 where there is no price."""
        saving = np.log(regular_price / np.maximum(price, 1e-9))
        return soft_cap(np.where(np.isnan(saving), 0.0, np.maximum(saving, -5.0)), self.deepest_cut, 0.35)

    def cheapness(self, regular_price: Floats) -> Floats:
        """How far the regular price lies below the usual one, in logs."""
        return np.clip(np.nan_to_num(np.log(self.usual / regular_price)), -1.0, 0.5)


def own_terms(plan: Plan, prices: Floats, seen: PriceRange, households: Households | None) -> list[Floats]:
    """The values of `OWN_TERMS` at `prices` (... x series x weeks). Without `households`, nobody ever has stock."""
    saving = seen.saving(prices, plan.regular_price)
    cut = fresh = np.maximum(saving, 0.0)
    stocks = np.zeros((len(COVERS), 1))
    if households is not None:
        opening = np.broadcast_to(households.last_price[:, None], (*prices.shape[:-1], 1))
        before = np.minimum(np.concatenate([opening, prices[..., :-1]], axis=-1), plan.regular_price)
        fresh = np.maximum(cut - seen.saving(before, plan.regular_price), 0.0)
        stocks = stock_path(cut, households.stock)[..., :-1]
    purchases, baskets = [], []
    for stock, cover in zip(stocks, COVERS.values(), strict=True):
        per_cut = cover / REFERENCE_CUT
        purchases.append(np.maximum(cut - stock / per_cut, 0))
        baskets.append(np.log(0.5 + 0.5 * np.maximum(np.maximum(per_cut * cut, 1) - stock, 0)))
    feature, display = plan.feature, plan.display
    return [
        saving + seen.cheapness(plan.regular_price),
        cut,
        np.minimum(cut, 0.15),
        np.maximum(cut - 0.2, 0.0),
        feature * cut,
        display * cut,
        fresh,
        feature * fresh,
        *purchases,
        *baskets,
        -np.minimum(stocks[0], 1.0),
        feature,
        display,
        feature * display,
    ]


def rival_terms(plan: Plan, seen: PriceRange, shelf: Ints, takings: Floats) -> list[Floats]:
    """The first three `RIVAL_TERMS`: what the category's other items do in the store, weighted by their takings."""
    weight = takings[:, None]
    others = group_sum(weight, shelf)[shelf] - weight
    others = np.where(others > 1e-9 * weight, others, 0.0)

    def of_rivals(values: Floats, alone: float = 0.0) -> Floats:
        return ratio(group_sum(weight * values, shelf)[shelf] - weight * values, others, alone)

    cheap = seen.saving(plan.price, plan.regular_price) + seen.cheapness(plan.regular_price)
    # One deep, advertised deal draws more shoppers away than many shallow ones.
    pull = np.log(np.maximum(of_rivals(np.exp(2.5 * cheap + 0.6 * plan.feature), alone=1.0), 0.1))
    cut = np.minimum(price_cut(plan.price, plan.regular_price), DEEPEST_CUT)
    return [of_rivals(cut), pull, of_rivals(plan.feature)]

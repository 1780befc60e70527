"""What a promotion calendar earns, by the fitted demand."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.interface import FittedDemand, Floats, Plan
from policies.promotion_pricing import Calendars
from shelfcast.planning.promotion_pricing.limits import PromotionSettings, is_promotion

TAIL_WEEKS = 8
"""Weeks valued past the horizon, so that a promotion in its last week still pays for its dip."""
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Effect:
    """One promotion week against the same calendar without it."""

    units: float
    usual_units: float
    dip_units: float
    discount_given: float
    """To those who would have bought anyway."""
    lost_on_others: float


@dataclass(frozen=True)
class Trial:
    """A single promotion week at each rung of the ladder."""

    gains: Floats
    promoted_units: Floats
    lost_on_others: Floats


@dataclass(frozen=True)
class Margin:
    """Values calendars for one item in the stores that share its price."""

    demand: FittedDemand
    plan: Plan
    rows: np.ndarray
    lost_on_others: Floats
    """What the rest of the category loses in a week at each depth."""
    costs: Floats
    """Unit cost of every series in the batch."""
    ladder: list[float]
    settings: PromotionSettings

    @cached_property
    def units(self) -> Callable[[Floats], Floats]:
        """Expected units under price paths."""
        return self.demand.price_response(self.plan, self.rows)

    def __call__(self, calendars: Calendars) -> Floats:
        pieces = -(-calendars.shape[0] * self.plan.price[self.rows].size // _CELLS_AT_ONCE)
        own = [self._own_margin(part) for part in np.array_split(calendars, min(pieces, len(calendars)))]
        return np.concatenate(own) - self.lost_on_others[calendars].sum(axis=1)

    def prices(self, calendars: Calendars) -> Floats:
        """Calendars x stores x weeks. A store that is already cheaper keeps its price."""
        advised = np.full((len(calendars), 1, self.plan.price.shape[1]), np.inf)
        advised[:, 0, : calendars.shape[1]] = np.array([np.inf, *self.ladder])[calendars]
        return np.minimum(self.plan.price[self.rows], advised)

    def effect(self, calendar: np.ndarray, week: int) -> Effect:
        without = calendar.copy()
        without[week] = 0
        prices = self.prices(np.stack([calendar, without]))
        promoted, usual = self.units(prices)
        return Effect(
            units=float(promoted[:, week].sum()),
            usual_units=float(usual[:, week].sum()),
            dip_units=float((usual - promoted)[:, week + 1 :].sum()),
            discount_given=float(usual[:, week] @ (prices[1] - prices[0])[:, week]),
            lost_on_others=float(self.lost_on_others[calendar[week]]),
        )

    def trial(self, week: int, horizon: int) -> Trial:
        calendars = np.zeros((len(self.ladder) + 1, horizon), dtype=np.intp)
        calendars[:, week] = np.arange(len(calendars))
        margins, prices = self(calendars), self.prices(calendars[1:])
        funded = self.units(prices) * self._promoted(prices)
        return Trial(margins[1:] - margins[0], funded[:, :, week].sum(axis=1), self.lost_on_others[1:])

    def _promoted(self, prices: Floats) -> np.ndarray:
        return is_promotion(prices, self.plan.regular_price[self.rows])

    def _own_margin(self, calendars: Calendars) -> Floats:
        prices = self.prices(calendars)
        units = self.units(prices)
        unit_margin = prices - self.costs[self.rows, None] + self.settings.supplier_funding * self._promoted(prices)
        repriced = prices < self.plan.price[self.rows]
        return (units * unit_margin - self.settings.promotion_cost * repriced).sum(axis=(1, 2))

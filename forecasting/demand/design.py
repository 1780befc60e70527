"""The regression's columns for a panel, past and future."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.demand.arrays import Bools, group_high, group_max, group_sum, row_mean
from forecasting.demand.panel import Panel, price_cut
from forecasting.demand.seasons import CALENDAR_TERMS, WAVE_TERMS, WAVE_WEEKS, Events, calendar_terms
from forecasting.demand.terms import (
    DEEPEST_CUT,
    DISPLAY,
    FEATURE,
    OWN_TERMS,
    PRICE_TERMS,
    RIVAL_TERMS,
    Households,
    PriceRange,
    Term,
    own_terms,
    rival_terms,
)
from forecasting.interface import Floats, Plan

LEAST_PRICE_SPREAD = 0.01
"""A standard deviation of log price below this is rounding, not a price change."""
_LEAST_INFORMATION = 0.7
"""With less (1 / standard error squared), an effect would be its prior and little else, so none is claimed."""


@dataclass(frozen=True)
class Design:
    """Terms come in this order: the item's own, its rivals', events, and the calendar (the same for all series)."""

    panel: Panel
    known: Bools
    """The weeks to learn from."""
    events: Events
    seasonal: bool
    seen: PriceRange
    takings: Floats

    @classmethod
    def of(cls, panel: Panel, known: Bools, events: Events, seasonal: bool) -> "Design":
        past = panel.past
        usual = np.exp(row_mean(np.log(past.price), np.nan))
        deepest = group_max((price_cut(past.price, past.regular_price) * known).max(axis=1), panel.item)
        typical = (deepest + np.maximum(deepest, group_high(deepest, panel.category))) / 2
        seen = PriceRange(usual[:, None], np.clip(typical, 0.25, DEEPEST_CUT)[:, None])
        takings = row_mean(np.where(known, panel.units, np.nan)) * np.nan_to_num(usual, nan=1.0)
        return cls(panel, known, events, seasonal, seen, takings)

    @property
    def terms(self) -> tuple[Term, ...]:
        return OWN_TERMS + RIVAL_TERMS + self.events.terms + CALENDAR_TERMS

    def surroundings(self, plan: Plan, first: pd.Timestamp) -> list[NDArray]:
        """The rivals' and the events' columns."""
        values = rival_terms(plan, self.seen, self.panel.shelf, self.takings)
        rivals = [np.clip(term - mean, *span) for term, (mean, *span) in zip(values, self._rivalry, strict=True)]
        marks = [self.events.marks(name, first, plan.price.shape[1]) for name in self.events.learned]
        return [*rivals, plan.feature * rivals[-1], *marks]

    @cached_property
    def past_surroundings(self) -> list[NDArray]:
        return self.surroundings(self.panel.past, self.panel.start)

    @cached_property
    def _rivalry(self) -> list[tuple[Floats, Floats, Floats]]:
        """Each rival term's mean, and how far from it a plan is followed: a little beyond what the shelf has seen."""
        spans = []
        for term in rival_terms(self.panel.past, self.seen, self.panel.shelf, self.takings):
            mean = term.mean(axis=1, keepdims=True)
            spans.append((mean, term.min(axis=1, keepdims=True) - mean, 2 * (term.max(axis=1, keepdims=True) - mean)))
        return spans

    def columns(self) -> NDArray[np.float32]:
        """Series x past weeks x terms, but for the calendar's."""
        past = self.panel.past
        own = own_terms(past, past.price, self.seen, Households.empty(len(past.price)))
        return np.stack([*own, *self.past_surroundings], axis=-1, dtype=np.float32)

    def calendar(self) -> Floats:
        return calendar_terms(self.panel.start, self.panel.weeks)

    def varies(self, values: NDArray) -> Floats:
        """Each series' standard deviation of `values` over its known weeks."""
        values = np.where(self.known[:, : values.shape[1]], values, np.nan)
        return np.sqrt(row_mean((values - row_mean(values)[:, None]) ** 2))

    def price_varied(self, weeks: int) -> Bools:
        past = self.panel.past
        return self.varies(np.log(np.where(past.stated, past.price, np.nan))[:, :weeks]) > LEAST_PRICE_SPREAD

    def usable(self, information: Floats, weeks: int) -> Bools:
        """Categories x terms: where the first `weeks` weeks show an effect at all, by each item's information."""
        panel, terms = self.panel, self.terms
        information = group_sum(information, panel.item_category)
        usable = information > 1e-3
        priced = (group_sum(self.price_varied(weeks), panel.category) > 0) & (information[:, 0] > _LEAST_INFORMATION)
        usable[:, : len(PRICE_TERMS)] &= priced[:, None]
        usable[:, [FEATURE, DISPLAY]] &= information[:, [FEATURE, DISPLAY]] > _LEAST_INFORMATION
        history = (group_sum(self.known[:, :weeks], panel.category) > 0).sum(axis=1)
        usable[:, [term in WAVE_TERMS for term in terms]] &= history[:, None] >= WAVE_WEEKS
        usable[:, -len(CALENDAR_TERMS) :] &= self.seasonal & (history[:, None] >= 26)
        return usable

"""Which weeks to promote, and how deep.

A calendar gives each week a depth: 0 for no promotion, else a rung 1..n of a price ladder. The caller values
calendars, so whatever its demand model knows is counted: the discount given to loyal buyers, and the dip while
households use up their stock (Breiter 2010, chapter 4).

Few enough calendars are all tried. Otherwise a dynamic programme finds the best calendars under the approximation that
a promotion affects only the next one, on a thinned ladder; these are then improved, one promotion at a time, on their
true value and the whole ladder.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.errors import ParameterError
from policies.results import Result

__all__ = ["Limits", "PromotionCalendar", "plan_promotions"]

Calendars = NDArray[np.intp]
Valuer = Callable[[Calendars], NDArray[np.float64]]
"""Expected margin of each row of a calendars x weeks array."""
_Promotions = tuple[tuple[int, int], ...]

_MOST_ENUMERATED = 400
_COARSE_DEPTHS = 4
_MEMORY_WEEKS = 8


@dataclass(frozen=True)
class Limits:
    """What the planner allows."""

    open_weeks: Sequence[bool]
    depths: int
    most_promotions: int
    least_gap: int = 0
    """Weeks without promotion between two promotions."""
    least_gain: float = 0.0
    """What each promotion must add to be worth running."""

    def __post_init__(self) -> None:
        if min(self.depths, self.most_promotions, self.least_gap, self.least_gain) < 0:
            raise ParameterError("depths, most_promotions, least_gap and least_gain must not be negative")

    @property
    def weeks(self) -> list[int]:
        return [week for week, is_open in enumerate(self.open_weeks) if is_open]


@dataclass(frozen=True, repr=False)
class PromotionCalendar(Result):
    depths: tuple[int, ...]
    margin: float
    margin_without: float
    """The margin of not promoting at all."""
    exact: bool
    """Whether every allowed calendar was tried."""

    def _draw(self, axes: Any) -> None:
        axes.bar(range(1, len(self.depths) + 1), self.depths)
        axes.set(title=f"A gain of {self.margin - self.margin_without:,.0f}", xlabel="week", ylabel="depth")
        axes.locator_params(integer=True)


def plan_promotions(value: Valuer, limits: Limits) -> PromotionCalendar:
    """The allowed calendar with the highest margin less `least_gain` a promotion. It may be the empty one."""
    search = _Search(value, limits)
    every = list(islice(_allowed(limits), _MOST_ENUMERATED + 1))
    exact = len(every) <= _MOST_ENUMERATED
    best = search.best(every) if exact else search.improve(search.best(search.promising()))
    margin, without = search.margins([best, ()])
    return PromotionCalendar(tuple(search.calendars([best])[0].tolist()), float(margin), float(without), exact)


def _allowed(limits: Limits, chosen: _Promotions = ()) -> Iterator[_Promotions]:
    yield chosen
    if len(chosen) < limits.most_promotions:
        for week in limits.weeks:
            if not chosen or week - chosen[-1][0] > limits.least_gap:
                for depth in range(1, limits.depths + 1):
                    yield from _allowed(limits, (*chosen, (week, depth)))


class _Search:
    """Works on calendars written as (week, depth) pairs in week order, and values each only once."""

    def __init__(self, value: Valuer, limits: Limits) -> None:
        self._value, self._limits = value, limits
        self._known: dict[_Promotions, float] = {}

    def calendars(self, plans: Sequence[_Promotions]) -> Calendars:
        calendars = np.zeros((len(plans), len(self._limits.open_weeks)), dtype=np.intp)
        for row, plan in enumerate(plans):
            for week, depth in plan:
                calendars[row, week] = depth
        return calendars

    def margins(self, plans: Sequence[_Promotions]) -> NDArray[np.float64]:
        if new := [plan for plan in dict.fromkeys(plans) if plan not in self._known]:
            self._known.update(zip(new, self._value(self.calendars(new)).tolist(), strict=True))
        return np.array([self._known[plan] for plan in plans])

    def best(self, plans: Sequence[_Promotions]) -> _Promotions:
        """The first of the best, so that rounding noise never beats an earlier or emptier calendar."""
        scores = self.margins(plans) - self._limits.least_gain * np.array([len(plan) for plan in plans])
        return plans[int(np.argmax(scores >= scores.max() - 1e-9 * abs(scores.max())))]

    def promising(self) -> list[_Promotions]:
        """The best calendar for each number of promotions, if each affected only the next."""
        limits = self._limits
        depths = np.unique(np.linspace(1, limits.depths, _COARSE_DEPTHS).round().astype(int)).tolist()
        slots = [(week, depth) for week in limits.weeks for depth in depths]
        margins = self.margins([(), *((slot,) for slot in slots)])
        gains = margins[1:] - margins[0]
        follow = self._effect_on_next(slots, dict(zip(slots, gains.tolist(), strict=True)), margins[0])

        found: list[_Promotions] = [()]
        scores = gains
        ending_at: list[_Promotions] = [(slot,) for slot in slots]
        while len(found) <= limits.most_promotions and np.isfinite(scores.max()):
            found.append(ending_at[int(scores.argmax())])
            through = scores[:, None] + follow
            scores = through.max(axis=0) + gains
            ending_at = [(*ending_at[before], slot) for before, slot in zip(through.argmax(axis=0), slots, strict=True)]
        return found

    def _effect_on_next(
        self, slots: list[tuple[int, int]], gains: dict[tuple[int, int], float], without: float
    ) -> NDArray[np.float64]:
        """What one promotion adds to the gain of the next, by their gap and depths; -inf where it may not follow."""
        gaps = np.array([[later[0] - earlier[0] for later in slots] for earlier in slots])
        effect = np.where(gaps > self._limits.least_gap, 0.0, -np.inf)
        near = np.argwhere(np.isfinite(effect) & (gaps <= _MEMORY_WEEKS))
        kinds = [(gaps[i, j], slots[i][1], slots[j][1]) for i, j in near]
        examples = {kind: (slots[i], slots[j]) for kind, (i, j) in zip(kinds, near, strict=True)}
        measured = {
            kind: margin - without - gains[pair[0]] - gains[pair[1]]
            for (kind, pair), margin in zip(examples.items(), self.margins(list(examples.values())), strict=True)
        }
        effect[near[:, 0], near[:, 1]] = [measured[kind] for kind in kinds]
        return effect

    def improve(self, plan: _Promotions) -> _Promotions:
        while (better := self.best([plan, *self._neighbours(plan)])) != plan:
            plan = better
        return plan

    def _neighbours(self, plan: _Promotions) -> Iterator[_Promotions]:
        """Calendars with one promotion dropped, repriced, moved or added."""
        every_depth = range(1, self._limits.depths + 1)
        for index, (week, depth) in enumerate(plan):
            others = plan[:index] + plan[index + 1 :]
            yield others
            yield from self._with(others, [(week, other) for other in every_depth])
            yield from self._with(others, [(other, depth) for other in self._limits.weeks])
        if len(plan) < self._limits.most_promotions:
            yield from self._with(plan, [(week, depth) for week in self._limits.weeks for depth in every_depth])

    def _with(self, plan: _Promotions, slots: list[tuple[int, int]]) -> Iterator[_Promotions]:
        for slot in slots:
            if all(abs(slot[0] - week) > self._limits.least_gap for week, _ in plan):
                yield tuple(sorted((*plan, slot)))

"""The quantity with the best expected profit, or the least that meets a service level."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from policies.errors import ParameterError
from policies.lost_sales.projection import Course, Floats, Outcomes, Timeline
from policies.lost_sales.supply import Costs, Supply
from policies.replenishment import orderable

_TRIED_AT_ONCE = 7
_CLOSE_ENOUGH = 0.002
"""Of the quantity. Profit is far flatter than that."""
_ROOM_CERTAINTY = 0.95
_RUN_OFF_WEEKS = 104
"""A unit that would take longer to sell is written off."""


class _BaseStock(NamedTuple):
    """How a later order is placed."""

    on_arrival: float
    """The stock to have when it comes."""
    most: float
    safety: float
    """What is expected to be left of that when the next one comes."""


class OrderProblem:
    """One order of one item.

    Args:
        paths: equally likely demand in units, draws x weeks, for at least `supply.weeks` weeks.
        supply: the stock and the supplier's terms.
        costs: needed for `best` and for any profit.
        mean: expected demand by week, as far ahead as it is known; the last weeks' rate is taken to go on.

    Poisson demand of 5 a week, a lead time of two weeks, and an empty shelf with nothing on order:

    >>> paths = np.random.default_rng(0).poisson(5, (4000, 5))
    >>> OrderProblem(paths, Supply(lead_time=2), Costs(margin=9, holding=1)).best()
    7.0
    """

    def __init__(
        self, paths: ArrayLike, supply: Supply, costs: Costs | None = None, mean: ArrayLike | None = None
    ) -> None:
        paths = np.asarray(paths, dtype=float)
        if paths.ndim != 2 or not len(paths) or paths.shape[1] < supply.weeks:
            raise ParameterError(f"paths must be draws x at least {supply.weeks} weeks, not {paths.shape}")
        self.supply, self._costs, self._line = supply, costs, Timeline(paths, supply)
        self._mean = paths.mean(axis=0) if mean is None else np.asarray(mean, dtype=float)

    @cached_property
    def _until_arrival(self) -> Course:
        return self._line.follow(np.zeros(1), self._line.first, watch=range(self._line.first))

    @property
    def stock_on_arrival(self) -> float:
        """What is expected to be left when the order comes."""
        return float(self._until_arrival.closing.mean())

    @property
    def lost_before_arrival(self) -> float:
        return max(float(self._line.mean_by[self._line.first] - self._until_arrival.sold.sum()), 0.0)

    @property
    def risk_before_arrival(self) -> float:
        """The chance of a lost sale by then."""
        return float(self._until_arrival.ran_out[0])

    @property
    def cycle_demand(self) -> float:
        """Expected from the order's arrival until the next one's."""
        return float(self._line.mean_by[self._line.last] - self._line.mean_by[self._line.first])

    @cached_property
    def room(self) -> float:
        """The largest order that the supplier ships and that very likely fits under `max_stock` when it comes."""
        supply, line = self.supply, self._line
        if math.isinf(supply.max_stock):
            return math.inf
        alongside = sum(units for time, units in supply.open_orders if line.first <= line.step(time) < line.last)
        left = _quantile(self._until_arrival.closing[0], _ROOM_CERTAINTY) + alongside
        return orderable(supply.max_stock - left, supply.pack_size, supply.min_order)[0]

    def best(self) -> float:
        """The quantity with the best expected profit."""
        # Looking no further than the next arrival never orders too little (Morton 1971), unless sales soon get dearer.
        margin, holding = float(self._margins.max()), self._require_costs().holding * min(self.supply.review, 1)
        most = self._enough_for(margin / (margin + holding) if margin > 0 else 0.0)
        return self._search(most, lambda quantities: int(self._value(self._follow(quantities)).argmax()))

    def for_service(self, level: float, *, fill_rate: bool = False) -> float:
        """The least quantity with this chance of no stock-out until the next arrival, or this fill rate."""
        if not 0 < level < 1:
            raise ParameterError(f"the service level must lie between 0 and 1, not {level}")

        def first_enough(quantities: Floats) -> int:
            course = self._line.follow(quantities, self._line.last, watch=self._line.cycle)
            service = self._fill_rate(course) if fill_rate else 1 - course.ran_out
            # Stock that expires before the next arrival puts some levels out of reach.
            return int(np.argmax(service >= min(level, service.max()) - 1e-9))

        return self._search(self._enough_for(1.0 if fill_rate else level), first_enough, exactly=True)

    def outcomes(self, quantities: ArrayLike) -> Outcomes:
        """Of any quantities, by the same function that `best` maximises. Profit is NaN without costs."""
        tried = np.append(0.0, quantities)
        if self._costs is None:
            course, profit = (
                self._line.follow(tried, self._line.last, watch=self._line.cycle),
                np.full(len(tried), np.nan),
            )
        else:
            course = self._follow(tried, self._line.cycle)
            value = self._value(course)
            profit = self._earned(course)[: self._line.last, 0].sum() + value - value[0]
        return Outcomes(
            course.ran_out[1:],
            self._fill_rate(course)[1:],
            course.wasted[: self._line.own_expiry].sum(axis=0)[1:],
            profit[1:],
        )

    def _fill_rate(self, course: Course) -> Floats:
        sold = course.sold[self._line.first : self._line.last].sum(axis=0)
        return sold / self.cycle_demand if self.cycle_demand > 0 else np.ones_like(sold)

    def _enough_for(self, chance: float) -> float:
        """Enough for this chance of no stock-out, even if no open order came in time to help."""
        line, lasts = self._line, math.isinf(self.supply.shelf_life)
        short = line.demand[line.first : line.last].sum(axis=0) - self._until_arrival.closing[0] * lasts
        return max(_quantile(short, chance), 0.0)

    def _search(self, most: float, choose: Callable[[Floats], int], exactly: bool = False) -> float:
        """Over whole packs up to `most`, on ever finer grids. The first also tries no order at all."""
        pack = self.supply.pack_size
        least = round(orderable(pack, pack, self.supply.min_order)[1] / pack)
        high = round(min(orderable(most, pack, self.supply.min_order)[1], self.room) / pack)
        low, chosen = least, 0
        while high >= least:
            packs = sorted(
                {chosen, *(low + (high - low) * step // (_TRIED_AT_ONCE - 1) for step in range(_TRIED_AT_ONCE))}
            )
            place = choose(np.array(packs, dtype=float) * pack)
            chosen = packs[place]
            if not chosen or high - low < _TRIED_AT_ONCE or (not exactly and high - low < 6 * _CLOSE_ENOUGH * high):
                break
            low = min(max(packs[max(place - 1, 0)] + 1, least), chosen)
            high = chosen if exactly else max(packs[min(place + 1, len(packs) - 1)] - 1, chosen)
        return float(chosen * pack)

    def _require_costs(self) -> Costs:
        if self._costs is None:
            raise ParameterError("the best order needs costs; without them, ask for a service level")
        return self._costs

    @cached_property
    def _margins(self) -> Floats:
        """By step."""
        margin = np.asarray(self._require_costs().margin, dtype=float)
        return margin[self._line.week] if margin.ndim else np.full(len(self._line.week), margin)

    @cached_property
    def _later_orders(self) -> list[_BaseStock]:
        """The fractile charges holding for the lead time too, since a sale lost in it leaves nothing to make up.

        No order exceeds that fractile of its own cycle's demand, so none is placed for a week in which nothing sells.
        """
        line, supply, costs, rules = self._line, self.supply, self._require_costs(), []
        overage = costs.holding * (supply.review + supply.lead_time)
        if math.isfinite(supply.shelf_life):
            overage += costs.unit_cost * min(supply.review / supply.shelf_life, 1) ** 2
        for placed, arrives in line.later:
            until, margin = line.step(line.times[arrives] + supply.review), max(self._margins[arrives], 0.0)
            fractile = margin / (margin + overage) if margin else 0.0
            level, most = (_quantile(line.demand[since:until].sum(axis=0), fractile) for since in (placed, arrives))
            on_arrival, safety = (level - line.mean_by[step] + line.mean_by[placed] for step in (arrives, until))
            rules.append(_BaseStock(min(on_arrival, supply.max_stock), min(most, max(on_arrival, 0.0)), safety))
        return rules

    def _follow(self, quantities: Floats, watch: range = range(0)) -> Course:
        pack, least = self.supply.pack_size, self.supply.min_order

        def reorder(number: int, left: Floats) -> Floats:
            rule = self._later_orders[number]
            units = np.maximum(np.minimum(rule.on_arrival - left, rule.most), 0)
            units = np.ceil(units / pack - 1e-6) * pack
            return np.where(units > 0, np.maximum(units, least), 0.0) if least > pack else units

        return self._line.follow(quantities, len(self._line.week), reorder, watch)

    def _earned(self, course: Course) -> Floats:
        costs = self._require_costs()
        earned = self._margins[:, None] * course.sold - costs.holding * self._line.lengths[:, None] * course.stock
        return earned - costs.unit_cost * course.wasted if math.isfinite(self.supply.shelf_life) else earned

    def _value(self, course: Course) -> Floats:
        return self._earned(course).sum(axis=0) - np.interp(course.closing, *self._run_off).mean(axis=1)

    @cached_property
    def _run_off(self) -> tuple[Floats, Floats]:
        """Stock at the horizon, and what it will cost from then on against the item's usual stock.

        A unit is held until the expected demand reaches it. The usual stock is held in any case, so only the weeks
        beyond its own count; but no more is usual than the item's margin pays for.
        """
        supply, costs = self.supply, self._require_costs()
        rates = np.full(_RUN_OFF_WEEKS, self._mean[-4:].mean())
        known = self._mean[supply.weeks :][:_RUN_OFF_WEEKS]
        rates[: len(known)] = known
        units = np.append(0.0, np.cumsum(rates + 1e-9))
        usual = max(self._later_orders[-1].safety, 0.0) + max(supply.pack_size, supply.min_order) / 2
        if costs.holding:
            usual = min(usual, max(self._margins[-1], 0.0) * rates[0] / costs.holding)
        weeks = np.arange(_RUN_OFF_WEEKS + 1.0)
        each = costs.holding * (weeks + 0.5 - np.interp(usual, units, weeks))
        life_left = supply.shelf_life - (supply.horizon - supply.arrival)
        if life_left <= 0:
            return np.zeros(1), np.zeros(1)  # This order is gone by then.
        written_off = weeks >= min(life_left, _RUN_OFF_WEEKS)
        each = np.where(
            written_off & math.isfinite(costs.unit_cost), costs.unit_cost, np.minimum(each, costs.unit_cost)
        )
        units = np.append(units, 1e6 * (units[-1] + supply.pack_size + supply.min_order))
        return units, np.append(0.0, np.cumsum(each * np.diff(units)))


def _quantile(values: Floats, chance: float) -> float:
    """The least value that so large a share of them does not exceed."""
    rank = min(max(math.ceil(chance * len(values) - 1e-9), 1), len(values)) - 1
    return float(np.partition(values, rank)[rank])

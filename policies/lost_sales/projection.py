"""The stock along sample paths of demand, for several order quantities at once.

It is kept as two running totals, what has come in and what has gone out. With the oldest sold first, expiry is then one
comparison: all that came in a shelf life ago must have gone out.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.lost_sales.supply import LATER_ORDERS, Supply

Floats = NDArray[np.float64]
Reorder = Callable[[int, Floats], Floats]
"""The units of the n-th later order, given the stock expected to be left when it arrives."""


@dataclass(frozen=True)
class Outcomes:
    """For each quantity: means over the paths, from the order's arrival until the next one's unless said otherwise."""

    stockout_risk: Floats
    fill_rate: Floats
    waste: Floats
    """Units of this order and of earlier stock that are thrown away, as far as the horizon shows."""
    profit: Floats
    """Margin less holding and waste from now until the next arrival, plus what the order does to all later weeks."""


@dataclass(frozen=True)
class Course:
    """Steps x quantities: means over the paths."""

    sold: Floats
    wasted: Floats
    stock: Floats
    closing: Floats
    """Quantities x paths: the stock after the last step."""
    ran_out: Floats
    """For each quantity, the chance of a lost sale in the steps that were watched."""


class Timeline:
    """The weeks cut into steps, within which nothing arrives, expires or is ordered."""

    def __init__(self, paths: Floats, supply: Supply) -> None:
        self.supply, life = supply, supply.shelf_life
        placed = [supply.wait + supply.review * number for number in range(1, LATER_ORDERS + 1)]
        known = [(time, units) for time, units in supply.open_orders if time < supply.horizon]
        arrivals = [supply.arrival, *(time + supply.lead_time for time in placed), *(time for time, _ in known)]
        # The age of the stock on hand is not known. It is taken to have come with the last delivery.
        old_expires = life - min(supply.review, life / 2)
        times = [
            *range(supply.weeks),
            supply.horizon,
            *placed,
            *arrivals,
            old_expires,
            *(time + life for time in arrivals),
        ]
        self.times = sorted({_to_the_hour(time) for time in times if time <= supply.horizon + 1e-6})
        self.lengths, self.week = np.diff(self.times), np.array(self.times[:-1], dtype=np.intp)
        self.demand = paths.T[self.week] * self.lengths[:, None]
        self.mean_by = np.append(0.0, self.demand.mean(axis=1).cumsum())
        """Expected demand from now until each time."""
        self.first, self.last = self.step(supply.arrival), self.step(supply.next_arrival)
        self.cycle, self.own_expiry = range(self.first, self.last), self._expiry(self.first)
        self.later = [(self.step(time), self.step(time + supply.lead_time)) for time in placed]
        """The step in which each later order is placed, and the one in which it arrives."""
        self._batches = [(0, self.step(old_expires), supply.on_hand or 0.0)]
        self._batches += [(self.step(time), self.step(time + life), units) for time, units in known]

    def step(self, time: float) -> int:
        """The one that starts at this time; past the last if the time is beyond the horizon."""
        return bisect_left(self.times, _to_the_hour(time)) if math.isfinite(time) else len(self.times)

    def follow(self, quantities: Floats, steps: int, reorder: Reorder | None = None, watch: range = range(0)) -> Course:
        """Through the first `steps` steps. Without `reorder`, nothing is ordered later."""
        batches: list[tuple[int, int, Floats | float]] = [*self._batches]
        batches.append((self.first, self.own_expiry, quantities[:, None]))
        draws = self.demand.shape[1]
        came: Any = np.zeros((1, 1))
        gone, short = np.zeros((1, draws)), np.zeros((1, 1), dtype=bool)
        sold, wasted, stock = np.zeros((3, steps, len(quantities)))
        gone_mean = np.zeros(1)
        for step in range(steps):
            for number, (placed, arrives) in enumerate(self.later):
                if reorder and placed == step:
                    expected = gone + (self.mean_by[arrives] - self.mean_by[step])
                    if expired := [units for _, expires, units in batches if expires <= arrives]:
                        expected = np.maximum(expected, sum(expired))
                    coming = sum((units for start, _, units in batches if step <= start <= arrives), came)
                    batches.append((arrives, self._expiry(arrives), reorder(number, coming - expected)))
            came = sum((units for start, _, units in batches if start == step), came)
            wanted = gone + self.demand[step]
            if step in watch:
                short = short | (wanted > came + 1e-6)
            gone, before = np.minimum(wanted, came), gone_mean
            gone_mean = gone.sum(axis=1) / draws
            sold[step] = gone_mean - before
            if any(expires == step + 1 for _, expires, _ in batches):
                gone, before = np.maximum(gone, sum(u for _, expires, u in batches if expires <= step + 1)), gone_mean
                gone_mean = gone.sum(axis=1) / draws
                wasted[step] = gone_mean - before
            stock[step] = came.sum(axis=1) / came.shape[1] - gone_mean
        return Course(sold, wasted, stock, came - gone, np.broadcast_to(short.mean(axis=1), quantities.shape))

    def _expiry(self, arrives: int) -> int:
        return self.step(self.times[arrives] + self.supply.shelf_life)


def _to_the_hour(weeks: float) -> float:
    return round(weeks * 168) / 168

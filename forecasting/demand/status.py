"""Which series are active, new, slow or dead, and which of their weeks are worth learning from."""

from dataclasses import dataclass

import numpy as np

from forecasting.demand import shelves
from forecasting.demand.arrays import Bools, Ints, row_mean
from forecasting.demand.panel import Panel

NEW_WEEKS = 13
"""A series with fewer recorded weeks is new, and borrows from others."""
_SLOW_PURCHASES = 3.0
_COUNTED_PURCHASES = 8.0


@dataclass(frozen=True)
class Status:
    known: Bools
    """Series x weeks: recorded, and between launch and the last sale of a dead item."""
    weeks_dead: Ints
    new: Bools
    slow: Bools
    counts: Bools
    """Sells so few that its demand is drawn as a count of purchases."""

    @classmethod
    def of(cls, panel: Panel, dead_after_weeks: int) -> "Status":
        weeks_dead = shelves.weeks_dead(panel.units, panel.excused, dead_after_weeks)
        sold, recorded = panel.units > 0, ~np.isnan(panel.units)
        launched = np.maximum.accumulate(sold, axis=1)
        launched |= (shelves.sells_slowly(panel.units, recorded) | ~sold.any(axis=1))[:, None]
        ended = ~np.maximum.accumulate(sold[:, ::-1], axis=1)[:, ::-1] & (weeks_dead > 0)[:, None]
        known = recorded & launched & ~ended & ~(panel.sold_out & ~sold)
        recent = known & (known[:, ::-1].cumsum(axis=1)[:, ::-1] <= 52)
        purchases = row_mean(np.where(recent, panel.units, np.nan), np.nan) / panel.grain
        purchases = np.where(np.isnan(purchases) & (panel.like >= 0), purchases[panel.like], purchases)
        new = (known.sum(axis=1) < NEW_WEEKS) & (weeks_dead == 0)
        return cls(known, weeks_dead, new, purchases < _SLOW_PURCHASES, purchases < _COUNTED_PURCHASES)

    @property
    def dead(self) -> Bools:
        return self.weeks_dead > 0

    @property
    def labels(self) -> np.ndarray:
        return np.select([self.dead, self.new, self.slow], ["dead", "new", "slow"], "active")

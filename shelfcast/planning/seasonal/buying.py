"""The season's one order: when it is due, what is bought already, and how much to add."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import pandas as pd

from shelfcast.planning.seasonal.entries import Entry

_WORTH_ADDING = 0.005
"""The share of profit that a second order must add, so that a drifting estimate buys nothing."""


@dataclass(frozen=True)
class SeasonOrder:
    entry: Entry
    due: pd.Timestamp
    """The last day on which an order arrives in time."""
    order_date: pd.Timestamp
    delivery_date: pd.Timestamp
    bought: float
    """Units on hand or on order."""

    @classmethod
    def of(cls, entry: Entry, season_start: pd.Timestamp, today: pd.Timestamp, sold_first: float = 0.0) -> Self:
        """`sold_first` is what the item will sell from its stock before the season starts."""
        item = entry.item
        lead = pd.Timedelta(days=math.ceil(7 * item.lead_time_weeks - 1e-6))
        bought = max((item.on_hand or 0.0) + item.on_order - sold_first, entry.stated.get("units_bought", 0.0))
        order_date = max(season_start - lead, today)
        return cls(entry, season_start - lead, order_date, order_date + lead, bought)

    @property
    def overdue(self) -> bool:
        return self.order_date > self.due

    @property
    def surely_unplaced(self) -> bool:
        """An earlier run listed an overdue order, so it is listed again only if the files say that none was placed."""
        return not self.bought and (self.entry.in_stock_table or "units_bought" in self.entry.stated)

    def best_total(self, target: float, profit: Callable[[float], float], least: float = 0.0) -> float:
        """The units to have in all: those bought, plus whole packs that bring them near the target if that pays.

        `least` is what has been promised to customers, and is bought whether it pays or not.
        """
        totals = [self.bought + extra for extra in self.entry.item.orderable(max(target, least) - self.bought)]
        total = max((total for total in totals if total >= least - 1e-6), key=profit)
        if (
            self.bought >= least
            and self.bought
            and profit(total) - profit(self.bought) < _WORTH_ADDING * abs(profit(total))
        ):
            return self.bought
        return total

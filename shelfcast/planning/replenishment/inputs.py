"""The facts behind one order."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.interface import Floats
from policies.demand import SampleDemand
from shelfcast.catalogue.items import Item


@dataclass(frozen=True)
class Need:
    """What one item, in one store or the chain, has to cover until the next order arrives."""

    item: Item
    demand: SampleDemand
    mean: float
    weeks: float
    shared: bool
    """Whether another policy buys for part of the period."""
    spoken_for: float
    """Stock on hand that the other policy's weeks will use up first."""
    before_delivery: float
    """Expected demand until this order arrives."""
    price: float
    planned_price: bool
    overridden: bool
    stopped: bool
    past_units: Floats
    note: str

    @property
    def position(self) -> float:
        return self.item.stock.units - self.spoken_for

    @cached_property
    def best_sales(self) -> float:
        """The most it has sold over a period this long; from a shorter history, scaled up. Zero without history."""
        known = self.past_units[np.isfinite(self.past_units)]
        if not known.size:
            return 0.0
        span = min(math.ceil(self.weeks), known.size)
        return float(np.convolve(known, np.ones(span), "valid").max() * max(self.weeks / span, 1))

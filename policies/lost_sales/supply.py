"""What one item's order is decided on, besides its demand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from policies.errors import ParameterError

LATER_ORDERS = 2
"""How many are played out after this one. What is left then is valued by how long it will take to sell."""


@dataclass(frozen=True)
class Supply:
    """The stock, and how more can be had."""

    lead_time: float
    """Weeks from placing an order until it can be sold, L."""
    review: float = 1.0
    """Weeks from one order to the next, R."""
    on_hand: float | None = 0.0
    """Units. None asks for the level to stock up to: the order is then taken to be on the shelf at once."""
    open_orders: Sequence[tuple[float, float]] = ()
    """Weeks until each arrives, and its units."""
    wait: float = 0.0
    """Weeks until this order can be placed."""
    pack_size: float = 1.0
    min_order: float = 0.0
    """Units."""
    shelf_life: float = math.inf
    """Weeks from arrival until a unit is thrown away. The oldest sell first."""
    max_stock: float = math.inf
    """Units that there is room for."""

    def __post_init__(self) -> None:
        if min(self.review, self.pack_size, self.shelf_life) <= 0:
            raise ParameterError("review, pack_size and shelf_life must be above 0")
        amounts = (self.lead_time, self.wait, self.min_order, self.max_stock, self.on_hand or 0.0)
        if not all(amount >= 0 for amount in (*amounts, *(part for order in self.open_orders for part in order))):
            raise ParameterError("times and quantities must be 0 or more")

    @property
    def arrival(self) -> float:
        return 0.0 if self.on_hand is None else self.wait + self.lead_time

    @property
    def next_arrival(self) -> float:
        """Of the order after this one."""
        return self.wait + self.lead_time + self.review

    @property
    def horizon(self) -> float:
        return self.next_arrival + LATER_ORDERS * self.review

    @property
    def weeks(self) -> int:
        """The weeks of sample paths that are needed."""
        return math.ceil(self.horizon - 1e-6)


@dataclass(frozen=True)
class Costs:
    margin: ArrayLike
    """What a lost sale costs, p: one figure, or one for each week of the paths."""
    holding: float
    """For a unit left at the end of a week, h."""
    unit_cost: float = math.inf
    """What is lost with a unit that is never sold."""

    def __post_init__(self) -> None:
        if not (self.holding >= 0 and self.unit_cost >= 0):
            raise ParameterError(f"holding and unit_cost must be 0 or more, not {self.holding} and {self.unit_cost}")

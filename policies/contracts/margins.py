"""Where the gain from one more unit meets its cost: the step that every quantity of the model is made of."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from policies.demand import Demand


@dataclass(frozen=True)
class DemandBeyond:
    """The demand that a stock leaves unmet, max(D - stock, 0)."""

    demand: Demand
    stock: float

    def cdf(self, quantity: float) -> float:
        return self.demand.cdf(quantity + self.stock)

    def quantile(self, probability: float) -> float:
        return max(self.demand.quantile(probability) - self.stock, 0.0)

    def expected_sales(self, stock: float) -> float:
        return self.demand.expected_sales(stock + self.stock) - self.demand.expected_sales(self.stock)


def last_true(holds: Callable[[float], bool], inside: float, outside: float, tolerance: float) -> tuple[float, float]:
    """Bisect from a point where a condition holds and one where it fails, until the two are within the tolerance."""
    while abs(outside - inside) > tolerance:
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside, outside


def worthwhile_quantity(demand: Demand, cost: float, *gains: tuple[float, float]) -> float:
    """The least x >= 0 at which one more unit no longer pays: sum of gain x P(D > x + shift) <= cost.

    Each of `gains` is (gain, shift). With one of them this is the newsvendor's fractile.
    """
    gains = tuple((gain, shift) for gain, shift in gains if gain > 0 and shift < math.inf)
    total = sum(gain for gain, _ in gains)
    if cost < 0:
        return math.inf
    if total <= cost:
        return 0.0
    fractile = demand.quantile(1 - cost / total)
    low, high = (max(fractile - pick(shift for _, shift in gains), 0.0) for pick in (max, min))

    def pays(quantity: float) -> bool:
        return sum(gain * (1 - demand.cdf(quantity + shift)) for gain, shift in gains) > cost

    if low == high or not pays(low):
        return low
    return last_true(pays, low, high, 1e-12 * high)[1]

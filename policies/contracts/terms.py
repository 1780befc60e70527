"""The prices of one selling period, and the checks that keep them free of arbitrage."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from policies.errors import ParameterError


def refuse_negative(amounts: Mapping[str, float | None]) -> None:
    """Raise unless every stated amount is zero or more."""
    for name, amount in amounts.items():
        if amount is not None and not amount >= 0:
            raise ParameterError(f"{name} must be zero or more, not {amount:g}")


def require_below(
    low: tuple[str, float | None], high: tuple[str, float | None], otherwise: str, *, or_equal: bool = True
) -> None:
    """Raise, naming both prices, unless the first is below the second. A price of None is not on offer."""
    (low_name, low_price), (high_name, high_price) = low, high
    if low_price is None or high_price is None or low_price < high_price or (or_equal and low_price == high_price):
        return
    relation = "is above" if or_equal else "is not below"
    raise ParameterError(f"{low_name} ({low_price:g}) {relation} {high_name} ({high_price:g}): {otherwise}")


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What the retailer earns and pays per unit. Leave out a price that is not on offer."""

    price: float
    """p."""
    salvage_value: float = 0.0
    """v: what an unsold unit is worth to the retailer."""
    forward_price: float | None = None
    """w1."""
    spot_price: float | None = None
    """w2, for instant orders."""
    reservation_fee: float | None = None
    """r."""
    execution_fee: float | None = None
    """e."""
    required_service: float | None = None
    """F(q_req): the supplier must fill instant orders up to this quantile of demand."""
    buyback_price: float | None = None
    """b, paid for each forward unit sent back."""
    return_cost: float = 0.0
    """t, borne by the retailer for each unit sent back."""
    goodwill_cost: float = 0.0
    """The cost of a lost sale beyond its margin."""

    def __post_init__(self) -> None:
        refuse_negative({name: amount for name, amount in vars(self).items() if name != "salvage_value"})
        if (self.reservation_fee is None) != (self.execution_fee is None):
            raise ParameterError("an option needs both a reservation_fee and an execution_fee: give both or neither")
        if self.required_service is not None and self.required_service > 1:
            raise ParameterError(f"required_service is a probability, so at most 1, not {self.required_service:g}")
        if self.buyback_price is not None and self.forward_price is None:
            raise ParameterError("buyback_price applies to forwards, so it needs a forward_price")
        self._refuse_conflicts()

    def _refuse_conflicts(self) -> None:
        sale = ("price plus goodwill_cost" if self.goodwill_cost else "price", self.worth_of_sale)
        leftover = (
            "buyback_price" + (" less return_cost" if self.return_cost else "") if self.returns else "salvage_value",
            self.worth_of_leftover,
        )
        forward, spot = ("forward_price", self.forward_price), ("spot_price", self.spot_price)
        execution = ("execution_fee", self.execution_fee)
        require_below(leftover, sale, "an unsold unit would be worth as much as a sold one", or_equal=False)
        require_below(leftover, forward, "buying without limit would cost nothing", or_equal=False)
        require_below(leftover, spot, "buying units only to leave them unsold would pay")
        require_below(leftover, execution, "every option would be executed, so state it as a forward_price")
        for purchase in (forward, spot, execution):
            require_below(purchase, sale, "every unit bought that way would make a loss, so correct it or leave it out")

    @property
    def worth_of_sale(self) -> float:
        return self.price + self.goodwill_cost

    @property
    def returns(self) -> bool:
        """Whether sending a unit back beats salvaging it."""
        return self.buyback_price is not None and self.buyback_price - self.return_cost > self.salvage_value

    @property
    def worth_of_leftover(self) -> float:
        """What the retailer gets for an unsold forward unit."""
        return (self.buyback_price or 0.0) - self.return_cost if self.returns else self.salvage_value


@dataclass(frozen=True, kw_only=True)
class SupplierCosts:
    """The manufacturer's side, per unit."""

    production_cost: float
    """c1, before demand is known."""
    rush_production_cost: float | None = None
    """c2, once demand is known. None if he cannot produce at short notice."""
    rush_capacity: float = math.inf
    """q_limit."""
    salvage_value: float | None = None
    """The retailer's, unless stated."""

    def __post_init__(self) -> None:
        refuse_negative({name: amount for name, amount in vars(self).items() if name != "salvage_value"})
        if self.rush_production_cost is None and math.isfinite(self.rush_capacity):
            raise ParameterError("rush_capacity needs a rush_production_cost")
        require_below(
            ("production_cost", self.production_cost),
            ("rush_production_cost", self.rush_production_cost),
            "nothing would be made ahead; are the two exchanged?",
        )


@dataclass(frozen=True, kw_only=True)
class Position:
    """What the retailer holds before deciding."""

    stock: float = 0.0
    forwards: float = 0.0
    """Signed and still to be delivered."""
    options: tuple[tuple[float, float], ...] = ()
    """Signed and not yet executed, as (units, execution fee)."""
    paid: float = 0.0
    """What the signed forwards and reservations cost. It moves both profits and no decision."""

    def __post_init__(self) -> None:
        refuse_negative({"stock": self.stock, "forwards": self.forwards})
        for units, fee in self.options:
            refuse_negative({"options": units, "execution_fee": fee})

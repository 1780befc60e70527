"""What the supplier offers for each stage, and what it costs him."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from policies.contracts.terms import refuse_negative, require_below
from policies.hedging.tree import Floats


@dataclass(frozen=True)
class Offer:
    """A contract, or a production run."""

    placed: int
    """The stage whose price is known when it is started [i]; 0 is the planning date."""
    price: float
    """Money per unit: the forward price, reservation fee or production cost [f, r or c]."""
    execution_fee: float | None = None
    """Money per unit executed [e]. Only an option has one."""

    @property
    def is_option(self) -> bool:
        return self.execution_fee is not None

    @property
    def full_price(self) -> tuple[str, float]:
        """What a delivered unit costs, under the name that a message should use."""
        name = "reservation_fee plus execution_fee" if self.is_option else "forward_price"
        return name, self.price + (self.execution_fee or 0.0)


def undominated(offers: Sequence[Offer]) -> tuple[Offer, ...]:
    """Drop each offer that another of its kind matches in price at the same stage or later."""
    kept: list[Offer] = []
    for offer in sorted(offers, key=lambda offer: (-offer.placed, offer.price, offer.execution_fee or 0.0)):
        if not any(
            other.is_option == offer.is_option
            and other.price <= offer.price
            and (other.execution_fee or 0.0) <= (offer.execution_fee or 0.0)
            for other in kept
        ):
            kept.append(offer)
    return tuple(kept)


@dataclass(frozen=True, kw_only=True)
class StageTerms:
    """The ways to be supplied in one stage."""

    offers: tuple[Offer, ...] = ()
    """The forwards and options that deliver in this stage."""
    spot_price: float | None = None
    """Money per unit of an instant order [s]. None if there are none."""
    required_quantity: float = math.inf
    """Units [q_req]: instant orders are filled until all deliveries of the stage reach this."""
    holding_cost: float = 0.0
    """Money per unit left at the end of the stage, the last one included [h]."""
    signed_units: float = 0.0
    """Units already bought, for delivery in this stage. The manufacturer is taken to have provided for them."""
    signed_options: tuple[tuple[float, float], ...] = ()
    """Already reserved for this stage, as (units, execution fee per unit)."""

    def __post_init__(self) -> None:
        amounts = ("spot_price", "required_quantity", "holding_cost", "signed_units")
        refuse_negative({name: getattr(self, name) for name in amounts})

    @property
    def execution_fees(self) -> list[float]:
        """Of each option on offer, then of each that is signed."""
        offered = [offer.execution_fee for offer in self.offers if offer.execution_fee is not None]
        return offered + [fee for _, fee in self.signed_options]


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The retailer's side of the problem."""

    stages: tuple[StageTerms, ...]
    """One for each promotion, in order."""
    goodwill_cost: float = 0.0
    """Money per unit of demand lost, beyond its margin [g]."""
    salvage_value: float = 0.0
    """Money per unit left after the last stage [v_T^r]."""
    stock: float = 0.0
    """Units at the start of the first stage [I]."""
    pack_size: float | None = None
    """Units to a pack. If given, every order is rounded to the nearest that the supplier ships."""
    min_order: float = 0.0
    """The fewest units in an order, other than none. It applies only with a `pack_size`."""

    def __post_init__(self) -> None:
        refuse_negative({"goodwill_cost": self.goodwill_cost, "stock": self.stock, "min_order": self.min_order})
        for due, stage in enumerate(self.stages, 1):
            for offer in stage.offers:
                refuse_negative({"a contract's price": offer.price, "execution_fee": offer.execution_fee})
                if not 0 <= offer.placed <= due:
                    raise ValueError(f"a contract for stage {due} cannot be placed at stage {offer.placed}")
        for purchase in self.purchase_prices():
            require_below(("retailer_salvage", self.salvage_value), purchase, "buying to salvage would pay")

    def purchase_prices(self) -> list[tuple[str, float]]:
        """The full price of each way to buy, by name."""
        spot = [("spot_price", stage.spot_price) for stage in self.stages if stage.spot_price is not None]
        return spot + [offer.full_price for stage in self.stages for offer in stage.offers]

    def instant_only(self, spot_price: float | None = None) -> "Terms":
        """The status quo of 6.3: nothing more is contracted. `spot_price`, per unit [s], replaces the stated one."""
        stages = (
            replace(stage, offers=(), spot_price=stage.spot_price if spot_price is None else spot_price)
            for stage in self.stages
        )
        return replace(self, stages=tuple(stages))

    def shipped(self, units: Floats, most: Floats | float = math.inf) -> Floats:
        """The nearest to `units` that can be ordered: none, or whole packs from the minimum order to `most` units."""
        if self.pack_size is None:
            return np.clip(units, 0, most)
        least = math.ceil(self.min_order / self.pack_size - 1e-9)
        wanted = np.maximum(units, 0) / self.pack_size
        packs = np.where(wanted < least / 2, 0, np.maximum(np.round(wanted), least))
        packs = np.minimum(packs, np.floor(most / self.pack_size + 1e-9))
        return np.where(packs < least, 0, packs) * self.pack_size


@dataclass(frozen=True, kw_only=True)
class SupplierCosts:
    """The manufacturer's side. He pays the same holding cost as the retailer."""

    rush_cost: float
    """Money per unit made once the order is known [c(0)]."""
    runs: tuple[tuple[Offer, ...], ...]
    """For each stage, the production that can be started ahead of it [c(delta)]."""
    salvage_value: float = 0.0
    """Money per unit that he has left after the last stage [v_T^m]."""
    forward_saving: float = 0.0
    """Money that he saves on each unit sold forward (6.6)."""

    def __post_init__(self) -> None:
        refuse_negative({"production_cost": self.cheapest, "forward_saving": self.forward_saving})
        cheapest = ("production_cost", self.cheapest)
        require_below(("manufacturer_salvage", self.salvage_value), cheapest, "producing to salvage would pay")
        require_below(("forward_saving", self.forward_saving), cheapest, "a unit would cost less than nothing")

    @property
    def cheapest(self) -> float:
        return min([self.rush_cost, *(run.price for runs in self.runs for run in runs)])


def by_lead_time(due: int, prices: Sequence[float], execution_fees: Sequence[float] | None = None) -> tuple[Offer, ...]:
    """The offers for a stage, from prices for one stage ahead, two ahead, and so on.

    Args:
        due: the stage of delivery, counted from 1 [j].
        prices: money per unit at each lead time [f(delta), r(delta) or c(delta)].
        execution_fees: money per unit executed, at each lead time [e(delta)]. They make the offers options.
    """
    fees = [None] * len(prices) if execution_fees is None else execution_fees
    offers = [Offer(due - lead, *pair) for lead, pair in enumerate(zip(prices, fees, strict=True), 1)]
    return undominated([offer for offer in offers if offer.placed >= 0])

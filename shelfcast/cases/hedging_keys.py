"""The keys of a hedging case."""

from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field

from shelfcast.cases.base import Case

Amounts = Annotated[
    list[Annotated[float, Field(ge=0)]], BeforeValidator(lambda given: given if isinstance(given, list) else [given])
]


class HedgingKeys(Case):
    """One item over several promotions, with the dissertation's households. Leave out what is not on offer."""

    renamed: ClassVar = {"retailer_salvage": "salvage_value", "manufacturer_salvage": "supplier_salvage"}

    promotion_prices: Amounts = Field(min_length=1, max_length=12)
    """The prices a promotion can have. One at the reservation price or above is a skipped promotion."""
    promotion_probabilities: Amounts | None = None
    """The chance of each."""
    game_payoffs: list[list[float]] | None = None
    """Instead of those chances: what each price earns against each of a rival's, in the pricing game."""
    game_start: Amounts | None = None
    """A mix of the prices from which to trace the market's path to the game's equilibrium."""
    weeks_before_promotion: Amounts = Field(min_length=1, max_length=200)
    """One gap for each promotion."""
    reservation_price: float = Field(gt=0)
    """The price from which deal-prone households buy nothing."""
    consumption_rate: float = Field(ge=0)
    """What they use in a week."""
    household_holding_cost: float = Field(gt=0)
    """What it costs them to keep a unit for a week."""
    household_stock: float = Field(0.0, ge=0)
    """On the planning date."""
    order_up_to_levels: Amounts | None = None
    """What households stock up to at each price, in place of the level that those figures imply."""
    loyal_rate: float = Field(0.0, ge=0)
    """Weekly demand that does not depend on the price."""
    forecast_error: float = Field(0.0, ge=0, le=3)
    """The standard deviation of a promotion's demand, given its price, as a share of the mean."""
    forward_price: Amounts = Field(default_factory=list)
    """By lead time: one promotion ahead, two, and so on."""
    reservation_fee: Amounts = Field(default_factory=list)
    """By lead time."""
    execution_fee: Amounts = Field(default_factory=list)
    """By lead time, or one for all."""
    spot_price: float | None = Field(None, ge=0)
    """Per unit of an instant order."""
    required_quantity: float | None = Field(None, ge=0)
    """Instant orders are filled until a promotion's deliveries reach this. Without it, all are."""
    required_service: float | None = Field(None, ge=0, le=1)
    """The same limit, as a quantile of each promotion's demand."""
    usual_spot_price: float | None = Field(None, ge=0)
    """Today's price for instant orders, to compare with, if the contracts replace them."""
    holding_cost: float = Field(0.0, ge=0)
    """For either firm, per unit left after a promotion, the last one included."""
    goodwill_cost: float = Field(0.0, ge=0)
    """Per lost sale, beyond its margin."""
    salvage_value: float = 0.0
    """Per unit left at the end."""
    production_cost: Amounts = Field(default_factory=list)
    """By lead time: at once, one promotion ahead, and so on. Without it only the retailer's side is solved."""
    supplier_salvage: float = 0.0
    """Per unit left at the end."""
    forward_saving: float = Field(0.0, ge=0)
    """The manufacturer's, per forward unit."""
    fee_ranges: bool | None = None
    """Whether to search for the fees at which both gain. By default, only on a small tree."""

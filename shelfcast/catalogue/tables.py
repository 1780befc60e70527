"""The tables and defaults that describe items and their stock."""

from typing import Annotated

from pydantic import Field

from shelfcast.ingest.spec import Column, TableSpec
from shelfcast.settings.section import Section

SKU = Column("sku", "text", "The item. Leave it blank in a row that is about a whole category.")
CATEGORY = Column("category", "text", "With no sku, the row applies to every item of this category.")
GOODWILL_COST = Column("goodwill_cost", "number", "What a lost sale costs you beyond its margin.", minimum=0)

PriceEndings = tuple[Annotated[float, Field(ge=0, le=0.99)], ...]
HOLDING_RATE = 0.02


class ItemDefaults(Section):
    """Terms for every item that the items table does not cover."""

    lead_time_weeks: float = Field(1, ge=0, le=52)
    """Weeks from order to delivery."""
    review_weeks: float = Field(1, gt=0, le=26)
    """Weeks from one order to the next."""
    pack_size: float = Field(1, gt=0)
    """Units in a pack; orders are whole packs."""
    min_order: float = Field(0, ge=0)
    """The least the supplier ships, in units."""
    tax_rate: float = Field(0, ge=0, le=1)
    """The share of tax that is added into shelf prices, such as 0.2. Margins are worked out without it."""
    holding_rate: float = Field(HOLDING_RATE, gt=0, le=1)
    """Cost of keeping a unit for a week (capital, space, waste), as a share of its cost."""
    min_margin: float | None = Field(None, lt=1)
    """Margin floor, as a share of any price that is advised. Unset: 0.1 for promotions and bookings, else 0."""
    price_endings: PriceEndings = ()
    """What an advised price may end in, such as [0.49, 0.99]. Empty: a 9, in steps that suit its size."""


ITEMS = TableSpec(
    "items",
    "Terms by item or category. A blank cell takes the category's value, then the default under [items].",
    (
        SKU,
        Column("category", "text", "The item's category. With no sku, the row applies to the whole category."),
        Column("store", "text", "Limits the row to one store."),
        Column("unit_cost", "number", "What one unit costs you now. Outranks the cost in the sales.", minimum=0),
        Column(
            "tax_rate", "share", "The share of tax that is added into its shelf price.", synonyms=("vat", "vat_rate")
        ),
        Column("lead_time_weeks", "number", "Weeks from order to delivery.", minimum=0, maximum=52),
        Column("review_weeks", "number", "Weeks from one order to the next.", minimum=0.1, maximum=26),
        Column("pack_size", "number", "Units in a pack.", minimum=0.001, synonyms=("case_size", "case_pack")),
        Column("min_order", "number", "The least the supplier ships, in units.", minimum=0, synonyms=("moq",)),
        Column("service_level", "share", "Chance of no stock-out to aim for.", minimum=0.01, maximum=0.9999),
        Column("holding_rate", "share", "Cost of keeping a unit for a week, as a share of its cost.", minimum=1e-6),
        Column("max_promotions", "whole", "Most promotion weeks in the horizon; 0 for no price advice.", minimum=0),
        Column("min_gap_weeks", "whole", "Least weeks between two promotions.", minimum=0),
        Column("min_margin", "share", "Margin floor, as a share of the promotion price.", maximum=0.99),
        Column("supplier_funding", "number", "What the supplier pays per unit sold on promotion.", minimum=0),
        Column("promotion_cost", "number", "Fixed cost of one promotion week in one store.", minimum=0),
        Column("min_price", "number", "The lowest price to advise, in place of the lowest seen.", minimum=0),
        Column("like_sku", "text", "For a new item: the item whose demand it should borrow."),
    ),
    key=("sku", "category", "store"),
)
STOCK = TableSpec(
    "stock",
    "Stock on the planning date. Outranks `on_hand` in the sales.",
    (
        Column("sku", "text", "The item.", required=True),
        Column("store", "text", "The store. Blank means stock held for the whole chain."),
        Column("on_hand", "number", "Units in stock.", required=True),
        Column("on_order", "number", "Units ordered and not yet delivered.", minimum=0),
    ),
    key=("sku", "store"),
)

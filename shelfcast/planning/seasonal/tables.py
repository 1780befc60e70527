"""The columns that the seasonal policies' tables share."""

from shelfcast.ingest.spec import Column

SEASON_START = Column("season_start", "date", "The first day on sale at the full price.")
SEASON_END = Column("season_end", "date", "The last day on sale at the full price.")
PRICE = Column("price", "number", "The full shelf price. Blank: the latest in the sales.", minimum=0.01)
UNIT_COST = Column("unit_cost", "number", "What a unit costs you, net of tax. Blank: the item's usual cost.", minimum=0)
UNITS_BOUGHT = Column(
    "units_bought",
    "number",
    "Units you have for this season, delivered or on order; 0 if none. Enter it once you have ordered, unless the "
    "stock table shows the order.",
    minimum=0,
)

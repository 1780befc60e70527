"""The limits a planner sets on promotions, and the prices and weeks they leave open."""

import math
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from forecasting.interface import Floats
from policies.price_points import printable_prices
from shelfcast.catalogue.items import Item
from shelfcast.catalogue.lead_time import whole_weeks
from shelfcast.catalogue.tables import PriceEndings
from shelfcast.settings.section import Section
from shelfcast.wording import money

PROMOTION_CUT = 0.05
"""A smaller cut from the regular price is not a promotion."""
_MOST_RUNGS = 24
_WHOLE_FROM = 20


class PromotionSettings(Section):
    """Promotion advice. The items table can set the first four by item or category."""

    shared: ClassVar = {"min_margin": "items", "price_endings": "items"}

    max_promotions: int | None = Field(None, ge=0)
    """Most promotion weeks per item in the horizon, your own included. Unset: one in four weeks. 0 gives no advice."""
    min_gap_weeks: int = Field(3, ge=0)
    """Least weeks at the regular price between two promotions."""
    min_margin: float = Field(0.1, lt=1)
    supplier_funding: float = Field(0, ge=0)
    """What the supplier pays for each unit sold on promotion."""
    promotion_cost: float = Field(0, ge=0)
    """Fixed cost of one promotion week in one store, such as tickets and labour."""
    price_endings: PriceEndings = ()
    price_for: Literal["chain", "store"] = "chain"
    """One promotion price and calendar for all stores, or one per store."""
    below_seen: float = Field(0, ge=0, lt=1)
    """How far below the lowest price in the history advice may go, as a share of that price."""
    min_gain: float = Field(0.05, ge=0)
    """What a promotion must add to be advised, as a share of one regular week's margin."""
    max_category_share: float = Field(0.34, gt=0, le=1)
    """Most items of a category on promotion in one week, as a share, rounded up. Best sellers choose first."""

    def for_item(self, item: Item) -> "PromotionSettings":
        return self.model_copy(update={name: item.stated[name] for name in _BY_ITEM if name in item.stated})


_BY_ITEM = ("max_promotions", "min_gap_weeks", "min_margin", "supplier_funding", "promotion_cost")


def is_promotion(price: Floats, regular_price: Floats) -> NDArray[np.bool_]:
    return price <= regular_price * (1 - PROMOTION_CUT) + 1e-9


def middle_price(by_store: Floats) -> float:
    return round(float(np.sort(by_store)[len(by_store) // 2]), 2)


def lowest_seen(prices: pd.DataFrame) -> float:
    """The middle store's lowest price: one store's clearance, slip or lower list price says little about the chain."""
    return float(prices.groupby("store")["price"].min().quantile(0.5, interpolation="higher"))


def price_ladder(
    regular: float, seen: float, cost: float, item: Item, settings: PromotionSettings
) -> tuple[list[float], str]:
    """The promotion prices allowed, shallowest first, and what stops them going lower."""
    history_floor = item.stated.get("min_price", seen * (1 - settings.below_seen))
    margin_floor = (cost - settings.supplier_funding) / (1 - settings.min_margin)
    if margin_floor > history_floor:
        stop = f"the {settings.min_margin:.0%} margin floor ({money(margin_floor)})"
    elif "min_price" in item.stated or settings.below_seen:
        stop = f"the lowest price you allow ({money(history_floor)})"
    else:
        stop = f"the lowest price seen ({money(history_floor)})"
    highest = regular * (1 - PROMOTION_CUT)
    ladder = printable_prices(max(history_floor, margin_floor), highest, settings.price_endings)[::-1]
    if regular >= _WHOLE_FROM and round(regular, 2) % 1 == 0 and not settings.price_endings:
        # A ticket without cents may be in a currency that has none.
        ladder = sorted({float(math.ceil(price)) for price in ladder if math.ceil(price) <= highest}, reverse=True)
    if len(ladder) > _MOST_RUNGS:
        ladder = [ladder[round(rung)] for rung in np.linspace(0, len(ladder) - 1, _MOST_RUNGS)]
    return ladder, stop


def open_weeks(
    planned: NDArray[np.bool_], weeks_since_promotion: float, lead_time_weeks: float, least_gap: int
) -> NDArray[np.bool_]:
    """Weeks that stock ordered now can reach, far enough from the last promotion and from the planned ones."""
    weeks = np.arange(len(planned))
    taken = np.append(np.flatnonzero(planned), -weeks_since_promotion)
    return (np.abs(weeks[:, None] - taken).min(axis=1) > least_gap) & (weeks >= whole_weeks(lead_time_weeks))

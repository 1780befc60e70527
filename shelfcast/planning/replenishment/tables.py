"""What an order aims for, and which weeks it has to cover."""

import math
from collections.abc import Iterable
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from forecasting.estimate import Estimate, resolve
from forecasting.interface import Floats
from policies.replenishment import Economics
from shelfcast.catalogue.items import Item
from shelfcast.catalogue.tables import HOLDING_RATE
from shelfcast.planning.core.advice import Claim
from shelfcast.settings.section import Section

DORMANT_WEEKS = 26
TRAILING_WEEKS = 8
"""The window of the usual rule that orders are compared with."""


class ReplenishmentSettings(Section):
    """Weekly orders."""

    shared: ClassVar = {"holding_rate": "items"}

    service_level: float | None = Field(None, gt=0, lt=1)
    """Chance of no stock-out to aim for. Unset: what margin and holding cost call for, or 0.95 without a cost."""
    holding_rate: float = Field(HOLDING_RATE, gt=0, le=1)
    order_for: Literal["store", "chain"] = "store"
    """One order per store, or one per item for the whole chain."""
    hold_above: float = Field(4, ge=0)
    """Hold for review an order above this many times the item's best sales over as many weeks. 0 holds none."""

    @property
    def usual_service_level(self) -> float:
        return self.service_level or 0.95

    def holding_rate_of(self, item: Item) -> Estimate:
        stated = self.holding_rate if "holding_rate" in self.model_fields_set else None
        return resolve(item.holding_rate or stated, assumed=self.holding_rate)

    def economics(self, item: Item, price: float) -> Economics | None:
        """None when the cost or the price is unknown."""
        if item.unit_cost is None or math.isnan(price):
            return None
        rate = item.holding_rate or self.holding_rate
        return Economics(price / (1 + item.tax_rate) - item.unit_cost, item.unit_cost * rate * item.review_weeks)

    def target(self, item: Item, price: float) -> Economics | float:
        """A stated service level; else the economics; else, and for an item sold at a loss, the usual level."""
        economics = self.economics(item, price)
        stated = item.service_level or self.service_level
        if stated or economics is None or economics.margin <= 0:
            return stated or self.usual_service_level
        return economics


def has_stopped(series: pd.DataFrame, rows: np.ndarray) -> bool:
    """Whether these rows of `FittedDemand.series` are all dead, or on sale and unsold for `DORMANT_WEEKS`.

    Their forecast holds a chance of return, which a high service level would stock for. Whether an item comes back is
    the buyer's decision and not a risk, so it is asked about and not ordered.
    """
    status, cause, silent = (series[name].to_numpy()[rows] for name in ("status", "availability", "weeks_silent"))
    return bool(((status == "dead") | (np.isin(cause, ["on_sale", "stopped"]) & (silent > DORMANT_WEEKS))).all())


def weeks_to_cover(item: Item, first_week: pd.Timestamp, claims: Iterable[Claim] = ()) -> Floats:
    """The share of each coming week that lies within lead time plus review period, less what others buy for."""
    span = item.lead_time_weeks + item.review_weeks
    starts = np.arange(math.ceil(span - 1e-9), dtype=float)
    ends = np.minimum(starts + 1, span)
    shares = ends - starts
    for claim in claims:
        begins = -math.inf if claim.start is None else (claim.start - first_week).days / 7
        stops = math.inf if claim.end is None else ((claim.end - first_week).days + 1) / 7
        shares = shares - np.maximum(np.minimum(ends, stops) - np.maximum(starts, begins), 0)
    return np.where(shares > 1e-9, shares, 0.0)

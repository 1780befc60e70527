"""The order rule under an item's terms. A run, the backtest and the contract policies all order through it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from forecasting.interface import Floats
from policies.demand import SampleDemand
from policies.lost_sales import Costs, OrderProblem, Outcomes, Supply
from policies.replenishment import Economics, fill_rate_level, replenish, trailing_average_level
from shelfcast.catalogue.items import Item
from shelfcast.catalogue.lead_time import whole_days
from shelfcast.planning.replenishment.tables import USUAL_SERVICE_LEVEL, ReplenishmentSettings

TRAILING_WEEKS = 8
"""The window of the usual rule that orders are compared with."""


@dataclass(frozen=True)
class Outlook:
    """An item's demand from now on."""

    paths: Floats
    """Draws x weeks, for at least `Supply.weeks`."""
    mean: Floats
    """By week, for as long as it is known."""
    prices: Floats
    """The shelf price in each week of the paths; NaN if unknown."""


def supply_of(item: Item, on_hand: float | None, open_orders: Sequence[tuple[float, float]] = ()) -> Supply:
    return Supply(
        lead_time=whole_days(item.lead_time_weeks).days / 7,
        review=item.review_weeks,
        on_hand=on_hand,
        open_orders=open_orders,
        wait=item.wait_days / 7,
        pack_size=item.pack_size,
        min_order=item.min_order,
        shelf_life=item.shelf_life_weeks,
        max_stock=item.max_stock,
    )


@lru_cache(maxsize=1024)
def shares_until(time: float, since: float = 0.0) -> Floats:
    """The share of each coming week that lies between the two times."""
    starts = np.arange(math.ceil(time - 1e-6), dtype=float)
    shares = np.maximum(np.minimum(starts + 1, time) - np.maximum(starts, since), 0.0)
    shares.flags.writeable = False  # All items with these times get the same array.
    return shares


class OrderRule:
    def __init__(self, item: Item, settings: ReplenishmentSettings, supply: Supply, outlook: Outlook) -> None:
        self._outlook, self._fill_rate = outlook, settings.service_measure == "fill_rate"
        self.backorders = settings.unmet_demand == "backordered"
        if self.backorders:
            # Customers wait, so only the total until the next arrival matters, and what is owed comes off the stock.
            due = sum(units for time, units in supply.open_orders if time < supply.next_arrival)
            self._position = (supply.on_hand or 0.0) + due - item.stock.below_zero
            supply = replace(supply, on_hand=None, open_orders=[(0.0, max(self._position, 0.0))])
        cycle = shares_until(supply.next_arrival, supply.arrival)
        weights = cycle * (outlook.mean[: len(cycle)] + 1e-12)
        cost = np.nan if item.unit_cost is None else item.unit_cost
        costs = item.deal_cost.at(outlook.prices, cost) if item.deal_cost else np.full(len(outlook.prices), cost)
        margins = item.net(outlook.prices) - costs
        self.counts_on_deal = bool((costs[: len(cycle)] < cost) @ cycle)
        self.margin = float(margins[: len(cycle)] @ weights / weights.sum())
        """Of a unit sold in the weeks that this order serves; NaN without a price and a cost."""
        stated = item.service_level or settings.service_level
        self.service_level = settings.service_level_of(item) if stated or not self.margin > 0 else None
        """None when profit is the aim."""
        self._costs = None
        if item.unit_cost is not None:
            holding = item.unit_cost * settings.holding_rate_of(item).value
            # Without a price, the service level says what a lost sale is worth against other items' packs.
            implied = holding * supply.review * (level := settings.service_level_of(item)) / (1 - level)
            self._costs = Costs(np.where(np.isnan(margins), implied, np.maximum(margins, 0.0)), holding, item.unit_cost)
        self.problem = OrderProblem(outlook.paths, supply, self._costs, outlook.mean)

    def quantity(self) -> float:
        if self.backorders:
            return min(self._with_backorders(), self.problem.room)
        if self.service_level is None:
            return self.problem.best()
        return self.problem.for_service(self.service_level, fill_rate=self._fill_rate)

    def outcomes(self, quantities: ArrayLike) -> Outcomes:
        owed = max(-self._position, 0.0) if self.backorders else 0.0
        return self.problem.outcomes(np.maximum(np.subtract(quantities, owed), 0.0))

    def _with_backorders(self) -> float:
        supply = self.problem.supply
        shares, review = (
            shares_until(supply.next_arrival),
            shares_until(supply.next_arrival, supply.wait + supply.lead_time),
        )
        totals = self._outlook.paths[:, : len(shares)] @ shares
        target: Economics | float
        if self.service_level is None and self._costs:
            target = Economics(self.margin, self._costs.holding * supply.review)
        elif self._fill_rate and self.service_level:
            target = fill_rate_level(totals, self._outlook.paths[:, : len(shares)] @ review, self.service_level)
        else:
            target = self.service_level or USUAL_SERVICE_LEVEL
        sizes = {"pack_size": supply.pack_size, "min_order": supply.min_order}
        return replenish(SampleDemand(totals), self._position, target, **sizes).quantity


def usual_quantity(item: Item, settings: ReplenishmentSettings, past: Floats, weeks: float, position: float) -> float:
    """The spreadsheet rule: up to the trailing average over these weeks, plus safety stock."""
    level = trailing_average_level(past[~np.isnan(past)][-TRAILING_WEEKS:], weeks, settings.service_level_of(item))
    return item.orderable(level - position)[1]

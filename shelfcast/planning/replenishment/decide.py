"""One order: its quantity, what it should bring, and whether someone must look at it first."""

import math
from dataclasses import dataclass

import numpy as np

from policies.joint_order import Line
from policies.lost_sales import Outcomes
from shelfcast.planning.core.advice import OrderCurve
from shelfcast.planning.replenishment.alternatives import other_quantities
from shelfcast.planning.replenishment.inputs import Need
from shelfcast.planning.replenishment.rule import OrderRule, usual_quantity
from shelfcast.planning.replenishment.tables import ReplenishmentSettings

_MOST_WEEKS_OF_SUPPLY = 26
_SMALLER = (0.25, 0.5, 0.7, 0.85, 0.95)
_WEEKS_MORE = (0.1, 0.25, 0.5, 1, 2, 4, 8, 16, _MOST_WEEKS_OF_SUPPLY)


@dataclass(frozen=True)
class Decision:
    rule: OrderRule
    quantity: float
    usual_quantity: float
    tried: list[float]
    """Those two, then a few others."""
    outcomes: Outcomes
    held: bool
    curve: OrderCurve | None


def decide(need: Need, settings: ReplenishmentSettings) -> Decision:
    item = need.item
    rule, stocked = OrderRule(item, settings, need.supply, need.outlook), not (item.discontinued or need.stopped)
    quantity = rule.quantity() if stocked else 0.0
    usual = usual_quantity(item, settings, need.past_units, need.weeks, item.stock.units - need.spoken_for) * stocked
    held = _too_large(need, quantity, settings.hold_above)
    limited = settings.budget is not None or bool(item.stated.keys() & {"min_order_value", "order_cost"})
    curve = _curve(need, rule, quantity, settings) if limited and stocked and item.unit_cost and not held else None
    tried = [quantity, usual, *other_quantities(need, rule, [quantity, usual])]
    return Decision(rule, quantity, usual, tried, rule.outcomes(tried), held, curve)


def _too_large(need: Need, quantity: float, hold_above: float) -> bool:
    if not hold_above or not need.best_sales or quantity <= hold_above * need.best_sales:
        return False
    # One case of a slow seller is an ordinary order, unless it would last for seasons.
    smallest = need.item.orderable(need.item.pack_size)[1]
    return quantity > smallest or quantity / need.best_sales * need.weeks > _MOST_WEEKS_OF_SUPPLY


def _curve(need: Need, rule: OrderRule, quantity: float, settings: ReplenishmentSettings) -> OrderCurve:
    item, weekly = need.item, float(need.outlook.mean[:13].mean())
    # A top-up never takes the stock beyond half a year's demand, or beyond what would keep.
    most = min(_MOST_WEEKS_OF_SUPPLY, item.shelf_life_weeks) * weekly - rule.problem.stock_on_arrival
    wanted = [item.pack_size, quantity + item.pack_size, most, *(quantity * share for share in _SMALLER)]
    wanted += [quantity + weekly * weeks for weeks in _WEEKS_MORE]
    sizes = {
        size
        for units in wanted
        for size in item.orderable(units)
        if size <= max(min(most, rule.problem.room), quantity)
    }
    quantities = np.array(sorted({0.0, quantity, *sizes}))
    outcomes = rule.outcomes(quantities)
    gains, tiny = np.diff(outcomes.profit), 1e-6 * np.diff(quantities)
    # A service level, or the last noise of the search, may have put the order off the curve's peak.
    values = np.append(
        0.0, np.where(quantities[1:] <= quantity, np.maximum(gains, tiny), np.minimum(gains, -tiny)).cumsum()
    )
    line = Line(
        quantities.tolist(),
        values.tolist(),
        item.unit_cost or 0.0,
        item.pack_size,
        weekly,
        settings.holding_rate_of(item).value,
    )
    profits = outcomes.profit + (np.nan if math.isnan(rule.margin) else 0.0)
    return OrderCurve(
        item.store, item.sku, item.supplier, item.review_weeks, line, profits.tolist(), outcomes.stockout_risk.tolist()
    )

"""The plan in a buyer's words."""

import math

import numpy as np

from policies.dynamic_discounts import DeskPolicy, Outcome
from policies.dynamic_discounts.choice import gap_to_bound
from shelfcast.errors import listing
from shelfcast.planning.dynamic_discounts.day import clock
from shelfcast.planning.dynamic_discounts.inputs import Inputs
from shelfcast.wording import money, units

_METHODS = {
    "exact": "from the exact solution",
    "expected_demand": "from the expected demand heuristic, as the item is too large to solve exactly",
    "two_stage": "from the two-stage heuristic, as the item is too large to solve exactly",
}


def order_reason(inputs: Inputs, policy: DeskPolicy, ordered: Outcome, usual: Outcome, bound: Outcome) -> str:
    item = inputs.item
    held = "stock is unknown, so subtract what you have" if item.on_hand is None else f"{units(item.on_hand)} on hand"
    coming = f", {units(item.on_order)} on order" if item.on_order else ""
    packed = f"; the next day opens with {ordered.stock:,}" if ordered.stock != policy.outcome.stock else ""
    if ordered.stock < policy.outcome.stock:
        position = (item.on_hand or 0.0) + item.on_order
        more = max(item.orderable(policy.outcome.stock - position))
        packed += f", since {units(more)}, the next quantity that the supplier ships, would earn less"
    if inputs.on_arrival:
        timing, method = "each order as it arrives", "from the two-stage heuristic"
    else:
        times = listing(map(clock, inputs.day.starts[1:].tolist()))
        timing = f"orders together at {times}{' and at ' if times else ''}closing, in order of priority,"
        method = _METHODS[policy.method]
    gap = gap_to_bound(policy.outcome.expected_profit, bound.expected_profit)
    return (
        f"Top up to {policy.outcome.stock:,} units every night, for about {units(inputs.problem.mean_demand.sum())} "
        f"ordered a day ({held}{coming}{packed}). Answering {timing} by discount_table.csv earns "
        f"{money(ordered.expected_profit)} a day, against {money(usual.expected_profit)} for first come, first served "
        f"without discounts. The plan is {method}, and is {gap:.1%} short of what seeing the whole day's orders in "
        "advance would earn."
    )


def price_reason(inputs: Inputs, policy: DeskPolicy, ordered: Outcome, k: int, discount: float) -> str:
    problem, name, last = inputs.problem, inputs.names[k], inputs.problem.stages - 1
    offer = f"offer {money(discount)} off for waiting" if discount else "ask them to wait with no discount"
    chance = problem.wait_chance(last, k, discount)
    rows = math.ceil(ordered.stock / policy.rules.grid) + 1
    largest = max(float(np.nanmax(table.offers[:, k, :rows])) for table in policy.rules.stages)
    more = f" (up to {money(largest)} in discount_table.csv while stock remains)" if largest > discount + 0.005 else ""
    return (
        f"Not a list price: {name} customers who are served at once still pay {money(problem.class_prices[k])}. "
        f"When stock has run out or is kept for other orders, {offer}{more}; about {chance:.0%} should accept. "
        f"Of their units, {ordered.immediate_fill_rate[k]:.1%} are served at once and "
        f"{ordered.total_fill_rate[k]:.1%} in the end."
    )

"""An order explained to the buyer who sends it."""

import math

from policies.replenishment import Economics, Replenishment
from shelfcast.planning.replenishment.inputs import Need
from shelfcast.wording import count, units


def explain(need: Need, result: Replenishment, target: Economics | float, economics: Economics | None) -> str:
    note = f"Forecast: {need.note.rstrip('.')}." if need.note else ""
    if need.stopped:
        return f"It has stopped selling, so nothing is ordered. {note}".strip()
    if not need.mean:
        return f"No sales are expected, so there is nothing to order. {note}".strip()
    # Rounded as the order was, so that the buyer's own subtraction comes out.
    reached = need.position + result.quantity
    level = reached if result.quantity and abs(reached - result.order_up_to) < 1 else result.order_up_to
    chance = f"{result.service_level:.0%}" if result.service_level <= 0.99 else f"{result.service_level * 100:g}%"
    why = ", the best balance of margin and holding cost" if isinstance(target, Economics) else ""
    sentences = [
        _demand(need),
        "That includes your override." if need.overridden else "",
        f"A stock of {units(level)} is enough {chance} of the time{why}.",
        _stock(need),
        _rounding(need, result),
        "It sells at or below cost." if economics and economics.margin <= 0 else "",
        note,
    ]
    return " ".join(filter(None, sentences))


def _demand(need: Need) -> str:
    prices = (
        " at your planned prices" if need.planned_price else "" if math.isnan(need.price) else " at the regular price"
    )
    which = "that no other policy buys for" if need.shared else "until the delivery after this one"
    return f"Expect to sell {units(need.mean)}{prices} in the {count(round(need.weeks, 1), 'week')} {which}."


def explain_hold(need: Need, quantity: float) -> str:
    return (
        f"{units(quantity)} is {quantity / need.best_sales:.1f} times the most it has sold in "
        f"{count(round(need.weeks, 1), 'week')} ({units(need.best_sales)}). Check the planned price, overrides, "
        "pack size and minimum order; if they are right, add this row to your order."
    )


def _stock(need: Need) -> str:
    item = need.item
    if item.stock.on_hand is None:
        return "Stock is unknown and taken as zero: subtract what you have on hand and on order."
    text = f"Less {units(item.stock.on_hand)} on hand" + (
        f" and {units(item.stock.on_order)} on order." if item.stock.on_order else "."
    )
    if need.spoken_for:
        text += f" Of that, {units(need.spoken_for)} is left to the weeks that another policy buys for."
    if uncounted := len(item.stock.uncounted_stores):
        text += f" Stock in {count(uncounted, 'store')} is unknown and taken as zero."
    if need.position < need.before_delivery - 1:
        text += " It is likely to run out before this delivery."
    return text


def _rounding(need: Need, result: Replenishment) -> str:
    item, short = need.item, result.order_up_to - need.position
    if short <= 0:
        return "Nothing to order."
    if not result.quantity:
        smallest = item.orderable(short)[1]
        return (
            f"{units(short)} short, but the smallest order ({units(smallest)}) would cost more to hold than it earns."
        )
    if short < item.min_order:
        return f"Raised to the minimum order of {units(item.min_order)}."
    return (
        f"{count(round(result.quantity / item.pack_size), 'pack')} of {item.pack_size:g}."
        if item.pack_size != 1
        else ""
    )

"""The advice before bookings close, after they have, and when there is to be no campaign."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from policies.advance_booking import BookingProgram, Offer
from shelfcast.errors import InputError
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.advance_booking.beliefs import first_campaign
from shelfcast.planning.advance_booking.campaign import Campaign, summarise
from shelfcast.planning.advance_booking.charts import order_chart, price_chart
from shelfcast.planning.advance_booking.tables import HISTORY, ORDERS
from shelfcast.planning.core.advice import Advice, Price
from shelfcast.wording import day, money, units

_LEVELS = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
_SURPRISE = 0.002
"""Bookings less likely than this are pointed out, since a slip in typing them would move the order."""


@dataclass(frozen=True)
class _Buy:
    total: float
    profit: float
    text: str


def without_program(campaign: Campaign, advice: Advice, declined: bool) -> None:
    """The plain order for the season. `declined` means that the user says no campaign ran."""
    offer, usual = campaign.offer, campaign.program.usual_demand
    if declined:
        why = "No booking campaign ran."
    elif offer is None:
        why = f"No booking discount is advised without a past campaign in {HISTORY.name} to learn from."
    elif not campaign.draws_bookings:
        why = "Run no booking campaign: nobody is expected to book."
    else:
        loss = campaign.usual_profit(campaign.usual_order) - offer.expected_profit
        why = f"Run no booking campaign: the best one, at {money(offer.booking_price)}, would earn {money(loss)} less."
    why = f"for the season, against demand of about {units(usual.mean)}. {why}"
    buy = _buy(campaign, advice, campaign.usual_order, campaign.usual_profit, None, why)
    figures = {"expected_profit": buy.profit, "profit_without_program": buy.profit, "total_buy": buy.total}
    summarise(
        advice, campaign.entry.sku, "no campaign", buy.text, run_program="no", order_by=campaign.purchase.due, **figures
    )
    if campaign.prices and not declined:
        advice.charts.append(price_chart(campaign))
    else:
        advice.charts.append(order_chart(campaign, campaign.usual_profit, campaign.usual_order, buy.total))


def before_bookings(campaign: Campaign, advice: Advice) -> None:
    """The booking price; and the order, if it cannot wait for the bookings."""
    entry, dates, offer, program = campaign.entry, campaign.dates, campaign.offer, campaign.program
    assert offer is not None
    ahead, known = campaign.ordering == "before_bookings", campaign.beliefs.response is not None
    if dates.booking_end < campaign.today and not ahead:
        raise InputError(
            f"its bookings closed on {day(dates.booking_end)}: fill in booked_units in {entry.table} "
            "(0 if no campaign ran)"
        )
    buy = _Buy(offer.expected_bookings + offer.season_order, offer.expected_profit, "")
    if ahead:
        why = f"for bookings and the season, as it cannot wait until bookings close on {day(dates.booking_end)}."
        profit = partial(program.total_order_profit, offer.price_ratio)
        buy = _buy(campaign, advice, buy.total, profit, campaign.profit_without_program, why)
    elif known:
        advice.tables.append((ORDERS, _order_table(campaign, offer)))
    text = _offer_reason(campaign, offer, buy.profit)
    if dates.booking_end >= campaign.today:
        carried = not known or any(order.sku == entry.sku for order in advice.orders)
        advice.prices.append(
            Price(
                store=ALL_STORES,
                sku=entry.sku,
                start_date=max(dates.booking_start, campaign.today),
                end_date=dates.booking_end,
                current_price=program.price,
                price=round(offer.booking_price, 2),
                reason=text,
                customer_class="advance booking",
                expected_profit=None if carried else buy.profit,
                usual_profit=None if carried else campaign.profit_without_program,
            )
        )
    figures = {
        "expected_bookings": offer.expected_bookings,
        "total_buy": buy.total,
        "expected_profit": buy.profit,
        "profit_without_update": None if ahead else float(program.profit(offer.price_ratio, "not_updated")),
        "profit_without_program": campaign.profit_without_program,
    }
    stage = "before bookings" if campaign.today <= dates.booking_start else "bookings open"
    if dates.booking_end < campaign.today:
        stage, text = "bookings closed", ""
    said = f"{text} {buy.text}".strip()
    summarise(advice, entry.sku, stage, said, **_offered(campaign), **figures if known else {})
    if known:
        advice.charts.append(price_chart(campaign))


def after_bookings(campaign: Campaign, booked: float, advice: Advice) -> None:
    """The season's order: the bookings, and stock for the demand that they foretell."""
    entry, offer, program = campaign.entry, campaign.offer, campaign.program
    if offer is None:
        entry.need("booking_price")
    assert offer is not None
    ratio, known = offer.price_ratio, campaign.beliefs.response is not None
    if not known:
        program = first_campaign(program, booked)
    learns = known and campaign.ordering != "not_updated"
    before, after = program.season_demand(ratio), program.season_demand(ratio, booked if learns else None)
    target, usual = (booked + demand.quantile(program.service_level) for demand in (after, before))
    profit = partial(program.total_order_profit, ratio, booked=booked, update=learns)
    why = f"for {units(booked)} bookings and the season. "
    if learns:
        why += (
            f"About {units(offer.expected_bookings)} bookings were expected at {money(offer.booking_price)}, so demand "
            f"at the full price is now put at {units(after.mean)} rather than {units(before.mean)}."
        )
    else:
        why += f"Demand at the full price is put at {units(after.mean)}."
    buy = _buy(
        campaign, advice, target, profit, profit(campaign.purchase.best_total(usual, profit, booked)), why, booked
    )
    advice.warnings += [f"{entry.sku}: {note}" for note in _booking_notes(campaign, program, offer, booked)]
    figures = {"booked_units": booked, "total_buy": buy.total, "expected_profit": buy.profit}
    expected = offer.expected_bookings if known else None
    summarise(
        advice, entry.sku, "bookings closed", buy.text, **_offered(campaign), expected_bookings=expected, **figures
    )
    advice.charts.append(order_chart(campaign, profit, target, buy.total, booked))


def _buy(
    campaign: Campaign,
    advice: Advice,
    target: float,
    profit: Callable[[float], float],
    usual_profit: float | None,
    why: str,
    least: float = 0.0,
) -> _Buy:
    """List the order if it can still arrive in time. Without `usual_profit` it is itself the usual thing."""
    purchase = campaign.purchase
    total = purchase.best_total(target, profit, least)
    if purchase.overdue:
        text = purchase.too_late(total)
        if purchase.bought < max(least, 0.8 * total):
            advice.warnings.append(
                f"{campaign.entry.sku}: {text} Fill in units_bought in {campaign.entry.table}, or shorten its "
                "lead_time_weeks if it can still be delivered."
            )
        return _Buy(purchase.bought or total, profit(purchase.bought or total), text)
    text = f"{purchase.instruction(total)} {why}"
    if not total:
        advice.warnings.append(f"{campaign.entry.sku}: {text}")
    profits = profit(total), profit(total) if usual_profit is None else usual_profit
    advice.orders += purchase.order(total, text, campaign.program.unit_cost, profits)
    return _Buy(total, profits[0], text)


def _offered(campaign: Campaign) -> dict[str, object]:
    price = round(campaign.offer.booking_price, 2) if campaign.offer else None
    return {"run_program": "yes", "booking_price": price, "order_by": campaign.purchase.due}


def _offer_reason(campaign: Campaign, offer: Offer, profit: float) -> str:
    program, price = campaign.program, offer.booking_price
    text = f"{'Keep taking' if campaign.announced else 'Take'} bookings at {money(price)}"
    text += f", {1 - offer.price_ratio:.0%} off" if offer.price_ratio < 1 else ", with no discount"
    if not campaign.announced and price <= campaign.prices[0] + 1e-6 and offer.price_ratio < 1:
        text += f", held there by {campaign.limit}"
    text += "."
    if campaign.beliefs.response is not None:
        switchers = program.rival.share(offer.price_ratio) * program.market.means[1]
        gain = profit - campaign.profit_without_program
        text += (
            f" About {units(offer.expected_bookings)} should book, {units(float(switchers))} of them new to the item, "
            f"which earns {money(abs(gain))} {'more' if gain >= 0 else 'less'} than no campaign."
        )
    if campaign.ordering != "before_bookings":
        text += f" When bookings close, enter them and run again: the order is due on {day(campaign.purchase.due)}."
    return text


def _order_table(campaign: Campaign, offer: Offer) -> pd.DataFrame:
    program, rows = campaign.program, []
    for booked in np.unique(np.round([program.bookings(offer.price_ratio).quantile(level) for level in _LEVELS])):
        learns = campaign.ordering == "updated"
        demand = program.season_demand(offer.price_ratio, booked if learns else None)
        profit = partial(program.total_order_profit, offer.price_ratio, booked=booked, update=learns)
        total = campaign.purchase.best_total(booked + demand.quantile(program.service_level), profit, booked)
        rows.append((campaign.entry.sku, booked, round(demand.mean, 1), total))
    return pd.DataFrame(rows, columns=["sku", "booked_units", "season_demand", "total_buy"])


def _booking_notes(campaign: Campaign, program: BookingProgram, offer: Offer, booked: float) -> list[str]:
    if campaign.beliefs.response is None:
        return ["with no past campaign to learn from, about half of its bookings are taken to replace season sales."]
    notes = []
    if not campaign.announced:
        notes.append(
            f"its bookings are taken to have been at {money(offer.booking_price)}. If not, fill in booking_price."
        )
    if not _SURPRISE < program.bookings(offer.price_ratio).cdf(booked) < 1 - _SURPRISE:
        notes.append(
            f"{units(booked)} bookings are far from the {units(offer.expected_bookings)} expected: check the figure "
            "before you order."
        )
    return notes

"""Every item of the programmes table, sent to the advice that its stage calls for."""

import pandas as pd

from forecasting.estimate import Estimate
from shelfcast.errors import InputError
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.advance_booking.beliefs import believe
from shelfcast.planning.advance_booking.campaign import Campaign, summarise
from shelfcast.planning.advance_booking.history import Dates, History
from shelfcast.planning.advance_booking.stages import after_bookings, before_bookings, without_program
from shelfcast.planning.advance_booking.tables import PROGRAMS, AdvanceBookingSettings
from shelfcast.planning.core.advice import Advice, Claim
from shelfcast.planning.core.context import Context
from shelfcast.planning.seasonal.chain import WEEK, Chain
from shelfcast.planning.seasonal.entries import Entry, add_parameters, read_entries, warn_unused
from shelfcast.wording import day, money


def plan(context: Context) -> Advice:
    advice, planned = Advice(), []
    for entry in read_entries(context, PROGRAMS.name, advice):
        with advice.item(ALL_STORES, entry.sku):
            planned.append((entry, Dates.of(entry)))
    history = History(context, planned)
    staples = {entry.sku: dates for entry, dates in planned if _sells_all_year(entry.sku, history.chain)}
    for sku in context.tables[PROGRAMS.name]["sku"].dropna().unique():
        dates = staples.get(sku)
        advice.claims.append(Claim(sku, dates.season_start, dates.season_end) if dates else Claim(sku))
    for entry, dates in planned:
        with advice.item(ALL_STORES, entry.sku):
            _plan_item(context, entry, dates, history, advice)
    advice.warnings += history.warnings
    warn_unused(advice, history.unused)
    return advice


def _sells_all_year(sku: str, chain: Chain) -> bool:
    """Such an item is left to replenishment outside its season."""
    return sku in chain and (chain.units[sku].iloc[-52:] > 0).sum() >= 39


def _sold_first(entry: Entry, dates: Dates, chain: Chain, today: pd.Timestamp) -> float:
    """What the weeks before the season will take of a staple's stock. Replenishment counts on those units."""
    if not _sells_all_year(entry.sku, chain):
        return 0.0
    return round(float(chain.units[entry.sku].iloc[-13:].median()) * ((dates.season_start - today) / WEEK))


def _plan_item(context: Context, entry: Entry, dates: Dates, history: History, advice: Advice) -> None:
    today, evidence = context.first_week, history.evidence(entry, dates)
    if today > dates.season_end:
        text = f"Its season ended on {day(dates.season_end)}. Enter new dates in {entry.table}, or remove its row."
        summarise(advice, entry.sku, "over", text)
        advice.warnings.append(f"{entry.sku}: {text}")
        return
    if today > dates.season_start:
        summarise(
            advice, entry.sku, "under way", f"Its season runs to {day(dates.season_end)}, and there is no second order."
        )
        return

    beliefs = believe(entry, evidence, history.chain)
    booked, price = _bookings(entry, dates, history, context, advice)
    if price is not None and price > beliefs.program.price * 1.005:
        raise InputError(
            f"its booking price of {money(price)} is above the full price of {money(beliefs.program.price)}"
        )
    settings, sold_first = context.settings(AdvanceBookingSettings), _sold_first(entry, dates, history.chain, today)
    campaign = Campaign.of(entry, dates, beliefs, settings, today, price, sold_first)
    if booked or (booked == 0 and price is not None):
        after_bookings(campaign, booked or 0.0, advice)
    elif booked == 0 or not campaign.runs:
        without_program(campaign, advice, declined=booked == 0)
    else:
        before_bookings(campaign, advice)
    known = {} if booked is None else {"booked_units": Estimate(booked, "supplied")}
    if booked and campaign.offer:
        known["booking_price"] = Estimate(campaign.offer.booking_price, "assumed" if price is None else "supplied")
    add_parameters(advice, entry.sku, beliefs.estimates | known)
    advice.warnings += [f"{entry.sku}: {note}" for note in beliefs.notes]


def _bookings(
    entry: Entry, dates: Dates, history: History, context: Context, advice: Advice
) -> tuple[float | None, float | None]:
    """The final bookings and the booking price, as far as they are known."""
    booked, price = entry.stated.get("booked_units"), entry.stated.get("booking_price")
    # Bookings that close during the coming week can be entered then, before another week's sales are in.
    if booked and dates.booking_end >= context.first_week + WEEK:
        advice.warnings.append(
            f"{entry.sku}: booked_units is passed over until bookings close on {day(dates.booking_end)}."
        )
        booked = None
    if entry.stated.get("bookings_in_sales", 0) > 0.5:
        if _share_a_week(dates, context):
            raise InputError(
                "its bookings end in the week in which its season starts, so weekly sales cannot tell them apart: "
                f"clear bookings_in_sales in {entry.table} and enter the bookings yourself"
            )
        if rung_up := history.bookings(entry.sku, dates):
            booked = rung_up[0] if booked is None else booked
            price = price or (round(rung_up[1], 2) if rung_up[1] > 0 else None)
    return booked, price


def _share_a_week(dates: Dates, context: Context) -> bool:
    return (dates.booking_end - context.first_week) // WEEK == (dates.season_start - context.first_week) // WEEK

"""The picture behind a booking price, and behind an order."""

from collections.abc import Callable

import numpy as np

from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.advance_booking.campaign import Campaign
from shelfcast.planning.core.charts import Chart, Mark, Trace


def price_chart(campaign: Campaign) -> Chart:
    program, offer = campaign.program, campaign.offer
    chosen = offer.booking_price if offer else program.price
    prices = np.linspace(min(*campaign.prices, chosen, 0.9 * program.price), program.price, 40)
    x = prices.round(2).tolist()
    traces = [Trace("With the campaign", x, program.profit(prices / program.price, campaign.ordering).tolist())]
    if campaign.ordering == "updated":
        unlearnt = program.profit(prices / program.price, "not_updated").tolist()
        traces.append(Trace("Without learning from the bookings", x, unlearnt, "dashed"))
    traces.append(Trace("No campaign", x, [campaign.profit_without_program] * len(x), "dashed"))
    marks = [Mark("Booking price", round(chosen, 2))] if campaign.runs else []
    return Chart(
        ALL_STORES,
        campaign.entry.sku,
        "What each booking price earns",
        "Booking price",
        "Expected profit",
        traces,
        marks,
    )


def order_chart(
    campaign: Campaign, profit: Callable[[float], float], best: float, total: float, booked: float = 0.0
) -> Chart:
    orders = np.linspace(booked, max(2 * best - booked, 1.1 * total), 40).tolist()
    marks = [Mark("Bought in all", total), *([Mark("Booked", booked)] if booked else [])]
    curve = Trace("Expected profit", orders, [profit(order) for order in orders])
    return Chart(
        ALL_STORES, campaign.entry.sku, "What each size of order earns", "Units", "Expected profit", [curve], marks
    )

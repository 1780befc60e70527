"""One item's campaign: what is known, the offer, and the row of the summary."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from policies.advance_booking import BookingProgram, Offer
from policies.advance_booking.model import Ordering
from shelfcast.planning.advance_booking.beliefs import Beliefs
from shelfcast.planning.advance_booking.history import Dates
from shelfcast.planning.advance_booking.offer import allowed_prices, best_offer
from shelfcast.planning.advance_booking.tables import SUMMARY, SUMMARY_COLUMNS, AdvanceBookingSettings
from shelfcast.planning.core.advice import Advice
from shelfcast.planning.seasonal.buying import Purchase
from shelfcast.planning.seasonal.entries import Entry, add_summary


@dataclass(frozen=True)
class Campaign:
    entry: Entry
    dates: Dates
    today: pd.Timestamp
    beliefs: Beliefs
    purchase: Purchase
    ordering: Ordering
    prices: list[float]
    """The booking prices that may be advised, rising."""
    limit: str
    """What stops them going lower."""
    offer: Offer | None
    """The price announced, else the best allowed; None if there is neither."""
    announced: bool

    @classmethod
    def of(
        cls,
        entry: Entry,
        dates: Dates,
        beliefs: Beliefs,
        settings: AdvanceBookingSettings,
        today: pd.Timestamp,
        announced_price: float | None,
        sold_first: float,
    ) -> Self:
        purchase = Purchase.of(entry, dates.season_start, today, sold_first)
        ordering: Ordering = "updated" if settings.update_forecast and beliefs.response else "not_updated"
        if purchase.due < dates.booking_end:
            ordering = "before_bookings"
        prices, limit = allowed_prices(entry, beliefs, settings)
        offered = prices if announced_price is None else [min(announced_price, beliefs.program.price)]
        offer = best_offer(beliefs, offered, ordering)
        return cls(entry, dates, today, beliefs, purchase, ordering, prices, limit, offer, announced_price is not None)

    @property
    def program(self) -> BookingProgram:
        return self.beliefs.program

    @property
    def usual_order(self) -> float:
        """The best order with no campaign, before rounding."""
        return self.program.usual_demand.quantile(self.program.service_level)

    def usual_profit(self, order: float) -> float:
        return self.program.order_profit(self.program.usual_demand, order)

    @property
    def profit_without_program(self) -> float:
        return max(map(self.usual_profit, self.entry.item.orderable(self.usual_order)))

    @property
    def runs(self) -> bool:
        return self.offer is not None and (
            self.announced or (self.draws_bookings and self.offer.expected_profit > self.usual_profit(self.usual_order))
        )

    @property
    def draws_bookings(self) -> bool:
        """The model would learn about the season from a fraction of a booking, which no shop can take."""
        return self.offer is not None and self.offer.expected_bookings >= 1


def summarise(advice: Advice, sku: str, stage: str, text: str, **cells: object) -> None:
    add_summary(advice, SUMMARY, SUMMARY_COLUMNS, sku=sku, stage=stage, advice=text, **cells)

"""How far a season under way has come: what has sold, what is left, and the demand still to come."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from forecasting.quick_response import Pace
from policies.demand import GammaDemand
from policies.quick_response.in_season import Outlook
from shelfcast.errors import InputError
from shelfcast.planning.quick_response.beliefs import Scenario
from shelfcast.planning.quick_response.sheet import Sheet
from shelfcast.planning.quick_response.tables import SEASONS
from shelfcast.planning.quick_response.terms import Calendar
from shelfcast.planning.quick_response.weeks import Weeks
from shelfcast.planning.seasonal.chain import WEEK

_CASES = (np.arange(200) + 0.5) / 200
_DOUBT = 10
"""Units by which a slow start to the sale is excused as chance."""
_TYPED = ("full_price_units", "markdown_price", "markdown_units")


@dataclass(frozen=True)
class Sold:
    full_price_units: float
    markdown_price: float | None
    """The sale price now on the ticket, if any."""
    markdown_units: float
    days_on_sale: int
    share_seen: float
    """The share of the season's full-price demand that was due in weeks with stock and no promotion."""
    units_seen: float
    """What those weeks sold."""

    @property
    def total(self) -> float:
        return self.full_price_units + self.markdown_units


def sold_so_far(sheet: Sheet, weeks: Weeks | None) -> Sold:
    """From the sales if the item is in them, since a typed figure goes stale; else from its row."""
    stated, calendar, pace = sheet.terms.stated, sheet.terms.calendar, sheet.beliefs.pace
    typed = [name for name in _TYPED if name in stated]
    if weeks is not None and weeks.dates.size and (weeks.units.any() or not typed):
        if typed:
            sheet.warn(f"the sales hold this season, so {', '.join(typed)} in {SEASONS.name} went unused.")
        return _from_sales(weeks, sheet.beliefs.central.market.price, pace)
    if "full_price_units" not in stated:
        raise InputError(f"its season is under way but not in the sales: enter full_price_units in {SEASONS.name}")
    if stated.get("markdown_units") and "markdown_price" not in stated:
        raise InputError(f"it has markdown_units but no markdown_price in {SEASONS.name}")
    sold, share = stated["full_price_units"], pace.share_by(calendar.time(sheet.today))
    days_on_sale = max((sheet.today - calendar.markdown).days, 0) if "markdown_units" in stated else 0
    return Sold(sold, stated.get("markdown_price"), stated.get("markdown_units", 0.0), days_on_sale, share, sold)


def _from_sales(weeks: Weeks, price: float, pace: Pace) -> Sold:
    calendar, sale = weeks.calendar, weeks.sale(price)
    shares = np.array([share_between(pace, calendar, date, date + WEEK) for date in weeks.dates])
    # Weeks before the first sale, with no stock recorded, are most likely weeks before the delivery.
    arrived = np.logical_or.accumulate((weeks.units > 0) | (False if weeks.empty is None else ~weeks.empty))
    seen = arrived & ~weeks.out_of_stock & ~weeks.cut(price) & ~weeks.unknown & (shares > 0)
    return Sold(
        full_price_units=float(weeks.units[~sale].sum()),
        markdown_price=round(float(weeks.price[-1]), 2) if sale[-1] else None,
        markdown_units=float(weeks.units[sale].sum()),
        days_on_sale=min(7 * int(sale.sum()), max((weeks.dates[-1] + WEEK - calendar.markdown).days, 0)),
        share_seen=float(shares[seen].sum()),
        units_seen=float(weeks.units[seen].sum()),
    )


def share_between(pace: Pace, calendar: Calendar, start: pd.Timestamp, end: pd.Timestamp) -> float:
    return pace.share_by(calendar.time(end)) - pace.share_by(calendar.time(start))


def stock_left(sheet: Sheet, sold: Sold) -> float:
    """Units on hand and on order."""
    item, stated = sheet.terms.item, sheet.terms.stated
    by_the_books = stated["units_bought"] - sold.total if "units_bought" in stated else None
    if item.on_hand is not None:
        counted = item.on_hand + item.on_order
        # Before the markdown the books may know of an order that the stock table does not.
        return max(counted, by_the_books or 0.0) if sheet.today < sheet.terms.calendar.markdown else counted
    if by_the_books is None:
        raise InputError(
            f"its season is under way and its stock is unknown: give its stock, or units_bought in {SEASONS.name}"
        )
    if by_the_books < 0:
        raise InputError(
            f"it has sold {sold.total:,.0f}, more than units_bought in {SEASONS.name}: add any second order"
        )
    return by_the_books


def _turnout(sheet: Sheet, scenario: Scenario, sold: Sold, demand: float, stock: float) -> float:
    """The share of the expected waiting shoppers that the sale so far bears out.

    They come early in a sale if at all, so selling faster than an even pace proves nothing, but selling slower does.
    """
    if sold.markdown_price is None:
        return 1.0
    elapsed = sold.days_on_sale / (sold.days_on_sale + (sheet.terms.calendar.end - sheet.today).days + 1)
    due = elapsed * min(float(scenario.season.buyers_at(sold.markdown_price)) * demand, stock)
    return min((sold.markdown_units + _DOUBT) / (due + _DOUBT), 1.0)


def outlook(sheet: Sheet, scenario: Scenario, sold: Sold, stock: float) -> Outlook:
    calendar, pace, law = sheet.terms.calendar, sheet.beliefs.pace, scenario.market.demand
    assert isinstance(law, GammaDemand)
    early = max(1 - scenario.habit, 1e-9)

    def demand_in(share: float) -> tuple[float, float]:
        return pace.demand_to_come(early * law.mean, early * law.sd, sold.units_seen, sold.share_seen, share)

    share_left = share_between(pace, calendar, sheet.today, calendar.markdown) if sheet.today < calendar.markdown else 0
    missed, _ = demand_in(max(1 - share_left - sold.share_seen, 0.0))
    so_far = max(sold.full_price_units, sold.units_seen + missed)
    if not share_left:
        return Outlook(stock, so_far * _turnout(sheet, scenario, sold, so_far / early, stock), np.zeros(1), 0.0)
    mean, sd = demand_in(share_left)
    coming = special.gammaincinv((mean / sd) ** 2, _CASES) * sd**2 / mean
    before_delivery = share_between(pace, calendar, sheet.today, sheet.today + sheet.terms.reorder_lead)
    return Outlook(stock, so_far, coming, before_delivery / share_left)

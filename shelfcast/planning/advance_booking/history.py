"""Past seasons and campaigns, from the sales and from the history table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from forecasting.advance_booking import COLUMNS
from shelfcast.planning.advance_booking.tables import HISTORY
from shelfcast.planning.core.context import Context
from shelfcast.planning.seasonal.chain import DAY, WEEK, Chain, ItemWeeks
from shelfcast.planning.seasonal.entries import Entry
from shelfcast.wording import day

_YEAR = pd.Timedelta(days=365.25)
_SAME_SEASON = 8 * WEEK
"""Easter moves by five weeks."""
_FIGURES = ("season_units", "rival_units", "price_ratio", "booked_units")

_CLEARANCE = 0.9
"""Under this share of the full price, the week after a season is its clearance."""

Row = dict[str, Any]


@dataclass(frozen=True)
class Dates:
    booking_start: pd.Timestamp
    booking_end: pd.Timestamp
    season_start: pd.Timestamp
    season_end: pd.Timestamp

    @classmethod
    def of(cls, entry: Entry) -> Self:
        return cls(*entry.dates("booking_start", "booking_end", "season_start", "season_end"))

    def starting(self, season_start: pd.Timestamp) -> Self:
        """The same calendar around another season."""
        return replace(self, **{name: date + (season_start - self.season_start) for name, date in vars(self).items()})


@dataclass(frozen=True)
class Evidence:
    """Tables for `forecasting.advance_booking`, in which `item` is the item in hand or the one it is like."""

    item: str
    market: pd.DataFrame
    """Its seasons and its category's."""
    campaigns: pd.DataFrame
    """The same; or every item's, if the category has had no campaign."""
    rivals: list[str]
    """The rest of the category in the sales."""


class History:
    def __init__(self, context: Context, planned: Sequence[tuple[Entry, Dates]]) -> None:
        self.warnings: list[str] = []
        entries, table = [entry for entry, _ in planned], context.tables[HISTORY.name]
        likes = {entry.like: (entry, dates) for entry, dates in planned if entry.like}
        calendars = likes | {entry.sku: (entry, dates) for entry, dates in planned}
        self.chain = Chain(context, calendars, {entry.category for entry in entries})
        self._today, self._unused = context.first_week, dict.fromkeys(map(str, table.index))
        typed = {sku: rows for sku, rows in table.groupby("sku")}  # noqa: C416 (dict() would look for keys)
        stated = table.dropna(subset="category").groupby("sku")["category"].last()
        self._categories = {sku: stated.get(sku) or context.items.category(sku) for sku in [*typed, *likes]}
        self._categories |= {entry.sku: entry.category for entry in entries}
        self._seasons: list[Row] = []
        for sku in sorted(self._categories):
            self._seasons += self._read(sku, typed.get(sku, table.iloc[:0]), *calendars.get(sku, (None, None)))

    @property
    def unused(self) -> list[str]:
        return list(self._unused)

    def evidence(self, entry: Entry, dates: Dates) -> Evidence:
        known = {season["item"] for season in self._seasons}
        item = entry.like if entry.like and entry.like in known and entry.sku not in known else entry.sku
        alike = [s for s in self._seasons if s["item"] == item or self._categories[s["item"]] == entry.category]
        pool = alike if any(season["booked_units"] >= 0 for season in alike) else self._seasons
        for season in pool:
            self._unused.pop(season["place"], None)
        members = self.chain.members.get(entry.category or "", [])
        others = [sku for sku in members if sku not in self._categories]
        peers = [row for past in self._past(dates) for row in self._sold(others, members, past)] if others else []
        tables = (pd.DataFrame(rows, columns=["item", "start", *_FIGURES]) for rows in (alike + peers, pool))
        market, campaigns = (
            table.assign(years_ago=[(dates.season_start - start) / _YEAR for start in table["start"]])[list(COLUMNS)]
            for table in tables
        )
        return Evidence(item, market, campaigns, [sku for sku in members if sku not in (entry.sku, item)])

    def bookings(self, sku: str, dates: Dates) -> tuple[float, float] | None:
        """The units that the sales show for a finished campaign, and their average price."""
        if (
            sku not in self.chain
            or dates.booking_end >= self._today
            or dates.booking_start <= self.chain.dates[0] - WEEK
        ):
            return None
        first, last = (max(self.chain.position(date), 0) for date in (dates.booking_start, dates.booking_end))
        weeks = self.chain.weeks(sku)[first : min(last + 1, self.chain.position(dates.season_start))]
        return float(weeks.units.sum()), _average_price(weeks.units, weeks.price)

    def _read(self, sku: str, typed: pd.DataFrame, entry: Entry | None, dates: Dates | None) -> Iterator[Row]:
        """One item's seasons. A typed cell outranks the sales, and a typed date says when a movable season fell."""
        for place, row in zip(map(str, typed.index), typed.to_dict("records"), strict=True):
            start, cells = row["season_start"], row | {"price_ratio": 1 - row["discount"]}
            season = dict.fromkeys(_FIGURES, np.nan) | {"item": sku, "start": start}
            if entry and dates:
                season |= self._from_sales(sku, entry, dates.starting(start), pd.isna(row["season_units"]))
            season |= {name: cells[name] for name in _FIGURES if pd.notna(cells[name])} | {"place": place}
            if season["booked_units"] == 0 and pd.isna(season["price_ratio"]):
                season["booked_units"] = np.nan
            if fault := self._fault(season):
                self.warnings.append(f"{place} is left out: {fault}.")
                del self._unused[place]
            else:
                yield season
        for past in self._past(dates) if dates else ():
            if entry and not ((typed["season_start"] - past.season_start).abs() < _SAME_SEASON).any():
                season = self._from_sales(sku, entry, past, True)
                if season and not self._fault(season):
                    yield season | {"place": None}

    def _fault(self, season: Row) -> str | None:
        if season["start"] >= self._today:
            return "its season has not happened yet"
        if pd.isna(season["season_units"]):
            return "season_units is blank, and the sales do not hold that season"
        if pd.isna(season["price_ratio"]) != pd.isna(season["booked_units"]):
            return "a campaign needs both discount and booked_units"
        return None

    def _past(self, dates: Dates) -> Iterator[Dates]:
        """This season in earlier years, on the same weekdays."""
        for years in range(1, dates.season_start.year - self._today.year + len(self.chain.dates) // 52 + 3):
            yield dates.starting(dates.season_start - round(years * _YEAR / WEEK) * WEEK)

    def _from_sales(self, sku: str, entry: Entry, dates: Dates, relied_on: bool) -> Row:
        """What the sales show of one season; nothing if the item did not sell in it."""
        members = self.chain.members.get(entry.category or "", [])
        season = next(self._sold([sku], members, dates), {}) if sku in self.chain else {}
        if not season:
            return season
        first, last = (self.chain.position(date) for date in (dates.season_start, dates.season_end))
        whole = self.chain.weeks(sku)
        weeks = whole[max(first, 0) : last + 1]
        if entry.stated.get("bookings_in_sales", 0) > 0.5:
            season |= _split(whole, self.chain.position(dates.booking_start), first, last)
        elif season["season_units"] > weeks.units.sum() and _cleared(whole, first, last):
            season["season_units"] -= whole.units[last + 1]
        if relied_on and weeks.out_of_stock is not None and weeks.out_of_stock.any():
            self.warnings.append(
                f"{sku}: it ran out of stock in its season from {day(dates.season_start)}, so its sales understate "
                f"demand. If you know what was missed, enter that season's season_units in {HISTORY.name}."
            )
        return season

    def _sold(self, skus: Sequence[str], members: Sequence[str], dates: Dates) -> Iterator[Row]:
        """A season of each of these items that sold in it, beside the rest of the category."""
        if dates.season_start < self.chain.dates[0] - 3 * DAY or dates.season_end >= self._today:
            return
        totals = _season_totals(self.chain.units, dates)
        category = totals[list(members)].sum()
        for sku, own in totals[list(skus)].items():
            rivals = category - own * (sku in members)
            if own > 0:
                figures = {"season_units": own, "rival_units": rivals if rivals > 1e-6 else np.nan}
                yield dict.fromkeys(_FIGURES, np.nan) | figures | {"item": sku, "start": dates.season_start}


def _average_price(units: np.ndarray, prices: np.ndarray) -> float:
    priced = (units > 0) & (prices > 0)
    return float(np.average(prices[priced], weights=units[priced])) if priced.any() else np.nan


def _cleared(item: ItemWeeks, first: int, last: int) -> bool:
    """Whether the week after a season sold at a cut price."""
    full_price = item[max(first - 1, 0) : last + 1].full_price or 0.0
    return bool((item.price[last + 1 : last + 2] < _CLEARANCE * full_price).any())


def _split(item: ItemWeeks, opening: int, first: int, last: int) -> Row:
    """A past season whose bookings went through the till. It may have fallen a week either way: prices tell which."""
    start = max(opening - 1, 0)
    weeks = item[start : last + 1 + (not _cleared(item, first, last))]
    numbers, full_price = start + np.arange(weeks.units.size), item[max(first, 0) : last + 2].full_price or np.nan
    cut = weeks.price < 0.99 * full_price
    booking = (numbers < first - 1) | (cut & (numbers <= first)) if cut[numbers < first].any() else numbers < first
    figures = {"season_units": float(weeks.units[~booking].sum())}
    if booked := float(weeks.units[booking].sum()):
        ratio = _average_price(weeks.units[booking], weeks.price[booking]) / full_price
        figures |= {"booked_units": booked, "price_ratio": min(ratio, 1.0)}
    return figures


def _season_totals(units: pd.DataFrame, dates: Dates) -> pd.Series:
    """Each item's units in a season.

    An item that sold in the weeks before too gets a part of the first and last week, by the day. One that did not gets
    them whole, and a week either side, since the season falls a little differently each year.
    """
    starts, length = (
        ((units.index - dates.season_start) / DAY).to_numpy(),
        (dates.season_end - dates.season_start).days + 1,
    )
    inside = np.clip(np.minimum(starts + 7, length) - np.maximum(starts, 0), 0, 7) / 7
    near = (starts > -14) & (starts < length + 7)
    earlier = (starts > -70) & (starts <= -14)
    whole = units[near].sum()
    return whole.where(units[earlier].sum() <= 0.1 * whole, inside @ units)

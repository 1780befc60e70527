"""Past and running seasons, from the history table and from the sales."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from forecasting.sales_targets import SeasonSales
from shelfcast.errors import InputError, listing
from shelfcast.planning.core.context import Context
from shelfcast.planning.sales_targets.tables import HISTORY
from shelfcast.planning.sales_targets.terms import Calendar
from shelfcast.planning.seasonal.chain import WEEK, Chain, ItemWeeks
from shelfcast.planning.seasonal.entries import Entry
from shelfcast.wording import day

_GAP = 8
"""This many weeks without a sale separate two seasons."""
_CUT_PRICE = 0.9
"""Under this share of the full price, a week does not show demand at the full price."""
_BRISK = 3
"""Weekly units from which a dead stop means that the item left the shelf. One blank first week takes more to tell."""


@dataclass(frozen=True)
class Recorded:
    start: pd.Timestamp
    sales: SeasonSales
    places: tuple[str, ...] = ()
    """Its rows in the history table."""


@dataclass(frozen=True)
class Evidence:
    """What bears on one item."""

    seasons: tuple[Recorded, ...]
    """Its own and its comparables', none longer than its season."""
    own: tuple[int, ...]
    """The positions of its own earlier seasons, or of those of the item it is like."""
    running: SeasonSales | None
    """Its season so far."""


class History:
    def __init__(self, context: Context, entries: Sequence[Entry]) -> None:
        self.warnings: list[str] = []
        self._entries = {entry.sku: entry for entry in entries}
        named = {sku for entry in entries for sku in (entry.sku, *_named(entry))}
        self.chain = Chain(context, named, {entry.category for entry in entries})
        self._today, table = context.first_week, context.tables[HISTORY.name]
        self._unused = dict.fromkeys(map(str, table.index))
        self._typed: dict[str, list[Recorded]] = {}
        for (sku, start), rows in table.sort_values("week").groupby(["sku", "season_start"]):
            self._typed.setdefault(sku, []).append(self._read(sku, start, rows))
        stated = table.dropna(subset="category").groupby("sku")["category"].last()
        self._categories = {sku: stated.get(sku) or context.items.category(sku) for sku in self._typed}
        self._categories |= {entry.sku: entry.category for entry in entries}

    @property
    def unused(self) -> list[str]:
        return list(self._unused)

    def evidence(self, entry: Entry, calendar: Calendar) -> Evidence:
        named = _named(entry)
        if unknown := [sku for sku in named if sku not in self._typed and sku not in self.chain]:
            raise InputError(f"it is to learn from {listing(unknown)}, which neither the sales nor {HISTORY.name} hold")
        skus = {entry.sku, *named}
        if "comparables" not in entry.stated:
            skus.update(sku for sku, category in self._categories.items() if category == entry.category)
            skus.update(self.chain.members.get(entry.category or "", ()))
        seasons = [season for sku in sorted(skus) for season in self._seasons(sku, calendar, sku in named)]
        for place in (place for season in seasons for place in season.places):
            self._unused.pop(place, None)
        earlier = {place: s.sales.item for place, s in enumerate(seasons) if s.start < calendar.start - 4 * WEEK}
        own = [place for place, sku in earlier.items() if sku == entry.sku]
        own = own or [place for place, sku in earlier.items() if sku == entry.like]
        return Evidence(tuple(seasons), tuple(own), self._running(entry.sku, calendar))

    def season_weeks(self, sku: str, calendar: Calendar) -> ItemWeeks | None:
        """The running season in the sales; None unless they hold all of it and show the item on sale."""
        if calendar.gone <= 0 or sku not in self.chain or (first := self.chain.position(calendar.first_week)) < 0:
            return None
        whole = self.chain.weeks(sku)
        weeks = whole[first : first + calendar.weeks]
        if calendar.start < calendar.first_week and first:
            weeks = replace(weeks, units=np.append(whole.units[first - 1 : first + 1].sum(), weeks.units[1:]))
        return weeks if weeks.units.any() or self.chain.stocked_since(sku, calendar.first_week) else None

    def _running(self, sku: str, calendar: Calendar) -> SeasonSales | None:
        weeks = self.season_weeks(sku, calendar)
        if weeks is not None:
            return _as_season(sku, weeks, self._entries[sku].stated.get("price"), running=True)
        typed = (season.sales for season in self._typed.get(sku, ()) if abs(season.start - calendar.start) < WEEK)
        return next(typed, None) if calendar.gone > 0 else None

    def _seasons(self, sku: str, calendar: Calendar, named: bool) -> list[Recorded]:
        """One item's seasons. Where both hold a season, the history table outranks the sales."""
        found = list(self._typed.get(sku, ()))
        for first, last in self._runs(sku, calendar, named) if sku in self.chain else ():
            start = self.chain.dates[first]
            if all(abs(start - season.start) > 4 * WEEK for season in found):
                running = first + calendar.weeks > len(self.chain.dates) and last + 2 >= len(self.chain.dates)
                found.append(
                    Recorded(
                        start, _as_season(sku, self.chain.weeks(sku)[first : first + calendar.weeks], None, running)
                    )
                )
        return [replace(season, sales=_first_weeks(season.sales, calendar.weeks)) for season in found]

    def _runs(self, sku: str, calendar: Calendar, named: bool) -> Iterator[tuple[int, int]]:
        """The first and last week of each spell of sales whose launch is seen. Staples of the category have none."""
        selling = np.flatnonzero(self.chain.units[sku].to_numpy() > 0)
        for run in np.split(selling, np.flatnonzero(np.diff(selling) > _GAP) + 1) if selling.size else ():
            years = (calendar.start - self.chain.dates[run[0]]).days / 365.25
            anniversary = abs(years - round(years)) * 365.25 <= 10
            seasonal = run[-1] - run[0] < min(2 * calendar.weeks + _GAP, max(calendar.weeks + _GAP, 44))
            if (run[0] >= 2 or anniversary) and (seasonal or named):
                yield int(run[0]), int(run[-1])

    def _read(self, sku: str, start: pd.Timestamp, rows: pd.DataFrame) -> Recorded:
        """A typed season, up to its first missing week: sales so far are unknown after that."""
        usable = (rows["week"] == np.arange(1, len(rows) + 1)) & (rows["week"] <= round((self._today - start) / WEEK))
        if not usable.all():
            self.warnings.append(
                f"{listing(rows.index[~usable])}: left out, since in {sku}'s season from {day(start)} a week before "
                "is missing, or the week is not over."
            )
            for place in rows.index[~usable]:
                self._unused.pop(str(place), None)
        kept = rows[usable]
        sales = SeasonSales(sku, kept["units"].to_numpy(dtype=float), (kept["sold_out"] > 0.5).to_numpy())
        return Recorded(start, sales, tuple(map(str, kept.index)))


def _named(entry: Entry) -> list[str]:
    names = [*entry.stated.get("comparables", "").split(";"), entry.like or ""]
    return [name.strip() for name in names if name.strip()]


def _first_weeks(season: SeasonSales, weeks: int) -> SeasonSales:
    flags = (None if flags is None else flags[:weeks] for flags in (season.sold_out, season.left_out))
    return SeasonSales(season.item, season.units[:weeks], *flags)


def _as_season(sku: str, weeks: ItemWeeks, price: float | None, running: bool) -> SeasonSales:
    """Mark the sell-out, and the weeks at a cut price, with a passing stock-out or off the shelf."""
    # Past seasons end in markdowns, so their opening weeks say best what the full price was.
    full = price or weeks[: max(weeks.units.size // 3, 3)].full_price or weeks.full_price or 0.0
    left_out = weeks.unknown | (pd.Series(weeks.price).ffill().to_numpy() < _CUT_PRICE * full)
    sold_out = np.zeros_like(left_out)
    if weeks.out_of_stock is not None:
        sold_out = np.logical_and.accumulate(weeks.out_of_stock[::-1])[::-1]
        left_out |= weeks.out_of_stock & ~sold_out
    selling = np.flatnonzero(weeks.units > 0)
    if selling.size and weeks.units[selling[:3]].mean() >= 3 * _BRISK:
        left_out[: selling[0]] = True
    stopped = selling.size and selling[-1] < weeks.units.size - 1 and weeks.units[selling[-3:]].mean() >= _BRISK
    if stopped and not running and not sold_out[selling[-1]]:
        # It sold out or was withdrawn, and nothing says which: its last week may or may not be whole.
        left_out[selling[-1] :] = True
    return SeasonSales(sku, weeks.units, sold_out, left_out)

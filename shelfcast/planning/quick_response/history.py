"""Past seasons, from the sales and from the history table, and which of them speak for an item."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forecasting.quick_response.shoppers import telling_markdowns
from shelfcast.errors import listing
from shelfcast.planning.core.context import Context
from shelfcast.planning.quick_response.tables import HISTORY
from shelfcast.planning.quick_response.terms import Calendar, Terms
from shelfcast.planning.quick_response.weeks import Weeks, past_calendars, season_weeks, seasonal_items
from shelfcast.planning.seasonal.chain import WEEK, Chain
from shelfcast.wording import day

_COLUMNS = {
    "sku": object,
    "category": object,
    "season_start": "datetime64[us]",
    "price": float,
    "full_price_units": float,
    "markdown_price": float,
    "markdown_units": float,
    "lowest_price": float,
    "sold_out": bool,
    "cleared": bool,
    "course": object,
    "place": object,
}
"""`course` is the weekly units at the full price, where known; `place` is the row of the history table, if any."""
_SAME_SEASON = 8 * WEEK
_ENOUGH_MARKDOWNS = 5


@dataclass(frozen=True)
class Evidence:
    """The past seasons that bear on one item."""

    own: pd.DataFrame
    """Its own, oldest first."""
    comparable: pd.DataFrame
    """Those and the seasons of its category and of the item it is like."""
    markdowns: pd.DataFrame
    """The same; or every past season, when those hold too few markdowns."""


class History:
    def __init__(self, context: Context, planned: Sequence[Terms]) -> None:
        self.warnings: list[str] = []
        self._context, self._used = context, set[str]()
        self._categories = {terms.sku: terms.category for terms in planned}
        skus = {*self._categories, *(terms.like for terms in planned if terms.like)}
        self.chain = Chain(context, skus, set(self._categories.values()))
        self._seasons: dict[str, list[dict[str, Any]]] = {}
        self._add_typed(context.tables[HISTORY.name], {terms.sku: terms.calendar for terms in planned})
        self._add_sold(planned)
        rows = [season for seasons in self._seasons.values() for season in seasons]
        self._all = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS).sort_values(["sku", "season_start"])

    def evidence(self, terms: Terms, bargain_share: float) -> Evidence:
        seasons = self._all
        alike = seasons["sku"].isin([terms.sku, terms.like])
        comparable = seasons[alike | (seasons["category"] == terms.category)] if terms.category else seasons[alike]
        enough = telling_markdowns(comparable, bargain_share).sum() >= _ENOUGH_MARKDOWNS
        markdowns = comparable if enough else seasons
        self._used.update(markdowns["place"].dropna())
        return Evidence(seasons[seasons["sku"] == terms.sku], comparable, markdowns)

    def latest_price(self, terms: Terms) -> float | None:
        """The full price of the season under way, else of the item's last one."""
        weeks = season_weeks(self.chain, terms.sku, terms.calendar)
        if weeks is not None and weeks.full_price:
            return weeks.full_price
        past = self._all.loc[self._all["sku"] == terms.sku, "price"]
        return float(past.iloc[-1]) if len(past) else None

    def unused_rows(self) -> list[str]:
        return [place for place in self._all["place"].dropna() if place not in self._used]

    def _category(self, sku: str) -> str | None:
        return self._categories.get(sku) or self._context.items.category(sku)

    def _holds(self, sku: str, start: pd.Timestamp) -> bool:
        return any(abs(season["season_start"] - start) < _SAME_SEASON for season in self._seasons.get(sku, []))

    def _add_typed(self, table: pd.DataFrame, calendars: dict[str, Calendar]) -> None:
        today = self._context.first_week
        for place, row in zip(table.index, table.to_dict("records"), strict=True):
            current = calendars.get(row["sku"])
            running = current is not None and current.end >= today and row["season_start"] > current.start - WEEK
            fault = "its season is not over" if running or row["season_start"] >= today else _fault(row)
            if fault:
                self.warnings.append(f"{place} is left out: {fault}.")
                continue
            sale_units = 0.0 if pd.isna(row["markdown_units"]) else row["markdown_units"]
            sold_all = row["full_price_units"] >= row["units_bought"]
            row |= {
                "category": row["category"] if pd.notna(row["category"]) else self._category(row["sku"]),
                "markdown_units": sale_units,
                "sold_out": row["sold_out"] > 0 if pd.notna(row["sold_out"]) else sold_all,
                # A few units are always lost or damaged.
                "cleared": row["full_price_units"] + sale_units >= 0.99 * row["units_bought"],
                "place": str(place),
            }
            self._seasons.setdefault(row["sku"], []).append(row)
        blank = table.index[table["units_bought"].isna() & table["sold_out"].isna()]
        if len(blank):
            self.warnings.append(
                f"Without units_bought, these seasons are taken never to have sold out: {listing(blank)}."
            )

    def _add_sold(self, planned: Sequence[Terms]) -> None:
        for terms in planned:
            for calendar in past_calendars(self.chain, terms.calendar):
                for sku in filter(None, (terms.sku, terms.like)):
                    if fault := self._add_season(sku, calendar, terms):
                        self.warnings.append(f"{sku}: the season from {day(calendar.start)} is left out: {fault}.")
        for terms in {(terms.category, terms.calendar): terms for terms in planned}.values():
            others = [sku for sku in self.chain.members.get(terms.category or "", ()) if sku not in self._categories]
            for calendar in past_calendars(self.chain, terms.calendar) if others else ():
                for sku in seasonal_items(self.chain, others, calendar):
                    self._add_season(sku, calendar, terms)

    def _add_season(self, sku: str, calendar: Calendar, terms: Terms) -> str | None:
        """Add a season if the item sold in it; say why if it did and the season is of no use."""
        weeks = None if self._holds(sku, calendar.start) else season_weeks(self.chain, sku, calendar)
        if weeks is None or not (weeks.units > 0).any():
            return None
        if weeks.full_price is None or weeks.unknown.mean() > 0.25:
            return "its prices, or the units of over a quarter of its weeks, are unknown"
        if calendar.time(weeks.dates[np.argmax(weeks.units > 0)]) > 0.5:
            return "the item went on sale more than halfway to the markdown"
        bargain_share = terms.bargain_value / terms.stated.get("price", weeks.full_price)
        season = {"sku": sku, "category": self._category(sku), "season_start": calendar.start}
        self._seasons.setdefault(sku, []).append(season | _summarise(weeks, weeks.full_price, bargain_share))
        return None


def _fault(row: dict[Any, Any]) -> str | None:
    sale_units = 0.0 if pd.isna(row["markdown_units"]) else row["markdown_units"]
    if row["price"] <= 0:
        return "price is 0"
    if pd.isna(row["markdown_price"]) and sale_units:
        return "it has markdown_units but no markdown_price"
    if pd.notna(row["markdown_price"]) and pd.isna(row["markdown_units"]):
        return "it has a markdown_price but no markdown_units"
    if row["markdown_price"] >= row["price"]:
        return "markdown_price is not below price"
    if row["full_price_units"] + sale_units > row["units_bought"] * 1.01:
        return "it sold more than units_bought"
    return None


def _summarise(weeks: Weeks, price: float, bargain_share: float) -> dict[str, Any]:
    """A season's row. A sale in several steps counts as one at its deepest price short of a clearance."""
    sale, empty = weeks.sale(price, early_too=True), weeks.out_of_stock
    before_markdown = weeks.dates + WEEK / 2 < weeks.calendar.markdown
    above_clearance = sale & (weeks.price > (bargain_share + 0.01) * price)
    counted = above_clearance if above_clearance.any() else sale
    sold_out = bool((empty & ~sale & before_markdown).any())
    return {
        "price": price,
        "full_price_units": weeks.units[~sale].sum(),
        "markdown_price": weeks.price[counted].min() if sale.any() else np.nan,
        "markdown_units": weeks.units[counted].sum(),
        "lowest_price": weeks.price[sale].min() if sale.any() else np.nan,
        "sold_out": sold_out,
        "cleared": bool((empty & counted).any()),
        "course": None if sold_out else weeks.units[~sale & before_markdown],
    }

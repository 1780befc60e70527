"""The weekly sales table as series x weeks arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecasting.demand import shelves
from forecasting.demand.arrays import Bools, Ints, ever, labels, numbers, require, week_numbers
from forecasting.interface import Floats, Plan
from forecasting.options import ForecastOptions

WEEK = pd.Timedelta(weeks=1)
PROMOTION_CUT = 0.05
"""A price at least this far below the regular one, in logs, is a promotion."""


def part_of(plan: Plan, index: Any) -> Plan:
    """Some rows or weeks of a plan."""
    return Plan(*(getattr(plan, field.name)[index] for field in fields(Plan)))


def price_cut(price: Floats, regular_price: Floats) -> Floats:
    """log(regular / price), or 0 at and above the regular price and where there is no price."""
    return np.fmax(np.log(regular_price / np.maximum(price, 1e-9)), 0.0)


def promoted(plan: Plan) -> Bools:
    return (price_cut(plan.price, plan.regular_price) >= PROMOTION_CUT) | (plan.feature >= 0.5) | (plan.display >= 0.5)


@dataclass(frozen=True)
class Panel:
    """Every series over every week up to the first one to forecast."""

    keys: pd.DataFrame
    """store, sku and category, sorted by sku and store."""
    start: pd.Timestamp
    units: Floats
    """NaN when unknown."""
    sold_out: Bools
    excused: Bools
    """Weeks in which selling nothing says little: the shelf was empty, or the store did not report."""
    past: Plan
    """Prices and advertising as they were; `stated` is where the table gave a price."""
    like: Ints
    """The row that each series is said to sell like, or -1."""

    @property
    def weeks(self) -> int:
        return self.units.shape[1]

    @property
    def first_week(self) -> pd.Timestamp:
        return self.start + self.weeks * WEEK

    @cached_property
    def item(self) -> Ints:
        return pd.factorize(self.keys["sku"])[0]

    @cached_property
    def store(self) -> Ints:
        return pd.factorize(self.keys["store"])[0]

    @cached_property
    def category(self) -> Ints:
        return pd.factorize(self.keys["category"])[0]

    @cached_property
    def item_category(self) -> Ints:
        return self.category[np.unique(self.item, return_index=True)[1]]

    @cached_property
    def shelf(self) -> Ints:
        """Series that compete: one category in one store."""
        return pd.factorize(self.store * len(self.keys) + self.category)[0]

    @cached_property
    def demand(self) -> Floats:
        """Units in the weeks when they measure demand."""
        return np.where(self.sold_out, np.nan, self.units)

    @cached_property
    def whole(self) -> Bools:
        return shelves.counted(self.units)[self._sold_as]

    @cached_property
    def grain(self) -> Floats:
        return shelves.purchase_size(self.units, self.item)[self._sold_as]

    @cached_property
    def _sold_as(self) -> Ints:
        """Each row itself, or its like-item's until it has sold something."""
        return np.where(ever(self.units > 0) | (self.like < 0), np.arange(len(self.like)), self.like)

    def since(self, first: int) -> "Panel":
        """The same series without their first weeks."""
        span = np.s_[:, first:]
        return replace(
            self,
            start=self.start + first * WEEK,
            units=self.units[span],
            sold_out=self.sold_out[span],
            excused=self.excused[span],
            past=part_of(self.past, span),
        )


def build_panel(
    sales: pd.DataFrame, options: ForecastOptions, first_week: pd.Timestamp | None, like: Mapping[str, str]
) -> Panel:
    """Lay the table out by series and week, and apply the rules of `shelves`."""
    require(sales, "sales", ["date", "sku", "units"])
    if sales.empty:
        raise ValueError("the sales table has no rows")
    start, week, weeks = _calendar(sales["date"], first_week)
    keys, row = _series(sales, like)
    if len(np.unique(row * weeks + week)) < len(sales):
        twice = sales[pd.Series(row * weeks + week).duplicated().to_numpy()].iloc[0]
        raise ValueError(
            f"the sales table has two rows for {twice['sku']} in one store on {twice['date']}; add them up"
        )

    def grid(column: str) -> Floats:
        values = np.full((len(keys), weeks), np.nan)
        values[row, week] = numbers(sales, column)
        return np.where(np.isfinite(values), values, np.nan)

    units = grid("units")
    if (units < 0).any():
        raise ValueError(f"units are negative for {keys['sku'][ever(units < 0)].iloc[0]}; net returns off first")
    present = np.zeros(units.shape, dtype=bool)
    present[row, week] = True
    item, store = pd.factorize(keys["sku"])[0], pd.factorize(keys["store"])[0]
    reporting = shelves.stores_reporting(units, present, store)
    sold_out = _sold_out(grid("on_hand"), present)
    price, regular = (np.where(values > 0, values, np.nan) for values in (grid("price"), grid("regular_price")))
    like_row = _like_rows(keys, like)
    filled = shelves.fill_prices(price, regular, item)
    unpriced = (like_row >= 0) & ~ever(present) & np.isnan(filled[0][:, -1])
    for values in filled:
        values[unpriced] = filled[1][like_row[unpriced], -1:]
    units = shelves.fill_absent(units, reporting, item, like_row >= 0, options.absent_weeks)
    feature, display = (shelves.fill_flags(grid(column), present, units, item) for column in ("feature", "display"))
    return Panel(
        keys=keys,
        start=start,
        units=units,
        sold_out=sold_out,
        excused=sold_out | (present & np.isnan(units)) | _store_silent(reporting, present, options),
        past=Plan(*filled, feature, display, stated=~np.isnan(price)),
        like=like_row,
    )


def _store_silent(reporting: Bools, present: Bools, options: ForecastOptions) -> Bools:
    """Absent weeks that are holes in the record. Those after the table's last row are not: other items sold in them."""
    within = np.maximum.accumulate(ever(present.T)[::-1])[::-1]
    return within & ~(present if options.absent_weeks == "unknown" else reporting)


def _sold_out(on_hand: Floats, present: Bools) -> Bools:
    """Weeks that ended with an empty shelf, and the absent weeks that follow one.

    A series that shows no stock in any week is taken not to have its stock recorded.
    """
    empty = np.where(present, on_hand <= 0, np.nan)
    return (shelves.carry_forward(empty) == 1) & (on_hand > 0).any(axis=1, keepdims=True)


def _calendar(dates: pd.Series, first_week: pd.Timestamp | None) -> tuple[pd.Timestamp, Ints, int]:
    """The first week's label, each row's week, and the number of weeks before the forecast."""
    dates = pd.to_datetime(dates)
    start = dates.min()
    week = week_numbers(dates, start)
    astray = dates.dt.day_of_week != start.day_of_week
    if astray.any():
        raise ValueError(f"sales must be weekly, but {dates[astray].iloc[0]:%Y-%m-%d} is not a {start:%A}")
    if first_week is None:
        return start, week, int(week.max()) + 1
    weeks, odd_days = divmod((pd.Timestamp(first_week) - start).days, 7)
    if odd_days or weeks <= week.max():
        raise ValueError(f"first_week must be a {start:%A} after the last week of sales, {dates.max():%Y-%m-%d}")
    return start, week, weeks


def _series(sales: pd.DataFrame, like: Mapping[str, str]) -> tuple[pd.DataFrame, Ints]:
    """The series, with those that new items take from their like-items, and each sales row's place among them."""
    named = pd.DataFrame({column: labels(sales, column) for column in ("store", "sku", "category")})
    keys = named[["store", "sku"]].drop_duplicates()
    category = named[named["category"] != ""].groupby("sku")["category"].last().to_dict()
    sold = set(keys["sku"])
    for new, old in like.items():
        if old in sold:
            category.setdefault(new, category.get(old, ""))
            if new not in sold:
                keys = pd.concat([keys, keys[keys["sku"] == old].assign(sku=new)])
    keys = keys.sort_values(["sku", "store"], ignore_index=True)
    row = pd.MultiIndex.from_frame(keys).get_indexer(pd.MultiIndex.from_frame(named[["store", "sku"]]))
    return keys.assign(category=keys["sku"].map(category).astype("str").fillna("")), row


def _like_rows(keys: pd.DataFrame, like: Mapping[str, str]) -> Ints:
    """The like-item in the same store, or else in its first store."""
    wanted = keys["sku"].map({new: old for new, old in like.items() if new != old}).astype("str")
    same_store = pd.MultiIndex.from_frame(keys[["store", "sku"]]).get_indexer(
        pd.MultiIndex.from_arrays([keys["store"], wanted])
    )
    firsts = keys.drop_duplicates("sku")
    any_store = wanted.map(pd.Series(firsts.index, index=firsts["sku"])).fillna(-1).to_numpy(dtype=np.intp)
    return np.where(same_store >= 0, same_store, any_store)

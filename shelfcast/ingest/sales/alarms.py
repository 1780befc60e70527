"""Checks on the sales as a whole, which no single row or file would show."""

import numpy as np
import pandas as pd

from shelfcast.errors import InputError, counted, listing
from shelfcast.ingest import limits
from shelfcast.ingest.options import SalesRules
from shelfcast.ingest.sales.dates import iso
from shelfcast.ingest.sales.figures import ABSURD_FACTOR, absurd
from shelfcast.ingest.sales.ids import lookalike_warnings
from shelfcast.ingest.sales.pool import Pool
from shelfcast.ingest.spec import ALL_STORES


def check_store_days(pool: Pool) -> None:
    stores, days = len(pool.stores.categories), int(np.ptp(pool.days[pool.kept])) + 1
    if stores * days > limits.MAX_STORE_DAYS:
        raise InputError(
            f"The sales have {stores:,} stores over {days:,} days; the limit is {limits.MAX_STORE_DAYS:,} store-days. "
            'If another column is the store, set columns = { store = "..." } under [reading].'
        )


def check_stray_dates(pool: Pool, rules: SalesRules) -> None:
    """A lone date long after the rest would move the whole forecast, so it is refused; one long before is noted."""
    days = pool.days[pool.kept]
    counts = np.bincount(days - days.min(), pool.frame["rows"].to_numpy()[pool.kept])
    dates, counts = np.flatnonzero(counts) + days.min(), counts[counts > 0]
    if len(dates) < 4:
        return
    for ends_at, ordered, tally in ((rules.last_date, dates, counts), (rules.first_date, dates[::-1], counts[::-1])):
        for lone in (1, 2):
            gap, rows = abs(ordered[-lone] - ordered[-lone - 1]), tally[-lone:].sum()
            unusual = gap > 4 * np.median(np.diff(dates))
            if ends_at or not unusual or not ((gap > 56 and rows < np.median(counts) / 2) or (gap > 300 and rows <= 2)):
                continue
            place = pool.place(pool.kept & (pool.days == ordered[-1]))
            problem = f"{place}: the date {iso(ordered[-1])} stands alone, {gap:,} days from the rest of the sales"
            if ordered is dates:
                raise InputError(
                    f"{problem}, and the forecast would start after it. Correct it, or set last_date under [sales] "
                    "to the last real day of sales."
                )
            pool.warnings.append(f"{problem}. If it is mistyped, correct it or set first_date under [sales].")
            break


def review(weekly: pd.DataFrame) -> list[str]:
    """Warnings about weeks dated by day numbers. Makes unknown what cannot be right."""
    week = (weekly["date"].to_numpy() - weekly["date"].min()) // 7
    stores, skus = weekly["store"].array, weekly["sku"].array
    series = 1 + np.count_nonzero(np.diff(stores.codes) | np.diff(skus.codes))
    if series * (int(week.max()) + 1) > limits.MAX_SERIES_WEEKS:
        raise InputError(
            f"The sales have {series:,} store-item series over {week.max() + 1:,} weeks; the limit is "
            f"{limits.MAX_SERIES_WEEKS:,} series-weeks. Set first_date under [sales], or run groups of stores apart."
        )
    return [
        *_store_weeks(weekly, week),
        *_thin_ends(weekly, week),
        *_spikes(weekly),
        *lookalike_warnings(skus.categories, "sku"),
        *lookalike_warnings(stores.categories, "store"),
        *_prices(weekly),
    ]


def _examples(weekly: pd.DataFrame, rows: np.ndarray) -> str:
    found = weekly.iloc[np.flatnonzero(rows)[:3]]
    shown = ", ".join(f"{row.sku} in store {row.store} on {iso(row.date)}" for row in found.itertuples())
    return shown + (f" and {rows.sum() - 3:,} more" if rows.sum() > 3 else "")


def lack_of_prices(weekly: pd.DataFrame) -> list[str]:
    if "price" not in weekly or weekly["price"].isna().all():
        return [
            "The sales have no price or revenue, so there will be forecasts and orders but no price advice. "
            'If they have one under another name, set columns = { price = "Your header" } under [reading].'
        ]
    return []


def _prices(weekly: pd.DataFrame) -> list[str]:
    if "price" not in weekly:
        return []
    warnings = []
    far = absurd(weekly["price"].to_numpy(), weekly["sku"].array.codes)
    if far.any():
        weekly.loc[far, "price"] = np.nan
        warnings.append(
            f"The price is over {ABSURD_FACTOR} times above or below the item's usual one for "
            f"{_examples(weekly, far)}. The units count; the price does not."
        )
    if "unit_cost" in weekly and (weekly["unit_cost"] > weekly["price"]).sum() > 0.5 * weekly["unit_cost"].count():
        warnings.append("The unit_cost is above the price in most weeks. Check that it is for one unit, not a case.")
    return warnings


def _spikes(weekly: pd.DataFrame) -> list[str]:
    units = weekly["units"]
    spikes = (units > 1000 * np.maximum(units.groupby(weekly["sku"].array.codes).transform("median"), 1)).to_numpy()
    if not spikes.any():
        return []
    return [f"Units are over 1,000 times the item's usual week for {_examples(weekly, spikes)}. Check them."]


def _store_weeks(weekly: pd.DataFrame, week: np.ndarray) -> list[str]:
    names, store = weekly["store"].array.categories, weekly["store"].array.codes.astype(np.int64)
    shape, first = (len(names), int(week.max()) + 1), weekly["date"].min()
    cell = store * shape[1] + week
    rows = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)
    totals = np.bincount(cell, weekly["units"].to_numpy(), rows.size).reshape(shape)

    def described(marked: np.ndarray) -> str:
        storeless = list(names) == [ALL_STORES]
        where = [
            ("" if storeless else f"store {names[at]} on ") + iso(first + 7 * when)
            for at, when in np.argwhere(marked)[:3]
        ]
        weeks = counted(marked.sum(), "week" if storeless else "store-week")
        return f"{weeks} ({', '.join(where)}{', ...' if marked.sum() > 3 else ''})"

    warnings = []
    absent = (rows == 0) & (np.cumsum(rows, axis=1) > 0)
    if absent.any():
        stopped = f" The last week is missing for store {listing(names[absent[:, -1]])}." if absent[:, -1].any() else ""
        warnings.append(f"There are no rows for {described(absent)}: unknown, not zero sales.{stopped}")
    usual = pd.DataFrame(np.where(rows > 0, totals, np.nan)).T.quantile(0.25).to_numpy()
    zeroed = (rows >= 5) & (totals == 0) & (usual >= 30)[:, None]
    if zeroed.any():
        weekly.loc[zeroed.ravel()[cell], "units"] = np.nan
        warnings.append(f"Every item has zero units in {described(zeroed)}: taken as closed or unrecorded, so unknown.")
    return warnings


def missing_items(weekly: pd.DataFrame) -> list[str]:
    """An export that stops at the end of a line looks whole, but for the steady sellers that a late week lacks."""
    week = (weekly["date"].to_numpy() - weekly["date"].min()) // 7
    last, stores, skus = int(week.max()), weekly["store"].array, weekly["sku"].array
    recent = np.flatnonzero(week > last - 12)
    series, names = pd.factorize(skus.codes[recent].astype(np.int64) * len(stores.categories) + stores.codes[recent])
    sku, store = np.divmod(names, len(stores.categories))
    units = np.full((len(names), min(last + 1, 12)), -1.0)
    units[series, week[recent] - last - 1] = np.nan_to_num(weekly["units"].to_numpy()[recent])
    for at in range(units.shape[1] - 1, max(units.shape[1] - 5, 2), -1):
        before, listed = units[:, max(at - 8, 0) : at], units[:, at] >= 0
        # A seller of five a week seldom has a week of none by chance; an export that lists zeros never drops a row.
        steady = (before >= 0).all(axis=1) & ((np.median(before, axis=1) >= 5) | (units == 0).any())
        steady &= np.isin(store, store[listed])  # A store without rows has its own warning.
        missing = steady & ~listed
        lacking, usual = (np.bincount(store, marked) for marked in (missing, steady))
        short = (lacking >= 3) & (lacking >= 0.25 * usual)
        if short.any():
            where = f" in store {listing(stores.categories[np.flatnonzero(short)], 3)}" * (len(stores.categories) > 1)
            items = listing(skus.categories[np.unique(sku[missing & short[store]])], 3)
            return [
                f"The week of {iso(weekly['date'].max() - 7 * (units.shape[1] - 1 - at))} has no row for "
                f"{lacking[short].sum():,.0f} of the {usual[short].sum():,.0f} items that usually sell{where} "
                f"({items}). If the export was cut short, export it again, or their orders will be too small."
            ]
    return []


def rebase_regular_prices(weekly: pd.DataFrame, readings: np.ndarray) -> list[str]:
    """Scale to the price a regular price that is never charged and mostly a fixed multiple of it, as with tax in one.

    Rows are compared within an item and one value of `readings`.
    """
    if "regular_price" not in weekly or "price" not in weekly:
        return []
    ratio = (weekly["regular_price"] / weekly["price"]).dropna()
    groups = (2 * weekly["sku"].array.codes.astype(np.int64) + readings)[ratio.index]
    usual = ratio.groupby(groups).transform("quantile", 0.25, interpolation="lower")
    rounding = 0.002 + 0.011 / weekly["price"][ratio.index]
    at_usual = (ratio - usual).abs() <= rounding
    off_basis = ((usual - 1).abs() > 0.01 + rounding).groupby(groups).transform("all")
    off_basis &= at_usual.groupby(groups).transform("mean") >= 0.5
    off_basis &= ((ratio - 1).abs() <= rounding).groupby(groups).transform("mean") < 0.02
    weeks = weekly["date"][ratio.index].groupby(groups).transform("nunique")
    # One item may be on offer for a month or two; nearly the whole range is not.
    off_basis &= weeks >= (4 if off_basis.mean() > 0.8 else 13)
    rows = ratio.index[off_basis]
    if not len(rows):
        return []
    scaled = (weekly["regular_price"][rows] / usual[rows]).round(4)
    weekly.loc[rows, "regular_price"] = scaled.mask(at_usual[rows], weekly["price"][rows])
    return [
        f"The regular_price of {listing(weekly['sku'][rows].unique(), 3)} is {usual[rows].median():.3g} times the "
        "price week after week, as when only one includes tax. It was scaled to the price, so that those weeks are no "
        'promotions. If they were, set regular_prices = "trust" under [sales].'
    ]


def _thin_ends(weekly: pd.DataFrame, week: np.ndarray) -> list[str]:
    """Weekly totals do not say how many days they hold, so a part week shows only as a slump."""
    totals = weekly["units"].groupby(week).sum(min_count=1).dropna()
    warnings = []
    for end, ordered in (("last", totals), ("first", totals[::-1])):
        near = ordered.iloc[-27:-1]
        if len(near) >= 6 and near.median() >= 50 and ordered.iloc[-1] < min(0.8 * near.min(), 0.6 * near.median()):
            warnings.append(
                f"The {end} week, {iso(weekly['date'].min() + 7 * ordered.index[-1])}, has only "
                f"{ordered.iloc[-1] / near.median():.0%} of a usual week's units. If it is a part week, leave it out "
                f"with {end}_date under [sales]."
            )
    return warnings

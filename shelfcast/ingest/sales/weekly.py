"""The second step of reading sales, from parts to one weekly table, and the two steps together."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from shelfcast.errors import InputError, counted, listing
from shelfcast.ingest.options import DEFAULT_OPTIONS, DEFAULT_RULES, ReadOptions, SalesRules, Source
from shelfcast.ingest.records import Sales
from shelfcast.ingest.sales.alarms import (
    check_store_days,
    check_stray_dates,
    lack_of_prices,
    missing_items,
    rebase_regular_prices,
    review,
)
from shelfcast.ingest.sales.columns import WEEKLY
from shelfcast.ingest.sales.dates import OUTSIDE_DATES, WEEKDAYS, check_span, nearest_weekday, outside_dates, weekday
from shelfcast.ingest.sales.descriptions import latest_descriptions
from shelfcast.ingest.sales.file import read_sales_parts
from shelfcast.ingest.sales.formats import FORMATS, ONLINE
from shelfcast.ingest.sales.measures import in_selling_units
from shelfcast.ingest.sales.merging import merge, row_keys, without_unused
from shelfcast.ingest.sales.overlap import Overlaps
from shelfcast.ingest.sales.part import SalesPart
from shelfcast.ingest.sales.part_weeks import set_aside_part_weeks
from shelfcast.ingest.sales.pool import Pool
from shelfcast.ingest.sales.repeated_warnings import said_once
from shelfcast.ingest.spec import ALL_STORES


def read_sales(
    sources: Sequence[Source | pd.DataFrame], options: ReadOptions = DEFAULT_OPTIONS, rules: SalesRules = DEFAULT_RULES
) -> Sales:
    """Read till lines, days or weeks, from any number of sources, into one row for each sku, store and week.

    A week without a row stays without one. NaN units mean that the week's sales are known to be unknown.
    """
    return combine_sales(read_sales_parts(sources, options, rules), rules)


def combine_sales(parts: Sequence[SalesPart], rules: SalesRules = DEFAULT_RULES) -> Sales:
    """The weekly table from parts given oldest first: where two cover the same dates, the later stands."""
    if not parts:
        raise InputError("No sales were given. Name a file, or set sales under [files] in the settings.")
    pool = Pool(_with_stored_store_names(parts))
    pool.reasons.add(outside_dates(pool.days, rules), OUTSIDE_DATES)
    _require_sales(pool)
    check_span(pool.days[pool.kept], lambda day: pool.place(pool.kept & (pool.days == day)))
    check_stray_dates(pool, rules)
    check_store_days(pool)
    labels, label_day = _into_weeks(pool, rules)
    _require_sales(pool)
    weekly = _weekly_rows(pool, labels, rules)
    # What bears on all the sales comes before what bears on one file, but the mere lack of prices comes last.
    warnings = review(weekly)
    if rules.regular_prices == "check":
        warnings += rebase_regular_prices(weekly, np.array([part.early for part in parts])[weekly["part"]])
    warnings += [warning for part in parts for warning in part.warnings] + pool.warnings + lack_of_prices(weekly)
    gaps = missing_items(weekly)
    warnings = said_once(gaps + warnings, (part.record.name for part in parts))
    records = pool.records(weekly["part"].to_numpy())
    descriptions = latest_descriptions(pool, weekly["sku"].array.categories)
    return Sales(_finished(weekly), records, warnings, pool.set_aside(), label_day, descriptions, gaps)


def _with_stored_store_names(parts: Sequence[SalesPart]) -> Sequence[SalesPart]:
    """The first release stored a Shopify shop with only online orders as `all`. Its later exports carry that on."""
    shopify = [
        at
        for at, part in enumerate(parts)
        if FORMATS["shopify"].title in part.record.layout and any(one.column == "store" for one in part.record.columns)
    ]
    stored = {store for at in shopify if parts[at].early for store in parts[at].rows["store"].cat.categories}
    if ALL_STORES not in stored or ONLINE in stored:
        return parts
    renamed = list(parts)
    for at in shopify:
        stores = parts[at].rows["store"].astype("str").replace(ONLINE, ALL_STORES).astype("category")
        renamed[at] = replace(parts[at], rows=parts[at].rows.assign(store=stores))
    return renamed


def _require_sales(pool: Pool) -> None:
    if pool.kept.any():
        return
    records = pool.records(np.zeros(0, int))
    reasons = [f"{reason}: {counted(count, 'row')}" for record in records for reason, count in record.set_aside.items()]
    cause = f"every row was set aside ({listing(reasons)})" if reasons else "there are no rows below the header"
    advice = pool.warnings[-1] if pool.warnings else "Check the export and the settings under [sales]."
    raise InputError(f"{listing(record.name for record in records)}: no week of sales to read; {cause}. {advice}")


def _into_weeks(pool: Pool, rules: SalesRules) -> tuple[np.ndarray, int]:
    """The label of each row's week, and its days from the week's start. Sets aside overlaps and part weeks."""
    spans = {at: span for at in range(len(pool.parts)) if (span := pool.span(at))}
    weekly = _weekly_parts(pool, spans)
    daily = [at for at in spans if at not in weekly]
    start, offset = _calendar(pool, weekly, spans, rules)
    labels = pool.days - (weekday(pool.days) - start) % 7 + offset
    for at in weekly:
        labels[pool.slices[at]] = _relabelled(pool, at, weekly[0], spans, rules)
    replacing = rules.overlap == "replace"
    if replacing and len(daily) > 1:
        Overlaps(pool, pool.days).settle(combinations(daily, 2), by_time=True)
    if daily and rules.part_weeks == "drop":
        set_aside_part_weeks(pool, pool.kept & np.isin(pool.part, daily), [spans[at] for at in daily], start)
    if replacing and weekly and len(spans) > 1:
        labelled = set(weekly)
        pairs = (pair for pair in combinations(spans, 2) if not labelled.isdisjoint(pair))
        Overlaps(pool, labels).settle(pairs, by_time=False)
    return labels, offset


def _weekly_parts(pool: Pool, spans: dict[int, tuple[int, int]]) -> list[int]:
    """The parts whose rows are weeks. One with a single date is a day if the other files hold days."""
    grains = {at: pool.parts[at].grain for at in spans}
    singles = {at: spans[at][0] for at in spans if grains[at] == "one date"}
    weekly = [at for at in spans if grains[at] == "weeks"]
    dates = np.array(
        [*singles.values(), *(day for at in spans if grains[at] in ("days", "lines") for day in spans[at])]
    )
    if weekly:
        label = spans[weekly[0]][0]
        near_day = {at: ((dates - day) % 7 != 0) & (np.abs(dates - day) < 7) for at, day in singles.items()}
        return sorted(weekly + [at for at, day in singles.items() if (day - label) % 7 == 0 and not near_day[at].any()])
    if len(singles) < len(spans) or len(set(weekday(dates))) > 1:
        return []
    if len(set(dates)) == 1:
        pool.warnings.append(
            'The sales have one date, taken as a week. If it is a day, set grain = "days" under [sales].'
        )
    return list(singles)


def _calendar(pool: Pool, weekly: list[int], spans: dict[int, tuple[int, int]], rules: SalesRules) -> tuple[int, int]:
    """The weekday that a week starts on, and the days from there to its label. Weekly files keep their own labels."""
    stated = WEEKDAYS.index(rules.week_start.title()) if rules.week_start else None
    if not weekly:
        return stated or 0, 0
    label = int(weekday(np.array(spans[weekly[0]][0])))
    start = (label + pool.parts[weekly[0]].week_ending) % 7 if stated is None else stated
    if len(weekly) < len(spans) and stated is None and not pool.parts[weekly[0]].week_ending:
        pool.warnings.append(
            f"Days were added to weeks that start on {WEEKDAYS[start]}, the weekday of the dates in "
            f"{pool.name(weekly[0])}. If those dates end their weeks, set week_start under [sales]."
        )
    return start, (label - start) % 7


def _relabelled(pool: Pool, at: int, first: int, spans: dict[int, tuple[int, int]], rules: SalesRules) -> np.ndarray:
    """A weekly part's labels on the weekday of the first weekly part."""
    days = pool.days[pool.slices[at]]
    own, wanted = weekday(np.array([spans[at][0], spans[first][0]]))
    if own == wanted:
        return days
    shifted = days + 6 * (pool.parts[first].week_ending - pool.parts[at].week_ending)
    if weekday(shifted[:1])[0] != wanted and rules.grain != "weeks":
        raise InputError(
            f"{pool.name(first)} dates its weeks on {WEEKDAYS[wanted]}s and {pool.name(at)} on {WEEKDAYS[own]}s. "
            f'Export both alike, or set grain = "weeks" under [sales] to move each to the nearest {WEEKDAYS[wanted]}.'
        )
    pool.warnings.append(
        f"{pool.name(at)}: its weeks were dated on {WEEKDAYS[wanted]}s, like those of {pool.name(first)}."
    )
    return nearest_weekday(shifted, wanted)


def _weekly_rows(pool: Pool, labels: np.ndarray, rules: SalesRules) -> pd.DataFrame:
    wanted = [name for name in ("sold", "returned", "least_size", "most_size", *WEEKLY) if name in pool.frame]
    frame = pool.frame[wanted].assign(date=labels, part=pool.part)
    if "least_size" in frame:
        frame = frame.fillna({"least_size": 1, "most_size": 1})
    kept = slice(None) if pool.kept.all() else pool.kept
    weekly, _ = merge(frame[kept], row_keys(labels, pool.stores, pool.skus)[kept], pool.days[kept])
    for name in ("store", "sku"):
        weekly[name] = without_unused(weekly[name].array)
    pool.warnings += in_selling_units(weekly)
    sold, returned = weekly["sold"].to_numpy(), weekly["returned"].to_numpy()
    weekly["units"] = np.maximum(sold - returned, 0) if rules.returns == "net" else sold
    if returned.any():
        pool.warnings.append(_returns_note(returned.sum(), np.nansum(np.maximum(returned - sold, 0)), rules))
    return weekly


def _returns_note(returned: float, excess: float, rules: SalesRules) -> str:
    if rules.returns == "ignore":
        return f'Returns of {counted(returned, "unit")} were not taken off the sales (returns = "ignore").'
    note = f'Returns of {counted(returned, "unit")} were taken off the sales of their week (returns = "net")'
    return note + (f", except {excess:,.10g} that would have made a week negative." if excess else ".")


def _finished(weekly: pd.DataFrame) -> pd.DataFrame:
    columns = {"date": weekly["date"].to_numpy().astype("datetime64[D]").astype("datetime64[us]")}
    for name in WEEKLY[1:]:
        if name not in weekly:
            columns[name] = pd.Series(index=weekly.index, dtype="str" if name == "category" else "float64")
        elif isinstance(weekly[name].dtype, pd.CategoricalDtype):
            ids = weekly[name].array
            columns[name] = pd.array(ids.categories, dtype="str").take(ids.codes, allow_fill=True)
        else:
            columns[name] = weekly[name]
    return pd.DataFrame(columns, copy=False)

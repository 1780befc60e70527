"""The rules that read a real shelf from its sales: absent weeks, regular prices, dead items."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.demand.arrays import (
    Bools,
    Ints,
    carry_forward,
    ever,
    fill_gaps,
    group_mean,
    group_sum,
    ratio,
    row_quantile,
)
from forecasting.interface import Floats
from forecasting.options import AbsentWeeks

SLOW_UNITS = 8
"""A series whose typical week with sales is below this can sell nothing in a week by chance."""
LUMPY_GAPS = 0.15
"""So can one in which a gap opens in this share of all weeks, however much it sells in between."""
BEYOND_CHANCE = 1e-4
REGULAR_WEEKS = 13
SETTLED_WEEKS = 8
"""A price held this long is the regular price, even if a higher one was charged before."""


def counted(units: Floats) -> Bools:
    """The series that sell in whole units."""
    return ~ever(np.abs(units - np.rint(units)) > 1e-9)


def sells_slowly(units: Floats, open_weeks: Bools) -> Bools:
    """The series for which a week without a sale is ordinary."""
    sold = units > 0
    typical = row_quantile(np.where(sold, units, np.nan), 0.5)
    listed = np.maximum.accumulate(sold, axis=1) & open_weeks
    gaps = (sold[:, :-1] & ~sold[:, 1:] & open_weeks[:, 1:]).sum(axis=1)
    lumpy = (gaps >= 4) & (gaps >= LUMPY_GAPS * listed.sum(axis=1))
    return (counted(units) & (typical < SLOW_UNITS)) | lumpy


def purchase_size(units: Floats, item: Ints) -> Floats:
    """The units in one purchase, which sets the noise of small numbers.

    If purchases come at random, the share of weeks without one tells how many there are a week. That shows clumps
    (yogurts by the four, cheese by weight) wherever empty weeks are common. Elsewhere a purchase is one unit or, for
    goods sold by measure, too small to matter.
    """
    sold = np.where(units > 0, units, np.nan)
    weeks, empty = (~np.isnan(units)).sum(axis=1), (units == 0).sum(axis=1)
    telling = sells_slowly(units, ~np.isnan(units)) & (empty > 0.05 * weeks) & (empty < weeks)
    purchases = -np.log(np.where(telling, ratio(empty, weeks), 1.0)) * weeks
    total = np.nansum(units, axis=1) * telling
    in_item = ratio(group_sum(total, item), group_sum(purchases, item))[item]
    size = np.where(telling, (total + 10 * in_item) / (purchases + 10), row_quantile(sold, 0.5) / 1000)
    return np.where(counted(units), np.where(telling, np.maximum(size, 1.0), 1.0), size)


def chance_of_silence(units: Floats, silent_weeks: Floats, all_weeks: Floats) -> Floats:
    """The chance that a steady seller's sales all miss a given stretch of its weeks.

    Units come in clumps, so a week counts as log2(1 + units) independent sales.
    """
    sales = np.nansum(np.where(units > 0, np.log2(1 + np.maximum(units, 1)), 0), axis=1)
    return (1 - ratio(silent_weeks, all_weeks)) ** sales


def stores_reporting(units: Floats, present: Bools, store: Ints) -> Bools:
    """For each series, the weeks in which its store reported.

    A week without any row is a hole in the record, unless the store sells so little that it may have sold nothing.
    """
    seen = group_sum(~np.isnan(units), store) > 0
    totals = np.where(seen, group_sum(np.nan_to_num(units), store), np.nan)
    quiet = sells_slowly(totals, np.ones_like(seen))[:, None] & np.maximum.accumulate(seen, axis=1)
    return (seen | quiet)[store] & ~(present & np.isnan(units))


def fill_absent(units: Floats, reporting: Bools, item: Ints, said_new: Bools, rule: AbsentWeeks) -> Floats:
    """Turn into zeros the absent weeks that the rule reads as weeks without a sale."""
    if rule == "unknown":
        return units
    slow = sells_slowly(units, reporting)
    listed = np.maximum.accumulate(~np.isnan(units), axis=1)
    # A slow seller was on the shelf before its first sale, unless chance cannot explain the wait: first for the
    # item in all stores together, then for each store.
    launched = (group_sum(listed, item) > 0)[item]
    wait = np.log(_chance_of_wait(units, launched, reporting) + 1e-300)
    always = (group_sum(wait, item)[item] > np.log(10 * BEYOND_CHANCE)) & ~said_new
    launched = (launched | always[:, None]) & reporting
    waited = _chance_of_wait(units, listed, launched) > BEYOND_CHANCE
    listed = listed | (launched & (slow & waited)[:, None])
    zero = np.isnan(units) & listed & reporting & (slow[:, None] | (rule == "zero"))
    return np.where(zero, 0.0, units)


def _chance_of_wait(units: Floats, started: Bools, open_weeks: Bools) -> Floats:
    return chance_of_silence(units, (open_weeks & ~started).sum(axis=1), open_weeks.sum(axis=1))


def weeks_dead(units: Floats, excused: Bools, after_weeks: int) -> Ints:
    """Weeks since the last sale for the series that have stopped selling; 0 for the others.

    Excused weeks (sold out, or the store did not report) count half, and not at all if no series is known in them.
    """
    sold = units > 0
    since = ~np.maximum.accumulate(sold[:, ::-1], axis=1)[:, ::-1]
    listed = np.maximum.accumulate(~np.isnan(units), axis=1)
    weight = np.where(excused, 0.5, 1.0) * listed * ~(excused & np.isnan(units)).all(axis=0)
    silent = (weight * since).sum(axis=1)
    unlikely = chance_of_silence(units, silent, weight.sum(axis=1)) < BEYOND_CHANCE
    dead = (silent >= after_weeks) & (unlikely | ~sold.any(axis=1))
    return np.where(dead, (since & listed).sum(axis=1), 0)


def fill_prices(price: Floats, regular: Floats, item: Ints) -> tuple[Floats, Floats]:
    """The price and the regular price in every week.

    A week without a price moves with the item's other stores, or else keeps the last price. A regular price that the
    source does not give is inferred.
    """
    price = np.where(np.isnan(price).all(axis=1, keepdims=True), regular, price)
    logs = np.log(price)
    usual = row_quantile(logs, 0.75)[:, None]
    chain = fill_gaps(group_mean(logs - usual, item))
    offset = fill_gaps(logs - chain)
    borrowed = np.exp(np.where(np.isnan(offset), group_mean(usual, item), offset) + chain)
    filled = np.where(np.isnan(price), borrowed, price)
    inferred = infer_regular(np.where(np.isnan(price), np.fmin(filled, fill_gaps(price)), price))
    given = carry_forward(regular)
    return filled, np.where(np.isnan(given), inferred, given)


def fill_flags(flags: Floats, present: Bools, units: Floats, item: Ints) -> Floats:
    """Feature or display in every week: blank is none, and a week without a row follows the item's other stores.

    If they have no row either, a week without a sale keeps the last flag. Were it taken as none, a slow seller's
    advertised weeks would all be weeks with a sale, and advertising would seem to work wonders.
    """
    if not (flags > 0).any():
        return np.zeros(flags.shape)
    flags = np.where(present & ~np.isnan(units), np.clip(np.nan_to_num(flags), 0, 1), np.clip(flags, 0, 1))
    chain = group_mean(flags, item)
    chain = np.where(units == 0, carry_forward(chain), chain)
    return np.nan_to_num(np.where(np.isnan(flags), chain, flags))


def infer_regular(price: Floats) -> Floats:
    """The highest price of the last 13 weeks, passing over a lone spike and following a cut that has lasted."""
    padded = np.pad(price, ((0, 0), (REGULAR_WEEKS - 1, 0)), mode="edge")
    windows = sliding_window_view(padded, REGULAR_WEEKS, axis=1)
    second, highest = np.moveaxis(np.sort(windows, axis=2)[..., -2:], 2, 0)
    regular = np.where(highest > 1.15 * second, second, highest)
    recent = windows[..., -SETTLED_WEEKS:]
    settled = recent.max(axis=2) <= 1.02 * recent.min(axis=2)
    for week in range(price.shape[1]):
        if week:
            # Once settled, the older and higher prices stay forgotten.
            lowered = regular[:, week - 1] < second[:, week]
            kept = np.maximum(regular[:, week - 1], np.minimum(price[:, week], regular[:, week]))
            regular[:, week] = np.where(lowered, kept, regular[:, week])
        regular[:, week] = np.where(settled[:, week], recent[:, week].max(axis=1), regular[:, week])
    return regular

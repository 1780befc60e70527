"""Where a series has little history of its own, its level leans on others."""

import numpy as np

from forecasting.demand.arrays import Bools, Ints, ever, group_mean, group_sum
from forecasting.demand.panel import Panel
from forecasting.demand.status import Status
from forecasting.interface import Floats

_LIKE_VARIANCE = 0.25**2
_NOTHING_SOLD = -30.0


def like_rows(panel: Panel, status: Status) -> Ints:
    """The row that each new series borrows its responses from: its like-item's if that has history, else its own."""
    follows = status.new & (panel.like >= 0) & ever(status.known)[panel.like]
    return np.where(follows, panel.like, np.arange(len(follows)))


def borrow_levels(panel: Panel, status: Status, level: Floats, evidence: Floats) -> tuple[Floats, Floats]:
    """Log levels after borrowing, and the variance that is left where nothing but the lender is known.

    The lender is the named like-item, else the item in other stores, else the category, scaled to the store's size.
    A series weighs its own level by `evidence`, a precision.
    """
    selling = (panel.units > 0).any(axis=1)
    if not selling.any():
        return np.full(len(level), _NOTHING_SOLD), np.zeros(len(level))
    lends = selling & ~status.dead if (selling & ~status.dead).any() else selling
    logs = np.where(lends, level, np.nan)
    gaps = logs - group_mean(logs, panel.item)
    store_size = _others_mean(gaps, panel.store, prior_count=1.0)
    logs = logs - store_size
    in_item = _others_mean(logs, panel.item)
    in_category = _others_mean(logs, panel.category)
    alone = np.isnan(in_item)
    anywhere = np.where(evidence > 0, level - store_size, np.nanmean(logs))
    prior = store_size + np.where(alone, np.where(np.isnan(in_category), anywhere, in_category), in_item)
    variance = np.where(alone, 1.0, _spread(level - prior, lends & ~alone))

    like = like_rows(panel, status)
    follows = like != np.arange(len(like))
    prior, variance = np.where(follows, level[like], prior), np.where(follows, _LIKE_VARIANCE, variance)
    # A series that is plainly unlike its lender is left to its own few weeks.
    doubt = variance + np.where(evidence > 0, (level - prior) ** 2 / 4, 0.0)
    weight = (status.new | status.slow) / (1 + evidence * doubt)
    return level + weight * (prior - level), variance


def _others_mean(values: Floats, groups: Ints, prior_count: float = 0.0) -> Floats:
    """The mean of the other known values in each row's group, with `prior_count` zeros added; NaN if there are none."""
    known, filled = ~np.isnan(values), np.nan_to_num(values)
    count = group_sum(known, groups)[groups] - known + prior_count
    return (group_sum(filled, groups)[groups] - filled) / np.where(count > 0, count, np.nan)


def _spread(gaps: Floats, known: Bools) -> float:
    return float(((gaps[known] ** 2).sum() + 3 * 0.5**2) / (known.sum() + 3))

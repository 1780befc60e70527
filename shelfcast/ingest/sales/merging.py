"""Adding rows together: till lines into days, and days into weeks."""

import numpy as np
import pandas as pd

from shelfcast.ingest.sales.columns import DESCRIPTIONS, MEANS

_REDUCED: dict[str, np.ufunc] = {
    "sold": np.add,
    "returned": np.add,
    "rows": np.add,
    "first_second": np.minimum,
    "last_second": np.maximum,
}
_REDUCED |= {"least_size": np.fmin, "most_size": np.fmax}
_LATEST = ("on_hand", "category", *DESCRIPTIONS)


def row_keys(days: np.ndarray, stores: pd.Categorical, skus: pd.Categorical) -> np.ndarray:
    """One number for each sku, store and day, which sorts in that order."""
    series = skus.codes.astype(np.int64) * len(stores.categories) + stores.codes
    return series * 2**23 + (days + 2**20)


def merge(frame: pd.DataFrame, keys: np.ndarray, times: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """One row for each key, in their order, and for each given row the position of the row it went into.

    Prices and flags are averaged by units sold; stock and texts are the latest known; other columns keep the first.
    """
    by_time = any(name in frame for name in ("on_hand", *DESCRIPTIONS))
    order = np.lexsort((times, keys)) if by_time else np.argsort(keys, kind="stable")
    begins = np.diff(keys[order], prepend=-1) != 0
    target = np.empty(len(keys), np.int32)
    target[order] = np.cumsum(begins, dtype=np.int32) - 1
    if begins.all():
        return frame.take(order).reset_index(drop=True), target
    starts = np.flatnonzero(begins)
    columns = {}
    for name, column in frame.items():
        if name in _REDUCED:
            columns[name] = _REDUCED[name].reduceat(column.to_numpy()[order], starts, dtype=column.dtype)
        elif name in MEANS:
            columns[name] = _means(column.to_numpy(), frame["sold"].to_numpy(), target, order[starts])
        elif name in _LATEST:
            known = np.maximum.reduceat(np.where(column.notna().to_numpy()[order], np.arange(len(order)), 0), starts)
            columns[name] = column.array.take(order[np.maximum(known, starts)])
        else:
            columns[name] = column.array.take(order[starts])
    return pd.DataFrame(columns, copy=False), target


def _means(values: np.ndarray, sold: np.ndarray, target: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Means by units sold, or plain means where nothing sold."""
    known = ~np.isnan(values)
    weights = np.where(known & (sold > 0), sold, 0)
    weights[known & (np.bincount(target, weights) == 0)[target]] = 1
    total = np.bincount(target, weights)
    means = np.bincount(target, np.where(known, values, 0) * weights) / np.where(total > 0, total, np.nan)
    # A value that merging has not changed stays the same to the last bit.
    return np.where(np.abs(means - values[firsts]) <= 1e-12 * np.abs(means), values[firsts], means)


def without_unused(ids: pd.Categorical) -> pd.Categorical:
    """As `remove_unused_categories`, without its sort of every row."""
    used = np.bincount(ids.codes.astype(np.intp) + 1, minlength=len(ids.categories) + 1)[1:] > 0
    return ids if used.all() else ids.set_categories(ids.categories[used])

"""Prices one could print."""

import math
from collections.abc import Sequence

# Without stated endings: (below this price, every so many cents, ending on these cents).
_USUAL_LADDER = ((50, 5, 4), (1_000, 10, 9), (10_000, 50, 49), (100_000, 1_000, 900))


def printable_prices(low: float, high: float, endings: Sequence[float] | None = None) -> list[float]:
    """Every printable price from `low` to `high`, rising.

    `endings` are the allowed parts after the decimal point, such as (0.49, 0.99). Without them the steps suit the
    size of the price: 0.34, 0.39; then 1.79, 1.89; from 10 up 12.49, 12.99; from 100 up 129, 139; then 1,290, 1,390.
    """
    first, last = max(math.ceil(low * 100 - 1e-6), 1), math.floor(high * 100 + 1e-6)
    if endings:
        cents = {price for ending in endings for price in _steps(first, last, 100, round(ending * 100))}
        return [price / 100 for price in sorted(cents)]
    prices, start = [], 0
    for below, step, ending in _bands(last):
        prices += [price / 100 for price in _steps(max(first, start), min(last, below - 1), step, ending)]
        start = below
    return prices


def _bands(highest: int) -> list[tuple[int, int, int]]:
    bands = list(_USUAL_LADDER)
    while bands[-1][0] <= highest:
        below, step, ending = bands[-1]
        bands.append((below * 10, step * 10, ending * 10))
    return bands


def _steps(first: int, last: int, step: int, ending: int) -> range:
    return range(first + (ending - first) % step, last + 1, step)

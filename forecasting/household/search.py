"""The search over reservation price u and holding cost h.

For given u and h, demand is linear in the two rates, so its least squared error has a closed form. That error is
kinked in u and h and has local minima, so a grid covers the whole range and smaller grids then close in.
"""

import numpy as np

from forecasting.household.curves import purchases
from forecasting.household.sample import Sample
from forecasting.interface import Floats

MOST_COVER = 26.0
"""The most weeks of supply that the lowest fitted price may buy."""

_LEAST_MARKUP = 0.02
_FIRST_GRID = np.linspace(0.025, 1.0, 40), np.linspace(0.0, 1.0, 20)
_AROUND = np.linspace(-1.0, 1.0, 7)
_REFINEMENTS = 8


def best_fit(sample: Sample, carry_over: bool) -> tuple[float, float]:
    """The best u among the prices seen, and the best h for a cover from one week (no carry-over) to `MOST_COVER`.

    Both axes run from 0 to 1. That of u blends price with rank of price, so that neither a cluster of prices nor
    one stray price takes most of the grid. Ties go to the highest u and the least cover.
    """
    levels = sample.price_levels
    positions = (np.linspace(0, 1, levels.size) + (levels - levels[0]) / np.ptp(levels)) / 2
    # With u a cent above the lowest price, one cent more off would double the response.
    least = min(levels[0] + _LEAST_MARKUP * levels[-1], levels[-1])
    tie_break = 1e-9 * (sample.variation or 1.0)
    across, up = _FIRST_GRID if carry_over else (_FIRST_GRID[0], np.zeros(1))
    reach = np.array([0.05, 0.1])
    for _ in range(_REFINEMENTS + 1):
        reservation, cover = np.interp(across, positions, levels).clip(least), MOST_COVER**up
        holding = (reservation[:, None] - levels[0]) / cover
        targets = np.maximum(reservation[:, None] - sample.prices, 0.0)[:, None] / holding[..., None]
        errors = _least_errors((purchases(targets) if carry_over else targets)[..., sample.counted], sample.units)
        row, column = np.unravel_index((errors + tie_break * (up - across[:, None])).argmin(), errors.shape)
        across = (across[row] + reach[0] * _AROUND).clip(0.0, 1.0)
        up = (up[column] + reach[1] * _AROUND).clip(0.0, 1.0) if carry_over else up
        reach /= 2.5
    return float(reservation[row]), float(holding[row, column])


def _least_errors(bought: Floats, units: Floats) -> Floats:
    """The least sum of squares of units - loyal - rate x bought over loyal, rate >= 0, for each row of `bought`."""
    weeks, mean = units.size, units.mean()
    centred = units - mean
    total, squares, cross = bought.sum(axis=-1), np.einsum("...w,...w->...", bought, bought), bought @ centred
    rate = np.maximum(cross, 0.0) / np.maximum(squares - total**2 / weeks, 1e-12)
    free = centred @ centred - rate * cross
    without_loyal = units @ units - np.maximum(cross + mean * total, 0.0) ** 2 / np.maximum(squares, 1e-12)
    return np.where(mean * weeks >= rate * total, free, without_loyal)

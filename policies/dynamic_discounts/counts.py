"""Distributions of whole units, each held as the array P(0), P(1), ..."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from policies.errors import ParameterError

Floats = NDArray[np.float64]

MOST_UNITS = 20_000
_NEGLIGIBLE = 1e-15


class TooLargeError(ParameterError):
    """The problem is past the size that the method is stated to handle."""


def poisson_demand(mean: float) -> Floats:
    """Poisson demand.

    Args:
        mean: units that one class orders in one stage [E d_ij].
    """
    units = _support(mean, np.sqrt(abs(mean)), reach=9)
    return _rescaled(np.exp(special.xlogy(units, mean) - mean - special.gammaln(units + 1)))


def negative_binomial_demand(mean: float, variance: float) -> Floats:
    """Demand that varies more than Poisson demand does; Poisson when the variance does not exceed the mean.

    Args:
        mean: units that one class orders in one stage [E d_ij].
        variance: of those, in units squared.
    """
    if mean <= 0 or variance <= mean * (1 + 1e-6):
        return poisson_demand(mean)
    success = mean / variance
    shape = mean * success / (1 - success)
    units = _support(mean, np.sqrt(variance) + 3 / success, reach=9)
    ways = special.gammaln(units + shape) - special.gammaln(shape) - special.gammaln(units + 1)
    return _rescaled(np.exp(ways + shape * np.log(success) + units * np.log1p(-success)))


def normal_demand(mean: float, sd: float) -> Floats:
    """Normal demand rounded to whole units, cut at three standard deviations and rescaled. Below zero is none.

    Args:
        mean: units that one class orders in one stage [E d_ij].
        sd: their standard deviation, in units.
    """
    _support(mean, sd, reach=3)
    units = np.arange(round(mean - 3 * sd), round(mean + 3 * sd) + 1)
    mass = special.ndtr((units + 0.5 - mean) / sd) - special.ndtr((units - 0.5 - mean) / sd) if sd else np.ones(1)
    return _rescaled(np.bincount(np.maximum(units, 0), mass))


def checked(probabilities: ArrayLike, name: str) -> Floats:
    """Stated probabilities, which may miss a sum of 1 by rounding alone."""
    pmf = np.asarray(probabilities, dtype=float)
    if pmf.ndim != 1 or not np.isfinite(pmf).all() or (pmf < 0).any():
        raise ParameterError(f"{name} must be a list of probabilities P(0), P(1), ..., none of them negative")
    if abs(pmf.sum() - 1) > 0.005:
        raise ParameterError(f"the probabilities of {name} add up to {pmf.sum():.4g}, not 1")
    return _rescaled(pmf)


def mean_of(pmf: Floats) -> float:
    return float(pmf @ np.arange(pmf.size))


def total_of(pmfs: Iterable[Floats]) -> Floats:
    """The sum of independent demands."""
    total = np.ones(1)
    for pmf in pmfs:
        if max(total.size, pmf.size) > MOST_UNITS:
            raise TooLargeError(f"demand can pass {MOST_UNITS:,} units; count it in cases or pallets instead")
        total = _rescaled(np.convolve(total, pmf))
    return total


def half_of(pmf: Floats) -> Floats:
    """What is still to come halfway through a stage, when each order is as likely to be early as late."""
    half = np.zeros(1)
    for probability in pmf[::-1]:
        half = np.convolve(half, [0.5, 0.5])
        half[0] += probability
    return _rescaled(half)


def exceeded(pmf: Floats, probability: float) -> int:
    """The least quantity that demand exceeds with no more than this probability."""
    return int((_at_least(pmf)[1:] > probability).sum())


def expected_sales(pmf: Floats, stock: NDArray[np.int64]) -> Floats:
    """E min(D, stock), for any array of whole stocks."""
    sales = np.concatenate([[0.0], np.cumsum(_at_least(pmf)[1:])])
    return sales[np.clip(stock, 0, sales.size - 1)]


def _at_least(pmf: Floats) -> Floats:
    return np.cumsum(pmf[::-1])[::-1]


def _rescaled(pmf: ArrayLike) -> Floats:
    mass = np.asarray(pmf, dtype=float)
    mass = mass[: exceeded(mass, _NEGLIGIBLE) + 1]
    return mass / mass.sum()


def _support(mean: float, sd: float, reach: float) -> NDArray[np.int64]:
    if not (0 <= mean < np.inf and 0 <= sd < np.inf):
        raise ParameterError(f"demand needs a mean and a standard deviation of 0 or more, not {mean:g} and {sd:g}")
    if mean + reach * sd > MOST_UNITS:
        raise TooLargeError(f"demand can pass {MOST_UNITS:,} units in a stage; count it in cases or pallets instead")
    return np.arange(int(mean + reach * sd) + 20)

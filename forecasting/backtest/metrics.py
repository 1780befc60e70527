"""Forecast accuracy, as totals that can be added up over any grouping and the scores that follow from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.interface import Floats, Forecast

LEVELS = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class Prediction:
    """A forecast as it is scored; each array is series x weeks."""

    mean: Floats
    q10: Floats
    q50: Floats
    q90: Floats

    @classmethod
    def of(cls, forecast: Forecast) -> Self:
        return cls(forecast.mean, *forecast.quantiles(LEVELS))

    def select(self, rows: NDArray[np.intp], weeks: int) -> Self:
        return type(self)(*(values[rows, :weeks] for values in vars(self).values()))


def error_totals(prediction: Prediction, units: Floats, promotion: NDArray[np.bool_], axis: int = 1) -> pd.DataFrame:
    """Sums for each series, or with `axis=0` for each week. Weeks with NaN units are not scored."""
    known = ~np.isnan(units)
    miss = np.abs(prediction.q50 - units)
    gaps = [units - quantile for quantile in (prediction.q10, prediction.q50, prediction.q90)]
    losses = [np.maximum(level * gap, (level - 1) * gap) for level, gap in zip(LEVELS, gaps, strict=True)]
    cells = {
        "weeks": known,
        "units": units,
        "abs_error": miss,
        "promotion_units": units * promotion,
        "promotion_abs_error": miss * promotion,
        "error": prediction.mean - units,
        "pinball_loss": np.mean(losses, axis=0),
        "covered": (prediction.q10 <= units) & (units <= prediction.q90),
    }
    return pd.DataFrame({name: np.where(known, values, 0).sum(axis=axis) for name, values in cells.items()})


def scores(totals: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Pool `error_totals` within each group. Scores are fractions, and NaN where nothing was sold.

    WAPE is the absolute error of the median over units sold, and bias the error of the mean over units sold. Pinball
    is twice the mean quantile loss at `LEVELS` over units sold, which puts it on WAPE's scale. Coverage is the share
    of weeks from q10 to q90, ends included.
    """
    sums = totals.groupby(by, sort=False).sum(numeric_only=True, skipna=False)
    units, promoted, weeks = (sums[name].where(sums[name] > 0) for name in ("units", "promotion_units", "weeks"))
    pooled = sums[["weeks", "units"]].assign(
        wape=sums["abs_error"] / units,
        promotion_wape=sums["promotion_abs_error"] / promoted,
        bias=sums["error"] / units,
        pinball=2 * sums["pinball_loss"] / units,
        coverage=sums["covered"] / weeks,
    )
    return pooled.reset_index()

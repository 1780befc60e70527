"""Breiter's models as printed, one fit per series, in place of the ensemble wherever they can be fitted."""

from dataclasses import dataclass

import numpy as np

from forecasting.demand.arrays import Bools, Ints
from forecasting.demand.data.panel import Panel
from forecasting.household import MIN_WEEKS, SeriesFit, fit_household, fit_linear_price, fit_no_carry_over
from forecasting.interface import Floats

FITTERS = {"household": fit_household, "no_carry_over": fit_no_carry_over, "linear_price": fit_linear_price}


@dataclass(frozen=True)
class BreiterFits:
    fits: dict[int, SeriesFit]
    failures: dict[int, str]
    """Why each other series asked for has no fit."""

    @classmethod
    def fit(cls, model: str, panel: Panel, series: Bools, weeks: int) -> "BreiterFits":
        """Fit `series` to their first `weeks` weeks."""
        fits, failures = {}, {}
        demand = np.where(panel.known, panel.demand, np.nan)[:, :weeks]
        for row in np.flatnonzero(series).tolist():
            if not panel.past.stated[row, :weeks].any():
                failures[row] = "it has no price"
            elif (~np.isnan(demand[row])).sum() < MIN_WEEKS:
                failures[row] = f"it has under {MIN_WEEKS} weeks of sales"
            else:
                try:
                    fits[row] = FITTERS[model](demand[row], panel.past.price[row, :weeks])
                except (ValueError, ArithmeticError) as error:
                    failures[row] = str(error)
        return cls(fits, failures)

    def among(self, rows: Ints) -> list[tuple[int, SeriesFit]]:
        """The fits of `rows`, with their places in it."""
        return [(place, self.fits[row]) for place, row in enumerate(rows.tolist()) if row in self.fits]

    def overwrite(self, mean: Floats, rows: Ints, prices: Floats) -> None:
        """Put the printed models' means into `mean`, which like `prices` is ... x rows x weeks."""
        for place, fit in self.among(rows):
            mean[..., place, :] = np.maximum(fit.predict(prices[..., place, :]), 0.0)

    def replayed(self, panel: Panel, mean: Floats, week: Ints) -> Floats:
        """`mean`, series x past weeks `week`, with these fits' forecasts. They have no level that an origin knows."""
        mean = mean.copy()
        for row, fit in self.fits.items():
            later = panel.past.price[row, len(fit.fitted) :]
            path = np.concatenate([fit.fitted, fit.predict(later) if len(later) else later])
            mean[row] = np.fmax(path, 0.05 * np.nanmean(panel.units[row]))[week]
        return mean

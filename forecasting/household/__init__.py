"""The two-segment household-inventory model of Breiter (2010, chapter 4) as printed, and its two benchmarks.

All three are fitted to one series at a time, and take and return the same things:

    fit = fit_household(units, prices)  # or fit_no_carry_over, fit_linear_price
    fit.predict(future_prices)  # any shape [..., weeks]; continues from the end of history
    fit.explain(future_prices)  # .baseline + .promotion_lift + .post_promotion_dip = the prediction
    fit.parameters["holding_cost"]  # .value, .std_error, .identified
    fit.fitted, fit.household_stock, fit.note

`units` and `prices` have one entry for every week up to the last before the forecast. NaN units (unknown or sold
out) are not fitted, and a NaN price repeats the one before. A series with no price at all, or with under `MIN_WEEKS`
known weeks, raises ValueError. `HouseholdModel` is the same model on stated parameters.
"""

from forecasting.household.curves import DemandParts, HouseholdModel
from forecasting.household.fitting import fit_household, fit_linear_price, fit_no_carry_over
from forecasting.household.result import Estimate, SeriesFit
from forecasting.household.sample import MIN_WEEKS, extreme_promotions

__all__ = [
    "MIN_WEEKS",
    "DemandParts",
    "Estimate",
    "HouseholdModel",
    "SeriesFit",
    "extreme_promotions",
    "fit_household",
    "fit_linear_price",
    "fit_no_carry_over",
]

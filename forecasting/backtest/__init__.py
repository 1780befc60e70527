"""Rolling-origin testing: refit before each window on the earlier weeks alone, and score against what was sold."""

from forecasting.backtest.baselines import naive_forecasts
from forecasting.backtest.metrics import LEVELS, Prediction, error_totals, scores
from forecasting.backtest.record import Record
from forecasting.backtest.windows import LEAST_HISTORY, Trial, Windows, forecast_from

__all__ = [
    "LEAST_HISTORY",
    "LEVELS",
    "Prediction",
    "Record",
    "Trial",
    "Windows",
    "error_totals",
    "forecast_from",
    "naive_forecasts",
    "scores",
]

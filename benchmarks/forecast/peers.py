"""The peers themselves, run as a script in their own environment: `python peers.py MODEL WEEKLY ORIGIN WEEKS OUT`.

It imports nothing of Shelfcast. OUT gets a forecast of units per series and week, and the CPU seconds it took.
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

RIVALLED = ("cut", "feature", "display", "relative_price")


def price_inputs(weekly: pd.DataFrame, origin: pd.Timestamp) -> pd.DataFrame:
    """Fifteen inputs: the item's own price and advertising, this week and before, and its rivals' in the store."""
    series, shelf = weekly["unique_id"], [weekly["store"], weekly["ds"]]
    log_price = np.log(weekly["price"])
    inputs = weekly[["feature", "display"]].assign(
        log_price=log_price,
        relative_price=log_price - log_price.where(weekly["ds"] < origin).groupby(series).transform("mean"),
        cut=np.log(weekly["regular_price"] / weekly["price"]).clip(lower=0),
        price_change=log_price.groupby(series).diff(),
    )
    for name, lag in (("cut", 1), ("cut", 2), ("feature", 1)):
        inputs[f"{name}_lag{lag}"] = inputs[name].groupby(series).shift(lag)
    week = series.groupby(series).cumcount()
    inputs["since_promotion"] = week - week.where(weekly["promotion"]).groupby(series).ffill().groupby(series).shift()
    for name in RIVALLED:
        items = inputs[name].groupby(shelf)
        inputs[f"rival_{name}"] = (items.transform("sum") - inputs[name]) / (items.transform("count") - 1).clip(lower=1)
    inputs["price_rank"] = inputs["relative_price"].groupby(shelf).rank(pct=True)
    return inputs.fillna(0.0)


def lightgbm(weekly: pd.DataFrame, origin: pd.Timestamp, weeks: int, intervals: bool = False) -> pd.DataFrame:
    """One global recursive model with L1 loss, on log1p units less the series mean."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean
    from mlforecast.utils import PredictionIntervals

    table = weekly[["unique_id", "ds"]].join(price_inputs(weekly, origin))
    past, logs = table[table["ds"] < origin], np.log1p(weekly["units"][weekly["ds"] < origin])
    means = logs.groupby(past["unique_id"]).mean()
    past = past.assign(
        # An absent week needs a value for the lags that follow it, but has no weight in the fit.
        y=(logs - past["unique_id"].map(means)).groupby(past["unique_id"]).ffill(),
        weight=logs.notna().astype(float),
        sku=weekly["sku"].astype("category"),
        store=weekly["store"].astype("category"),
    )
    trees = LGBMRegressor(
        objective="l1",
        n_estimators=400,
        num_leaves=31,
        learning_rate=0.04,
        min_child_samples=10,
        colsample_bytree=0.8,
        n_jobs=1,
        random_state=0,
        verbose=-1,
    )
    rolling = [RollingMean(size, min_samples=1) for size in (4, 13)]
    model = MLForecast({"log": trees}, "7D", lags=[1, 2, 3, 4], lag_transforms={1: rolling}, date_features=["week"])
    conformal = PredictionIntervals(n_windows=2, h=weeks) if intervals else None
    model.fit(past, static_features=["sku", "store"], weight_col="weight", prediction_intervals=conformal)
    ahead = model.predict(weeks, X_df=table[table["ds"] >= origin], level=[80] if intervals else None)
    return ahead.assign(log=ahead["log"] + ahead["unique_id"].map(means))


def lightgbm_intervals(weekly: pd.DataFrame, origin: pd.Timestamp, weeks: int) -> pd.DataFrame:
    """With mlforecast's conformal intervals, on the fewest calibration windows that it accepts."""
    return lightgbm(weekly, origin, weeks, intervals=True)


def autoarima(weekly: pd.DataFrame, origin: pd.Timestamp, weeks: int) -> pd.DataFrame:
    """Non-seasonal, per series, on log1p units with log price, feature and display."""
    from statsforecast.models import AutoARIMA

    forecasts = []
    for _, series in weekly.assign(log_price=np.log(weekly["price"])).groupby("unique_id"):
        past, ahead = series[(series["ds"] < origin) & series["units"].notna()], series[series["ds"] >= origin][:weeks]
        varied: list[str] = []
        for name in ("log_price", "feature", "display"):
            # AutoARIMA refuses inputs that are constant or that repeat one another.
            if np.linalg.matrix_rank(past[[*varied, name]].assign(one=1.0).to_numpy()) == len(varied) + 2:
                varied.append(name)
        before, after = (part[varied].to_numpy() if varied else None for part in (past, ahead))
        logs = AutoARIMA().forecast(np.log1p(past["units"].to_numpy()), weeks, X=before, X_future=after)["mean"]
        forecasts.append(ahead[["unique_id", "ds"]].assign(log=logs))
    return pd.concat(forecasts)


def tweedie(weekly: pd.DataFrame, origin: pd.Timestamp, weeks: int, intervals: bool = False) -> pd.DataFrame:
    """An untuned global LightGBM for counts, on units over their series' mean and weighted by it."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean
    from mlforecast.utils import PredictionIntervals

    table, series = weekly[["unique_id", "ds"]], weekly["unique_id"]
    if known_prices := weekly["planned"].all():
        cut = 1 - weekly["price"] / weekly["regular_price"]
        table = table.assign(cut=cut, price_change=weekly["price"].groupby(series).pct_change().fillna(0.0))
    past = table[table["ds"] < origin]
    units = weekly["units"][past.index]
    means = units.groupby(series).mean()
    scale = past["unique_id"].map(means)
    past = past.assign(y=(units / scale).groupby(series).ffill().fillna(1.0), weight=scale * units.notna())
    trees = LGBMRegressor(
        objective="tweedie", tweedie_variance_power=1.2, n_estimators=200, learning_rate=0.06, n_jobs=1, verbose=-1
    )
    windows = {1: (4, 13, 26, 52), 52: (4, 13)}
    rolling = {lag: [RollingMean(size, min_samples=1) for size in sizes] for lag, sizes in windows.items()}
    model = MLForecast(
        {"units": trees}, "7D", lags=[1, 2, 3, 4, 51, 52, 53], lag_transforms=rolling, date_features=["week", "day"]
    )
    if intervals:
        # Conformal intervals need two windows of every series. Leaving out the shorter ones only flatters the time.
        past = past[past.groupby("unique_id")["y"].transform("size") > 2 * weeks + 1]
    conformal = PredictionIntervals(n_windows=2, h=weeks) if intervals else None
    model.fit(past, static_features=[], weight_col="weight", dropna=False, prediction_intervals=conformal)
    future = table[table["ds"] >= origin] if known_prices else None
    ahead = model.predict(weeks, X_df=future, level=[80] if intervals else None)
    return ahead.assign(log=np.log1p(ahead["units"] * ahead["unique_id"].map(means)))


def tweedie_intervals(weekly: pd.DataFrame, origin: pd.Timestamp, weeks: int) -> pd.DataFrame:
    return tweedie(weekly, origin, weeks, intervals=True)


def _by_series(model: Any, weekly: pd.DataFrame, origin: pd.Timestamp, weeks: int) -> pd.DataFrame:
    """A statsforecast model on each series' last 104 known weeks; their mean where they are too few for it."""
    forecasts = []
    for _, series in weekly.groupby("unique_id"):
        units, ahead = series["units"].dropna().to_numpy()[-104:], series[series["ds"] >= origin][:weeks]
        point = model.forecast(units, weeks)["mean"] if len(units) > 8 else units.mean()
        forecasts.append(ahead[["unique_id", "ds"]].assign(log=np.log1p(np.maximum(point, 0))))
    return pd.concat(forecasts)


def smoothing(weekly: pd.DataFrame, origin: pd.Timestamp, weeks: int) -> pd.DataFrame:
    from statsforecast.models import SimpleExponentialSmoothingOptimized

    return _by_series(SimpleExponentialSmoothingOptimized(), weekly, origin, weeks)


def imapa(weekly: pd.DataFrame, origin: pd.Timestamp, weeks: int) -> pd.DataFrame:
    from statsforecast.models import IMAPA

    return _by_series(IMAPA(), weekly, origin, weeks)


def main(name: str, source: str, first_week: str, weeks: str, target: str) -> None:
    peers = lightgbm, lightgbm_intervals, autoarima, tweedie, tweedie_intervals, smoothing, imapa
    model = {peer.__name__: peer for peer in peers}[name]
    weekly = pd.read_csv(source, dtype={"store": str, "sku": str}, parse_dates=["ds"])
    origin = pd.Timestamp(first_week)
    warnings.filterwarnings("ignore", "Found null values")  # Young series lack last year's lags; LightGBM copes.
    # A first run on one series keeps imports and compiling off the clock.
    model(weekly[weekly["unique_id"] == weekly["unique_id"].value_counts().idxmax()], origin, int(weeks))
    began = time.process_time()
    ahead = model(weekly, origin, int(weeks)).sort_values(["unique_id", "ds"])
    seconds = time.process_time() - began
    np.savez(target, units=np.expm1(ahead["log"].to_numpy()).clip(0).reshape(-1, int(weeks)), seconds=seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])

import numpy as np
import pandas as pd
import pytest

from forecasting import ForecastOptions
from forecasting.backtest import Prediction, Windows, forecast_from
from tests.forecasting.backtest.shop import simulated_sales


def weeks(count):
    return pd.date_range("2024-01-01", periods=count, freq="7D")


@pytest.mark.parametrize(
    ("history", "starts", "horizon"), [(100, [76, 84, 92], 8), (36, [20, 28], 8), (21, [13], 8), (16, [13], 3)]
)
def test_a_short_history_gets_fewer_windows_and_then_a_shorter_one(history, starts, horizon):
    windows = Windows.within(weeks(history), horizon=8, count=3)
    assert (list(windows.starts), windows.horizon) == (starts, horizon)


def test_too_short_a_history_is_refused():
    with pytest.raises(ValueError, match=r"at least 14 weeks.*there are 13"):
        Windows.within(weeks(13), horizon=8, count=3)


@pytest.mark.parametrize("model", ["auto", "structural", "household"])
def test_only_units_before_the_origin_move_a_forecast(model):
    sales, origin = simulated_sales(), weeks(60)[52]

    def forecast_with_tenfold(changed):
        table = sales.assign(units=sales["units"] * np.where(changed, 10, 1))
        trial = forecast_from(origin, 8, table, table, ForecastOptions(model=model))
        return np.array(list(vars(Prediction.of(trial.forecast)).values()))

    plain = forecast_with_tenfold(False)
    assert np.array_equal(plain, forecast_with_tenfold(sales["date"] >= origin))
    assert not np.allclose(plain, forecast_with_tenfold(sales["date"] == weeks(60)[51]))

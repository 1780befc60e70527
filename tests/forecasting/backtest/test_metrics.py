import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss

from forecasting.backtest import Prediction, error_totals, naive_forecasts, scores


def pooled(*totals):
    return scores(pd.concat(totals).assign(model="m"), ["model"]).iloc[0]


def test_scores_agree_with_their_definitions_along_either_axis():
    random = np.random.default_rng(0)
    units = np.where(random.random((5, 9)) < 0.2, np.nan, random.poisson(6, (5, 9)))
    promotion = random.random((5, 9)) < 0.3
    low, median, high = np.sort(random.poisson(6, (3, 5, 9)), axis=0).astype(float)
    prediction, known = Prediction(median + 1, low, median, high), ~np.isnan(units)
    sold = units[known]
    losses = [mean_pinball_loss(sold, q[known], alpha=level) for level, q in ((0.1, low), (0.5, median), (0.9, high))]
    expected = {
        "weeks": sold.size,
        "wape": np.abs(median - units)[known].sum() / sold.sum(),
        "promotion_wape": np.abs(median - units)[known & promotion].sum() / units[known & promotion].sum(),
        "bias": (median + 1)[known].sum() / sold.sum() - 1,
        "pinball": 2 * np.mean(losses) / sold.mean(),
        "coverage": np.mean((low[known] <= sold) & (sold <= high[known])),
    }
    for axis in (0, 1):
        found = pooled(error_totals(prediction, units, promotion, axis))
        assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_there_is_no_score_where_nothing_sold():
    ones = np.ones((1, 3))
    found = pooled(error_totals(Prediction(ones, ones, ones, ones), 0 * ones, ones == 0))
    assert found[["wape", "promotion_wape", "bias", "pinball"]].isna().all()


def test_a_missing_forecast_is_not_scored_as_a_perfect_one():
    ones, blank = np.ones((1, 3)), np.full((1, 3), np.nan)
    totals = [error_totals(Prediction(*[values] * 4), ones, ones == 0) for values in (ones, blank)]
    assert np.isnan(pooled(*totals)["wape"])


def test_naive_forecasts_pass_over_unknown_weeks():
    past = np.arange(60.0)[None].copy()
    past[0, [9, 57, 59]] = np.nan
    recent = np.array([50, 51, 52, 53, 54, 55, 56, 58])
    naive = naive_forecasts(past, 3)
    assert naive["last_week"].q50.tolist() == [[58, 58, 58]]
    assert naive["last_year"].mean.tolist() == [[8, recent.mean(), 10]]
    assert naive["trailing_average"].q90 == pytest.approx(recent.mean() + 1.28155 * recent.std(ddof=1))


def test_naive_forecasts_cope_with_a_short_or_empty_history():
    for prediction in naive_forecasts(np.array([[np.nan, np.nan], [np.nan, 4.0]]), 60).values():
        assert prediction.q10[:, 0].tolist() == prediction.q90[:, -1].tolist() == [0, 4]

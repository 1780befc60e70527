"""The default model's distribution and its answers to other prices."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from forecasting import ForecastOptions
from tests.forecasting.demand.shops import fit, shop, split, table

STORES, ITEMS, WEEKS = 5, 30, 12
PAST, FUTURE = split(shop(110, STORES, ITEMS, noise=0.2, shared_noise=0.25, dip=0.2), WEEKS)
ROWS = np.arange(STORES * ITEMS)


@pytest.fixture(scope="module")
def fitted():
    return fit(PAST, ForecastOptions())


@pytest.fixture(scope="module")
def plan(fitted):
    return fitted.plan(WEEKS, FUTURE)


@pytest.fixture(scope="module")
def forecast(fitted, plan):
    return fitted.forecast(plan)


def future(column):
    return FUTURE.sort_values(["sku", "store", "date"])[column].to_numpy().reshape(len(ROWS), WEEKS)


def test_the_mean_is_a_mean(fitted, forecast):
    assert set(fitted.series["model"]) == {"ensemble"}
    assert forecast.mean.sum() == pytest.approx(future("expected").sum(), rel=0.03)
    assert forecast.quantiles(0.5).sum() < 0.97 * forecast.mean.sum()


def test_weekly_quantiles_are_calibrated(forecast):
    levels = [0.1, 0.5, 0.9, 0.98]
    below = (future("units") <= forecast.quantiles(levels)).mean(axis=(1, 2))
    # Ordinary weeks are widened on purpose, for real shelves. With the mean held, that shows at the low end.
    assert (np.abs(below - levels) < [0.05, 0.04, 0.03, 0.015]).all()


@pytest.mark.parametrize(
    "total",
    [
        pytest.param(lambda units: units.reshape(*units.shape[:-1], 4, 3).sum(axis=-1), id="three weeks"),
        pytest.param(lambda units: units.reshape(ITEMS, STORES, *units.shape[1:]).sum(axis=1), id="all stores"),
    ],
)
def test_totals_are_calibrated(forecast, total):
    ranks = (total(forecast.paths(ROWS, 300)) < total(future("units"))[:, None]).mean(axis=1)
    assert ((ranks > 0.1) & (ranks < 0.9)).mean() == pytest.approx(0.82, abs=0.07)
    assert (ranks < 0.95).mean() == pytest.approx(0.95, abs=0.035)


def test_paths_agree_with_the_mean_and_the_quantiles(forecast):
    paths = forecast.paths([0, 7], 20_000)
    np.testing.assert_allclose(paths.mean(axis=1), forecast.mean[[0, 7]], rtol=0.015)
    np.testing.assert_allclose(
        np.quantile(paths, [0.1, 0.9], axis=1), forecast.quantiles([0.1, 0.9])[:, [0, 7]], rtol=0.03
    )


def test_a_rows_paths_depend_on_its_seed_and_not_on_the_other_rows(fitted, plan, forecast):
    alone = fitted.forecast(plan).paths([7], 50, seed=3)[0]
    np.testing.assert_allclose(alone, forecast.paths([20, 7, 1], 50, seed=3)[1])
    assert not np.allclose(alone, forecast.paths([7], 50, seed=4)[0])


def test_the_chain_adds_up_and_pools_its_risk(forecast):
    chain = forecast.chain_table().set_index(["sku", "date"])
    stores = forecast.table().groupby(["sku", "date"])[["mean", "q10", "q90"]].sum()
    np.testing.assert_allclose(chain["mean"], stores["mean"])
    assert 0.6 < (chain["q90"] - chain["q10"]).sum() / (stores["q90"] - stores["q10"]).sum() < 0.9


def test_expected_units_equal_the_mean_at_any_prices(fitted, plan):
    rows = ROWS[:STORES]
    paths = np.random.default_rng(0).choice([2.2, 3.0, 4.0, 4.5], (3, STORES, WEEKS))
    for prices, units in zip(paths, fitted.expected_units(plan, rows, paths), strict=True):
        other = replace(plan, price=np.concatenate([prices, plan.price[STORES:]]))
        np.testing.assert_allclose(units, fitted.forecast(other).mean[rows], rtol=1e-6)


@pytest.mark.parametrize("changed", [0, 5])
def test_dearer_never_sells_more_and_no_price_explodes(fitted, plan, changed):
    paths = np.repeat(plan.price[None], 80, axis=0)
    paths[:, :, changed] = np.geomspace(0.01, 40, 80)[:, None]
    units = fitted.expected_units(plan, ROWS, paths)
    assert (np.diff(units[:, :, changed], axis=0) <= 1e-9).all()
    assert (units[:, :, :changed] == units[0, :, :changed]).all()
    assert units.max() < 2 * PAST["units"].max()


def test_accuracy_is_measured_on_the_held_out_weeks(fitted):
    totals = fitted.accuracy().sum(numeric_only=True)
    assert totals["weeks"] == 24 * len(ROWS)
    assert totals["units"] == split(PAST, 24)[1]["units"].sum()
    assert totals["abs_error"] < 0.8 * totals["naive_abs_error"]
    assert totals["covered"] / totals["weeks"] == pytest.approx(0.82, abs=0.05)


def test_a_change_in_the_held_out_weeks_shows_as_error():
    sales = shop(80, 2, 2, shape=lambda weeks: 1 + (weeks >= 72), deal_chance=0)
    assert fit(sales).accuracy()["error"].sum() == pytest.approx(-4 * 8 * 100, rel=0.2)


def test_results_depend_on_neither_row_order_nor_threads():
    sales = shop(70, 4, 3)
    with threadpool_limits(1):
        first = table(fit(sales, ForecastOptions()))
    with threadpool_limits(2):
        second = table(fit(sales.sample(frac=1, random_state=0), ForecastOptions()))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_importing_the_package_loads_no_model_library():
    code = "import sys, forecasting; sys.exit(bool({'sklearn', 'statsmodels', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

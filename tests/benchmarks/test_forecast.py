import numpy as np
import pandas as pd
import pytest

from benchmarks.forecast.contenders import entries_from_points
from benchmarks.forecast.datasets import load, prepare
from benchmarks.forecast.measures import accuracy, order_costs
from benchmarks.forecast.targets import verdicts
from forecasting.household import fit_household, fit_linear_price, fit_no_carry_over
from tests.forecasting.backtest.shop import simulated_sales


def measured(data, fit_series):
    units, prices = data.record.units, np.pad(data.record.price, ((0, 0), (0, 1)), mode="edge")
    points = [
        np.array([fit_series(u[:t], p[:t], False).predict(p[t : t + 9]) for u, p in zip(units, prices, strict=True)])
        for t in data.windows.starts
    ]
    return entries_from_points(data, points)


@pytest.mark.parametrize(
    ("name", "series", "origin", "line", "no_carry_over", "household", "pinball", "coverage"),
    [
        ("tuna", 7, "1993-04-08", (132.2, 163.1), 52.0, 56.6, 25.6, 82),
        ("juice-chain", 11, "1992-04-23", (54.6, 54.4), 53.0, 52.5, 43.9, 78),
        ("cereal-chain", 15, "2011-07-21", (42.2, 50.6), 36.1, 36.8, 23.7, 78),
    ],
)
def test_the_protocol_and_the_printed_models_match_an_independent_run(
    shared, name, series, origin, line, no_carry_over, household, pinball, coverage
):
    # Recomputed by separate code, which searched u and h on a coarser grid.
    data = load(shared / "datasets", name)
    assert (len(data.record.series), data.record.dates[data.windows.starts[0]]) == (series, pd.Timestamp(origin))
    found = [
        pd.Series(accuracy(data, measured(data, fit))) * 100
        for fit in (fit_linear_price, fit_no_carry_over, fit_household)
    ]
    assert tuple(found[0][["wape", "promotion_wape"]]) == pytest.approx(line, abs=0.1)
    assert (found[1]["wape"], found[2]["wape"], found[2]["pinball"]) == pytest.approx(
        (no_carry_over, household, pinball), abs=1
    )
    assert found[2]["coverage"] == pytest.approx(coverage, abs=3)


def test_a_good_point_forecast_gets_honest_ranges():
    data = prepare("simulated", simulated_sales(stores=10))
    entries = measured(data, fit_linear_price)
    assert accuracy(data, entries)["coverage"] == pytest.approx(0.8, abs=0.07)


def test_orders_from_the_forecast_cost_less_than_from_the_trailing_average():
    cost = order_costs(prepare("simulated", simulated_sales(stores=2)))["cost"]
    assert cost["auto"] < 0.6 * cost["trailing_average"]


def test_each_target_can_be_met_missed_or_not_run():
    tails = ["big_below", "big_above", "small_below", "small_above"]

    def judged(wape, bias, tail, pinball, cost, ms):
        own = {"wape": wape, "mean_wape": wape, "bias": bias, "pinball": pinball, "cost": cost, "ms": ms}
        peer = dict.fromkeys(own, 1) | {"bias": 0}
        rows = [{"model": "auto", **own, **dict.fromkeys(tails, tail)}, {"model": "trailing_average", "cost": 1}]
        rows += [{"model": "lightgbm", **peer}, {"model": "average_13", "wape": 1.01}]
        results = pd.concat(pd.DataFrame(rows).assign(set=name) for name in ("tuna", "m5-stores", "vn2"))
        return {verdict for verdict, _ in verdicts(results)}

    assert judged(0.88, -0.04, 0.1, 0.99, 0.79, 0.3) == {"met"}
    assert judged(1.03, -0.06, 0.2, 1.01, 1.01, 0.51) == {"MISSED"}
    assert judged(0.88, -0.04, 0.1, 0.99, 0.79, np.nan) == {"met", "not run"}

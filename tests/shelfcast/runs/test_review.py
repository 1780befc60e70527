import pandas as pd
import pytest

import shelfcast
from tests.shops import FRESH, week, weekly_sales

SKUS = ["steady", "tripled", "promoted", *(f"other-{number}" for number in range(7))]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Three weekly runs. In the last two weeks one item triples, and one has a promotion that was not in the plan."""
    sales, out = weekly_sales(SKUS), tmp_path_factory.mktemp("out")
    late = sales["date"] >= week(-2)
    sales.loc[late & (sales["sku"] == "tripled"), "units"] *= 3
    sales.loc[late & (sales["sku"] == "promoted"), ["units", "price"]] = (500, 1.99)
    return [shelfcast.run(sales[sales["date"] < week(end)], config=FRESH, out=out) for end in (-2, -1, 0)], sales


def test_each_week_is_scored_against_the_last_forecast_made_for_it(runs):
    (first, second, third), sales = runs
    assert "scorecard" not in first.tables
    scored = third.tables["scorecard"].query("sku == 'steady'")
    assert scored["mean"].tolist() == [run.forecast.query("sku == 'steady'")["mean"].iloc[0] for run in (first, second)]
    assert scored["units"].tolist() == sales.query("sku == 'steady'")["units"].tail(2).tolist()


def test_a_real_shift_is_drift_and_an_unplanned_promotion_is_not(runs):
    drift = runs[0][-1].tables["drift"]
    assert drift[["sku", "finding"]].values.tolist() == [["tripled", "selling above forecast"]]


def test_a_much_changed_order_is_listed(tmp_path):
    sales = weekly_sales(["tea", "jam"])
    before = shelfcast.run(sales, config=FRESH, out=tmp_path)
    after = shelfcast.run(
        sales, config=FRESH, out=tmp_path, plan=pd.DataFrame([{"date": week(1), "sku": "tea", "price": 1.99}])
    )
    change = after.tables["changes"].query("what == 'order quantity'")
    quantities = [run.orders.query("sku == 'tea'")["quantity"].item() for run in (before, after)]
    assert change[["sku", "before", "now"]].values.tolist() == [["tea", *quantities]]


def test_earlier_runs_do_not_change_the_advice(runs):
    stored, sales = runs
    pd.testing.assert_frame_equal(stored[-1].orders, shelfcast.run(sales, config=FRESH).orders)

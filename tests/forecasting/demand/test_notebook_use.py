"""What an analyst calls by hand: short forms, totals, summaries, charts and the warning about a plan."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import forecasting
import shelfcast
from policies import contracts, quick_response
from policies.demand import SampleDemand
from policies.replenishment import replenish
from tests.shops import FRESH, week, weekly_sales

SALES = weekly_sales(["jam", "tea"], ["north", "south"], weeks=60).query("not (sku == 'jam' and store == 'south')")
DEAL = {"date": week(1), "sku": "tea", "price": 1.99}


@pytest.fixture(scope="module")
def fitted():
    return forecasting.fit(SALES)


@pytest.fixture(scope="module")
def forecast(fitted):
    return fitted.forecast(weeks=4, stated=pd.DataFrame([DEAL]))


def test_weeks_stand_for_a_plan(fitted, forecast):
    regular = fitted.forecast(plan=fitted.plan(4)).table()
    assert fitted.forecast(4).table().equals(regular) and fitted.forecast(weeks=4).table().equals(regular)
    assert forecast.table().equals(fitted.forecast(fitted.plan(4, pd.DataFrame([DEAL]))).table())


def test_a_call_that_could_mean_two_things_is_refused(fitted):
    plan, rows = fitted.plan(4), pd.DataFrame([DEAL])
    for given in ({}, {"plan": rows, "weeks": 4}, {"plan": plan, "weeks": 2}, {"plan": plan, "stated": rows}):
        with pytest.raises(TypeError, match=r"forecast\(weeks=4\)"):
            fitted.forecast(**given)


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        ({"sku": "tae"}, "no sku 'tae'"),
        ({"sku": "jam", "store": "south"}, "no 'jam' in store 'south'"),
        ({"date": week(-1)}, "is after 2026-02-26"),
        ({"price": None, "Price": 1.99}, "no price, .* is given for 'tea'"),
    ],
)
def test_a_plan_row_that_matches_nothing_is_named(fitted, slip, said):
    with pytest.warns(UserWarning, match=f"1 of the plan's 2 .*{said}") as caught:
        plan = fitted.plan(4, pd.DataFrame([DEAL, DEAL | slip]))
    assert (plan.stated.sum(), caught[0].filename) == (2, __file__)


@pytest.mark.filterwarnings("error")
def test_a_plan_may_run_on_but_not_start_after_the_forecast(fitted):
    later = DEAL | {"date": week(4)}
    fitted.forecast(weeks=4, stated=pd.DataFrame([DEAL, later, DEAL | {"store": "south"}]))
    with pytest.warns(UserWarning, match="end before 2026-04-02"):
        fitted.forecast(weeks=4, stated=pd.DataFrame([later]))


def test_a_run_in_batches_does_not_warn_of_the_other_batches_rows():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        config = FRESH | {"compute": {"workers": 1, "batch_series": 1}}
        run = shelfcast.run(SALES, plan=pd.DataFrame([DEAL]), config=config, horizon=2)
    assert (run.forecast["price"] == 1.99).sum() == 2
    assert [str(one.message) for one in caught if "Passed over" in str(one.message)] == []


def test_a_total_adds_up_stores_and_weeks(forecast):
    tea = forecast.table().query("sku == 'tea'")
    assert forecast.total("tea").mean == approx(tea["mean"].sum(), rel=0.02)
    first, row = forecast.total("tea", store="south", weeks=1), tea.query("store == 'south'").iloc[0]
    assert [first.quantile(level) for level in (0.1, 0.5, 0.9)] == approx(row[["q10", "q50", "q90"]].tolist(), rel=0.03)


def test_policies_take_a_total_as_they_take_summed_paths(forecast):
    terms = contracts.Terms(price=3, forward_price=1, reservation_fee=0.2, execution_fee=1.1)
    values = {"early_value": 4, "bargain_value": 0.5, "late_value_low": 1, "late_value_high": 2, "strategic_share": 0.3}

    def decisions(demand):
        order, portfolio = replenish(demand, 100, 0.95), contracts.Problem(demand, terms).solve()
        season = quick_response.equilibrium(quick_response.Market(demand=demand, price=3, unit_cost=1, **values))
        return order.quantity, order.stockout_risk, portfolio.options, portfolio.retailer_profit, season.order

    by_hand = SampleDemand(forecast.paths([1, 2], 2000)[..., :3].sum(axis=(0, 2)))
    assert decisions(forecast.total("tea", weeks=3)) == approx(decisions(by_hand))


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"sku": "teas"}, "Did you mean 'tea'"),
        ({"sku": "jam", "store": "south"}, "sales of 'jam' have no store 'south'"),
        ({"sku": "tea", "weeks": 5}, "from 1 to the 4 forecast"),
        ({"sku": "tea", "weeks": 1.5}, "whole number"),
    ],
)
def test_a_total_of_what_was_not_forecast_is_refused(forecast, asked, said):
    with pytest.raises(ValueError, match=said):
        forecast.total(**asked)


def test_summaries_agree_with_the_tables(fitted, forecast):
    accuracy = fitted.accuracy().query("sku == 'tea'")
    assert fitted.summary().tables[1].loc["tea", "error"] == f"{accuracy.abs_error.sum() / accuracy.units.sum():.0%}"
    rate = fitted.parameters().query("sku == 'tea' and store == 'south' and parameter == 'loyal_rate'")["value"].item()
    assert float(fitted.summary("tea", store="south").tables[1].loc["loyal_rate", "value"]) == approx(rate, rel=0.01)
    shown = forecast.summary("tea").tables[1].loc[f"{week(1):%Y-%m-%d}"]
    chain = forecast.chain_table().set_index(["sku", "date"]).loc["tea", week(1)]
    assert (shown["q90"], shown["price"]) == (f"{chain['q90']:,.0f}", "1.99")
    assert max(len(repr(one)) for one in (fitted, fitted.plan(52), forecast, forecast.total("tea"))) < 120


def test_a_summary_of_many_new_and_unsold_items_fits_a_screen():
    sales = weekly_sales([f"item{n}" for n in range(30)], weeks=3)[["date", "sku", "units"]].assign(store="all")
    fitted = forecasting.fit(sales.assign(units=sales["units"].where(sales["sku"] != "item0", 0)))
    for shown in (fitted, fitted.forecast(2)):
        assert "largest 20 of 30" in str(shown.summary()) and str(shown.summary()).count("\n") < 50
        assert "nan" not in str(shown.summary("item0"))


def test_charts_show_the_sales_and_the_forecast(fitted, forecast):
    past, future, total = pytest.importorskip("matplotlib.figure").Figure().subplots(3)
    assert fitted.plot("tea", ax=past) is forecast.plot("tea", ax=future) is forecast.total("tea").plot(ax=total)
    sold, promoted, _ = (line.get_ydata() for line in past.lines)
    tea = SALES.query("sku == 'tea'").groupby("date").agg({"units": "sum", "price": "min"})
    assert (list(sold), list(promoted)) == (tea["units"].tolist(), tea["units"][tea["price"] < 2.99].tolist())
    chain = forecast.chain_table().query("sku == 'tea'")
    assert future.lines[-1].get_ydata() == approx(chain["mean"].to_numpy())
    assert np.array(future.collections[0].get_segments())[..., 1] == approx(chain[["q10", "q90"]].to_numpy())

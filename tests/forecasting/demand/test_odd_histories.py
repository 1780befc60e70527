"""Whatever the history, the whole interface answers with finite, ordered, consistent numbers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasting import ForecastOptions
from tests.forecasting.demand.shops import fit, series_of, shop, week

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SALES = shop(60, stores=2)
HISTORIES = {
    "one row": SALES.head(1),
    "one week": shop(1),
    "two weeks": shop(2),
    "thirteen weeks": shop(13),
    "one series": shop(60, 1, 1),
    "all zeros": SALES.assign(units=0.0),
    "one zero": SALES.head(1).assign(units=0.0),
    "all unknown": SALES.assign(units=np.nan),
    "constant": SALES.assign(units=7.0, price=2.0, feature=0.0),
    "no price": SALES.drop(columns=["price", "feature"]),
    "one series without price": SALES.assign(price=SALES["price"].mask(series_of(SALES))),
    "no store": shop(60, 1).drop(columns="store"),
    "huge": SALES.assign(units=SALES["units"] * 1e9),
    "tiny": SALES.assign(units=SALES["units"] * 1.1e-6),
    "one wild week": SALES.assign(units=SALES["units"].mask(SALES.index == 50, 1e9)),
    "penny and zero prices": SALES.assign(price=SALES["price"].mask(SALES.index == 9, 0.01).mask(SALES.index == 20, 0)),
    "very slow": shop(60, level=0.05).query("units > 0"),
    "always sold out": SALES.assign(on_hand=(SALES.index == 0) * 5.0),
    "always featured": SALES.assign(feature=1.0),
    "long gap": shop(300, 1).loc[lambda sales: ~sales["date"].between(week(20), week(290))],
    "ended long ago": pd.concat([shop(20, 1, 1).assign(sku="old"), shop(300, 1, 1)]),
}


def check_consistent(fitted):
    plan = fitted.plan(3, pd.DataFrame({"date": [fitted.first_week], "sku": "item0", "price": 3.0, "feature": 1.0}))
    forecast, rows = fitted.forecast(plan), np.arange(len(fitted.series))
    table = forecast.table()
    parts = table[["baseline", "promotion_lift", "post_promotion_dip", "other"]]
    assert np.isfinite(table[["mean", "q10", "q50", "q90"]].join(parts)).all(axis=None)
    assert (np.diff(table[["q10", "q50", "q90"]].to_numpy(), prepend=0) >= 0).all()
    np.testing.assert_allclose(parts.sum(axis=1), table["mean"], atol=1e-9 * (1 + table["mean"].max()))
    np.testing.assert_allclose(fitted.expected_units(plan, rows, plan.price[None])[0], forecast.mean)
    assert forecast.chain_table()["mean"].sum() == pytest.approx(table["mean"].sum())
    assert (forecast.paths(rows, 20) >= 0).all()
    assert set(fitted.parameters()["basis"]) <= {"estimated", "pooled", "assumed"}
    assert np.isfinite(fitted.parameters()["value"]).all()
    assert len(fitted.history()) % len(rows) == 0
    assert np.isfinite(fitted.accuracy().drop(columns=["store", "sku"]).to_numpy(dtype=float)).all()
    return table


@pytest.mark.parametrize("name", HISTORIES)
def test_odd_history_gets_a_bounded_forecast(name):
    sales = HISTORIES[name]
    table = check_consistent(fit(sales, ForecastOptions()))
    assert table["mean"].max() <= 6 * sales["units"].fillna(0).quantile(0.99)


@pytest.mark.parametrize("model", ["household", "no_carry_over", "linear_price"])
@pytest.mark.parametrize("name", ["one week", "all zeros", "constant", "one series without price", "very slow"])
def test_printed_models_cope_too(model, name):
    check_consistent(fit(HISTORIES[name], ForecastOptions(model=model)))


@settings(max_examples=25)
@given(
    weeks=st.integers(1, 40),
    level=st.sampled_from([0.2, 3, 500]),
    kept=st.floats(0.2, 1),
    rule=st.sampled_from(["auto", "zero", "unknown"]),
    seed=st.integers(0, 99),
)
def test_any_ragged_history_is_forecast(weeks, level, kept, rule, seed):
    sales = shop(weeks, level=level, noise=0.6, seed=seed).sample(frac=kept, random_state=seed)
    fitted = fit(sales, ForecastOptions(model="structural", absent_weeks=rule))
    assert len(check_consistent(fitted)) == 3 * len(sales[["store", "sku"]].drop_duplicates())


def test_constant_sales_are_forecast_as_they_are():
    table = check_consistent(fit(SALES.assign(units=40.0, price=2.0, feature=0.0)))
    np.testing.assert_allclose(table[["mean", "q50"]], 40, rtol=0.02)


@pytest.mark.parametrize(
    ("sales", "more", "message"),
    [
        (SALES.drop(columns="units"), {}, "lacks the column.*units"),
        (SALES.head(0), {}, "no rows"),
        (pd.concat([SALES, SALES.tail(1)]), {}, "two rows for item1"),
        (SALES.assign(units=-1.0), {}, "negative for item0"),
        (SALES.assign(date=SALES["date"] + pd.to_timedelta(SALES.index % 2, "D")), {}, "must be weekly"),
        (SALES, {"first_week": week(59)}, "after the last week"),
        (SALES, {"overrides": pd.DataFrame({"date": [week(60)], "sku": "item0"})}, "either units or a factor"),
    ],
)
def test_bad_input_says_what_is_wrong(sales, more, message):
    with pytest.raises(ValueError, match=message):
        fit(sales, **more)


def test_unknown_model_is_refused():
    with pytest.raises(ValueError, match="model must be one of auto"):
        ForecastOptions(model="prophet")

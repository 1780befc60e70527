"""Simulated sales with known effects, for the tests of the demand forecast."""

import numpy as np
import pandas as pd

import forecasting

START = pd.Timestamp("2023-01-02")
STRUCTURAL = forecasting.ForecastOptions(model="structural")


def week(number):
    return START + pd.Timedelta(weeks=number)


def shop(
    weeks=110,
    stores=3,
    items=2,
    *,
    level=100.0,
    elasticity=2.0,
    feature_lift=0.5,
    dip=0.0,
    noise=0.1,
    shared_noise=0.1,
    deal_chance=0.2,
    shape=None,
    seed=0,
):
    """Poisson sales at a regular price of 4, with deals of 10-35% off, half of them featured.

    `feature_lift` and `dip` (in the week after a deal of 25% or more) are in logs; `shape` maps week numbers to a
    multiple of demand. The column `expected` is the mean demand.
    """
    rng = np.random.default_rng(seed)
    numbers, tables = np.arange(weeks), []
    for item in range(items):
        off = np.where(rng.random(weeks) < deal_chance, rng.choice([0.1, 0.25, 0.35], weeks), 0.0)
        feature = (off > 0) * (rng.random(weeks) < 0.5) * 1.0
        after = np.concatenate([[False], off[:-1] >= 0.25])
        expected = level * (1 - off) ** -elasticity * np.exp(feature_lift * feature - dip * after)
        expected = expected * (1.0 if shape is None else shape(numbers))
        shared = rng.normal(-(shared_noise**2) / 2, shared_noise, weeks)
        for store in range(stores):
            rate = expected * np.exp(shared + rng.normal(-(noise**2) / 2, noise, weeks))
            columns = {"units": rng.poisson(rate) * 1.0, "price": 4 * (1 - off), "feature": feature}
            keys = {"date": [week(number) for number in numbers], "store": f"s{store}", "sku": f"item{item}"}
            tables.append(pd.DataFrame({**keys, **columns, "expected": expected}))
    return pd.concat(tables, ignore_index=True)


def fit(sales, options=STRUCTURAL, **more):
    return forecasting.fit(sales, options, **more)


def table(fitted, weeks=4, stated=None):
    return fitted.forecast(fitted.plan(weeks, stated)).table()


def split(sales, weeks):
    """The history, and its last weeks."""
    later = sales["date"] > sales["date"].max() - pd.Timedelta(weeks=weeks)
    return sales[~later], sales[later]


def parameter(fitted, name, sku="item0"):
    rows = fitted.parameters().query("parameter == @name and sku == @sku")
    return rows.iloc[0]


def series_of(sales, store="s0", sku="item0"):
    return (sales["store"] == store) & (sales["sku"] == sku)

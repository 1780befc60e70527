"""A small trade counter to run the policy on."""

import numpy as np
import pandas as pd

import shelfcast

TODAY = pd.Timestamp("2026-10-05")
SALES = pd.DataFrame(
    {"date": pd.date_range(end="2026-09-28", periods=12, freq="7D"), "sku": "tea", "units": 9, "price": 2}
)


def classes(sku="fish", **columns):
    return pd.DataFrame({"sku": sku, "customer_class": ["trade", "express"], "price": [12.0, 20.0], **columns})


def stated_classes(sku="fish", demand=(2.0, 1.0)):
    return classes(sku, daily_demand=demand, wait_probability=[0.3, 0.1], wait_per_discount=[0.3, 0.05])


def terms(**columns):
    return pd.DataFrame(
        [{"unit_cost": 10.0, "holding_cost": 3.0, "waiting_cost": 0.4, "lost_sale_cost": 0.5, **columns}]
    )


def order_lines(sku="fish", days=60):
    """Trade orders 2 units a day before noon, and express 1 after one o'clock."""
    rng, dates = np.random.default_rng(0), pd.bdate_range(end="2026-10-02", periods=days)
    parts = []
    for name, mean, hours in (("trade", 2, (8, 12)), ("express", 1, (13, 16))):
        when = dates.repeat(rng.poisson(mean, days))
        when += pd.to_timedelta(rng.integers(60 * hours[0], 60 * hours[1], len(when)), unit="min")
        parts.append(pd.DataFrame({"time": when, "sku": sku, "customer_class": name}))
    return pd.concat(parts, ignore_index=True)


def run(out=None, settings=None, **tables):
    return shelfcast.run(SALES, config={"dynamic_discounts": settings or {}}, tables=tables, out=out)


def own(table):
    """The rows of a run's table that are this policy's."""
    return table[table["policy" if "policy" in table else "model"] == "dynamic_discounts"]

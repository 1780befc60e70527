"""Small simulated shops whose true demand is known, for tests that go through the whole pipeline."""

import numpy as np
import pandas as pd

FIRST_WEEK = pd.Timestamp("2026-03-05")
FRESH = {"runs": {"stale_after_weeks": 0, "settle_seconds": 0}}


def week(number):
    return FIRST_WEEK + pd.Timedelta(weeks=number)


def weekly_sales(skus=("tea",), stores=("north",), weeks=80, *, rate=100, elasticity=4.0, cover=0, cost=1.0, seed=0):
    """Regular price 2.99, with a promotion about every six weeks. `cover` adds households that stock up on one."""
    rng = np.random.default_rng(seed)
    frames = []
    for sku in skus:
        price = np.full(weeks, 2.99)
        promotions = np.cumsum(rng.integers(4, 9, weeks))
        promotions = promotions[promotions < weeks - 5]
        price[promotions] = np.resize([1.99, 2.49, 2.29], len(promotions))
        mean = rate * (price / 2.99) ** -elasticity
        stock = 0.0
        for at in range(weeks if cover else 0):
            bought = max(1 + cover * (2.99 - price[at]) - stock, 0)
            stock += bought - 1
            mean[at] += rate * bought
        for store in stores:
            columns = {"date": [week(n) for n in range(-weeks, 0)], "store": store, "sku": sku}
            frames.append(pd.DataFrame(columns | {"units": rng.poisson(mean), "price": price, "unit_cost": cost}))
    sales = pd.concat(frames, ignore_index=True)
    return sales.drop(columns="unit_cost") if cost is None else sales

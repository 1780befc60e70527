"""Simulated shops of every kind, with each series' true demand at the regular price."""

import numpy as np
import pandas as pd

LAST_WEEK = pd.Timestamp("2026-11-30")


def random_shop(seed):
    """Sales, and for each series its `rate`, the `weeks` it was on sale and the `size` of a purchase.

    Rates run from 0.02 to 5,000 a week and histories from 4 to 260 weeks. Items are launched late, run out of stock
    and are marked down. Half the shops export no row, and so no price, for a week without a sale.
    """
    rng = np.random.default_rng(seed)
    weeks = int(np.exp(rng.uniform(np.log(4), np.log(261))))
    dates, week = pd.date_range(end=LAST_WEEK, periods=weeks, freq="7D"), np.arange(weeks)
    centre, stores = rng.uniform(np.log(0.02), np.log(5000)), rng.choice([1, 1, 2, 4])
    variety, noise, elasticity = rng.uniform(0.2, 2.5), rng.uniform(0, 0.35), rng.choice([0, 1, 2.5])
    deal_chance, gap_chance = rng.choice([0, 0.1, 0.4]), rng.choice([0, 0.01, 0.03])
    zero_rows, counts_stock, categories = rng.random() < 0.5, rng.random() < 0.3, rng.choice([1, 3])
    sales, truth = [], []
    for item in range(rng.integers(1, 40 // stores + 1)):
        usual = np.exp(np.clip(rng.normal(centre, variety), np.log(0.02), np.log(5000)))
        size = rng.choice([6, 24]) if usual > 2 and rng.random() < 0.1 else 1
        launch = rng.integers(weeks - 2) if rng.random() < 0.25 else 0
        off = rng.choice([0.1, 0.2, 0.3, 0.5], weeks) * (rng.random(weeks) < deal_chance) * (week > launch)
        for store in range(stores):
            rate, on_sale = usual * rng.lognormal(0, 0.3), week >= launch
            for start in np.flatnonzero(rng.random(weeks) < gap_chance):
                on_sale &= (week < start) | (week >= min(start + rng.integers(2, 15), weeks - 2))
            mean = rate * (1 - off) ** -elasticity * rng.lognormal(-(noise**2) / 2, noise, weeks)
            keys = {"store": f"s{store}", "sku": f"item{item}"}
            columns = {"units": size * rng.poisson(mean * on_sale / size), "price": np.round(20 * (1 - off), 2)}
            rows = pd.DataFrame({"date": dates, **keys, **columns, "category": f"c{item % categories}"})
            sales.append((rows.assign(on_hand=100 * on_sale) if counts_stock else rows)[launch:])
            truth.append({**keys, "rate": rate, "weeks": on_sale.sum(), "size": size})
    sales = pd.concat(sales, ignore_index=True)
    sales = sales if zero_rows else sales[sales["units"] > 0]
    return sales, pd.DataFrame(truth).merge(sales[["store", "sku"]].drop_duplicates())

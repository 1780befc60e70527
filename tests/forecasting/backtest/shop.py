import numpy as np
import pandas as pd


def simulated_sales(weeks=60, stores=2, skus=("beans", "rice"), seed=0, rate=40.0):
    """Weekly sales that treble in a promotion at 30% off."""
    random = np.random.default_rng(seed)
    dates = pd.date_range("2024-01-01", periods=weeks, freq="7D")
    parts = []
    for sku in skus:
        promoted = random.random(weeks) < 0.25
        for store in range(stores):
            units = random.poisson(rate * np.where(promoted, 3, 1)).astype(float)
            columns = {"units": units, "price": np.where(promoted, 2.1, 3.0), "unit_cost": 1.5}
            parts.append(pd.DataFrame({"date": dates, "store": f"s{store}", "sku": sku, **columns}))
    return pd.concat(parts, ignore_index=True)

"""Simulated sets of exports with many faults at once."""

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2025-01-06")


def _totals(random, first, days, step, stores, skus):
    dates = MONDAY + pd.to_timedelta(np.arange(first, first + days, step), unit="D")
    rows = pd.MultiIndex.from_product([dates, stores, skus], names=["date", "store", "sku"]).to_frame(index=False)
    rows = rows[random.random(len(rows)) > 0.02]
    return rows.assign(units=random.poisson(12, len(rows)).astype(float), price=random.choice([2, 2, 1.6], len(rows)))


def _till_lines(random, first, days, stores, skus):
    count = 40 * days
    seconds = np.sort(random.integers(first, first + days, count) * 86_400 + random.integers(28_800, 72_000, count))
    return pd.DataFrame(
        {
            "date": MONDAY + pd.to_timedelta(seconds, unit="s"),
            "store": random.choice(stores, count),
            "sku": random.choice(skus, count),
            "units": random.choice([1, 1, 2, 3, -1, 0], count),
            "price": random.choice([2.0, 2.5], count),
        }
    )


def _dressed(random, rows):
    """Columns that only some files have."""
    extras = {
        "category": lambda: rows["sku"].map(lambda sku: random.choice(["tea", "cake", None])),
        "on_hand": lambda: random.integers(0, 50, len(rows)),
        "unit_cost": lambda: random.choice([1.0, 3.0]),
        "regular_price": lambda: (rows["price"] * 1.2).where(rows["sku"] < random.choice(["d", "z"]), 2.5),
        "item_name": lambda: rows["sku"] + random.choice([" old", " new"]),
        "uom": lambda: np.where(rows["sku"].isin(random.choice(list("abcg"), 2)), "Case of 6", "Each"),
    }
    rows = rows.assign(**{name: make() for name, make in extras.items() if random.random() < 0.35})
    return rows.drop(columns="price") if random.random() < 0.1 else rows


def messy_exports(seed):
    """A weekly history, then days or till lines, cut and corrected in ways that overlap."""
    random = np.random.default_rng(seed)
    stores, skus = ["north", "south", "West"], [*"abcdefg", "07", "7"]

    def some(names):
        return list(random.choice(names, random.integers(2, len(names) + 1), replace=False))

    weeks = _totals(random, 0, 7 * random.choice([8, 16]), 7, stores, skus)
    end = (weeks["date"].max() - MONDAY).days + 7
    weeks.loc[weeks.sample(2, random_state=seed).index, "units"] = [np.nan, 90_000]
    if random.random() < 0.5:
        weeks.loc[(weeks["store"] == "south") & (weeks["date"] == MONDAY + pd.Timedelta(weeks=3)), "units"] = 0
    if random.random() < 0.5:
        weeks = weeks[(weeks["date"] < weeks["date"].max()) | (weeks["sku"] < "c")]
    files = [part for _, part in weeks.groupby(random.choice(["store", "sku"]))] if random.random() < 0.4 else [weeks]
    files.append(_totals(random, 14, 21, 7, some(stores), some(skus)))
    files.append(_totals(random, 35, 7, 7, stores[:1], ["a", "g"]).assign(price=random.choice([2, 200])))
    if random.random() < 0.3:
        files.append(_totals(random, 0, 21, 7, stores[:1], some(skus)).drop(columns="store"))
    if (kind := random.integers(3)) == 1:
        files += [_totals(random, end - 9 + 8 * at, 12, 1, some(stores), some(skus)) for at in range(3)]
    elif kind == 2:
        lines = _till_lines(random, end - 9, 26, stores, skus)
        cuts = np.sort(random.integers(100, len(lines) - 100, 4))
        files += [lines[: cuts[1]], lines[cuts[0] : cuts[3]], lines[cuts[2] :], lines[cuts[1] : cuts[2] + 20]]
    return [_dressed(random, rows) for rows in files] + [weeks[:0]]

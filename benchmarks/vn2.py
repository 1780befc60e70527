"""Orders replayed under the rules of the VN2 inventory challenge (Vandeput 2025), beside its organiser's rule.

    python -m benchmarks.vn2 DATA [--shift WEEKS]

The replay covers the last 14 weeks of `vn2.csv.gz`, with a whole run before each of the first 12. An order placed
before week k is on the shelf in week k + 2. A lost sale costs 1, and a unit left at a week's end 0.2; weeks 3 to 14
count. Opening stock is twice the mean of the 13 weeks before, and half of that arrives in week 1.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import shelfcast

WEEKS, LEAD_TIME, HOLDING = 14, 2, 0.2
_KEYS = ["store", "sku"]
_SETTINGS = {
    "horizon": 1,
    "items": {"lead_time_weeks": LEAD_TIME, "holding_rate": HOLDING},
    "promotion_pricing": {"max_promotions": 0},
}

Rule = Callable[[pd.DataFrame, pd.Series, pd.Series], pd.Series]
"""The order, from the sales so far, the stock on hand, and what arrives a week from now."""


def shelfcast_rule(sales: pd.DataFrame, on_hand: pd.Series, coming: pd.Series) -> pd.Series:
    due = sales["date"].max() + pd.Timedelta(weeks=2)
    tables = {
        "stock": on_hand.rename("on_hand").reset_index(),
        "open_orders": coming.rename("quantity").reset_index().assign(due_date=due),
    }
    orders = shelfcast.run(sales.assign(price=2.0, unit_cost=1.0), config=_SETTINGS, tables=tables).orders
    return orders.set_index(_KEYS)["quantity"].reindex(on_hand.index, fill_value=0.0)


def organisers_rule(sales: pd.DataFrame, on_hand: pd.Series, coming: pd.Series) -> pd.Series:
    """Up to four weeks of a 13-week average, with one seasonal index and without the weeks out of stock."""
    units = sales.assign(units=sales["units"].where(sales["on_hand"] > 0)).pivot(
        index=_KEYS, columns="date", values="units"
    )
    week = pd.date_range(units.columns[0], periods=units.shape[1] + 4, freq="7D").isocalendar().week.to_numpy()
    index = units.mean().groupby(week[:-4]).mean().reindex(week).to_numpy()
    level = (units / index[:-4]).iloc[:, -13:].mean(axis=1).fillna(0.0) * index[-4:].sum()
    return (level - on_hand - coming).clip(lower=0).round()


def replay(sales: pd.DataFrame, rule: Rule) -> pd.Series:
    units = sales.pivot(index=_KEYS, columns="date", values="units").fillna(0.0)
    stock = (2 * units.iloc[:, -WEEKS - 13 : -WEEKS].mean(axis=1)).round()
    due, cost = [(stock / 2).round(), 0 * stock], pd.Series({"lost_sales": 0.0, "holding": 0.0})
    for week, date in enumerate(units.columns[-WEEKS:]):
        stock = stock + due[week]
        if week < WEEKS - LEAD_TIME:
            due.append(rule(sales[sales["date"] < date], stock, due[week + 1]))
        lost, stock = (units[date] - stock).clip(lower=0), (stock - units[date]).clip(lower=0)
        cost += np.array([lost.sum(), HOLDING * stock.sum()]) * (week >= LEAD_TIME)
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of data sets")
    parser.add_argument("--shift", type=int, default=0, metavar="WEEKS", help="end this much earlier")
    chosen = parser.parse_args()
    sales = pd.read_csv(
        chosen.data / "vn2.csv.gz", dtype=dict.fromkeys([*_KEYS, "category"], str), parse_dates=["date"]
    )
    sales = sales[sales["date"] <= sales["date"].max() - pd.Timedelta(weeks=chosen.shift)]
    costs = pd.DataFrame({"organiser": replay(sales, organisers_rule), "shelfcast": replay(sales, shelfcast_rule)}).T
    total = costs.sum(axis=1)
    print(costs.assign(total=total).round())
    print(f"{1 - total['shelfcast'] / total['organiser']:.1%} below the organiser's rule")


if __name__ == "__main__":
    main()

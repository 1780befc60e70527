"""The five test sets and the protocol.

A *stores* set is the 20 stores with most rows. A *chain* set has one series per item: units are the mean per reporting
store times all stores, and prices and flags are plain means. Tuna stops at its last unbroken week.

The last 24 weeks are three windows of 8, each forecast from all earlier weeks with its prices and advertising known.
A series needs 26 rows before the windows and 12 in them. Absent weeks are neither fitted nor scored. A promotion week
is priced at most 90% of the highest price in the 13 weeks ending then.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.backtest import Record, Windows

HORIZON, WINDOWS = 8, 3
WEEKS_AHEAD = HORIZON + 1
"""An order placed in a window's last week also covers the week after."""

SETS = {
    "tuna": "tuna.csv",
    "juice-stores": "orange-juice.csv.gz",
    "cereal-stores": "cereal.csv.gz",
    "juice-chain": "orange-juice.csv.gz",
    "cereal-chain": "cereal.csv.gz",
}
_KEYS = ["sku", "store"]
_TUNA_END = pd.Timestamp("1993-09-16")


@dataclass(frozen=True)
class DataSet:
    name: str
    sales: pd.DataFrame
    weekly: pd.DataFrame
    """Every series in every week and one beyond the end, with prices carried forward and flags 0 where absent."""
    stated: pd.DataFrame
    """The columns of `weekly` that are known ahead."""
    record: Record
    windows: Windows


def load(folder: Path, name: str, shift: int = 0) -> DataSet:
    """One of `SETS`, less its last `shift` weeks."""
    sales = pd.read_csv(folder / SETS[name], dtype={"store": str, "sku": str}, parse_dates=["date"])
    if name == "tuna":
        sales = sales[sales["date"] <= _TUNA_END]
    else:
        sales = _chain(sales) if name.endswith("chain") else _busiest_stores(sales)
    return prepare(name, sales[sales["date"] <= sales["date"].max() - pd.Timedelta(weeks=shift)])


def prepare(name: str, sales: pd.DataFrame) -> DataSet:
    dates = pd.date_range(sales["date"].min(), sales["date"].max(), freq="7D")
    early = (sales["date"] < dates[-HORIZON * WINDOWS]).groupby([sales["sku"], sales["store"]])
    before = early.transform("sum")
    sales = sales[(before >= 26) & (early.transform("size") - before >= 12)].sort_values([*_KEYS, "date"])
    weekly = _every_week(sales, pd.date_range(dates[0], periods=len(dates) + 1, freq="7D"))
    known = [column for column in sales if column not in ("units", "unit_cost")]
    record = Record.of(weekly.assign(sold_out=False), dates)
    return DataSet(name, sales.reset_index(drop=True), weekly, weekly[known], record, Windows(dates, HORIZON, WINDOWS))


def _busiest_stores(sales: pd.DataFrame) -> pd.DataFrame:
    rows = sales["store"].value_counts()
    return sales[sales["store"].isin(sorted(rows.index, key=lambda store: (-rows[store], int(store)))[:20])]


def _chain(sales: pd.DataFrame) -> pd.DataFrame:
    means = sales.drop(columns="store").groupby(["date", "sku"], as_index=False).mean()
    return means.assign(store="chain", units=means["units"] * sales["store"].nunique())


def _every_week(sales: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
    grid = sales[_KEYS].drop_duplicates().merge(pd.DataFrame({"date": dates}), how="cross")
    weekly = grid.merge(sales, how="left", on=[*_KEYS, "date"])
    for name in ("price", "regular_price", "unit_cost"):
        weekly[name] = weekly.groupby(_KEYS)[name].ffill() if name in weekly else np.nan
    for name in ("feature", "display"):
        weekly[name] = weekly[name].fillna(0.0) if name in weekly else 0.0
    highest = weekly.groupby(_KEYS)["price"].transform(lambda price: price.rolling(13, min_periods=1).max())
    return weekly.assign(
        regular_price=weekly["regular_price"].fillna(highest), promotion=weekly["price"] <= 0.9 * highest + 1e-9
    )

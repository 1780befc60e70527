"""The test sets and their protocols. Each window is forecast from all earlier weeks.

**Groceries.** A *stores* set is the 20 stores with most rows. A *chain* set has one series per item: units are the mean
per reporting store times all stores, and prices and flags are plain means. Tuna stops at its last unbroken week. The
last 24 weeks are three windows of 8, with prices and advertising known. A series needs 26 rows before the windows and
12 in them. Absent weeks are neither fitted nor scored.

**Other retail.** Windows of 13 weeks: the last four of m5-stores, with prices known; the last two of online-retail, for
a seeded sample of 800 items, with no plan and an absent week as zero; the last four of vn2, without its weeks out of
stock. A series is scored from the first window after its first sale.

A promotion week is priced at most 90% of the highest price in the 13 weeks ending then.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.backtest import Record, Windows
from forecasting.interface import Floats

GROCERIES = {
    "tuna": "tuna.csv",
    "juice-stores": "orange-juice.csv.gz",
    "cereal-stores": "cereal.csv.gz",
    "juice-chain": "orange-juice.csv.gz",
    "cereal-chain": "cereal.csv.gz",
}
OTHER_RETAIL = {"m5-stores": "m5-stores.csv.gz", "online-retail": "online-retail.csv.gz", "vn2": "vn2.csv.gz"}
SETS = GROCERIES | OTHER_RETAIL
_KEYS = ["sku", "store"]
_TUNA_END = pd.Timestamp("1993-09-16")


@dataclass(frozen=True)
class DataSet:
    name: str
    sales: pd.DataFrame
    weekly: pd.DataFrame
    """Every series in every week and one beyond the end, with prices carried forward and flags 0 where absent."""
    stated: pd.DataFrame
    """What is known ahead, as a plan."""
    record: Record
    windows: Windows

    @property
    def horizon(self) -> int:
        return self.windows.horizon

    @property
    def weeks_ahead(self) -> int:
        """What the peers forecast: the window, and the week that `weekly` adds."""
        return self.horizon + 1

    def started(self, start: int) -> NDArray[np.bool_]:
        return np.asarray((self.record.units[:, :start] > 0).any(axis=1))

    def outcome(self, start: int) -> Floats:
        """The units of the window from week `start`; NaN where they are not scored."""
        return np.where(self.started(start)[:, None], self.record.demand[:, start : start + self.horizon], np.nan)


def load(folder: Path, name: str, shift: int = 0, sample: int = 0) -> DataSet:
    """One of `SETS`, less its last `shift` weeks. `sample` seeds the choice of online-retail's items."""
    text = dict.fromkeys(["store", "sku", "category"], str)
    sales = pd.read_csv(folder / SETS[name], dtype=text, parse_dates=["date"])
    if name == "tuna":
        sales = sales[sales["date"] <= _TUNA_END]
    elif name == "online-retail":
        sales = sales[sales["sku"].isin(sales["sku"].drop_duplicates().sample(800, random_state=sample))]
    elif name in GROCERIES:
        sales = _chain(sales) if name.endswith("chain") else _busiest_stores(sales)
    sales = sales[sales["date"] <= sales["date"].max() - pd.Timedelta(weeks=shift)]
    return prepare(name, sales) if name in GROCERIES else _prepare_other(name, sales)


def prepare(name: str, sales: pd.DataFrame) -> DataSet:
    """By the groceries' protocol."""
    windows = Windows(_dates(sales), 8, 3)
    early = (sales["date"] < windows.dates[windows.starts[0]]).groupby([sales["sku"], sales["store"]])
    before = early.transform("sum")
    sales = sales[(before >= 26) & (early.transform("size") - before >= 12)].sort_values([*_KEYS, "date"])
    weekly = _every_week(sales, windows.dates)
    known = [column for column in sales if column not in ("units", "unit_cost")]
    return DataSet(name, sales.reset_index(drop=True), weekly, weekly[known], Record.of(weekly, windows.dates), windows)


def _prepare_other(name: str, sales: pd.DataFrame) -> DataSet:
    wholesale = name == "online-retail"
    windows = Windows.within(_dates(sales), 13, 2 if wholesale else 4)
    weekly = _every_week(sales.sort_values([*_KEYS, "date"]), windows.dates)
    if wholesale:
        listed = weekly["units"].notna().groupby([weekly["sku"], weekly["store"]]).cummax()
        weekly["units"] = weekly["units"].mask(listed & weekly["units"].isna(), 0.0)
    stated = weekly[["date", *_KEYS, "price"]].iloc[: len(weekly) if name == "m5-stores" else 0]
    return DataSet(name, sales, weekly, stated, Record.of(weekly, windows.dates), windows)


def _dates(sales: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.date_range(sales["date"].min(), sales["date"].max(), freq="7D")


def _busiest_stores(sales: pd.DataFrame) -> pd.DataFrame:
    rows = sales["store"].value_counts()
    return sales[sales["store"].isin(sorted(rows.index, key=lambda store: (-rows[store], int(store)))[:20])]


def _chain(sales: pd.DataFrame) -> pd.DataFrame:
    means = sales.drop(columns="store").groupby(["date", "sku"], as_index=False).mean()
    return means.assign(store="chain", units=means["units"] * sales["store"].nunique())


def _every_week(sales: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
    dates = pd.date_range(dates[0], periods=len(dates) + 1, freq="7D")
    grid = sales[_KEYS].drop_duplicates().merge(pd.DataFrame({"date": dates}), how="cross")
    weekly = grid.merge(sales, how="left", on=[*_KEYS, "date"])
    for name in ("price", "regular_price", "unit_cost"):
        weekly[name] = weekly.groupby(_KEYS)[name].ffill() if name in weekly else np.nan
    for name in ("feature", "display"):
        weekly[name] = weekly[name].fillna(0.0) if name in weekly else 0.0
    highest = weekly.groupby(_KEYS)["price"].transform(lambda price: price.rolling(13, min_periods=1).max())
    return weekly.assign(
        sold_out=weekly["on_hand"] == 0 if "on_hand" in weekly else False,
        regular_price=weekly["regular_price"].fillna(highest),
        promotion=weekly["price"] <= 0.9 * highest + 1e-9,
    )

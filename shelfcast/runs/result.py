"""What a run comes to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from shelfcast.ingest.spec import ALL_STORES
from shelfcast.notices import Notice, sentences
from shelfcast.planning.core.charts import Chart

COLUMNS = {
    "forecast": ("date", "store", "sku", "price", "mean", "q10", "q50", "q90", "model", "note"),
    "orders": ("store", "sku", "policy", "order_date", "delivery_date", "contract", "quantity", "reason"),
    "prices": ("store", "sku", "policy", "start_date", "end_date", "current_price", "price", "reason"),
    "parameters": ("store", "sku", "model", "parameter", "value", "std_error", "basis"),
    "skipped": ("store", "sku", "policy", "cause"),
}
"""The leading columns of the tables that every run has."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Run:
    """The tables of one run, as in its CSV files."""

    first_week: pd.Timestamp
    """The label of the week after the last one with sales."""
    label_day: int = 0
    """The days from a week's start to its label: 6 where the sales are dated by the week's end."""
    chain: str = ALL_STORES
    """The `store` of a row that is about the whole chain."""
    forecast: pd.DataFrame
    orders: pd.DataFrame
    prices: pd.DataFrame
    parameters: pd.DataFrame
    skipped: pd.DataFrame
    """Items that got no forecast, or no advice from a policy, with the cause."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The run's other tables, by the name of their file. A table with no rows is left out."""
    warnings: list[str] = field(default_factory=list)
    """What to check, as sentences."""
    notices: list[Notice] = field(default_factory=list)
    """The records behind those, each with its kind and its item."""
    folder: Path | None = None
    """Where it is stored, if it is."""
    unchanged: bool = False
    """Whether nothing was new, so that this is the earlier run again."""

    @property
    def planning_date(self) -> pd.Timestamp:
        """The first day of that week, on which this run's orders are placed."""
        return self.first_week - pd.Timedelta(days=self.label_day)

    def with_notices(self, notices: Iterable[Notice]) -> Self:
        notices = list(dict.fromkeys(notices))
        return replace(self, notices=notices, warnings=sentences(notices))

    def all_tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in COLUMNS} | dict(self.tables)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(table):,} rows" for name, table in self.all_tables().items())
        return f"<Run from {self.first_week:%Y-%m-%d}; {sizes}; {len(self.warnings)} warnings>"


@dataclass(frozen=True)
class Background:
    """What the report shows besides a run's tables. The frames are those of `FittedDemand`, over all batches."""

    series: pd.DataFrame
    history: pd.DataFrame
    accuracy: pd.DataFrame
    charts: list[tuple[str, Chart]]
    """Each with its policy's name."""
    documents: dict[str, dict[str, Any]]
    alternatives: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For each weekly order, its terms and what other quantities would bring."""
    stated: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The user's plan, overrides and suppliers."""
    budget: float | None = None


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """One type for each kind of column, and numbers without the digits that are only noise."""
    table = table.reset_index(drop=True).infer_objects()
    for name, column in table.items():
        if column.dtype.kind == "M":
            table[name] = column.dt.as_unit("us")
        elif column.dtype.kind == "f":
            # Four decimals, or as many as show four digits of a small number. Adding zero turns -0 into 0.
            size = np.abs(column.where(np.isfinite(column) & (column.abs() > 1e-12), 1.0))
            scale = 10.0 ** np.maximum(3 - np.floor(np.log10(size)), 4)
            table[name] = (column * scale).round() / scale + 0.0
        elif column.dtype.kind == "O":
            table[name] = column.astype("str").fillna("")
    return table

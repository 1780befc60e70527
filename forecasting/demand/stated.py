"""What the planner states about future weeks: a price plan, and overrides of the forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.demand.arrays import Ints, labels, numbers, require, week_numbers
from forecasting.demand.panel import Panel
from forecasting.interface import Floats, Plan


def _cells(panel: Panel, table: pd.DataFrame) -> tuple[Ints, Ints, Ints]:
    """The table row, series and future week of every cell spoken of, rows that name a store coming last."""
    named = pd.DataFrame(
        {
            "line": np.arange(len(table)),
            "week": week_numbers(table["date"], panel.first_week),
            "sku": labels(table, "sku").array,
            "store": labels(table, "store").array,
        }
    )
    named = named[named["week"] >= 0]
    series = panel.keys[["store", "sku"]].reset_index(names="row")
    general = named[named["store"] == ""].merge(series, on="sku")
    cells = pd.concat([general, named[named["store"] != ""].merge(series, on=["sku", "store"])])
    line, row, week = (cells[column].to_numpy(dtype=np.intp) for column in ("line", "row", "week"))
    return line, row, week


def build_plan(panel: Panel, weeks: int, stated: pd.DataFrame | None) -> Plan:
    """Today's regular price and no advertising, but for the stated rows."""
    if weeks < 1:
        raise ValueError(f"a plan needs at least 1 week, not {weeks}")
    given = {
        name: np.full((len(panel.keys), weeks), np.nan) for name in ("price", "regular_price", "feature", "display")
    }
    if stated is not None and len(stated):
        require(stated, "plan", ["date", "sku"])
        line, row, week = _cells(panel, stated)
        for name, values in given.items():
            column = numbers(stated, name)[line]
            use = (week < weeks) & ~np.isnan(column)
            if "price" in name and (column[use] <= 0).any():
                raise ValueError(f"{name} must be above 0 in plan row {stated.index[line[use & (column <= 0)][0]]}")
            values[row[use], week[use]] = column[use]
    regular = np.where(np.isnan(given["regular_price"]), panel.past.regular_price[:, -1:], given["regular_price"])
    priced = ~np.isnan(given["price"])
    # A stated price above the regular one is a rise, and later stated prices are cuts from it, as in the history.
    risen = np.fmax.accumulate(np.where(np.isnan(given["regular_price"]), given["price"], np.nan), axis=1)
    regular = np.where(priced & np.isnan(given["regular_price"]) & (risen > regular), risen, regular)
    return Plan(
        price=np.where(priced, given["price"], regular),
        regular_price=regular,
        feature=np.clip(np.nan_to_num(given["feature"]), 0, 1),
        display=np.clip(np.nan_to_num(given["display"]), 0, 1),
        stated=priced,
    )


@dataclass(frozen=True)
class Overrides:
    """The overridden cells, one entry each."""

    row: Ints
    week: Ints
    units: Floats
    """The mean to use, or NaN where a factor is given."""
    factor: Floats
    note: list[str]

    @classmethod
    def read(cls, panel: Panel, table: pd.DataFrame | None) -> "Overrides":
        if table is None or table.empty:
            return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0), [])
        require(table, "overrides", ["date", "sku"])
        units, factor = numbers(table, "units"), numbers(table, "factor")
        value = np.fmax(units, factor)
        wrong = (np.isnan(units) == np.isnan(factor)) | (value < 0) | np.isinf(value)
        if wrong.any():
            raise ValueError(f"override {table.index[wrong][0]} needs either units or a factor, of 0 or more")
        notes = [
            (f"Overridden to {amount:g} units" if np.isnan(times) else f"Overridden: {times:g} times the forecast")
            + (f" ({reason})." if reason else ".")
            for amount, times, reason in zip(units, factor, labels(table, "reason"), strict=True)
        ]
        line, row, week = _cells(panel, table)
        last = ~pd.MultiIndex.from_arrays([row, week]).duplicated(keep="last")
        line = line[last]
        return cls(row[last], week[last], units[line], factor[line], [notes[at] for at in line])

    def apply(self, mean: Floats, rows: Ints) -> Floats:
        """Override `mean`, whose last two axes are `rows` and weeks. Stated units hold at any price."""
        weeks = mean.shape[-1]
        use = (self.week < weeks) & np.isin(self.row, rows)
        if not use.any():
            return mean
        factor, units = np.ones((rows.max() + 1, weeks)), np.zeros((rows.max() + 1, weeks))
        factor[self.row[use], self.week[use]] = np.nan_to_num(self.factor[use])
        units[self.row[use], self.week[use]] = np.nan_to_num(self.units[use])
        return mean * factor[rows] + units[rows]

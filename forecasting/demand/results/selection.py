"""The series that an analyst names by item and store, and their past as one line."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from forecasting.demand.arrays import Ints
from forecasting.demand.data.panel import Panel
from forecasting.demand.data.prices import promoted
from forecasting.interface import Floats


@dataclass(frozen=True)
class Selection:
    rows: Ints
    label: str

    @classmethod
    def of(cls, keys: pd.DataFrame, sku: str | None, store: str | None) -> "Selection":
        """None stands for all. A name that the sales lack is refused."""
        chosen = np.ones(len(keys), dtype=bool)
        for column, name in (("sku", sku), ("store", store)):
            if name is not None:
                known = keys[column][chosen]
                chosen &= (keys[column] == str(name)).to_numpy()
                if not chosen.any():
                    whose = f"the sales of '{sku}'" if column == "store" and sku is not None else "the sales"
                    close = get_close_matches(str(name), known.unique(), 1)
                    hint = f"Did you mean '{close[0]}'?" if close else "`series` lists those there are."
                    raise ValueError(f"{whose} have no {column} '{name}'. {hint}")
        items, stores = (keys[column][chosen].unique() for column in ("sku", "store"))
        what = items[0] if len(items) == 1 else f"{len(items):,} items"
        where = f" in {len(stores):,} stores" if len(stores) > 1 else "" if store is None else f" in {store}"
        return cls(np.flatnonzero(chosen), what + where)

    def past(self, panel: Panel, **more: Floats) -> pd.DataFrame:
        """Weekly units, and the same sum of each further series x weeks array, over the series with known sales."""
        units = panel.units[self.rows]
        known = ~np.isnan(units)
        columns = {"units": units} | {name: values[self.rows] for name, values in more.items()}
        sums = {name: pd.DataFrame(values).where(known).sum(min_count=1) for name, values in columns.items()}
        # A week counts as promoted when most of its units were.
        on_deal = np.nansum(units * promoted(panel.past)[self.rows], axis=0)
        weeks = pd.DataFrame(sums).assign(promotion=on_deal > sums["units"] / 2)
        return weeks.set_axis(pd.date_range(panel.start, periods=panel.weeks, freq="7D"))

"""The history as the forecast reads it, laid out like the forecast."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.interface import FittedDemand, Floats


@dataclass(frozen=True)
class Past:
    """Series x weeks, ending with the week before the planning date."""

    units: Floats
    """NaN where unknown."""
    promotion: NDArray[np.bool_]

    @classmethod
    def of(cls, demand: FittedDemand) -> Self:
        history = demand.history()
        keys = ["sku", "store"]
        rows = pd.MultiIndex.from_frame(demand.series[keys]).get_indexer(pd.MultiIndex.from_frame(history[keys]))
        weeks_ago = (demand.first_week - history["date"]).dt.days.to_numpy() // 7
        shape = (len(demand.series), int(weeks_ago.max(initial=1)))
        units, promotion = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
        units[rows, -weeks_ago] = history["units"]
        promotion[rows, -weeks_ago] = history["promotion"]
        return cls(units, promotion)

"""One item's market for the coming season, from its past seasons and whatever its planner supplied."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from forecasting.advance_booking.market import USUAL_CORRELATION, USUAL_CV, fit_market
from forecasting.estimate import Estimate, resolve
from forecasting.interface import Floats

_USUAL = {"demand_cv": USUAL_CV, "rival_cv": USUAL_CV, "correlation": USUAL_CORRELATION}


@dataclass(frozen=True)
class ItemMarket:
    estimates: dict[str, Estimate]
    """`market_mean`, `market_share`, `demand_cv`, `rival_cv` and `correlation`."""
    seasons: int
    widening: float
    """The multiple of both cvs to plan on: a season strays further from an estimated mean than from the true one."""


def item_market(seasons: pd.DataFrame, item: str, curves: Floats, supplied: Mapping[str, Any]) -> ItemMarket | None:
    """None if the item has no past season, and its market is not supplied either."""
    if (seasons["item"] == item).any():
        figures = vars(fit_market(seasons, item, curves, market_share=supplied.get("market_share"))).copy()
        count = figures.pop("seasons")
    elif {"market_mean", "market_share"} <= supplied.keys():
        usual = {"market_mean": 0.0, "market_share": 0.0} | _USUAL
        figures, count = {name: Estimate(value, "assumed") for name, value in usual.items()}, 0
    else:
        return None
    if "market_mean" in supplied and figures["market_share"].basis == "assumed" and count:
        own = figures["market_mean"].value * figures["market_share"].value
        figures["market_share"] = Estimate(min(own / supplied["market_mean"], 1.0), "estimated")
    figures = {name: resolve(supplied.get(name), known) for name, known in figures.items()}
    if "demand_cv" in supplied and figures["rival_cv"].basis == "assumed":
        figures["rival_cv"] = Estimate(figures["demand_cv"].value, "assumed")
    estimated = count and not {"market_mean", "demand_cv"} & supplied.keys()
    return ItemMarket(figures, count, math.sqrt(1 + 1 / count) if estimated else 1.0)

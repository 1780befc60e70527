"""What a unit costs, as far as the sales show it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.interface import Floats

_DEAL_PRICE, _LEAST_DEALS = 0.9, 3


@dataclass(frozen=True)
class DealCost:
    """Suppliers often fund a promotion, so that its margin is better than today's cost would leave."""

    below_price: float
    share_of_price: float
    lowest: float

    def at(self, prices: Floats, usual_cost: float) -> Floats:
        deal = np.minimum(np.maximum(prices * self.share_of_price, self.lowest), usual_cost)
        return np.where(prices <= self.below_price, deal, usual_cost)


def deal_costs(sales: pd.DataFrame, today: pd.Timestamp) -> dict[str, DealCost]:
    """For the items whose cost was clearly lower in the last year's promotion weeks than in its other weeks."""
    recent = (sales["date"] >= today - pd.Timedelta(weeks=52)) & (sales["unit_cost"] > 0) & (sales["price"] > 0)
    weeks = sales[recent].groupby(["sku", "date"])[["price", "unit_cost"]].median().reset_index()
    weeks["below"] = _DEAL_PRICE * weeks.groupby("sku")["price"].transform("quantile", 0.9)
    on_deal = weeks["price"] <= weeks["below"]
    deals = weeks[on_deal].assign(share=lambda rows: rows["unit_cost"] / rows["price"]).groupby("sku")
    found = deals.agg(
        below=("below", "first"),
        share=("share", "median"),
        lowest=("unit_cost", "min"),
        cost=("unit_cost", "median"),
        weeks=("share", "size"),
    )
    usual = weeks[~on_deal].groupby("sku")["unit_cost"].median().reindex(found.index)
    funded = found[(found["weeks"] >= _LEAST_DEALS) & (found["cost"] < 0.98 * usual)]
    return {sku: DealCost(*terms) for sku, *terms in funded[["below", "share", "lowest"]].itertuples()}


def current_costs(sales: pd.DataFrame) -> pd.Series:
    """The last recorded cost, or the median of the last eight if higher: a dip is a passing deal or a slip."""
    known = sales.loc[sales["unit_cost"] > 0, ["sku", "store", "unit_cost"]]
    recent = known.groupby(["sku", "store"]).tail(8).groupby(["sku", "store"])["unit_cost"]
    return recent.agg(["last", "median"]).max(axis=1)

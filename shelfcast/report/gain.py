"""The extra profit that the forecast expects of the advice, and how far chance may move it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from shelfcast.report.actions import Actions
from shelfcast.report.words import whole
from shelfcast.runs.result import Background, Run

_Z_80 = 1.2816


@dataclass(frozen=True)
class Gain:
    sources: Mapping[str, float]
    """From orders and from prices."""
    sd: float
    """An item's stores are taken to move together, and items apart. NaN if no advice has a range."""
    unranged: float
    """The part from advice that has none."""

    @classmethod
    def of(cls, run: Run, background: Background, actions: Actions) -> Self | None:
        """None when no advice has a profit figure."""
        prices = actions.prices.reindex(columns=["sku", "gain", "gain_low", "gain_high"])
        tables = {
            "orders": actions.orders.assign(sd=_order_sds(run, background)),
            "prices": prices.assign(sd=(prices["gain_high"] - prices["gain_low"]) / (2 * _Z_80)),
        }
        rows = pd.concat([table[["sku", "gain", "sd"]].assign(source=name) for name, table in tables.items()])
        # Whatever made an order too large to send would inflate the item's other figures too.
        held = run.tables["held_orders"]["sku"] if "held_orders" in run.tables else []
        rows = rows[rows["gain"].notna() & ~rows["sku"].isin(held)]
        if rows.empty:
            return None
        sd = math.hypot(*rows.groupby("sku")["sd"].sum()) if rows["sd"].count() else math.nan
        return cls(rows.groupby("source")["gain"].sum().to_dict(), sd, rows.loc[rows["sd"].isna(), "gain"].sum())

    @property
    def total(self) -> float:
        return sum(self.sources.values())

    def headline(self) -> str:
        if not self.sd >= 0.5:
            return "Over the usual way; no range is known"
        low, high = (whole(self.total + side * _Z_80 * self.sd, "+") for side in (-1, 1))
        rest = f"; {whole(self.unranged)} of it has no range" if abs(self.unranged) >= 0.5 else " over the usual way"
        return f"Likely {low} to {high}{rest}"

    def account(self) -> str:
        text = " and ".join(f"{whole(gain, '+')} from {source}" for source, gain in self.sources.items()) + "."
        if self.sd >= 0.5:
            text += " If the forecast is sound, the likely range holds the result about 8 times in 10."
            if abs(self.unranged) >= 0.5:
                text += f" Advice worth {whole(self.unranged, '+')} has no range of its own, so the true one is wider."
        return text


def _order_sds(run: Run, background: Background) -> pd.Series:
    """A weekly order differs from the usual one, by chance, mostly in the sales that the units between them make."""
    if background.alternatives.empty:
        return pd.Series(np.nan, run.orders.index)
    known = background.alternatives[["store", "sku", "margin", "risks"]].merge(
        run.tables["stock_plan"][["store", "sku", "quantity", "usual_quantity"]]
    )
    known["sd"] = [
        max(margin, 0.0) * sales_sd(risks, *sorted(between)) if math.isfinite(margin) else math.nan
        for margin, risks, *between in known[["margin", "risks", "quantity", "usual_quantity"]].to_numpy()
    ]
    lines = run.orders[["store", "sku", "policy"]].merge(known.assign(policy="replenishment"), how="left")
    return lines["sd"].set_axis(run.orders.index)


def sales_sd(risks: Mapping[float, float], low: float, high: float) -> float:
    """Of the sales that an order of `high` makes beyond one of `low`.

    The stock-out risk at a quantity is the chance that one more unit would sell, so its integrals are the moments.
    """
    if high <= low:
        return 0.0
    extra = (np.arange(32) + 0.5) / 32 * (high - low)
    quantities = sorted(risks)
    sells = np.interp(low + extra, quantities, [risks[quantity] for quantity in quantities])
    mean, square = (high - low) * sells.mean(), (high - low) * (2 * extra * sells).mean()
    return math.sqrt(max(square - mean**2, 0.0))

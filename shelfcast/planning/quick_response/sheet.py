"""One item in hand: all that its advice is made from, and the ways to write that advice down."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from policies.price_points import printable_prices
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Advice
from shelfcast.planning.core.charts import Chart, Mark, Trace
from shelfcast.planning.quick_response.beliefs import VALUES, Beliefs, Scenario
from shelfcast.planning.quick_response.tables import RANGE, SUMMARY, QuickResponseSettings
from shelfcast.planning.quick_response.terms import Terms
from shelfcast.planning.quick_response.weeks import MARKED_DOWN

_SUMMARY_COLUMNS = [
    "sku",
    "stage",
    "advice",
    "first_order",
    "expected_reorder",
    "expected_profit",
    "order_without_reorder",
    "profit_without_reorder",
    "value_of_quick_response",
    "order_ignoring_waiting",
    "cost_of_ignoring_waiting",
    "profit_if_shoppers_adapt",
    "profit_never_marking_down",
    "best_full_price",
    "profit_at_best_full_price",
    "full_price_units",
    "stock",
    "full_price_units_to_come",
    "reorder",
    "markdown_price",
]
_RANGE_COLUMNS = [
    "sku",
    "scenario",
    "strategic_share",
    "early_value",
    "late_value_low",
    "late_value_high",
    "waiting_share",
    "first_order",
    "reorder",
    "markdown_price",
    "best_profit",
    "profit_of_advice",
]
_IN_WORDS = {"strategic_share": "who would wait for the sale"} | dict.fromkeys(VALUES, "what it is worth to shoppers")
BEST_ESTIMATE = "best estimate"


def summarise(advice: Advice, sku: str, stage: str, text: str, **figures: float | None) -> None:
    """Add the item's row of the summary. Every row has every column, so the file's layout never changes."""
    numbers = pd.DataFrame([figures], columns=_SUMMARY_COLUMNS[3:], dtype=float).round(2)
    advice.tables.append((SUMMARY, numbers.assign(sku=sku, stage=stage, advice=text)[_SUMMARY_COLUMNS]))


@dataclass(frozen=True)
class Sheet:
    terms: Terms
    beliefs: Beliefs
    settings: QuickResponseSettings
    today: pd.Timestamp
    advice: Advice

    @cached_property
    def sale_prices(self) -> list[float]:
        """The printable markdowns, rising, from one that clears everything; from cost up if nothing would."""
        market, endings = self.beliefs.central.market, self.settings.price_endings
        clearing = printable_prices(market.bargain_value / 2, market.bargain_value, endings)[-1:]
        lowest = clearing[0] if clearing else market.bargain_value or market.unit_cost
        return printable_prices(self.terms.item.stated.get("min_price", lowest), MARKED_DOWN * market.price, endings)

    def warn(self, text: str) -> None:
        self.advice.warnings.append(f"{self.terms.sku}: {text}")

    def chart(self, title: str, x_label: str, y_label: str, traces: list[Trace], marks: list[Mark]) -> None:
        self.advice.charts.append(Chart(ALL_STORES, self.terms.sku, title, x_label, y_label, traces, marks))

    def report_range(self, rows: list[dict[str, Any]], moves: str) -> None:
        """Write each scenario's advice, and say how much rests on what the data cannot identify."""
        table = pd.DataFrame(rows, columns=_RANGE_COLUMNS).assign(sku=self.terms.sku)
        table = table.astype(dict.fromkeys(_RANGE_COLUMNS[2:], float))
        shares = {"strategic_share": 3, "waiting_share": 3}
        self.advice.tables.append((RANGE, table.round(dict.fromkeys(_RANGE_COLUMNS[2:], 2) | shares)))
        if self.beliefs.unidentified:
            lost = max((table["best_profit"] - table["profit_of_advice"]).max(), 0.0)
            unknown = " or ".join(dict.fromkeys(_IN_WORDS[name] for name in self.beliefs.unidentified))
            self.warn(
                f"past sales cannot show {unknown}. Depending on that, {moves}; "
                f"the advice loses at most {lost:,.0f} ({RANGE}.csv)."
            )


def describe(name: str, scenario: Scenario) -> dict[str, Any]:
    """The first cells of a scenario's row."""
    return {"scenario": name} | {key: getattr(scenario.market, key) for key in ("strategic_share", *VALUES)}


def span(low: str, high: str) -> str:
    return f"stays at {low}" if low == high else f"runs from {low} to {high}"

"""The tables and the chart that show an item's targets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from policies.sales_targets import SalesTarget, Season
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Advice
from shelfcast.planning.core.charts import Chart, Mark, Trace
from shelfcast.planning.sales_targets.tables import SUMMARY, SUMMARY_COLUMNS, TARGETS
from shelfcast.planning.sales_targets.terms import Terms
from shelfcast.planning.seasonal.entries import add_summary


def summarise(advice: Advice, sku: str, stage: str, action: str, text: str, **figures: float | None) -> None:
    add_summary(advice, SUMMARY, SUMMARY_COLUMNS, sku=sku, stage=stage, action=action, advice=text, **figures)


def whole_target(target: SalesTarget) -> float:
    """The least whole number of units that meets it."""
    return float(np.ceil(target.target - 1e-6)) + 0.0


def show_targets(
    advice: Advice, terms: Terms, season: Season, targets: Sequence[SalesTarget], bought: float, sold: float
) -> None:
    sku, weeks = terms.entry.sku, np.array([target.period for target in targets])
    dates = terms.calendar.dates[weeks - 1]
    demand = season.demand.outlook(season.demand.base_demand, sold, weeks.size - 1)[0]
    table = pd.DataFrame(
        {
            "sku": sku,
            "week": weeks,
            "date": dates,
            "target": [whole_target(target) for target in targets],
            "ceiling": [np.floor(target.ceiling) if target.ceiling < bought else np.nan for target in targets],
            "expected_demand": demand.round(1),
            "units_bought": bought,
            "outlet_value": season.outlet_values[weeks - 1],
        }
    )
    advice.tables.append((TARGETS, table))
    days = [f"{date:%Y-%m-%d}" for date in dates]
    traces = [
        Trace("Target: below it, move to the outlet", days, table["target"].tolist(), "step"),
        Trace("At the expected pace", days, np.minimum(demand, bought).tolist()),
    ]
    if bought <= 1.5 * max(max(trace.y) for trace in traces):  # Far above them, it would flatten the other lines.
        traces.append(Trace("Bought", days, [bought] * len(days), "dashed"))
    cuts = np.flatnonzero(np.diff(table["outlet_value"]) < 0) + 1
    marks = [Mark("Outlet pays less", days[at]) for at in cuts] if len(cuts) <= 3 else []
    if terms.calendar.gone > 0:
        traces.append(Trace("Sold so far", days[:1], [sold], "points"))
    advice.charts.append(
        Chart(ALL_STORES, sku, "Sales targets", "Week", "Units sold by the week's start", traces, marks)
    )
    if not (season.waiting_costs[weeks - 1] > 0).any():
        advice.warnings.append(
            f"{sku}: keeping stock costs nothing, so it is never moved early. For targets, fill in holding_cost in "
            f"{terms.entry.table}."
        )

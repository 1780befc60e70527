"""Speed of promotion hedging in CPU time, and its stated profit against fresh draws of demand.

Run as `python -m benchmarks.hedging [DATA]`, where DATA is the folder of public data sets.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import shelfcast
from benchmarks.contracts import (
    FRESH_DRAWS,
    FRESH_SEED,
    cpu_seconds,
    data_folder,
    plausible_terms,
    print_comparison,
    tuna_items,
)
from forecasting.interface import FittedDemand, Floats
from policies.hedging import Households, Problem, StageTerms, SupplierCosts, Terms, Tree, by_lead_time
from shelfcast.runs.result import Run

STARTS, WEEKS_EACH, HOLDING_RATE = (6, 10, 14), 4, 0.02


def chapter_6(promotions: int, *, leads: int = 1, instant: bool = False, memory: int | None = None) -> Problem:
    """The numerical study of Breiter (2010), over more promotions."""
    households = Households(reservation_price=38.9, consumption_rate=13_784, holding_cost=2.06)
    scenarios = households.scenarios(Tree([[0.25, 0.75]] * promotions, memory), [32.04, 34.18], [3] * promotions)
    forward, fees = [26.23 - 0.05 * lead for lead in range(leads)], [1.48 - 0.02 * lead for lead in range(leads)]
    dues = range(1, promotions + 1)
    stages = tuple(
        StageTerms(
            offers=by_lead_time(due, forward) + by_lead_time(due, fees, [25] * leads),
            spot_price=26.73 if instant else None,
            required_quantity=41_400,
            holding_cost=5,
        )
        for due in dues
    )
    runs = tuple(by_lead_time(due, [27.5, 25]) for due in dues)
    costs = SupplierCosts(rush_cost=30, runs=runs, salvage_value=16, forward_saving=0.5)
    return Problem(scenarios, Terms(stages=stages, goodwill_cost=10), costs)


def with_error(problem: Problem, draws: int = 4000, seed: int = 0) -> Problem:
    return replace(problem, scenarios=problem.scenarios.with_error(0.25, draws, seed))


def simulated() -> None:
    chapter_6(1).solve()  # Loads the solver.
    for name, problem in {
        "6 promotions, forecast error": with_error(chapter_6(6)),
        "6 promotions, error, required service": with_error(chapter_6(6, instant=True)),
        "10 promotions": chapter_6(10),
        "10 promotions, every lead time": chapter_6(10, leads=10),
        "10 promotions, required service": chapter_6(10, instant=True),
    }.items():
        print(f"{name:<40}{cpu_seconds(problem.solve):6.2f} s")

    plan, fresh = with_error(chapter_6(6)).solve(), with_error(chapter_6(6), FRESH_DRAWS, FRESH_SEED)
    for name, profits in {
        "stated": plan,
        "earned on fresh draws": fresh.value(plan),
        "earned when ignoring the error": fresh.value(chapter_6(6).solve()),
        "12 promotions, whole tree": chapter_6(12, leads=3).solve(),
        "12 promotions, last 4 prices kept": chapter_6(12, leads=3, memory=4).solve(),
    }.items():
        print(f"{name:<40}retailer {profits.retailer_profit:12,.0f}  manufacturer {profits.manufacturer_profit:10,.0f}")


def follow_tables(run: Run, fitted: FittedDemand, terms: dict[str, float], cost: float) -> tuple[float, float]:
    """Mean profit and its standard error from doing what the output tables say, on fresh paths of the forecast."""
    stated = run.parameters.query("model == 'hedging'").set_index("parameter")["value"]
    ranks = [name.split("_")[1] for name in stated.index if name.endswith("_discount")]
    depths = [
        {key: stated[f"depth_{rank}_{key}"] for key in ("discount", "chance", "feature", "display")} for rank in ranks
    ]
    mean = variance = 0.0
    for path in itertools.product(depths, repeat=len(STARTS)):
        plan = fitted.plan(STARTS[-1] + WEEKS_EACH)
        for week, depth in zip(STARTS, path, strict=True):
            plan.price[:, week] *= 1 - depth["discount"]
            plan.feature[:, week], plan.display[:, week] = depth["feature"], depth["display"]
        demand = fitted.forecast(plan).paths([0], FRESH_DRAWS, FRESH_SEED)[0]
        labels = [f"{depth['discount']:.0%} off" for depth in path]
        profits = _one_price_path(run, labels, demand, plan.price[0], terms, cost)
        chance = math.prod(depth["chance"] for depth in path)
        mean, variance = mean + chance * profits.mean(), variance + chance * profits.var()
    return mean, (variance / FRESH_DRAWS) ** 0.5


def _one_price_path(
    run: Run, labels: Sequence[str], demand: Floats, prices: Floats, terms: dict[str, float], cost: float
) -> Floats:
    table = run.tables["hedging_call_offs"].fillna({"after": "", "execute_up_to_stock": 0, "order_up_to_stock": 0})
    stock, profit = np.zeros(len(demand)), np.zeros(len(demand))
    for number, (start, (_, cases)) in enumerate(zip(STARTS, table.groupby("promotion"), strict=True)):
        if len(cases) > 1:
            cases = cases[(cases["after"] == ", ".join(labels[:number])) & (cases["depth"] == labels[number])]
        case = cases.iloc[0]
        executed = np.clip(case["execute_up_to_stock"] - stock - case["forwards"], 0, case["options"])
        instant = np.maximum(case["order_up_to_stock"] - stock - case["forwards"] - executed, 0)
        profit -= terms["forward_price"] * case["forwards"] + terms["reservation_fee"] * case["options"]
        profit -= terms["execution_fee"] * executed + terms["spot_price"] * instant
        stock += case["forwards"] + executed + instant
        for week in range(start, start + WEEKS_EACH):
            sold = np.minimum(stock, demand[:, week])
            profit += prices[week] * sold - terms["goodwill_cost"] * (demand[:, week] - sold)
            stock -= sold
        profit -= HOLDING_RATE * cost * WEEKS_EACH * stock
    return profit + terms["salvage_value"] * stock


def fresh_draws(folder: Path) -> Iterator[dict[str, Any]]:
    for sku, sales, fitted in tuna_items(folder):
        terms = plausible_terms(sales)
        cost = terms["spot_price"]
        terms["goodwill_cost"] = round(0.2 * cost, 4)
        dates = [fitted.first_week + pd.Timedelta(weeks=week) for week in STARTS]
        tables = {
            "supplier_terms": pd.DataFrame([terms]),
            "promotion_dates": pd.DataFrame({"sku": sku, "start_date": dates}),
            "items": pd.DataFrame([{"sku": sku, "unit_cost": cost, "holding_rate": HOLDING_RATE}]),
        }
        run = shelfcast.run(sales, config={"hedging": {"fee_ranges": False}}, tables=tables)
        if "hedging_outlook" not in run.tables:
            print(sku, *run.skipped.query("policy == 'hedging'")["cause"])
            continue
        profit = run.tables["hedging_outlook"].set_index("way")["expected_profit"]
        mean, error = follow_tables(run, fitted, terms, cost)
        yield {
            "sku": sku,
            "stated": profit["this plan"],
            "earned": mean,
            "std_error": error,
            "ignoring_error": profit["ignoring forecast error"],
        }


if __name__ == "__main__":
    folder = data_folder(__doc__)
    simulated()
    if folder:
        print_comparison(fresh_draws(folder))

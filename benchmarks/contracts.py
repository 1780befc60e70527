"""Speed of the one-period contract solver in CPU time, and its stated profit against fresh draws of demand.

Run as `python -m benchmarks.contracts [DATA]`, where DATA is the folder of public data sets.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import forecasting
import shelfcast
from forecasting.interface import FittedDemand, Floats
from policies.contracts import Problem, SupplierCosts, Terms
from policies.demand import GammaDemand, SampleDemand
from shelfcast.project import Request, read_inputs

FRESH_DRAWS, FRESH_SEED = 20_000, 1
# The tuna series are unbroken only up to this date.
LAST_WEEK = "1993-09-16"


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def tuna_items(folder: Path) -> Iterator[tuple[str, pd.DataFrame, FittedDemand]]:
    """Each item's sales, and its demand fitted as a run fits it."""
    for sku, sales in pd.read_csv(folder / "tuna.csv").query("date <= @LAST_WEEK").groupby("sku"):
        yield sku, sales, forecasting.fit(read_inputs(Request.of(sales, config={})).sales.read())


def plausible_terms(sales: pd.DataFrame) -> dict[str, float]:
    """Made-up terms around the item's real cost."""
    cost = sales["unit_cost"].tail(8).median()
    shares = {"forward_price": 0.92, "reservation_fee": 0.03, "execution_fee": 0.92, "salvage_value": 0.7}
    return {name: round(share * cost, 4) for name, share in (shares | {"spot_price": 1.0}).items()}


def speed() -> None:
    terms = Terms(
        price=20,
        salvage_value=8,
        forward_price=14,
        spot_price=19,
        reservation_fee=3,
        execution_fee=12,
        required_service=0.75,
    )
    costs = SupplierCosts(production_cost=12, rush_production_cost=24)
    limited = SupplierCosts(production_cost=12, rush_production_cost=15, rush_capacity=3)
    gamma, draws = GammaDemand(10, 50**0.5), np.random.default_rng(0).gamma(2, 500, 4000)
    for name, work in {
        "gamma demand": lambda: Problem(gamma, terms, costs).solve(),
        "gamma demand, limited rush production": lambda: Problem(gamma, terms, limited).solve(),
        "4,000 draws, whole packs": lambda: Problem(SampleDemand(draws), terms, costs).solve(pack_size=12),
    }.items():
        print(f"{name:<40}{1000 * cpu_seconds(work, 100):6.2f} ms")


def earned(demand: Floats, price: float, terms: dict[str, float], forwards: float, options: float) -> Floats:
    """Each draw's profit when the supplier takes no instant orders."""
    executed = np.clip(demand - forwards, 0, options)
    paid = terms["forward_price"] * forwards + terms["reservation_fee"] * options + terms["execution_fee"] * executed
    return price * np.minimum(demand, forwards + options) + terms["salvage_value"] * (forwards - demand).clip(0) - paid


def fresh_draws(folder: Path) -> Iterator[dict[str, Any]]:
    for sku, sales, fitted in tuna_items(folder):
        terms = plausible_terms(sales)
        del terms["spot_price"]
        period = {"sku": sku, "start_date": fitted.first_week + pd.Timedelta(weeks=2), "weeks": 6}
        tables = {"supplier_terms": pd.DataFrame([terms]), "contract_periods": pd.DataFrame([period])}
        plan = shelfcast.run(sales, config={}, tables=tables).tables["contracts_outlook"].iloc[0]
        prices = fitted.plan(8)
        demand = fitted.forecast(prices).paths([0], FRESH_DRAWS, FRESH_SEED)[0, :, 2:].sum(axis=1)
        play = partial(earned, demand, prices.price[0, 0], terms)
        profits = play(plan["forwards"], plan["options"])
        yield {
            "sku": sku,
            "stated": plan["expected_profit"],
            "earned": profits.mean(),
            "std_error": profits.std() / FRESH_DRAWS**0.5,
            "ignoring_error": play(demand.mean(), 0).mean(),
            "with_lead_time": plan["profit_with_lead_time"],
        }


def print_comparison(rows: Iterator[dict[str, Any]]) -> None:
    table = pd.DataFrame(rows).set_index("sku")
    table["earned_vs_stated_%"] = 100 * (table["earned"] - table["stated"]) / table["stated"].abs()
    table["gain_from_error_%"] = 100 * (table["earned"] - table["ignoring_error"]) / table["ignoring_error"].abs()
    print(table.round(2).to_string())


def data_folder(description: str | None) -> Path | None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", nargs="?", type=Path, help="the folder that holds tuna.csv")
    return parser.parse_args().data


if __name__ == "__main__":
    folder = data_folder(__doc__)
    speed()
    if folder:
        print_comparison(fresh_draws(folder))

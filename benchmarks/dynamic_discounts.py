"""Speed and accuracy of dynamic discounts, in CPU seconds. Examples are from Ding, Kouvelis and Milner (2006).

Run as `python -m benchmarks.dynamic_discounts`; add `--table-3` for five slower variants of Example 1.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

import shelfcast
from policies import dynamic_discounts as model
from policies.dynamic_discounts.choice import at_best_stock, gap_to_bound
from shelfcast.demo.policies.dynamic_discounts import example

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def paper_day(prices: list[float], slope: float, costs: tuple[float, float], demand: np.ndarray) -> model.Problem:
    return model.Problem(
        class_prices=prices,
        wait_per_discount=[slope, 0.1],
        unit_cost=costs[0],
        holding_cost=costs[1],
        congestion_cost=[0.6, 0],
        demand=[[demand] * 2] * 2,
    )


def example_1(price: float = 1.2, slope: float = 10) -> model.Problem:
    return paper_day([price, 2], slope, (1, 0.6), model.normal_demand(300, 90))


def three_classes(stages: int, daily: float) -> model.Problem:
    return model.Problem(
        class_prices=[11, 14, 20],
        wait_probability=[0.3, 0.2, 0.1],
        wait_per_discount=[0.5, 0.2, 0.05],
        unit_cost=10,
        holding_cost=3,
        demand=[[model.poisson_demand(daily * share / stages) for share in (1 / 2, 1 / 3, 1 / 6)]] * stages,
    )


def solve_exactly(name: str, problem: model.Problem, target: str = "") -> model.Outcome:
    outcome, seconds = timed(lambda: model.ExactPolicy(problem).outcome())
    print(f"{name}: {outcome.expected_profit:.3f} at base stock {outcome.stock}, {seconds:.2f} s {target}")
    return outcome


def paper_examples() -> None:
    second = paper_day([10.2, 20], 10, (10, 8), model.poisson_demand(50))
    solve_exactly("Example 2, with loading or compiling the kernel", second)
    solve_exactly("Example 2", second, "(target 0.5 s)")
    solve_exactly("Example 1", example_1(), "(target 10 s)")


def table_3() -> None:
    for price, slope in ((1.2, 5), (1.4, 1.25), (1.6, 0.3125), (1.8, 0.0781), (2.0, 0.0195)):
        problem = example_1(price, slope)
        best = solve_exactly(f"Table 3, low price {price}", problem)
        heuristic = model.evaluate(problem, model.expected_demand_rules(problem), best.stock)
        print(f"  expected demand heuristic: {heuristic.expected_profit:.2f} +- {heuristic.std_error:.2f}")


def heuristics() -> None:
    problem = three_classes(stages=3, daily=36)
    best = solve_exactly("3 classes, 3 stages, 36 units a day", problem).expected_profit
    for name, rules in (
        ("table of the exact solution", lambda: model.desk_policy(problem).rules),
        ("expected demand heuristic", lambda: model.expected_demand_rules(problem)),
        ("two-stage heuristic", lambda: model.two_stage_rules(problem, on_arrival=False)),
    ):
        print(f"  {name}: {1 - at_best_stock(problem, rules()).expected_profit / best:.2%} below the optimum")
    for stages, daily, on_arrival in ((4, 600, False), (20, 300, True), (20, 10_000, True)):
        problem = three_classes(stages, daily)
        policy, seconds = timed(partial(model.desk_policy, problem, on_arrival=on_arrival, size_limit=10_000_000))
        gap = gap_to_bound(policy.outcome.expected_profit, model.one_stage_bound(problem).expected_profit)
        print(f"3 classes, {stages} stages, {daily} units a day: {policy.method}, {gap:.2%} to bound, {seconds:.1f} s")


def desk_answers(calls: int = 20_000) -> None:
    today = pd.Timestamp("2026-10-05")
    weeks = pd.date_range(end=today - pd.Timedelta(weeks=1), periods=12, freq="7D")
    sales = pd.DataFrame({"date": weeks, "sku": "tea", "units": 9, "price": 2.0})
    with tempfile.TemporaryDirectory() as out:
        shelfcast.run(sales, config={}, tables=example(today), out=out)
        desk = shelfcast.OrderDesk.load(out)
    answer = partial(desk.answer, "salmon-side", "caterer", time="11:30")
    _, seconds = timed(lambda: [answer(stock=n % 40, waiting=n % 7) for n in range(calls)])
    print(f"One answer at the desk: {1000 * seconds / calls:.4f} ms (target 1 ms)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table-3", action="store_true")
    sections = [paper_examples, heuristics, desk_answers, *([table_3] if parser.parse_args().table_3 else [])]
    for section in sections:
        section()

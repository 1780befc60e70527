"""What the benchmarks of the advance-booking and sales-target policies share."""

import argparse
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import shelfcast

TODAY = pd.Timestamp("2026-10-05")


def arguments(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--shops", type=int, default=100, help="simulated histories for each scenario")
    return parser.parse_args()


def check_grid(
    path: Path, compare: Callable[[pd.DataFrame], dict[str, float]], tolerances: Mapping[str, float]
) -> None:
    grid = pd.read_csv(path)
    errors = compare(grid)
    print(f"Largest difference over {len(grid)} reference cases:", {name: f"{errors[name]:.1e}" for name in errors})
    if any(errors[name] > tolerances[name] for name in errors):
        raise SystemExit(f"The solver does not match {path.name}.")


def report_learning(results: list[tuple[str, dict[str, float]]], shops: int) -> None:
    print(f"\nShare of the profit of knowing the truth, over {shops} simulated shops (target 0.95)")
    print(pd.DataFrame([row for _, row in results], [name for name, _ in results]).round(3).to_string())


def milliseconds(job: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time of a job."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        job()
        times.append(time.process_time() - started)
    return 1000 * float(np.median(times))


def run_tables(tables: Mapping[str, pd.DataFrame]) -> shelfcast.Run:
    """A whole run on these tables, beside the sales of one staple that set the planning date."""
    sales = pd.DataFrame({"date": pd.date_range(end=TODAY, periods=13, freq="7D")[:-1], "sku": "staple", "units": 10})
    run = shelfcast.run(sales.assign(price=1.0), config={"runs": {"stale_after_weeks": 0}}, tables=tables)
    if len(skipped := run.skipped.query("sku != 'staple'")):
        raise RuntimeError(f"items were skipped:\n{skipped.to_string()}")
    return run


def lognormal(scores: np.ndarray, cv: float) -> np.ndarray:
    """Values with mean 1 from standard normal scores."""
    width = np.sqrt(np.log1p(cv**2))
    return np.exp(width * scores - width**2 / 2)

"""Price advice on simulated shoppers: what it promises, what it earns, and what it costs.

python -m benchmarks.promotions [--seeds N]
"""

import argparse
import time

import numpy as np
import pandas as pd

from benchmarks.promotions.shoppers import Category
from benchmarks.promotions.trial import HORIZON, WORLDS, try_advice
from shelfcast.pipeline.batching import split
from shelfcast.planning.promotion_pricing import plan
from shelfcast.project import Request, read_inputs


def quality(seeds: range) -> None:
    print("| shoppers | promised | earned | worst run | best possible |\n|---|---|---|---|---|")
    everything = []
    for world in WORLDS:
        results = [try_advice(world, seed) for seed in seeds]
        gains = 100 * np.array([(result.promised, result.earned, result.best) for result in results])
        promised, earned, best = gains.mean(axis=0).round(1) + 0.0
        print(f"| {world.name} | {promised} | {earned} | {gains[:, 1].min().round(1) + 0.0} | {best} |", flush=True)
        everything += results
    share = sum(result.earned for result in everything) / sum(result.best for result in everything)
    over = sum(result.promised - result.earned > max(result.earned / 4, 0.015) for result in everything)
    held = [inside for result in everything for inside in result.in_range]
    print(f"Earned {share:.0%} of the best. Promised too much in {over} of {len(everything)} runs.")
    print(f"The 80% range held the truth for {np.mean(held):.0%} of {len(held)} items.")


def speed() -> None:
    """On ten categories of each world with four stores and two years."""
    worlds = [world for world in WORLDS if (world.stores, world.weeks) == (4, 104)]
    sales = pd.concat(Category(world, [n]).sales(f"{world.name} {n}") for world in worlds for n in range(10))
    request = Request.of(sales, config={"compute": {"batch_series": 10**6}}, horizon=HORIZON)
    (batch,) = split(read_inputs(request), request.settings)
    for _ in range(2):  # The first pass loads the libraries.
        started = time.process_time()
        fitted = batch.fit()
        forecast = time.process_time()
        assert len(fitted.promotions.evidence)
        households = time.process_time()
        context = batch.context(fitted)
        # Replenishment has asked for these by the time that a run comes to prices.
        assert context.past and context.series_items and len(fitted.series)
        ready = time.process_time()
        plan(context)
        done = time.process_time()
    ensemble, fit, advice = 1000 * np.array([forecast - started, households - forecast, done - ready]) / len(batch.skus)
    print(f"CPU ms an item: household fit {fit:.1f}, advice and review {advice:.1f}; the ensemble's fit {ensemble:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="runs of each world; 0 measures only the speed")
    if seeds := parser.parse_args().seeds:
        quality(range(seeds))
    speed()

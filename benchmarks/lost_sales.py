"""The order rule on Zipkin's (2008) lost-sales test bed, against value iteration; and its speed.

    python -m benchmarks.lost_sales [--pipeline]

Demand is Poisson with mean 5, and holding costs 1 a unit at a period's end. The rule's cost is exact: it is that of the
Markov chain which the rule's orders make. `--pipeline` draws from the forecast of three simulated years.
"""

import argparse
import time
from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse, stats

import forecasting
from forecasting.interface import Floats
from policies.lost_sales import Costs, OrderProblem, Supply

MEAN, PENALTIES, LEAD_TIMES = 5, (4, 9, 19, 39), (1, 2, 3, 4)
DEMAND = stats.poisson(MEAN)
State = tuple[int, ...]
"""The stock on the shelf, this period's delivery included, and the orders due in each period after."""


def _one_period(most: int, penalty: float) -> tuple[Floats, Floats]:
    """By stock: the period's expected cost, and the chances of what is left."""
    stock = np.arange(most + 1)
    left = np.where(stock == 0, DEMAND.sf(stock[:, None] - 1), DEMAND.pmf(stock[:, None] - stock))
    return left @ stock + penalty * (MEAN - stock + left @ stock), left


def optimal_cost(penalty: float, lead_time: int) -> float:
    """By relative value iteration. No optimal order or position passes its newsvendor quantile (Morton 1971)."""
    ratio = penalty / (penalty + 1)
    largest, most = int(DEMAND.ppf(ratio)), int(stats.poisson(MEAN * (lead_time + 1)).ppf(ratio))
    cost, left = _one_period(most, penalty)
    after_delivery = np.minimum(np.arange(most + 1)[:, None] + np.arange(largest + 1), most)
    values = np.zeros((most + 1, *[largest + 1] * (lead_time - 1)))
    while True:
        updated = (np.tensordot(left, values[after_delivery], 1).min(axis=-1).T + cost).T
        change = updated - values
        if np.ptp(change) < 1e-4:
            return float(change.mean())
        values = updated - updated.flat[0]


def rule_cost(order: Callable[[State], int], penalty: float, lead_time: int) -> float:
    """The long-run cost of a rule, leaving out the moves that are less likely than one in a million."""
    cost, left = _one_period(100, penalty)
    states, places, moves = [(MEAN,) * lead_time], {(MEAN,) * lead_time: 0}, []
    for place, state in enumerate(states):
        due = (*state[1:], order(state))
        for units in np.flatnonzero(left[state[0]] > 1e-6).tolist():
            following = (units + due[0], *due[1:])
            if places.setdefault(following, len(states)) == len(states):
                states.append(following)
            moves.append((left[state[0], units], places[following], place))
    chance, to, start = zip(*moves, strict=True)
    step, share = sparse.csr_array((chance, (to, start)), shape=(len(states),) * 2), np.ones(len(states))
    for _ in range(300):
        share = (share + step @ share) / 2
    return float(share @ cost[[state[0] for state in states]] / share.sum())


def shelfcast_rule(paths: Floats, penalty: float) -> Callable[[State], int]:
    def order(state: State) -> int:
        supply = Supply(len(state), on_hand=state[0], open_orders=list(enumerate(state[1:], 1)))
        return round(OrderProblem(paths, supply, Costs(penalty, 1)).best())

    return order


def known_paths(draws: int = 4000) -> Floats:
    """Each week holds the distribution's own quantiles, shuffled."""
    weeks = np.tile(DEMAND.ppf((np.arange(draws) + 0.5) / draws)[:, None], 8)
    return np.random.default_rng(0).permuted(weeks, axis=0)


def estimated_paths(seed: int) -> Floats:
    units = np.random.default_rng(seed).poisson(MEAN, 156)
    fitted = forecasting.fit(
        pd.DataFrame({"date": pd.date_range("2024-01-01", periods=156, freq="7D"), "sku": "a", "units": units})
    )
    return fitted.forecast(fitted.plan(8)).paths([0])[0]


def milliseconds() -> float:
    """For one order and its outcomes at the default terms, over fast and slow sellers."""
    rng = np.random.default_rng(0)
    paths = {rate: rng.gamma(4, rate / 4, (1000, 4)).round() for rate in np.geomspace(0.1, 5000, 200)}
    began = time.process_time()
    for rate, demand in paths.items():
        problem = OrderProblem(demand, Supply(1, on_hand=round(rate)), Costs(1, 0.04, 2))
        problem.outcomes([problem.best(), rate])
    return 1000 * (time.process_time() - began) / len(paths)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pipeline", action="store_true", help="estimate demand, from another history in each case")
    estimated, rows = parser.parse_args().pipeline, []
    for seed, (penalty, lead_time) in enumerate(product(PENALTIES, LEAD_TIMES)):
        rule = shelfcast_rule(estimated_paths(seed) if estimated else known_paths(), penalty)
        best = optimal_cost(penalty, lead_time)
        rows.append((penalty, lead_time, best, 100 * (rule_cost(rule, penalty, lead_time) / best - 1)))
    table = pd.DataFrame(rows, columns=["penalty", "lead_time", "optimum", "percent_above"])
    print(table.pivot(index="penalty", columns="lead_time").round(2))
    print(
        f"Above the optimum: {table['percent_above'].mean():.2f}% on average, "
        f"{table['percent_above'].max():.2f}% at most"
    )
    print(f"{milliseconds():.2f} ms of CPU time an order")


if __name__ == "__main__":
    main()

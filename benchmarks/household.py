"""The printed household model: recovery of known parameters, and accuracy and speed on the public data sets.

python -m benchmarks.household [DATA]
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.forecast.datasets import GROCERIES, DataSet, load
from forecasting.household import HouseholdModel, SeriesFit, fit_household, fit_linear_price, fit_no_carry_over

DIAPERS = HouseholdModel(loyal_rate=4773, consumption_rate=13_784, holding_cost=2.06, reservation_price=38.90)
WEEKS, RUNS = 121, 200


def simulated_fit(seed: int, gaps: list[int], deals: list[float]) -> SeriesFit:
    random = np.random.default_rng(seed)
    prices, starts = np.full(WEEKS, 41.08), np.cumsum(random.choice(gaps, WEEKS))
    prices[starts[starts < WEEKS]] = random.choice(deals, int(np.sum(starts < WEEKS)))
    return fit_household(DIAPERS.demand(prices) * random.normal(1, 0.1, WEEKS), prices)


def recovery() -> None:
    print(f"Simulated: {RUNS} series of {WEEKS} weeks with 10% noise")
    fits = [simulated_fit(seed, [1, 2, 3, 3, 4, 5], [34.18, 32.04]) for seed in range(RUNS)]
    for name, true in vars(DIAPERS).items():
        misses = np.array([abs(fit.parameters[name].value - true) for fit in fits])
        covered = np.mean(misses <= [1.96 * fit.parameters[name].std_error for fit in fits])
        print(f"  {name:<18} median miss {np.median(misses) / true:.1%}, 95% interval covers {covered:.0%}")
    for label, others in {
        "gaps of 1-5 weeks": fits,
        "households always run out": [simulated_fit(seed, [5, 6, 7], [34.18, 32.04]) for seed in range(RUNS)],
        "one promotion price": [simulated_fit(seed, [1, 2, 3, 3, 4, 5], [33.0]) for seed in range(RUNS)],
    }.items():
        print(f"  h called identified, {label}: {np.mean([fit.holding_cost_identified for fit in others]):.0%}")


def accuracy(data: DataSet, fit_series: Callable[..., SeriesFit], exclude: bool | None) -> str:
    units, prices, starts = data.record.units, data.record.price, data.windows.starts
    forecast, identified = np.full_like(units, np.nan), []
    began = time.process_time()
    for row, start in ((row, start) for row in range(len(units)) for start in starts):
        fit = fit_series(units[row, :start], prices[row, :start], exclude)
        window = row, slice(start, start + data.horizon)
        forecast[window] = fit.predict(prices[window])
        identified.append(fit.holding_cost_identified)
    each = (time.process_time() - began) / len(identified)
    wape = np.nansum(np.abs(forecast - units)) / np.nansum(units[:, starts[0] :])
    return f"WAPE {wape:6.1%}, h identified {np.mean(identified):4.0%}, {1000 * each:.1f} ms CPU a series"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="the folder of data sets")
    folder = parser.parse_args().data
    recovery()
    for name in GROCERIES if folder else ():
        data = load(folder, name)
        print(name)
        for fit_series in (fit_linear_price, fit_no_carry_over, fit_household):
            print(f"  {fit_series.__name__ + ', all weeks':<30}{accuracy(data, fit_series, False)}")
        print(f"  {'fit_household, default':<30}{accuracy(data, fit_household, None)}")


if __name__ == "__main__":
    main()

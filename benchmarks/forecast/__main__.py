import argparse
import subprocess
import sys
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from benchmarks import forecast
from benchmarks.forecast.contenders import Peers, shelfcast_entries, shelfcast_seconds, simple_entries
from benchmarks.forecast.datasets import GROCERIES, SETS, DataSet, load
from benchmarks.forecast.measures import accuracy, order_costs
from benchmarks.forecast.targets import verdicts
from forecasting.options import Model

TAILS = ["big_below", "big_above", "small_below", "small_above"]
PERCENT = ["wape", "mean_wape", "promotion_wape", "bias", "pinball", "coverage", *TAILS, "fill_rate"]
COLUMNS = ["set", "model", *PERCENT, "average_stock", "cost", "ms"]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.forecast", description=forecast.__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder of data sets")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--models", nargs="*", choices=get_args(Model), default=["auto"])
    parser.add_argument("--arima", action="store_true", help="add AutoARIMA to the groceries")
    parser.add_argument("--speed", action="store_true", help="time each model and LightGBM with intervals")
    parser.add_argument("--orders", action="store_true", help="replay the orders too, where there are prices")
    parser.add_argument("--shift", type=int, default=0, metavar="WEEKS", help="move the windows this much earlier")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep the peers' forecasts here")
    parser.add_argument("--peer-python", default=sys.executable, metavar="PATH", help="a Python that has the peers")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the results here, as fractions")
    chosen = parser.parse_args()
    if absent := sorted({SETS[name] for name in chosen.sets if not (chosen.data / SETS[name]).is_file()}):
        parser.error(f"{chosen.data} lacks {', '.join(absent)}")
    if chosen.shift < 0:
        parser.error("--shift counts weeks back from the end, so it cannot be negative")
    return chosen


def run_set(data: DataSet, chosen: argparse.Namespace) -> pd.DataFrame:
    peers, grocery = Peers(chosen.peer_python, chosen.cache), data.name in GROCERIES
    others = ["lightgbm", *["autoarima"] * chosen.arima] if grocery else ["tweedie", "smoothing", "imapa"]
    rows: list[dict[str, Any]] = []
    for model in [*chosen.models, *others]:
        own, seconds = model in chosen.models, np.nan
        entries = shelfcast_entries(data, model) if own else peers.entries(data, model)
        if chosen.speed and (own or model == others[0]):
            seconds = shelfcast_seconds(data, model) if own else peers.seconds(data, model)
        rows.append({"model": model, **accuracy(data, entries), "ms": 1000 * seconds / len(data.record.series)})
    for model in [] if grocery else ["average_13", "last_year"]:
        rows.append({"model": model, **accuracy(data, simple_entries(data, model))})
    table = pd.DataFrame(rows).set_index("model")
    if chosen.orders and (grocery or data.name == "m5-stores"):
        table = pd.concat([table, order_costs(data)], axis=1)
    return table.rename_axis("model").reset_index().assign(set=data.name).reindex(columns=COLUMNS)


def main() -> int:
    chosen = arguments()
    tables = []
    print("Scores and fill rate in %; ms is CPU time per series to fit and forecast with intervals.")
    for name in chosen.sets:
        data = load(chosen.data, name, chosen.shift)
        try:
            tables.append(run_set(data, chosen))
        except (subprocess.CalledProcessError, FileNotFoundError) as error:
            print(f"The peers failed ({error}). See --help for how to set them up.", file=sys.stderr)
            return 2
        shown = tables[-1].drop(columns="set").dropna(axis=1, how="all")
        shown[shown.columns.intersection(PERCENT)] *= 100
        print(f"\n{name}: {len(data.record.series)} series, from {data.record.dates[data.windows.starts[0]]:%Y-%m-%d}")
        print(shown.to_string(index=False, float_format="{:,.1f}".format, na_rep=""), flush=True)
    results = pd.concat(tables)
    if chosen.csv:
        results.to_csv(chosen.csv, index=False)
    print("\nTargets for the default model")
    judged = list(verdicts(results, chosen.shift))
    for verdict, target in judged:
        print(f"{verdict:>8}  {target}")
    return int(any(verdict == "MISSED" for verdict, _ in judged))


if __name__ == "__main__":
    sys.exit(main())

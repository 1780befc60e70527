"""Time and memory of a whole `run --direct` as the chain grows.

    python -m benchmarks.scale DATA_FOLDER [--times 1 3 30] [--grow items|stores] [--prefect]

Larger chains are copies of orange juice with simulated noise on the units.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil


def grown(sales: pd.DataFrame, times: int, column: str) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    copies = [
        sales.assign(**{column: sales[column] + f"-{copy}"}, units=rng.poisson(sales["units"]))
        for copy in range(1, times)
    ]
    return pd.concat([sales, *copies])


def measure(arguments: list[str | Path], folder: Path) -> tuple[float, float]:
    """Seconds, and the peak memory in GB of the command and its workers together."""
    command = [Path(sys.executable).with_name("shelfcast"), *arguments]
    environment = os.environ | {"PREFECT_HOME": str(folder / "prefect")}
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, sum(member.memory_info().rss for member in [process, *process.children(recursive=True)]))
        time.sleep(0.1)
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.perf_counter() - started, peak / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--times", type=int, nargs="+", default=[1, 3, 30])
    parser.add_argument("--grow", choices=["items", "stores"], default="items")
    parser.add_argument("--prefect", action="store_true", help="also run through the flow, twice")
    options = parser.parse_args()
    juice = pd.read_csv(options.data / "orange-juice.csv.gz", dtype={"store": "str", "sku": "str"})
    for times in options.times:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            grown(juice, times, "sku" if options.grow == "items" else "store").to_csv(folder / "sales.csv", index=False)
            seconds, memory = measure(["run", "sales.csv", "--direct"], folder)
            record = json.loads((folder / "outputs" / "latest" / "run.json").read_text())
            print(f"{times} x orange juice, {len(juice) * times:,} rows: {seconds:.1f} s, {memory:.2f} GB")
            for stage, spent in (record["timings"] | record["batch_timings"]).items():
                print(f"    {stage:<30}{spent:8.1f}")
            print(f"    {'again, with nothing new':<30}{measure(['run', 'sales.csv'], folder)[0]:8.1f}", flush=True)
            for label in ("flow, new Prefect home", "flow, again") if options.prefect else ():
                print(f"    {label:<30}{measure(['run', 'sales.csv', '--force'], folder)[0]:8.1f}", flush=True)


if __name__ == "__main__":
    main()

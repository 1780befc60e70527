"""Time and peak memory of reading sales: `python -m benchmarks.ingest DATA_FOLDER`.

The folder holds orange-juice.csv.gz. The till lines are simulated. Each file is read in a process of its own.

With `--split item|store|week`, the copies of orange juice are a folder of Parquet files, which is read as a run reads
it: by two workers, and then again from the cache.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from shelfcast.ingest import Source, read_sales
from shelfcast.project import Request, read_inputs
from shelfcast.project.delivery import Delivery
from shelfcast.workspace import Workspace

_DAYS, _STORES, _ITEMS = 728, 40, 1000


def write_copies(source: Path, target: Path, copies: int) -> None:
    """The same weekly rows again and again, under new skus."""
    rows = pd.read_csv(source, dtype=str)
    for copy in range(copies):
        rows.assign(sku=rows["sku"] + f"-{copy}").to_csv(target, mode="a", header=not copy, index=False)


def write_folder(source: Path, folder: Path, copies: int, split: str) -> None:
    """The same, with simulated noise on the units, and a file for each copy, store or week."""
    rows, random = pd.read_csv(source, dtype={"store": "str", "sku": "str"}), np.random.default_rng(0)
    if split == "item":
        files = [(rows, range(copy, copy + 1)) for copy in range(copies)]
    else:
        files = [(some, range(copies)) for _, some in rows.groupby("date" if split == "week" else "store")]
    folder.mkdir()
    for number, (some, wanted) in enumerate(files):
        frame = some.iloc[np.tile(np.arange(len(some)), len(wanted))]
        suffixes = pd.array([f"-{copy}" for copy in wanted], dtype="str").repeat(len(some))
        frame = frame.assign(sku=frame["sku"] + suffixes, units=random.poisson(frame["units"]))
        pq.write_table(pa.Table.from_pandas(frame, preserve_index=False), folder / f"{number}.parquet")


def write_till_lines(target: Path, lines: int) -> None:
    """Two years of a chain's till lines, each with its own receipt, customer and time to the second."""
    random = np.random.default_rng(0)
    prices = random.integers(50, 2000, _ITEMS)
    with target.open("wb") as stream:
        for week in range(_DAYS // 7):
            count = len(range(week, lines, _DAYS // 7))
            seconds = (7 * week + random.integers(0, 7, count)) * 86_400 + random.integers(7 * 3600, 22 * 3600, count)
            item = (_ITEMS * random.random(count) ** 2).astype(int)
            columns = {
                "receipt_id": week * 10**7 + np.arange(count),
                "timestamp": np.datetime64("2024-01-01", "s") + np.sort(seconds),
                "store": random.integers(1, _STORES + 1, count),
                "sku": 5_012_345_000_000 + item,
                "qty": random.geometric(0.6, count),
                "price": np.round(prices[item] * random.choice([1, 0.8], count, p=[0.85, 0.15])) / 100,
                "customer": random.integers(0, 10**6, count),
            }
            pyarrow.csv.write_csv(pa.table(columns), stream, pyarrow.csv.WriteOptions(include_header=not week))


def _peak(who: int) -> float:
    return resource.getrusage(who).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def measure_folder(folder: Path) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    with (
        tempfile.TemporaryDirectory(dir=folder.parent) as scratch,
        ProcessPoolExecutor(2, get_context("spawn")) as pool,
    ):

        def spread(stage: str, work: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[Any]:
            return pool.map(work, tasks) if len(tasks) > 1 else map(work, tasks)

        request = Request.of(folder, config={"runs": {"settle_seconds": 0}})
        workspace = Workspace(Path(scratch), folder.with_name("cache"), spread)
        inputs = read_inputs(request, Delivery(request, workspace=workspace))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    workers = resource.getrusage(resource.RUSAGE_CHILDREN)
    cache = sum(file.stat().st_size for file in workspace.cache.glob("*/*"))
    return (
        f"{len(inputs.records)} files, {sum(record.rows for _, record in inputs.records):,} rows in {wall:.1f} s wall; "
        f"caller {cpu:.1f} s of CPU, peak {_peak(resource.RUSAGE_SELF):.2f} GB; "
        f"workers {workers.ru_utime + workers.ru_stime:.1f} s, peak {_peak(resource.RUSAGE_CHILDREN):.2f} GB each; "
        f"cache {cache / 2**30:.2f} GB"
    )


def measure(path: Path) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    sales = read_sales([Source(path=path)])
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return (
        f"{path.name}: {sales.inputs[0].rows:,} rows to {len(sales.weekly):,} weekly rows in {cpu:.2f} s of CPU "
        f"({wall:.2f} s wall), peak {_peak(resource.RUSAGE_SELF):.2f} GB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--copies", type=int, default=30)
    parser.add_argument("--lines", type=int, default=10_000_000)
    parser.add_argument("--split", choices=["item", "store", "week"])
    arguments = parser.parse_args()
    juice = arguments.folder / "orange-juice.csv.gz"
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        if arguments.split:
            folder = Path(scratch, "sales")
            write_folder(juice, folder, arguments.copies, arguments.split)
            for label in ("first", "again"):
                print(f"{label}: {pool.submit(measure_folder, folder).result()}", flush=True)
            return
        weekly, lines = Path(scratch, "weekly.csv"), Path(scratch, "till-lines.csv")
        write_copies(juice, weekly, arguments.copies)
        write_till_lines(lines, arguments.lines)
        for result in pool.map(measure, [juice, weekly, lines]):
            print(result, flush=True)


if __name__ == "__main__":
    main()

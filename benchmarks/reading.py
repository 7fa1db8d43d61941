"""Time and peak memory of `read_prices` at two sizes: ``python -m benchmarks.reading``.

Each file is written and read in a process of its own, so that one peak does not hide the next.
Times are the least CPU time of a few reads, so other work on the machine matters little.
Memory is the rise of the peak resident size above that after a small first read. Needs Unix.

With the argument ``events``, it times an event file of many tickers instead.
"""

import csv
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from intgarch_bayes.files import read_prices, read_schedule

SMALL = 100_000
LARGE = 1_000_000
WARM_UP = 1_000
REPEATS = 3
DAY_FIRST = "%d.%m.%Y %H:%M"
read_csv = partial(pd.read_csv, index_col="Date", parse_dates=True)
# How to write each style, and how pandas reads it with its dates when told all about it.
STYLES: dict[str, tuple[Callable[[pd.DataFrame, Path], object], Callable[[Path], pd.DataFrame]]] = {
    "CSV": (pd.DataFrame.to_csv, read_csv),
    "CSV, all cells quoted": (partial(pd.DataFrame.to_csv, quoting=csv.QUOTE_ALL), read_csv),
    "CSV, gzip, decimal commas, day first": (
        lambda bars, path: bars[::-1].to_csv(
            path,
            sep=";",
            decimal=",",
            date_format=DAY_FIRST,
            compression={"method": "gzip", "compresslevel": 1},
        ),
        partial(read_csv, sep=";", decimal=",", date_format=DAY_FIRST, compression="gzip"),
    ),
    "Parquet": (pd.DataFrame.to_parquet, pd.read_parquet),
}


def write(style: str, rows: int, path: Path) -> None:
    """Save simulated one-minute bars."""
    rng = np.random.default_rng(0)
    paths = (100 * np.exp(rng.normal(0, 2e-4, 4 * rows).cumsum())).reshape(rows, 4).round(4)
    bars = pd.DataFrame(
        {
            "Open": paths[:, 0],
            "High": paths.max(axis=1),
            "Low": paths.min(axis=1),
            "Close": paths[:, -1],
            "Volume": rng.integers(1_000, 100_000, rows),
        },
        index=pd.date_range("2020-01-13", periods=rows, freq="min", name="Date"),
    )
    STYLES[style][0](bars, path)


def peak_mib() -> float:
    """This process's peak resident size, which macOS counts in bytes and Linux in KiB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def seconds(read: Callable[[Path], pd.DataFrame], path: Path, rows: int) -> float:
    """The CPU time of one read, in all threads."""
    start = time.process_time()
    table = read(path)
    elapsed = time.process_time() - start
    assert len(table) == rows and isinstance(table.index, pd.DatetimeIndex)
    return elapsed


def measure(style: str, path: Path, rows: int, warm_up: Path) -> tuple[float, float, float]:
    """The seconds and MiB that one read takes, and the seconds that pandas takes."""
    read_prices(warm_up)
    before = peak_mib()
    seconds(read_prices, path, rows)
    mib = peak_mib() - before
    readers = (read_prices, STYLES[style][1])
    times = [[seconds(read, path, rows) for read in readers] for _ in range(REPEATS)]
    ours, theirs = np.min(times, axis=0)
    return ours, mib, theirs


def time_events() -> None:
    """Print the time to read 40 reports of each ticker, and to look every ticker up."""
    days = pd.bdate_range("2014", periods=40 * 63)
    print("| Tickers | Reading | Looking all up |\n|---|---|---|")
    for count in (200, 1000, 5000):
        rows = [(f"T{i}", day) for i in range(count) for day in days[i % 63 :: 63]]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "earnings.csv")
            pd.DataFrame(rows, columns=["ticker", "date"]).to_csv(path, index=False)
            start = time.process_time()
            schedule = read_schedule(path)
        read = time.process_time()
        for i in range(count):
            assert len(schedule.of(f"T{i}")["earnings"]) == 40
        print(f"| {count:,} | {read - start:.2f} s | {time.process_time() - read:.3f} s |")


def time_prices() -> None:
    """Print a Markdown table."""
    print(f"| File | {SMALL:,} rows | {LARGE:,} rows | pandas, {LARGE:,} rows | Ratio to pandas |")
    print("|---|---|---|---|---|")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        paths = {rows: Path(folder, str(rows)) for rows in (WARM_UP, SMALL, LARGE)}
        for style in STYLES:
            for rows, path in paths.items():
                pool.submit(write, style, rows, path).result()
            small, large = (
                pool.submit(measure, style, paths[rows], rows, paths[WARM_UP]).result()
                for rows in (SMALL, LARGE)
            )
            costs = [f"{ours:.2f} s, {mib:.0f} MiB" for ours, mib, _ in (small, large)]
            against = [f"{large[2]:.2f} s", f"{large[0] / large[2]:.1f}"]
            print("|", " | ".join([style, *costs, *against]), "|", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["events"]:
        time_events()
    else:
        time_prices()

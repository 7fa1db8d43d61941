"""Time and peak memory of `read_prices` at two sizes: ``python -m benchmarks.reading``.

Each file is written and read in a process of its own, so that one peak does not hide the next.
Memory is the rise of the peak resident size above that after a small first read. Needs Unix.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from intgarch_bayes.data.files import read_prices

SMALL, LARGE = 100_000, 1_000_000
WARM_UP = 1_000
STYLES: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "CSV": lambda bars, path: bars.to_csv(path),
    "CSV, gzip, decimal commas, day first": lambda bars, path: bars[::-1].to_csv(
        path,
        sep=";",
        decimal=",",
        date_format="%d.%m.%Y %H:%M",
        compression={"method": "gzip", "compresslevel": 1},
    ),
    "Parquet": lambda bars, path: bars.to_parquet(path),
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
    STYLES[style](bars, path)


def peak_mib() -> float:
    """This process's peak resident size, which macOS counts in bytes and Linux in KiB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure(path: Path, rows: int, warm_up: Path) -> tuple[float, float]:
    """The seconds and MiB that one read takes."""
    read_prices(warm_up)
    before, start = peak_mib(), time.perf_counter()
    prices = read_prices(path)
    seconds = time.perf_counter() - start
    assert prices.shape == (rows, 4)
    return seconds, peak_mib() - before


def main() -> None:
    """Print a Markdown table."""
    print(f"| File | {SMALL:,} rows | {LARGE:,} rows | Time ratio | Memory ratio |")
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
                pool.submit(measure, paths[rows], rows, paths[WARM_UP]).result()
                for rows in (SMALL, LARGE)
            )
            costs = [f"{seconds:.2f} s, {mib:.0f} MiB" for seconds, mib in (small, large)]
            ratios = [f"{b / a:.1f}" for a, b in zip(small, large, strict=True)]
            print("|", " | ".join([style, *costs, *ratios]), "|", flush=True)


if __name__ == "__main__":
    main()

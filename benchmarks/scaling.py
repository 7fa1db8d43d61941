"""Time and peak memory from 5,000 to 500,000 days, a process for each size. Needs Linux."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import show


def peak_megabytes() -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


def measure(days: int) -> dict[str, float]:
    """Run each step on simulated days, after a small run that loads everything."""
    for size in (200, days):
        data = ig.paper_model("II").simulate(size, random_seed=0)
        row = {"peak before, MB": peak_megabytes()}
        began = time.perf_counter()
        fit = ig.IntGARCHModel().fit(data, random_seed=0, progressbar=False)
        row["fit, s"] = time.perf_counter() - began
        for name in ("forecast", "acf", "volatility"):
            began = time.perf_counter()
            getattr(fit, name)(*([] if name == "volatility" else [20]))
            row[f"{name}, s"] = time.perf_counter() - began
    return row | {"peak, MB": peak_megabytes()}


def main() -> None:
    sizes = [5000, 50_000, 500_000]
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        table = pd.DataFrame(pool.map(measure, sizes), pd.Index(sizes, name="days"))
    show("4,000 draws; a forecast of 20 days; 20 lags", table, 1)


if __name__ == "__main__":
    main()

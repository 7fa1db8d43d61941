"""The speed of rolling refits, and 500 assets on a Dask cluster that loses a worker."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd
import psutil
from arch import arch_model
from distributed import Client, LocalCluster

import intgarch_bayes as ig
from benchmarks.common import show

MODEL = ig.IntGARCHModel()
ASSETS = 500
SAMPLED_DAYS = 8
SEEDS = 4
Result = TypeVar("Result")


def timed(
    function: Callable[..., Result], *arguments: object, **options: object
) -> tuple[Result, float]:
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def refits() -> None:
    """Time a year of daily refits, and set a carried posterior against exact ones."""
    prices = ig.load_sp500().loc["2006":"2011"]
    rows = {}
    for method in ("mle", "bayes"):  # loads the kernels
        ig.backtest(prices, {"m": MODEL}, start="2011-12-28", method=method)
    returns = 100 * np.log(prices["close"]).diff().dropna()
    result, ours = timed(ig.backtest, prices, {"m": MODEL}, start="2011")
    origins = result.forecasts["origin"]
    _, theirs = timed(
        lambda: [arch_model(returns[:day]).fit(disp="off").forecast() for day in origins]
    )
    rows["MLE, against arch's GARCH(1,1)"] = (ours, theirs, theirs / ours)

    result, ours = timed(ig.backtest, prices, {"m": MODEL}, start="2011", method="bayes")
    carried = result.forecasts.set_index("origin")["variance"]
    days = origins.iloc[np.linspace(20, len(origins) - 1, SAMPLED_DAYS).astype(int)]

    def exact(day: pd.Timestamp, seed: int) -> float:
        fit = MODEL.fit(prices[:day], random_seed=seed, progressbar=False)
        return fit.forecast(1, paths=1).summary()["variance"].iloc[0]

    values, spent = timed(lambda: np.array([[exact(day, s) for s in range(SEEDS)] for day in days]))
    theirs = spent / values.size * len(origins)
    rows[f"Bayes, against daily refits (from {values.size} of them)"] = (
        ours,
        theirs,
        theirs / ours,
    )
    show("A year of forecasts", pd.DataFrame(rows, ["seconds", "the other's", "ratio"]).T, 2)
    gaps = carried[days].to_numpy() / values.mean(axis=1) - 1
    noise = np.sqrt(np.mean(values.var(axis=1, ddof=1) / values.mean(axis=1) ** 2))
    again = [
        ig.backtest(prices, {"m": MODEL}, start="2011", method="bayes", random_seed=seed)
        for seed in range(1, SEEDS + 1)
    ]
    runs = np.array([run.forecasts["variance"] for run in again])
    own_noise = np.sqrt(np.mean(runs.var(axis=0, ddof=1) / runs.mean(axis=0) ** 2))
    print(
        f"\nSampled {result.refits.iloc[0]} times. Carried against exact: root mean square "
        f"{np.sqrt(np.mean(gaps**2)):.3%}, largest {np.abs(gaps).max():.3%}. "
        f"From seed to seed, exact refits vary by {noise:.3%} and carried ones by {own_noise:.3%}."
    )


class Simulated(Mapping[int, pd.DataFrame]):
    """Assets that are simulated on request, and a call to make before each."""

    def __init__(self, before: Callable[[int], None] | None = None) -> None:
        self.before = before or (lambda _: None)

    def __getitem__(self, number: int) -> pd.DataFrame:
        self.before(number)
        return ig.paper_model("II").simulate(2500, random_seed=number)

    def __iter__(self) -> Iterator[int]:
        return iter(range(ASSETS))

    def __len__(self) -> int:
        return ASSETS


def cluster() -> None:
    """Watch memory over many assets, and end a worker on the way."""
    settings = {"start": 2250, "refit_every": 5}
    memory = {}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as local,
        Client(local) as client,
    ):

        def before(number: int) -> None:
            if number in (100, 200, 400, ASSETS - 1):
                pids = [None, local.workers[1].pid]
                memory[number + 1] = [psutil.Process(pid).memory_info().rss / 1e6 for pid in pids]
            if number == ASSETS // 2:
                psutil.Process(local.workers[0].pid).kill()

        result, seconds = timed(
            ig.backtest, Simulated(before), {"m": MODEL}, executor=client, **settings
        )
    table = pd.DataFrame(memory, ["client, MB", "surviving worker, MB"]).T.rename_axis("assets")
    show("Resident memory", table, 0)
    serial = ig.backtest(Simulated(), {"m": MODEL}, **settings).details
    pd.testing.assert_frame_equal(result.details, serial, rtol=1e-7, atol=0)
    size = result.details.memory_usage(deep=True).sum() / 1e6
    print(f"\n{result} in {seconds:.0f} s, {size:.0f} MB, equal to a run without the cluster.")


if __name__ == "__main__":
    refits()
    cluster()

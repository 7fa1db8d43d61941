"""Whole runs in a new process.

    python -m benchmarks.workflow morning [ASSETS]

times the morning's command, from 500 price files to the report, under each correlation.

    python -m benchmarks.workflow package|candlestick|scan|stan DRAWS

goes from prices to a forecast, by the package or by a peer, and prints JSON for ``speed``.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import peers

HORIZON = 10
ASSETS = 500
DAYS = 2000


def smallest_ess(draws: np.ndarray) -> float:
    """Return the smallest bulk ESS of an array of chains by draws by parameters."""
    from intgarch_bayes.sampling.diagnostics import mixing

    return float(mixing(draws, list(map(str, range(draws.shape[-1]))))["ess_bulk"].min())


def package(draws: int, preset: str = "") -> tuple[np.ndarray, float]:
    import intgarch_bayes as ig

    fit = getattr(ig.IntGARCHModel, preset, ig.IntGARCHModel)().fit(
        ig.load_sp500(), draws=draws, tune=draws, random_seed=1, progressbar=False
    )
    fit.forecast(HORIZON, random_seed=1).summary()
    return fit.idata.posterior["theta"].to_numpy(), fit.idata.posterior.attrs["sampling_time"]


def _prices():
    from arch.data import sp500

    return sp500.load().rename(columns=str.lower)


def scan(draws: int) -> tuple[np.ndarray, float]:
    import nutpie

    prices = _prices()
    compiled = nutpie.compile_pymc_model(peers.scan_model(prices))
    began = time.perf_counter()
    trace = nutpie.sample(compiled, draws=draws, tune=draws, chains=4, seed=1, progress_bar=False)
    seconds = time.perf_counter() - began
    chains = np.dstack([trace.posterior[name] for name in ("k", "mu", "theta")])

    k, mu, alpha, beta, gamma = chains.reshape(-1, 5).T
    center, radius, design, h = peers.prepare(prices, calibrated=False)
    for size, last in [*design, (abs(center[-1]), radius[-1])]:
        h = mu + alpha * size + beta * last + gamma * h
    rng = np.random.default_rng(1)
    for _ in range(HORIZON):
        h = mu + (alpha * np.abs(rng.normal(size=len(k))) + beta * rng.gamma(k) + gamma) * h
    return chains, seconds


def stan(draws: int) -> tuple[np.ndarray, float]:
    import stan

    center, radius, design, h0 = peers.prepare(_prices(), calibrated=False)
    data = {"n": len(center), "center": center, "radius": radius, "design": design, "h0": h0}
    model = stan.build(peers.STAN, data)
    start = {"k": 2.0, "relative_mu": 0.1, "free": [-1.0, 1.0, 0.5]}
    began = time.perf_counter()
    fit = model.sample(num_chains=4, num_samples=draws, num_warmup=draws, init=[start] * 4)
    seconds = time.perf_counter() - began
    interleaved = np.vstack([fit[name] for name in ("k", "relative_mu", "theta")])
    return interleaved.reshape(5, draws, 4).T, seconds


def write_book(folder: Path, assets: int) -> None:
    """Write the bars of random walks that follow one market, and a position in each."""
    import pandas as pd

    rng = np.random.default_rng(0)
    market = rng.normal(size=(DAYS, 13))  # by day and time of day
    dates = pd.bdate_range("2010", periods=DAYS, name="date")
    names = [f"S{i}" for i in range(assets)]
    for name in names:
        level = np.convolve(rng.normal(size=DAYS + 199), 0.97 ** np.arange(200), "valid")
        steps = (market + rng.normal(size=market.shape)) * np.exp(0.08 * level)[:, None]
        walk = np.exp(0.003 * steps.cumsum().reshape(market.shape))
        bars = {"open": walk[:, 0], "high": walk.max(1), "low": walk.min(1), "close": walk[:, -1]}
        pd.DataFrame(bars, dates).to_csv(folder / f"{name}.csv", float_format="%.6g")
    amounts = pd.Series(rng.normal(50_000, 100_000, assets).round(), names, name="amount")
    amounts.rename_axis("asset").to_csv(folder / "positions.csv")


def time_command(folder: Path, correlation: str) -> dict[str, float]:
    """Time the command with its workers. The memory is that of its largest process."""
    command = [sys.executable, "-m", "intgarch_bayes", "portfolio", str(folder), "--seed", "1"]
    command += ["--positions", str(folder / "positions.csv"), "--correlation", correlation]
    command += ["--report", str(folder / "risk.html"), "--overwrite"]
    began = time.perf_counter()
    run = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(run.pid, 0)
    run.returncode = os.waitstatus_to_exitcode(status)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    return {
        "time (s)": time.perf_counter() - began,
        "processor time (s)": used.ru_utime + used.ru_stime,
        "peak memory (GB)": used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024),
    }


def morning(assets: int = ASSETS) -> None:
    import pandas as pd

    from benchmarks.common import show

    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        write_book(Path(small), 2)
        time_command(Path(small), "candles")  # compiles what is not cached yet
        write_book(Path(large), assets)
        rows = {name: time_command(Path(large), name) for name in ("dcc", "candles")}
    table = pd.DataFrame(rows).T.rename_axis("correlation")
    table.loc["ratio"] = table.loc["candles"] / table.loc["dcc"]
    show(f"From {assets} files of {DAYS:,} days to the report", table, 2)


def to_forecast(name: str, draws: int) -> None:
    runs = {"package": package, "scan": scan, "stan": stan}
    runs["candlestick"] = lambda draws: package(draws, "candlestick")
    chains, seconds = runs[name](draws)
    result = {
        "finished": time.time(),
        "sampling": seconds,
        "ess": smallest_ess(chains),
        "means": chains.mean(axis=(0, 1)).tolist(),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    if sys.argv[1] == "morning":
        morning(*map(int, sys.argv[2:]))
    else:
        to_forecast(sys.argv[1], int(sys.argv[2]))

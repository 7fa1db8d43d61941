"""The speed of the recommended model, beside arch's GJR with t errors and an earlier release."""

import argparse
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model

import intgarch_bayes as ig
from benchmarks.common import show
from benchmarks.speed import Row, new_process, race

MODEL, PRICES = ig.IntGARCHModel.candlestick(), ig.load_sp500()
PRESETS, ORIGINS = ("candlestick", "calibrated", "published"), 252


def gjr(prices: pd.DataFrame, **options: Any) -> Any:
    returns = 100 * np.log(prices["close"]).diff().dropna()
    return arch_model(returns, o=1, dist="t").fit(disp="off", **options)


def beside_arch() -> dict[str, Row]:
    rows, start = {}, PRICES.index[-ORIGINS]
    for days in (5000, 500):
        fits = (partial(fit, PRICES[-days:]) for fit in (MODEL.fit_mle, gjr))
        rows[f"`fit_mle`, {days:,} days"] = race(*fits, number=3)
    options = {"horizon": 10, "method": "bootstrap", "simulations": 10_000}
    rows[f"Ten-day risk from {ORIGINS} origins"] = race(
        lambda: ig.backtest(
            PRICES, {"m": MODEL}, start=start, horizons=10, risk=0.01, refit_every=None
        ),
        lambda: gjr(PRICES, last_obs=start).forecast(start=start, **options),
        number=1,
    )
    return {name: (1e3 * a, 1e3 * b, b / a) for name, (a, b) in rows.items()}


def in_new_processes() -> dict[str, Row]:
    def importing() -> float:
        began = time.time()
        subprocess.run([sys.executable, "-c", "import pymc, arviz"], check=True)
        return time.time() - began

    names = {"candlestick": "candlestick", "published": "package"}
    rounds = [[importing(), *(new_process(x)["total"] for x in names.values())] for _ in range(4)]
    imports, *ours = np.min(rounds, axis=0)
    return {name: (x, imports, x / imports) for name, x in zip(names, ours, strict=True)}


def simulated(days: int, seed: int, like: ig.Process) -> pd.DataFrame:
    made = like.simulate(days, random_seed=seed)
    moves = {"open": made["open"], "close": made["close"]}
    moves |= {"high": made["center"] + made["radius"], "low": made["center"] - made["radius"]}
    before = made["close"].cumsum() - made["close"]
    prices = pd.DataFrame({name: 100 * np.exp(before + x) for name, x in moves.items()})
    return prices.set_axis(pd.bdate_range("2005", periods=days))


def thinned(prices: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Return the prices with days of one trade, and days of none."""
    share, prices = rng.uniform(0.1, 0.7), prices.copy()
    flat, idle = (rng.random(len(prices)) < x for x in (share, share / 2))
    prices.loc[flat | idle] = (
        prices["close"].mask(idle).ffill().bfill().to_numpy()[flat | idle, None]
    )
    return prices


def hard_cases(folder: Path, like: ig.Process) -> list[tuple[str, pd.DataFrame]]:
    """Return each file with each preset, and 300 short, thin and simulated series."""
    files = [ig.read_prices(x)[list(PRICES)] for x in sorted(folder.glob("*.csv"))]
    cases, rng = [(name, x) for x in files for name in PRESETS], np.random.default_rng(0)
    for seed in range(100):
        table, days = files[seed % len(files)], np.exp(rng.uniform(np.log(40), np.log(3000), 2))
        first, (long, other) = rng.integers(len(table) - 400), days.astype(int)
        made = [
            table[first:][: rng.integers(40, 400)],
            thinned(table[-long:], rng),
            simulated(other, seed, like),
        ]
        cases += [(PRESETS[seed % 4 == 0], x) for x in made]
    return cases


def in_both(cases: list[tuple[str, pd.DataFrame]], release: Path) -> list[dict[str, Any]]:
    """Run ``maxima.py`` with today's package and with the release's."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "cases").write_bytes(pickle.dumps(cases))
        command = [sys.executable, "-P", Path(__file__).with_name("maxima.py"), file]
        settings = (
            {"PYTHONPATH": str(x), "OPENBLAS_NUM_THREADS": "1"} for x in (Path.cwd(), release)
        )
        return [json.loads(subprocess.check_output(command, env=os.environ | x)) for x in settings]


def beside_release(release: Path, folder: Path, *, timed: bool) -> None:
    like = MODEL.fit_mle(PRICES["2014":]).process()
    now, then = (
        pd.Series(x["logliks"], dtype=float) for x in in_both(hard_cases(folder, like), release)
    )
    counts = {"fitted by both": (now - then).count(), "by one": (now.isna() != then.isna()).sum()}
    counts |= {"lower": (now < then - 1e-6).sum(), "higher": (now > then + 1e-6).sum()}
    show("Maxima against the release's, to 1e-6", pd.DataFrame([counts], ["series"]))
    if timed:
        book = [("candlestick", simulated(2500, seed, like)) for seed in range(500)]
        ours, theirs = (x["seconds"] for x in in_both(book, release))
        table = pd.DataFrame(
            [(ours, theirs, theirs / ours)], ["s"], ["now", "release", "times faster"]
        )
        show("500 assets of 2,500 days, in two processes", table, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, nargs=2, metavar=("CHECKOUT", "PRICE_FOLDER"))
    parser.add_argument("--maxima-only", action="store_true", help="time nothing")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ig.DataWarning)
    if not arguments.maxima_only:
        show("Milliseconds", pd.DataFrame(beside_arch(), ["ours", "arch", "times faster"]).T, 1)
        columns = ["Bayesian forecast", "importing PyMC and ArviZ", "times as long"]
        show("Seconds in a new process", pd.DataFrame(in_new_processes(), columns).T, 2)
    if arguments.release:
        beside_release(*arguments.release, timed=not arguments.maxima_only)


if __name__ == "__main__":
    main()

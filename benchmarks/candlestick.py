"""The speed of the recommended model, beside arch's GJR with t errors."""

import argparse
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from arch.univariate.base import ARCHModel

import intgarch_bayes as ig
from benchmarks.common import show
from benchmarks.speed import new_process, race

MODEL = ig.IntGARCHModel.candlestick()
LEVELLED = ig.IntGARCHModel.candlestick(scaled_by="level")
PRICES = ig.load_sp500()
ORIGINS = 252
BATCH = 100  # arch's bootstrap is fastest for about so many origins at a time


def with_a_level(prices: pd.DataFrame) -> pd.DataFrame:
    """Add a column that behaves as an implied volatility does: it knows a little of the future."""
    ranges = np.log(prices["high"] / prices["low"])
    return prices.assign(level=ranges.ewm(span=20).mean().shift(-1).ffill())


def gjr(prices: pd.DataFrame) -> ARCHModel:
    return arch_model(100 * np.log(prices["close"]).diff().dropna(), o=1, dist="t")


def fit_gjr(prices: pd.DataFrame) -> pd.Series:
    return gjr(prices).fit(disp="off").params


def risk_by_arch() -> None:
    first = len(PRICES) - ORIGINS
    params = fit_gjr(PRICES[:first])
    for known in range(first, len(PRICES), BATCH):
        fixed = gjr(PRICES[: known + BATCH - 1]).fix(params)
        start = PRICES.index[known - 1]
        found = fixed.forecast(horizon=10, start=start, method="bootstrap", simulations=9000)
        np.quantile(found.simulations.values.sum(axis=2), 0.01, axis=1)


def our_risk() -> None:
    start = PRICES.index[-ORIGINS]
    ig.backtest(PRICES, {"m": MODEL}, start=start, horizons=10, risk=0.01, refit_every=None)


def beside_arch() -> None:
    cases = {
        "`fit_mle`, 5,000 days": (MODEL, PRICES[-5000:]),
        "`fit_mle`, 500 days": (MODEL, PRICES[-500:]),
        "`fit_mle` with a level, 5,000 days": (LEVELLED, with_a_level(PRICES[-5000:])),
    }
    seconds = {
        name: race(partial(model.fit_mle, prices), partial(fit_gjr, prices), number=3)
        for name, (model, prices) in cases.items()
    }
    seconds[f"Ten-day risk from {ORIGINS} origins"] = race(our_risk, risk_by_arch, number=1)
    table = 1e3 * pd.DataFrame(seconds, ["ours", "arch"]).T
    table["times faster"] = table["arch"] / table["ours"]
    show("Milliseconds", table, 1)


def in_new_processes() -> None:
    def importing() -> float:
        began = time.time()
        subprocess.run([sys.executable, "-c", "import pymc, arviz"], check=True)
        return time.time() - began

    names = {"candlestick": "candlestick", "published": "package"}
    rounds = [[importing(), *(new_process(x)["total"] for x in names.values())] for _ in range(3)]
    imports, *ours = np.min(rounds, axis=0)
    table = pd.DataFrame({"Bayesian forecast": ours}, list(names))
    table["importing PyMC and ArviZ"] = imports
    table["times as long"] = table["Bayesian forecast"] / imports
    show("Seconds in a new process", table, 2)


def main() -> None:
    parts = {part.__name__: part for part in (beside_arch, in_new_processes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    warnings.simplefilter("ignore", ig.DataWarning)
    for name in parser.parse_args().only:
        parts[name]()


if __name__ == "__main__":
    main()

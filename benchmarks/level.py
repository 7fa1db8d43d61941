"""Estimating a level: the ranks of a simulated elasticity, a column of noise, and the time."""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import signal

import intgarch_bayes as ig
from benchmarks.calibration import CALIBRATED, DAYS, OPTIONS, prior_draws, uniformity
from benchmarks.common import WITH_RV, read_assets, show
from benchmarks.learned_priors import YEARS, with_vix

PRESET = ig.IntGARCHModel.candlestick
FITS = 300
TIMED_DAYS = 5000
TIMED_ASSETS = ["AXP", "KO", "SPX", "FTSE"]


def wandering(days: int, seed: int) -> np.ndarray:
    """Return a column that is as slow and as wide as the VIX."""
    shocks = np.random.default_rng([seed, 1]).normal(0, 0.07, days)
    return 20 * np.exp(signal.lfilter([1], [1, -0.98], shocks))


def ranks(_: Path) -> None:
    """Draw parameters from the prior, simulate, and rank the truth among the posterior's draws."""
    # The candlestick preset's region is measured on the data, so its prior is not fixed beforehand.
    model = replace(CALIBRATED, scaled_by="column")
    elasticities = np.random.default_rng(0).normal(size=FITS)
    rows = []
    for seed, values in enumerate(prior_draws(CALIBRATED, FITS)):
        process = model.process(**values, elasticity=elasticities[seed])
        days = process.simulate(DAYS, random_seed=seed, future={"column": wandering(DAYS, seed)})
        fit = model.fit(days, random_seed=seed, compute_convergence_checks=False, **OPTIONS)
        draws = fit.idata.posterior["elasticity"].to_numpy().ravel()[::10]
        rows.append([np.sum(draws < elasticities[seed]), draws.mean() - elasticities[seed]])
    found = pd.DataFrame(rows, columns=["elasticity", "error"])
    table = uniformity(found[["elasticity"]].astype(int)).T
    table["90% interval holds it"] = found["elasticity"].between(5, 94).mean()
    table["mean error"] = found["error"].mean()
    table["its standard error"] = found["error"].sem()
    show(f"{FITS} simulated fits of {DAYS} days", table.rename_axis("parameter"))


def noise(folder: Path) -> None:
    """Fit the VIX, and columns that know nothing, to the years up to 2011."""
    rows = []
    assets = with_vix(read_assets(folder, WITH_RV, YEARS), folder)
    for seed, prices in enumerate(assets.values()):
        white = np.random.default_rng(seed).lognormal(0, 0.35, len(prices))
        table = prices.assign(white=white, wandering=wandering(len(prices), seed))
        plain = PRESET().fit_mle(table)
        for column in ("vix", "white", "wandering"):
            fit = PRESET(scaled_by=column).fit_mle(table)
            label = f"elasticity[{column}]"
            error = fit.std_errors["robust_se"][label]
            rows.append([column, fit.params[label], error, fit.loglik - plain.loglik])
    found = pd.DataFrame(rows, columns=["column", "elasticity", "robust_se", "log likelihood gain"])
    table = found.groupby("column", sort=False).mean()
    table.insert(1, "spread", found.groupby("column")["elasticity"].std())
    show(f"Means over {len(assets)} assets", table)


def least_seconds(calls: dict[str, Callable[[], object]], rounds: int) -> pd.Series:
    """Run the calls in turn, and return each one's least processor time."""
    seconds = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            began = time.process_time()
            call()
            seconds[name].append(time.process_time() - began)
    return pd.DataFrame(seconds).min()


def speed(folder: Path) -> None:
    """Time maximum likelihood beside arch's GJR-t, and a posterior beside one without a level."""
    assets = with_vix(read_assets(folder, TIMED_ASSETS, slice("2023")), folder)
    tables = {name: prices.tail(TIMED_DAYS + 1) for name, prices in assets.items()}
    level = PRESET(scaled_by="vix")
    rows = {}
    for name, prices in tables.items():
        gjr = arch_model(100 * np.log(prices["close"]).diff().dropna(), o=1, dist="t")
        calls = {"level": partial(level.fit_mle, prices), "arch": partial(gjr.fit, disp="off")}
        rows[name] = 1000 * least_seconds(calls, 15)
    table = pd.DataFrame(rows).T.rename_axis("asset")
    show("Maximum likelihood, ms", table.assign(ratio=table["arch"] / table["level"]), 1)

    rows = {}
    for name in ("AXP", "SPX"):
        models = {"level": level, "without": PRESET()}
        options = {"random_seed": 1, "quiet": True, "cores": 1}
        calls = {x: partial(model.fit, tables[name], **options) for x, model in models.items()}
        rows[name] = least_seconds(calls, 2)
    table = pd.DataFrame(rows).T.rename_axis("asset")
    show("A default Bayesian fit, s", table.assign(ratio=table["level"] / table["without"]), 2)


def main() -> None:
    parts = {part.__name__: part for part in (ranks, noise, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds daily prices; vix.csv lies beside it")
    parser.add_argument("--only", choices=parts, action="append")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for name in arguments.only or parts:
        parts[name](arguments.folder)


if __name__ == "__main__":
    main()

"""Simulation-based calibration of the posterior, and the coverage of its forecasts."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import intgarch_bayes as ig
from benchmarks.common import show, workers
from intgarch_bayes.data.sample import as_sample
from intgarch_bayes.process.process import simulate_days
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.state import State
from intgarch_bayes.sampling.chains import sample_posterior

FITS = 600
DAYS = 500
KEPT = 99
BINS = 10
STEPS = [1, 5, 20]
# Calibration needs a prior that does not depend on the data, as the default for mu does.
PRIORS = {"mu": ig.Prior("LogNormal", mu=-5, sigma=0.5)}
CALIBRATED = ig.IntGARCHModel.calibrated(window=22, priors=PRIORS)
# A fit takes the days before its sample from the sample's means. Where they are known instead,
# the ranks test the sampler apart from that rule.
KNOWN_START = Start.of(np.array([0.02, 0.02]))
RUNS = {
    "published": (ig.IntGARCHModel(priors=PRIORS), False),
    "calibrated, known start": (CALIBRATED, True),
    "calibrated": (CALIBRATED, False),
}
OPTIONS = {"chains": 1, "tune": 600, "draws": 10 * KEPT, "progressbar": False}


def prior_draws(model: ig.IntGARCHModel, fits: int) -> list[dict[str, np.ndarray]]:
    """Draw parameters from the model's own truncated prior."""
    built = model.build(ig.load_sp500().iloc[:500])
    names = [x.name for x in built.deterministics if x.name not in ("persistence", "second_moment")]
    draws = pm.draw([built[name] for name in names], fits, random_seed=0, mode="FAST_COMPILE")
    return [dict(zip(names, values, strict=True)) for values in zip(*draws, strict=True)]


def fit_from_known_start(process: ig.Process, seed: int) -> tuple[pd.DataFrame, ig.BayesianFit]:
    """Simulate and fit with the same start values, which no public method offers."""
    model = process._spec
    rng = np.random.default_rng(seed)
    nothing = as_sample(process.simulate(1), process._structure.needs)[:0]
    state = State(process._structure, process._theta[None], nothing, KNOWN_START)
    made = simulate_days(state, (1, DAYS + STEPS[-1]), rng, None)
    days = pd.DataFrame({"center": made["center"][0], "radius": made["radius"][0]})
    found = model.fit_mle(days[:DAYS])._estimate
    state = replace(found.state, start=KNOWN_START)
    state, groups = sample_posterior(model, state, OPTIONS | {"random_seed": seed})
    return days, ig.BayesianFit(model, state, found, groups)


def run(name: str, values: dict, seed: int) -> tuple[pd.Series, pd.DataFrame]:
    """Return the ranks of the true parameters, and those of the days that follow the sample."""
    warnings.simplefilter("ignore", ig.ConvergenceWarning)
    model, known_start = RUNS[name]
    process = model.process(**values)
    if known_start:
        days, fit = fit_from_known_start(process, seed)
    else:
        days = process.simulate(DAYS + STEPS[-1], random_seed=seed)[["center", "radius"]]
        fit = model.fit(days[:DAYS], random_seed=seed, **OPTIONS)
    draws = fit.idata.posterior["theta"][0, ::10].to_pandas()[process.params.index]
    future = fit.forecast(STEPS[-1], paths=2000, random_seed=seed).draws.sel(step=STEPS)
    seen = days.iloc[DAYS - 1 + np.array(STEPS)]
    ahead = {x: (future[x] < seen[x].to_numpy()).mean("path").to_series() for x in seen}
    return (draws < process.params).sum(), pd.DataFrame(ahead)


def uniformity(ranks: pd.DataFrame) -> pd.DataFrame:
    """Test for each column that its ranks fill the bins evenly."""
    counts = {x: np.bincount(y * BINS // (KEPT + 1), minlength=BINS) for x, y in ranks.items()}
    return pd.DataFrame({x: stats.chisquare(y).pvalue for x, y in counts.items()}, ["p-value"])


def draw(ranks: dict[str, pd.DataFrame], path: Path) -> None:
    """Draw a histogram for each parameter, on the band that holds 99% of uniform counts."""
    columns = max(table.shape[1] for table in ranks.values())
    figure = plt.figure(figsize=(11, 5.6), layout="constrained")
    rows = figure.subfigures(len(ranks))
    colors = ("#0072B2", "#009E73", "#D55E00")
    for row, color, (name, table) in zip(rows, colors, ranks.items(), strict=True):
        row.suptitle(name, x=0.005, ha="left", fontsize="medium", fontweight="bold")
        axes = row.subplots(1, columns, sharey=True)
        for ax, (label, values) in zip(axes, table.items(), strict=False):
            ax.axhspan(*stats.binom.interval(0.99, len(table), 1 / BINS), color="0.88")
            ax.hist(values, BINS, range=(-0.5, KEPT + 0.5), color=color, alpha=0.7, rwidth=0.9)
            ax.set_xticks([0, 50, KEPT])
            ax.set_title(label, fontsize="small")
        axes[0].set_ylabel("Fits")
        for ax in axes[table.shape[1] :]:
            ax.set_axis_off()
    figure.supxlabel(f"Rank of the true value among {KEPT} draws", fontsize="medium")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, default=Path("benchmarks/results/ranks.png"))
    parser.add_argument("--fits", type=int, default=FITS, help="for each of the three cases")
    arguments = parser.parse_args()
    ranks = {}
    fits = arguments.fits
    for name, (model, _) in RUNS.items():
        with workers() as pool:
            results = list(pool.map(run, [name] * fits, prior_draws(model, fits), range(fits)))
        ranks[name] = pd.DataFrame([rank for rank, _ in results])
        show(f"{name}: uniform ranks in {fits} fits", uniformity(ranks[name]))
        distance = (pd.concat([ahead for _, ahead in results]) - 0.5).abs()
        cover = {
            f"{x} {level:.0%}": distance[x] < level / 2 for x in distance for level in (0.5, 0.9)
        }
        show(f"{name}: forecast coverage", pd.DataFrame(cover).groupby("step").mean())
    draw(ranks, arguments.picture)


if __name__ == "__main__":
    main()

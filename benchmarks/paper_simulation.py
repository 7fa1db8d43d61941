"""Redo the paper's simulation table, with Bayesian estimates beside the MLE."""

from pathlib import Path

import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import show, workers

DAYS = 1000
RUNS = 100
COVERAGE_RUNS = 500


def run(name: str, seed: int, bayes: bool) -> pd.DataFrame:
    """Fit one simulated series."""
    process = ig.paper_model(name)
    truth = process.params
    data = process.simulate(DAYS, random_seed=[seed, len(name), ord(name[-1])])
    model = ig.IntGARCHModel(w=int("gamma[1]" in truth))
    mle = model.fit_mle(data)
    error = (mle.params - truth).abs()
    columns = {"true": truth, "MLE": mle.params, "MLE MAE": error}
    columns["robust cover"] = error < 1.96 * mle.std_errors["robust_se"]
    if bayes:
        fit = model.fit(
            data, chains=2, cores=1, draws=500, tune=500, random_seed=seed, progressbar=False
        )
        low, high = fit.idata.posterior["theta"].quantile([0.025, 0.975], ("chain", "draw"))
        columns |= {"Bayes": fit.params, "Bayes MAE": (fit.params - truth).abs()}
        columns["Bayes cover"] = (low.to_series() < truth) & (truth < high.to_series())
    return pd.DataFrame(columns).astype(float)


def main() -> None:
    paper = pd.read_csv(Path(__file__).parent / "paper" / "simulation.csv", index_col=[0, 1])
    with workers() as pool:
        means = {
            name: sum(pool.map(run, [name] * RUNS, range(RUNS), [True] * RUNS)) / RUNS
            for name in ("I", "II", "III", "IV")
        }
    table = pd.concat(means, names=paper.index.names)
    table.insert(2, "paper", paper["mean"])
    table.insert(4, "paper MAE", paper["mae"])
    table.insert(5, "ratio", table["MLE MAE"] / paper["mae"])
    show(f"Means of {RUNS} runs of {DAYS:,} days; cover is that of 95% intervals", table, 4)
    many = sum(run("II", seed, bayes=False) for seed in range(COVERAGE_RUNS)) / COVERAGE_RUNS
    show(f"Model II, {COVERAGE_RUNS} runs", many[["robust cover"]].T)


if __name__ == "__main__":
    main()

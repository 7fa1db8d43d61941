"""Sampling quality at default settings on the paper's 14 assets, 2006-2011."""

import time

import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import PAPER_ASSETS, data_folder, read_assets, show

MODELS = {
    "published": (ig.IntGARCHModel(), PAPER_ASSETS),
    "order (2,3,2), SPX": (ig.IntGARCHModel(2, 3, 2), ["SPX"]),
    "calibrated": (ig.IntGARCHModel.calibrated(), PAPER_ASSETS),
    "candlestick": (ig.IntGARCHModel.candlestick(), PAPER_ASSETS),
    "candlestick with the market, AXP": (
        ig.IntGARCHModel.candlestick(regressors=("market_radius", "market_fall")),
        ["AXP"],
    ),
}


def main() -> None:
    assets = read_assets(data_folder(__doc__), PAPER_ASSETS, slice("2006", "2011"))
    rows = {}
    means = {}
    for label, (model, names) in MODELS.items():
        tables = {name: assets[name] for name in names}
        if model.regressors:
            tables = {name: ig.with_market(x, assets["SPX"]) for name, x in tables.items()}
        model.fit(tables[names[0]], progressbar=False)  # loads what the model needs
        began = time.perf_counter()
        fits = {name: model.fit(x, random_seed=1, progressbar=False) for name, x in tables.items()}
        seconds = (time.perf_counter() - began) / len(fits)
        summary = pd.concat([fit.summary() for fit in fits.values()])
        traces = [fit.idata for fit in fits.values()]
        rows[label] = {
            "largest R-hat": f"{summary['r_hat'].max():.4f}",
            "smallest bulk ESS": int(summary["ess_bulk"].min()),
            "most divergences": max(int(x.sample_stats["diverging"].sum()) for x in traces),
            "draws outside": sum(int((x.posterior["second_moment"] >= 1).sum()) for x in traces),
            "mean seconds a fit": f"{seconds:.2f}",
        }
        if label == "published":
            means = {name: fits[name].params.drop("mu") for name in ("SPX", "BAC")}
    show("The worst asset, 4,000 draws each", pd.DataFrame(rows).T.rename_axis("model"))
    show("Posterior means", pd.DataFrame(means).T.rename_axis("asset"))


if __name__ == "__main__":
    main()

"""Redo the paper's table of fitted models, 2006-2011."""

from pathlib import Path

import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import data_folder, read_assets, show


def main() -> None:
    paper = pd.read_csv(Path(__file__).parent / "paper" / "fitted.csv", index_col=0)
    rows = {}
    for name, prices in read_assets(
        data_folder(__doc__), paper.index, slice("2006", "2011")
    ).items():
        fit = ig.IntGARCHModel().fit_mle(prices)
        rows[name] = {x: f"{fit.params[x]:.4f} ({paper.loc[name, x]:.4f})" for x in paper}
        rows[name]["E(x²)"] = fit.process().moments().second_moment
        rows[name]["gain from gamma"] = abs(
            fit.loglik - ig.IntGARCHModel(w=0).fit_mle(prices).loglik
        )
    show("Two-stage MLE (the paper's in brackets)", pd.DataFrame(rows).T.rename_axis("asset"), 2)


if __name__ == "__main__":
    main()

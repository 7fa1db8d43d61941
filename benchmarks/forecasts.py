"""Redo the paper's in-sample and 2011 comparisons, and score the long hold-out."""

from pathlib import Path
from typing import Any

import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import WITH_RV, data_folder, read_assets, show, workers
from intgarch_bayes import IntGARCHModel, baselines

SCORES = {"r_squared": "R²", "qlike": "QLIKE", "hmse": "HMSE"}
BASELINES = {
    "GARCH": baselines.GARCH(),
    "GJR": baselines.GJR(),
    "EGARCH": baselines.EGARCH(),
    "Range-GARCH": baselines.RangeGARCH(),
    "HAR on the log range": baselines.HAR(),
    "CARR": baselines.CARR(),
    "CARR with leverage": baselines.CARR(leverage=True),
}
# Each is added to all those before it.
STEPS: dict[str, dict[str, Any]] = {
    "published": {},
    '+ `radius_dist="gamma"`': {"radius_dist": "gamma"},
    '`"lognormal"` in its place': {"radius_dist": "lognormal"},
    '+ `center_dist="t"`': {"center_dist": "t"},
    '+ `anchor="close"`': {"anchor": "close"},
    "+ `leverage=True`": {"leverage": True},
    "+ `window=22`": {"window": 22},
    "`window=(22, 125)`: the preset": {"window": (22, 125)},
}


def paper_tables(assets: dict[str, pd.DataFrame], executor: Any) -> None:
    """Score the published model and GARCH on 2006-2011, beside the paper's figures."""
    models = {"GARCH": baselines.GARCH(), "Int-GARCH": IntGARCHModel()}
    inside = ig.backtest(assets, models, start=None, executor=executor).scores()
    ahead = ig.backtest(
        assets, models, start="2011", horizons=(1, 2, 5), executor=executor
    ).scores()
    ours = pd.concat([inside.rename({1: 0}, level="horizon"), ahead])[list(SCORES)]
    paper = pd.read_csv(Path(__file__).parent / "paper" / "forecasts.csv", index_col=[1, 0, 2])
    paper, wins = paper.loc[ours.index], {}
    cells = ours.map("{:.3f}".format) + paper.map(" ({:.3f})".format)
    for horizon, table in cells.rename(columns=SCORES).groupby("horizon"):
        wide, label = (
            table.droplevel("horizon").unstack(),
            f"{horizon} ahead" if horizon else "in sample",
        )
        show(
            f"{label} (the paper's in brackets)", wide.set_axis(wide.columns.map(" ".join), axis=1)
        )
        here, there = (_wins(x.xs(horizon, level="horizon")) for x in (ours, paper))
        wins[label] = here.astype(str) + there.map(" ({})".format)
    show(
        f"Assets of {len(assets)} on which Int-GARCH wins",
        pd.DataFrame(wins).T.rename(columns=SCORES),
    )


def _wins(scores: pd.DataFrame) -> pd.Series:
    lead = scores.xs("Int-GARCH", level="model") - scores.xs("GARCH", level="model")
    return (lead * [1, -1, -1] > 0).sum()


def hold_out(assets: dict[str, pd.DataFrame], executor: Any) -> None:
    """Fit up to 2011, hold the parameters, and forecast each later day that has rv."""
    assets = {name: table.loc[: table["rv"].last_valid_index()] for name, table in assets.items()}
    variants, options = {}, {}
    for name, change in STEPS.items():
        options = options | change
        variants[name] = IntGARCHModel(**options)
    preset = list(variants)[-1]
    assert variants[preset] == IntGARCHModel.calibrated()
    settings = {"start": "2012", "refit_every": None, "executor": executor}
    result = ig.backtest(assets, BASELINES | variants, horizons=(1, 5), **settings)
    resampled = ig.backtest(assets, variants, innovations="empirical", **settings)

    scores = result.scores()
    loss = scores["qlike_level_free"].unstack()
    ratio = loss.div(loss["GARCH"], axis=0)
    mean, next_day = ratio.groupby("horizon").mean(), ratio.xs(1, level="horizon")
    table = pd.DataFrame({"1 day": mean.loc[1], "5 days": mean.loc[5]}).loc[
        [*BASELINES, "published", preset]
    ]
    table["assets where the preset is better, 1 day"] = next_day.gt(next_day[preset], axis=0).sum()
    show("Level-free QLIKE over GARCH's, mean of assets", table)

    means = scores.xs(1, level="horizon").groupby("model").mean(numeric_only=True)
    columns = {
        "QLIKE ratio": mean.loc[1],
        "log score": means["log_score"],
        "radius 50%": means["radius_cover_50"],
        "radius 90%": means["radius_cover_90"],
    }
    for name, run in {"VaR breaches, %": result, "empirical, %": resampled}.items():
        columns[name] = 100 * run.var_tests()["breach_rate"].groupby("model").mean()
    show("What each option adds", pd.DataFrame(columns).loc[list(variants)])


def main() -> None:
    assets = read_assets(data_folder(__doc__), WITH_RV, slice("2003", None))
    with workers() as pool:
        paper_tables({name: table["2006":"2011"] for name, table in assets.items()}, pool)
        hold_out(assets, pool)


if __name__ == "__main__":
    main()

"""Redo the paper's in-sample and 2011 comparisons, and score the long hold-out."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import WITH_RV, read_assets, show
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
STEPS: dict[str, dict[str, object]] = {
    "published": {},
    '+ `radius_dist="gamma"`': {"radius_dist": "gamma"},
    '`"lognormal"` in its place': {"radius_dist": "lognormal"},
    '+ `center_dist="t"`': {"center_dist": "t"},
    '+ `anchor="close"`': {"anchor": "close"},
    "+ `leverage=True`": {"leverage": True},
    "+ `window=22`": {"window": 22},
    "`window=(22, 125)`: calibrated": {"window": (22, 125)},
    "+ `coupled=True`": {"coupled": True},
    '`leverage="close"` in its place, `p=0`': {"leverage": "close", "p": 0},
    "+ `wick=True`: candlestick": {"wick": True},
}
WITH_MARKET = "candlestick, with the market"


class FiveMinuteHAR:
    """HAR on the log of rv: a yardstick that needs intraday data."""

    def fit(self, prices: pd.DataFrame) -> "FiveMinuteHAR":
        logs = self.logs(prices)
        means = [logs.rolling(days).mean() for days in (1, 5, 22)]
        rows = pd.concat([logs.shift(-1), *means], axis=1).dropna().to_numpy()
        self.weights = np.linalg.lstsq(np.c_[np.ones(len(rows)), rows[:, 1:]], rows[:, 0])[0]
        return self

    def forecast(self, prices: pd.DataFrame, horizon: int) -> np.ndarray:
        logs = list(self.logs(prices.iloc[-300:]).to_numpy()[-22:])
        for _ in range(horizon):
            logs.append(self.weights @ [1, *(np.mean(logs[-days:]) for days in (1, 5, 22))])
        return np.exp(logs[-horizon:])

    @staticmethod
    def logs(prices: pd.DataFrame) -> pd.Series:
        return np.log(prices["rv"][prices["rv"] > 0])


def paper_tables(assets: dict[str, pd.DataFrame]) -> None:
    """Score the published model and GARCH on 2006-2011, beside the paper's figures."""
    assets = {name: table["2006":"2011"] for name, table in assets.items()}
    models = {"GARCH": baselines.GARCH(), "Int-GARCH": IntGARCHModel()}
    inside = ig.backtest(assets, models, start=None).scores()
    ahead = ig.backtest(assets, models, start="2011", horizons=(1, 2, 5)).scores()
    ours = pd.concat([inside.rename({1: 0}, level="horizon"), ahead])[list(SCORES)]
    paper = pd.read_csv(Path(__file__).parent / "paper" / "forecasts.csv", index_col=[1, 0, 2])
    paper = paper.loc[ours.index]
    wins = {}
    cells = ours.map("{:.3f}".format) + paper.map(" ({:.3f})".format)
    for horizon, table in cells.rename(columns=SCORES).groupby("horizon"):
        wide = table.droplevel("horizon").unstack()
        label = f"{horizon} ahead" if horizon else "in sample"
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


def hold_out(assets: dict[str, pd.DataFrame]) -> None:
    """Fit up to 2011, hold the parameters, and forecast each later day that has rv."""
    market = assets["SPX"]
    assets = {name: table.loc[: table["rv"].last_valid_index()] for name, table in assets.items()}
    variants = {}
    options = {}
    for name, change in STEPS.items():
        options = options | change
        variants[name] = IntGARCHModel(**options)
    preset = list(variants)[-1]
    calibrated = list(variants)[-4]
    assert variants[preset] == IntGARCHModel.candlestick()
    assert variants[calibrated] == IntGARCHModel.calibrated()
    settings = {"start": "2012", "refit_every": None}
    rivals = BASELINES | {"HAR on five-minute data": FiveMinuteHAR()}
    result = ig.backtest(
        assets, rivals | variants, horizons=(1, 5), innovations="model", **settings
    )
    resampled = ig.backtest(assets, variants, innovations="empirical", **settings)
    # The S&P 500 is the market, so it has no regressors itself.
    joined = {
        name: ig.with_market(table[market.index[0] :], market)
        for name, table in assets.items()
        if name != "SPX"
    }
    model = IntGARCHModel.candlestick(regressors=("market_radius", "market_fall"))
    helped = ig.backtest(joined, {WITH_MARKET: model}, horizons=(1, 5), **settings)

    scores = pd.concat([result.scores(), helped.scores()])
    loss = scores["qlike_level_free"].unstack()
    loss[WITH_MARKET] = loss[WITH_MARKET].fillna(loss[preset])
    ratio = loss.div(loss["GARCH"], axis=0)
    mean = ratio.groupby("horizon").mean()
    next_day = ratio.xs(1, level="horizon")
    table = pd.DataFrame({"1 day": mean.loc[1], "5 days": mean.loc[5]}).loc[
        [*rivals, "published", calibrated, preset, WITH_MARKET]
    ]
    table["assets where the preset is better, 1 day"] = next_day.gt(next_day[preset], axis=0).sum()
    show("Level-free QLIKE over GARCH's, mean of assets", table)

    means = scores.xs(1, level="horizon").groupby("model").mean(numeric_only=True)
    columns = {
        "change in the error": mean.loc[1, list(variants)].round(3).diff(),
        "log score": means["log_score"],
        "radius 50%": means["radius_cover_50"],
        "radius 90%": means["radius_cover_90"],
    }
    for name, run in {"VaR breaches, %": result, "empirical, %": resampled}.items():
        columns[name] = 100 * run.var_tests()["breach_rate"].groupby("model").mean()
    show("What each option adds", pd.DataFrame(columns).loc[list(variants)])


def main() -> None:
    parts = {part.__name__: part for part in (paper_tables, hold_out)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds TICKER.csv, with prices and rv")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    assets = read_assets(arguments.folder, WITH_RV, slice("2003", None))
    for name in arguments.only:
        parts[name](assets)


if __name__ == "__main__":
    main()

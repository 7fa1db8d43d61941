"""The risk hold-out: from 2012 on, with an expanding window that is refitted yearly."""

import warnings

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import WITH_RV, data_folder, read_assets, show

PRESET = ig.IntGARCHModel.candlestick()
MODELS = {
    "GJR, resampled": ig.baselines.GJR(),
    "CARR with leverage, resampled": ig.baselines.CARR(leverage=True),
    "calibrated, resampled": ig.IntGARCHModel.calibrated(),
    "candlestick": PRESET,
}
YEAR = 252
DAYS = 10
STOP = 0.95


def touches(prices: pd.DataFrame) -> tuple[float, float]:
    """Return the mean chance of a low 5% down within ten days, and how often one came."""
    warnings.simplefilter("ignore", UserWarning)
    first = len(prices[:"2011"])
    said = []
    seen = []
    for end in range(first, len(prices) - DAYS + 1, DAYS):
        if (end - first) % (YEAR // DAYS * DAYS) == 0:
            fit = PRESET.fit_mle(prices.iloc[:end])
        fit = fit.update(prices.iloc[end - 2 * DAYS : end])
        stop = STOP * prices["close"].iloc[end - 1]
        said.append(fit.forecast(DAYS, paths=2000, random_seed=end).touch(stop)[DAYS])
        seen.append(prices["low"].iloc[end : end + DAYS].min() <= stop)
    return np.mean(said), np.mean(seen)


def memory(prices: pd.DataFrame) -> dict[str, float]:
    """Return the share of 20 lags at which the observed ACF lies above the 90% band."""
    warnings.simplefilter("ignore", UserWarning)
    shares = {}
    for name in ("calibrated", "candlestick"):
        fit = getattr(ig.IntGARCHModel, name)().fit_mle(prices)
        for kind in ("model", "empirical"):
            table = fit.acf(20, innovations=kind, random_seed=0).iloc[1:]
            shares[f"{name}, {kind}"] = (table["sample"] > table["predictive_upper"]).mean()
    return shares


def main() -> None:
    assets = read_assets(data_folder(__doc__), WITH_RV, slice("2003", None))
    options = {"start": "2012", "refit_every": YEAR, "innovations": "empirical"}
    options["risk"] = (0.01, 0.025)
    long = ig.backtest(assets, MODELS, horizons=(1, 5, DAYS), **options).risk_scores()
    short = ig.backtest(assets, MODELS, position="short", **options).risk_scores()
    fz0 = long["fz0"].xs(0.025, level="level").unstack()
    gain = fz0.sub(fz0["GJR, resampled"], axis=0).groupby("horizon")
    show("FZ0 at 2.5% less GJR's, by days ahead", gain.mean().T.loc[list(MODELS)])
    show("Assets on which it is lower", gain.agg(lambda x: (x < 0).sum()).T.loc[list(MODELS)])
    rates = {
        "1 day, long": long.xs((1, 0.01), level=("horizon", "level")),
        "1 day, short": short.xs((1, 0.01), level=("horizon", "level")),
        "10 days, long": long.xs((DAYS, 0.01), level=("horizon", "level")),
    }
    table = {name: 100 * x["breach_rate"].groupby("model").mean() for name, x in rates.items()}
    show("Breaches of the 1% bound, %", pd.DataFrame(table).loc[list(MODELS)], 2)
    touched = np.mean([touches(prices) for prices in assets.values()], axis=0)
    show("A low 5% down within ten days", pd.DataFrame([touched], columns=["forecast", "happened"]))
    above = pd.DataFrame([memory(prices) for prices in assets.values()]).mean()
    show("Lags at which the ACF is above its band", above.to_frame("share"), 2)


if __name__ == "__main__":
    main()

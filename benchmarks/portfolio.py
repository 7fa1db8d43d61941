"""A portfolio's one-day risk on a hold-out, and its time and memory for many assets."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import WITH_RV, data_folder, read_assets, show
from intgarch_bayes.evaluation.risk_scores import daily_risk_loss
from intgarch_bayes.portfolio.history import History
from intgarch_bayes.portfolio.losses import log_loss

STOCKS, LAST_FITTED, START = WITH_RV[:7], "2011", "2012-01-01"
LEVELS = (0.025, 0.01)
WEIGHTS = {
    "equal weights": dict.fromkeys(STOCKS, 1 / 7),
    "long-short": dict.fromkeys(["AAPL", "JPM", "KO"], 1 / 3)
    | dict.fromkeys(["AXP", "BA", "MSFT", "WMT"], -1 / 4),
}
SIMULATED_DAYS, BACKTEST_DAYS = 2000, 250


def gjr_history(closes: pd.DataFrame, weights: np.ndarray) -> History:
    """Give GJR's volatilities the portfolio's own correlation model and resampling."""
    columns = []
    for _, close in closes.items():
        bars = pd.DataFrame({"high": close * 1.01, "low": close / 1.01, "close": close})
        fitted = ig.baselines.GJR().fit(bars.loc[:LAST_FITTED])  # it reads only the closes
        variance = fitted.forecast_each(bars, 1)[:, 0]
        columns.append(np.sqrt(np.r_[variance[0], variance]))
    return History(np.diff(np.log(closes), axis=0), np.column_stack(columns), weights)


def hold_out(folder: Path) -> None:
    """Fit up to 2011, hold the parameters, and score every later day."""
    prices, model = read_assets(folder, STOCKS, slice(None)), ig.IntGARCHModel.candlestick()
    fits = {name: model.fit_mle(x.loc[:LAST_FITTED]).update(x) for name, x in prices.items()}
    closes = pd.DataFrame({name: x["close"] for name, x in prices.items()}).dropna()
    first = int((closes.index[1:] < START).sum())
    for title, weights in WEIGHTS.items():
        portfolio = ig.Portfolio(fits, weights)
        shares = portfolio.weights.to_numpy()
        value = np.exp(-log_loss(closes.pct_change().fillna(0) @ shares).cumsum())
        rivals = {
            "GJR, same correlation model": gjr_history(closes, shares),
            "GJR on the portfolio's return": gjr_history(value.to_frame(), np.ones(1)),
        }
        tables = {
            name: [pd.DataFrame(history.backtest(first, level)) for level in LEVELS]
            for name, history in rivals.items()
        }
        tables["candlestick"] = [portfolio.backtest(level, start=START) for level in LEVELS]
        base, rows = tables["GJR, same correlation model"][0], {}
        for name, (wide, narrow) in tables.items():
            np.testing.assert_allclose(wide["loss"], base["loss"], atol=1e-12)
            gap = daily_risk_loss(wide, "fz0", LEVELS[0]) - daily_risk_loss(base, "fz0", LEVELS[0])
            rows[name] = {
                "FZ0 at 2.5%, difference": gap.mean(),
                "standard error": gap.std() / np.sqrt(len(gap)),
                "2.5% breached (%)": 100 * (wide["loss"] > wide["value_at_risk"]).mean(),
                "1% breached (%)": 100 * (narrow["loss"] > narrow["value_at_risk"]).mean(),
            }
        heading = f"{title}: {len(base):,} days to {closes.index[-1]:%Y-%m-%d}"
        show(heading, pd.DataFrame(rows).T.rename_axis("model"))


def simulated_prices(market: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Return the bars of a random walk that follows a market, given by day and time of day."""
    level = np.convolve(rng.normal(size=len(market) + 199), 0.97 ** np.arange(200), "valid")
    steps = (market + rng.normal(size=market.shape)) * np.exp(0.08 * level)[:, None]
    walk = np.exp(0.003 * steps.cumsum().reshape(market.shape))
    bars = {"open": walk[:, 0], "high": walk.max(1), "low": walk.min(1), "close": walk[:, -1]}
    return pd.DataFrame(bars, pd.bdate_range("2010", periods=len(market)))


def cost(assets: int) -> dict[str, float]:
    """Time each stage, and return the process's peak memory with the times."""
    rng, model = np.random.default_rng(0), ig.IntGARCHModel.candlestick()
    market = rng.normal(size=(SIMULATED_DAYS, 13))
    model.fit_mle(simulated_prices(market, rng)).forecast(2)  # loads the kernels
    tables = [simulated_prices(market, rng) for _ in range(assets)]
    marks = [time.process_time()]
    fits = {i: model.fit_mle(x.iloc[:-BACKTEST_DAYS]).update(x) for i, x in enumerate(tables)}
    marks.append(time.process_time())
    portfolio = ig.Portfolio(fits, dict.fromkeys(fits, 1 / assets))
    marks.append(time.process_time())
    forecast = portfolio.forecast(10, paths=10_000, random_seed=0)
    forecast.risk(0.01), forecast.contributions(0.01)
    marks.append(time.process_time())
    portfolio.backtest(0.01)
    marks.append(time.process_time())
    stages = ["fits (s)", "Portfolio (s)", "forecast (s)", "backtest (s)"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    memory = {"peak memory (GB)": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)}
    return dict(zip(stages, np.diff(marks), strict=True)) | memory


def costs() -> None:
    """Measure each size in a process of its own, so that each has its own peak."""
    rows = {}
    for assets in (50, 500):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows[assets] = pool.submit(cost, assets).result()
    title = f"Processor time: {SIMULATED_DAYS:,} days of history, 10 days ahead, 10,000 paths"
    show(title, pd.DataFrame(rows).T.rename_axis("assets"), 2)


if __name__ == "__main__":
    hold_out(data_folder(__doc__))
    costs()

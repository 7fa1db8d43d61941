"""A portfolio's risk on a hold-out, and the time and memory from 500 files to a report."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import WITH_RV, read_assets, show
from intgarch_bayes.evaluation.risk_scores import daily_risk_loss
from intgarch_bayes.files import read_schedule
from intgarch_bayes.results.forecasts.risk import tail_measures

STOCKS, LAST_FITTED, START = WITH_RV[:7], "2011", "2012-01-01"
LEVELS, POOL, PATHS = (0.025, 0.01), 1500, 4500
WEIGHTS = {
    "equal weights": dict.fromkeys(STOCKS, 1 / 7),
    "long-short": dict.fromkeys(["AAPL", "JPM", "KO"], 1 / 3)
    | dict.fromkeys(["AXP", "BA", "MSFT", "WMT"], -1 / 4),
}
ASSETS, SIMULATED_DAYS = 500, 2000


def gjr_backtests(gains: pd.Series, losses: pd.Series, horizon: int) -> list[pd.DataFrame]:
    """Return a table for each level, by filtered historical simulation on a portfolio's return."""
    from arch import arch_model

    returns = 100 * np.log1p(gains)
    model = arch_model(returns, o=1)  # as in baselines.GJR
    fitted = model.fit(last_obs=int((gains.index < START).sum()), disp="off")
    sd = model.fix(fitted.params).conditional_volatility.to_numpy()
    (mean, omega, alpha, gamma, beta), shocks = fitted.params, returns.to_numpy() / sd
    rng, rows = np.random.default_rng(0), []
    for day in gains.index.get_indexer(losses.index) - horizon + 1:
        pool, variance, total = np.resize(shocks[day - POOL : day], PATHS), sd[day] ** 2, 0
        for _ in range(horizon):
            move = np.sqrt(variance) * rng.permutation(pool)
            variance = (
                omega + (alpha + gamma * (move < mean)) * (move - mean) ** 2 + beta * variance
            )
            total += move / 100
        rows.append([tail_measures(-np.expm1(total), level, pool=POOL) for level in LEVELS])
    names = ["value_at_risk", "expected_shortfall"]
    return [pd.DataFrame(x, losses.index, names).assign(loss=losses) for x in np.stack(rows, 1)]


def hold_out(folder: Path, earnings: Path, horizon: int) -> None:
    """Fit up to 2011, hold the parameters, and score every later period."""
    prices, schedule = read_assets(folder, STOCKS, slice(None)), read_schedule(earnings)

    def fitted(table: pd.DataFrame, events: dict[str, list[pd.Timestamp]]) -> ig.Fit:
        table = ig.with_events(table, events)
        model = ig.IntGARCHModel.candlestick(events=list(events))
        return model.fit_mle(table.loc[:LAST_FITTED]).update(table)

    plain = {name: fitted(x, {}) for name, x in prices.items()}
    told = {name: fitted(x, schedule.of(name, required=False)) for name, x in prices.items()}
    closes = pd.DataFrame({name: x["close"] for name, x in prices.items()}).dropna()
    for title, weights in WEIGHTS.items():
        books = {"asymmetric, with earnings": ig.Portfolio(told, weights, asymmetric=True)}
        if horizon == 1:  # longer periods take minutes each
            books["asymmetric"] = ig.Portfolio(plain, weights, asymmetric=True)
            books["neither"] = ig.Portfolio(plain, weights)
        options = {"start": START, "horizon": horizon, "unit": "fraction"}
        tables = {
            name: [book.backtest(level, **options) for level in LEVELS]
            for name, book in books.items()
        }
        gains = closes.pct_change().dropna() @ pd.Series(weights)
        base = gjr_backtests(gains, tables["asymmetric, with earnings"][0]["loss"], horizon)
        rows = {name: _scores(x, base[0], horizon) for name, x in ({"GJR": base} | tables).items()}
        heading = f"{title}, {horizon} day(s): {len(base[0]):,} to {closes.index[-1]:%Y-%m-%d}"
        show(heading, pd.DataFrame(rows).T.rename_axis("model"))


def _scores(tables: list[pd.DataFrame], base: pd.DataFrame, horizon: int) -> dict[str, float]:
    wide, narrow = tables
    gap = daily_risk_loss(wide, "fz0", LEVELS[0]) - daily_risk_loss(base, "fz0", LEVELS[0])
    months = pd.Series(np.asarray(gap)).groupby(np.arange(len(gap)) // max(21, 4 * horizon)).mean()
    return {
        "FZ0 at 2.5%, less GJR's": gap.mean(),
        "standard error": months.sem(),
        "2.5% breached (%)": 100 * (wide["loss"] > wide["value_at_risk"]).mean(),
        "1% breached (%)": 100 * (narrow["loss"] > narrow["value_at_risk"]).mean(),
    }


def steadiness(folder: Path) -> None:
    """Compare the ten-day contributions of ten seeds, without further paths and with them."""
    prices, model = read_assets(folder, STOCKS, slice(None)), ig.IntGARCHModel.candlestick()
    held = ig.Portfolio({x: model.fit_mle(prices[x]) for x in STOCKS}, WEIGHTS["long-short"])
    rows = {}
    for name, paths in {"paths=20_000": 20_000, "default": None}.items():
        forecasts = (held.forecast(10, random_seed=seed, paths=paths) for seed in range(10))
        parts = pd.concat([x.contributions(errors=True) for x in forecasts]).groupby("asset")
        rows[name] = {
            "mean part": parts["value_at_risk"].mean().mean(),
            "standard deviation over seeds": parts["value_at_risk"].std().mean(),
            "stated error": parts["value_at_risk_error"].mean().mean(),
        }
    show("Parts of the long-short value at risk", pd.DataFrame(rows).T.rename_axis("forecast"), 5)


def simulated_prices(market: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Return the bars of a random walk that follows a market, given by day and time of day."""
    level = np.convolve(rng.normal(size=len(market) + 199), 0.97 ** np.arange(200), "valid")
    steps = (market + rng.normal(size=market.shape)) * np.exp(0.08 * level)[:, None]
    walk = np.exp(0.003 * steps.cumsum().reshape(market.shape))
    bars = {"open": walk[:, 0], "high": walk.max(1), "low": walk.min(1), "close": walk[:, -1]}
    return pd.DataFrame(bars, pd.bdate_range("2010", periods=len(market), name="date"))


def write_book(folder: Path) -> None:
    """Write a price file for each of many assets, and their positions."""
    rng = np.random.default_rng(0)
    market, names = rng.normal(size=(SIMULATED_DAYS, 13)), [f"S{i}" for i in range(ASSETS)]
    for name in names:
        simulated_prices(market, rng).to_csv(folder / f"{name}.csv", float_format="%.6g")
    amounts = pd.Series(rng.normal(50_000, 100_000, ASSETS).round(), names, name="amount")
    amounts.rename_axis("asset").to_csv(folder / "positions.csv")


def morning() -> None:
    """Time the command in a new process. The memory is that of its largest process."""
    with tempfile.TemporaryDirectory() as name:
        write_book(folder := Path(name))
        command = [sys.executable, "-m", "intgarch_bayes", "portfolio", name, "--seed", "1"]
        command += ["--positions", folder / "positions.csv", "--report", folder / "risk.html"]
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        row = {"time (s)": time.perf_counter() - began}
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    row["processor time (s)"] = used.ru_utime + used.ru_stime
    row["peak memory (GB)"] = used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    title = f"From files of {SIMULATED_DAYS:,} days to the report"
    show(title, pd.DataFrame([row], pd.Index([ASSETS], name="assets")), 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Without FOLDER, only the time.")
    parser.add_argument("folder", type=Path, nargs="?", help="holds TICKER.csv of seven stocks")
    parser.add_argument("earnings", type=Path, nargs="?", help="holds ticker,date")
    given = parser.parse_args()
    if given.folder is None:
        morning()
    elif given.earnings is None:
        parser.error("the hold-out needs the file of earnings too")
    else:
        warnings.simplefilter("ignore", ig.DataWarning)
        for days in (1, 10):
            hold_out(given.folder, given.earnings, days)
        steadiness(given.folder)

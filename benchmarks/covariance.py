"""The covariance of many stocks on a hold-out beside its rivals, and its time for 500 assets."""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import read_panel, show
from intgarch_bayes.arrays import Cube, Matrix, Vector
from intgarch_bayes.files import read_schedule

LAST_FITTED = "2011"
YEAR = 252
MONTH = 21
DCC_NEWS = 0.005
DCC_MEMORY = 0.985
SIMULATED_DAYS = 2000


def nonlinear_shrinkage(returns: Matrix) -> Matrix:
    """Return Ledoit and Wolf's quadratic-inverse shrinkage, for more days than assets."""
    days, assets = returns.shape
    ratio = assets / (days - 1)
    values, vectors = np.linalg.eigh(np.cov(returns.T))
    width = min(ratio**2, ratio**-2) ** 0.35 / assets**0.35
    inverse = 1 / values
    apart = inverse[:, None] - inverse
    kernel = inverse[:, None] / (apart**2 + (width * inverse[:, None]) ** 2)
    real = (kernel * apart).mean(axis=0)
    imaginary = (kernel * width * inverse[:, None]).mean(axis=0)
    weights = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * real
    shrunk = 1 / (inverse * (weights + ratio**2 * (real**2 + imaginary**2)))
    return (vectors * shrunk * values.sum() / shrunk.sum()) @ vectors.T


def ledoit_wolf(returns: pd.DataFrame, first: int) -> Iterator[Matrix]:
    """Yield each day's covariance from the year before it."""
    values = returns.to_numpy()
    for day in range(first, len(values)):
        yield nonlinear_shrinkage(values[day - YEAR : day])


def skfolio_estimator():
    """Return the estimator of skfolio whose portfolio of least variance did best."""
    from skfolio.moments import RegimeAdjustedEWCovariance

    return RegimeAdjustedEWCovariance(half_life=40, corr_half_life=125)


def regime_adjusted(returns: pd.DataFrame, first: int) -> Iterator[Matrix]:
    """Yield each day's covariance by skfolio."""
    values = returns.to_numpy()
    estimator = skfolio_estimator().fit(values[:first])
    for day in range(first, len(values)):
        yield estimator.covariance_.copy()
        estimator.partial_fit(values[day : day + 1])


def garch_dcc(returns: pd.DataFrame, first: int) -> Iterator[Matrix]:
    """Yield each day's covariance by GARCH(1,1) and DCC, whose target is shrunk every month."""
    from arch import arch_model

    volatility = np.empty(returns.shape)
    for number, name in enumerate(returns):
        model = arch_model(100 * returns[name], mean="Zero")
        fitted = model.fit(last_obs=first, disp="off")
        volatility[:, number] = model.fix(fitted.params).conditional_volatility / 100
    z = returns.to_numpy() / volatility
    q = target = nonlinear_shrinkage(z[:first])
    for day in range(first - YEAR, len(z)):
        if day >= first:
            if (day - first) % MONTH == 0:
                target = nonlinear_shrinkage(z[day - 5 * YEAR : day])
            scales = volatility[day] / np.sqrt(q.diagonal())
            yield q * np.outer(scales, scales)
        q = (1 - DCC_NEWS - DCC_MEMORY) * target + DCC_MEMORY * q
        q += DCC_NEWS * np.outer(z[day], z[day])


def least_variance(covariances: Cube) -> Matrix:
    """Return each day's weights, which add up to 1 and may be short."""
    weights = np.linalg.solve(covariances, np.ones((*covariances.shape[:2], 1)))[..., 0]
    return weights / weights.sum(axis=1, keepdims=True)


def daily_scores(covariances: Cube, returns: Matrix) -> dict[str, Vector]:
    """Return the portfolio of least variance's squared returns, and the Gaussian loss."""
    weights = least_variance(covariances)
    squared = (weights * returns).sum(axis=1) ** 2
    monthly = weights[np.arange(len(weights)) // MONTH * MONTH]
    distances = (returns * np.linalg.solve(covariances, returns[..., None])[..., 0]).sum(axis=1)
    return {
        "daily": squared,
        "monthly": (monthly * returns).sum(axis=1) ** 2,
        "ratio": squared / np.einsum("da,dab,db->d", weights, covariances, weights),
        "loss": (np.linalg.slogdet(covariances)[1] + distances) / returns.shape[1],
    }


def standard_error(daily: Vector, block: int = MONTH) -> float:
    """Return that of a mean, from the means of blocks of days."""
    return pd.Series(daily).groupby(np.arange(len(daily)) // block).mean().sem()


def summary(scores: dict[str, Vector], ours: dict[str, Vector]) -> dict[str, float]:
    """Give the errors of the differences from our own scores."""
    percent = 100 * np.sqrt(YEAR)
    volatility = np.sqrt(scores["daily"].mean())
    error = standard_error(scores["daily"] - ours["daily"]) / (2 * volatility)
    return {
        "volatility (%)": percent * volatility,
        "error of its gap": percent * error,
        "rebalanced monthly (%)": percent * np.sqrt(scores["monthly"].mean()),
        "realized over forecast": np.sqrt(scores["ratio"].mean()),
        "Gaussian loss": scores["loss"].mean(),
        "error of that gap": standard_error(scores["loss"] - ours["loss"]),
    }


def held_fit(table: pd.DataFrame, events: dict[str, list[pd.Timestamp]]) -> ig.Fit:
    """Fit the early days, and add the rest."""
    table = ig.with_events(table, events)
    model = ig.IntGARCHModel.candlestick(events=list(events))
    return model.fit_mle(table.loc[:LAST_FITTED]).update(table)


def hold_out(panel: Path, earnings: Path) -> None:
    """Score each day's covariance from 2012 on."""
    prices = read_panel(panel)
    schedule = read_schedule(earnings)
    closes = pd.DataFrame({name: table["close"] for name, table in prices.items()})
    returns = np.log(closes).diff().dropna()
    first = len(returns.loc[:LAST_FITTED])
    eves = returns.index[first - 1 : -1]
    later = returns.to_numpy()[first:]
    shape = (-1, len(prices), len(prices))

    fits = {name: held_fit(table, {}) for name, table in prices.items()}
    told = {name: held_fit(x, schedule.of(name, required=False)) for name, x in prices.items()}
    scores = {}
    for name, some in {"ours": fits, "ours, with earnings": told}.items():
        blocks = ig.covariance(some, dates=eves).to_numpy().reshape(shape)
        scores[name] = daily_scores(blocks, later)
    rivals = {
        "Ledoit-Wolf, nonlinear, 252 days": ledoit_wolf,
        "skfolio's RegimeAdjustedEWCovariance": regime_adjusted,
        "GARCH with DCC and shrinkage": garch_dcc,
    }
    for name, rival in rivals.items():
        scores[name] = daily_scores(np.array(list(rival(returns, first))), later)
    rows = {name: summary(x, scores["ours"]) for name, x in scores.items()}
    title = f"{len(prices)} stocks, {len(later):,} days to {returns.index[-1]:%Y-%m-%d}"
    show(title, pd.DataFrame(rows).T.rename_axis("covariance"))

    months = later[: len(later) // MONTH * MONTH].reshape(-1, MONTH, len(prices)).sum(axis=1)
    starts = eves[::MONTH][: len(months)]
    blocks = ig.covariance(fits, horizon=MONTH, dates=starts).to_numpy().reshape(shape)
    ratios = {
        "single stocks": np.mean(months**2 / blocks.diagonal(axis1=1, axis2=2)),
        "equal weights": np.mean(months.sum(axis=1) ** 2 / blocks.sum(axis=(1, 2))),
        "least variance": daily_scores(blocks, months)["ratio"].mean(),
    }
    table = np.sqrt(pd.Series(ratios, name="realized over forecast volatility"))
    show(f"{len(months)} periods of {MONTH} days", table.rename_axis("portfolio").to_frame())


def simulated_prices(market: Matrix, rng: np.random.Generator) -> pd.DataFrame:
    """Return the bars of a random walk that follows a market, given by day and time of day."""
    level = np.convolve(rng.normal(size=len(market) + 199), 0.97 ** np.arange(200), "valid")
    steps = (market + rng.normal(size=market.shape)) * np.exp(0.08 * level)[:, None]
    walk = np.exp(0.003 * steps.cumsum().reshape(market.shape))
    bars = {"open": walk[:, 0], "high": walk.max(1), "low": walk.min(1), "close": walk[:, -1]}
    return pd.DataFrame(bars, pd.bdate_range("2010", periods=len(market), name="date"))


def timing() -> None:
    """Time the fits, their covariance and skfolio's, on simulated prices."""
    rng = np.random.default_rng(0)
    market = rng.normal(size=(SIMULATED_DAYS, 13))
    prices = [simulated_prices(market, rng) for _ in range(500)]
    model = ig.IntGARCHModel.candlestick()
    ig.covariance({0: model.fit_mle(prices[0])})  # loads what is loaded once
    estimator = skfolio_estimator()
    rows = {}
    for count in (50, 100, 200, 500):
        returns = np.diff(np.log([table["close"] for table in prices[:count]])).T
        began = time.perf_counter()
        fits = dict(enumerate(map(model.fit_mle, prices[:count])))
        fitted = time.perf_counter()
        ig.covariance(fits)
        ours = time.perf_counter()
        estimator.fit(returns)
        theirs = time.perf_counter()
        tracemalloc.start()
        ig.covariance(fits)
        rows[count] = {
            "fits (s)": fitted - began,
            "covariance (s)": ours - fitted,
            "its peak memory (GB)": tracemalloc.get_traced_memory()[1] / 1e9,
            "skfolio (s)": theirs - ours,
        }
        tracemalloc.stop()
    title = f"Today's covariance from {SIMULATED_DAYS:,} days"
    show(title, pd.DataFrame(rows).T.rename_axis("assets"), 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Without PANEL, only the time.")
    parser.add_argument("panel", type=Path, nargs="?", help="a Parquet file of the stocks' candles")
    parser.add_argument("earnings", type=Path, nargs="?", help="holds ticker,date")
    given = parser.parse_args()
    warnings.simplefilter("ignore", ig.DataWarning)
    if given.panel is None:
        timing()
    elif given.earnings is None:
        parser.error("the hold-out needs the file of earnings too")
    else:
        hold_out(given.panel, given.earnings)

"""Forecasts from 60, 120 and 250 days, with priors learned from other assets up to 2011."""

import warnings
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import PAPER_ASSETS, data_folder, read_assets, show, workers
from benchmarks.learned_priors import YEARS

LENGTHS = (60, 120, 250)
AHEAD = 250
MONTH = 21
UNUSUAL = ["BTCUSDT", "EURUSD", "WTI", "SSMI"]
# A forecast needs only the posterior's mean, which a short chain gives.
SAMPLER = {"chains": 1, "cores": 1, "tune": 80, "draws": 100, "quiet": True}
PRESET = ig.IntGARCHModel.candlestick


def thin_stock(days: int = 3000, trades: float = 3.0) -> pd.DataFrame:
    """Simulate a stock with three trades a day, and keep its true variance as ``rv``."""
    rng = np.random.default_rng(0)
    steps = 100
    log_sigma = np.zeros(days)
    for day in range(1, days):
        log_sigma[day] = 0.98 * log_sigma[day - 1] + 0.08 * rng.normal()
    sigma = 0.02 * np.exp(log_sigma)
    value = 50 * np.exp((rng.normal(size=(days, steps)) * sigma[:, None] / steps**0.5).cumsum())
    traded = pd.DataFrame({"price": value, "day": np.repeat(np.arange(days), steps)})
    traded = traded[rng.random(days * steps) < trades / steps]
    bars = traded.groupby("day")["price"].ohlc().reindex(range(days))
    last = bars["close"].ffill().bfill()
    bars = bars.apply(lambda column: column.fillna(last)).assign(rv=sigma**2)
    return bars.set_axis(pd.bdate_range("2010-01-04", periods=days, name="date"))


def proxy(prices: pd.DataFrame) -> pd.Series:
    """Return the realized variance, or else the squared range, on the days that have it."""
    realized = prices["rv"] if "rv" in prices else np.log(prices["high"] / prices["low"]) ** 2
    return realized[realized > 0]


def scores(
    prices: pd.DataFrame, priors: dict | str, shift: int = 0, every: int = AHEAD
) -> list[dict]:
    """Fit the days before each origin, hold the parameters, and score the days after it."""
    warnings.simplefilter("ignore", UserWarning)
    rows = []
    realized = proxy(prices)
    first = min(max(len(prices[:"2012"]), 2 * AHEAD) + shift, len(prices) - AHEAD)
    for origin in range(first, len(prices) - AHEAD + 1, every):
        days = prices.index[origin : origin + AHEAD].intersection(realized.index)
        if len(days) < 0.8 * AHEAD:
            continue
        fits = {(0, "whole history"): PRESET().fit_mle(prices[:origin])}
        for length in LENGTHS:
            known = prices[origin - length - 1 : origin]
            options = SAMPLER | {"random_seed": origin, "compute_convergence_checks": False}
            fits[length, "maximum likelihood"] = PRESET().fit_mle(known)
            fits[length, "default priors"] = PRESET().fit(known, **options)
            fits[length, "learned priors"] = PRESET(priors=priors).fit(known, **options)
        for (length, name), fit in fits.items():
            variance = fit.update(prices[origin - 1 : origin + AHEAD]).volatility()["variance"]
            loss = ig.losses.qlike_level_free(realized[days], variance[days]).mean()
            level = np.log(variance[days].mean())
            rows.append(
                {"origin": origin, "days": length, "fit": name, "loss": loss, "level": level}
            )
    return rows


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Return each asset's mean losses as multiples of the whole history's."""
    means = (
        table.groupby(["asset", "days", "fit"], sort=False)["loss"].mean().unstack(["days", "fit"])
    )
    means = means.div(means.pop((0, "whole history")), axis=0)
    return means.stack("days", future_stack=True).dropna(axis=1, how="all").dropna(how="all")


def levels(table: pd.DataFrame) -> pd.DataFrame:
    """Return by how much the mean volatility is off the whole history's, in percent on average."""
    wide = table.set_index(["origin", "days", "fit"], append=True).droplevel(1)["level"]
    wide = wide.unstack(["days", "fit"])
    off = 100 * np.expm1(wide.sub(wide.pop((0, "whole history")), axis=0).abs() / 2)
    return off.groupby("asset").mean().stack("days", future_stack=True).dropna(how="all")


def breaches(prices: pd.DataFrame, priors: dict, length: int, position: str) -> pd.Series:
    """Tell for each day whether it breached the 1% bound of a fit that is renewed monthly."""
    warnings.simplefilter("ignore", UserWarning)
    result = ig.backtest(
        prices[:"2023"],
        {"learned": PRESET(priors=priors)},
        start="2018",
        method="bayes",
        window=length + 1,
        refit_every=MONTH,
        risk=0.01,
        position=position,
        sampler_options=SAMPLER,
        progressbar=False,
    )
    assert result.failures.empty, result.failures
    return result.risk["loss"] > result.risk["value_at_risk"]


def main() -> None:
    folder = data_folder(__doc__)
    assets = read_assets(folder, PAPER_ASSETS, slice(None))
    fits = {name: PRESET().fit_mle(prices[YEARS]) for name, prices in assets.items()}
    priors = [ig.learn_priors([x for n, x in fits.items() if n != name]) for name in assets]
    unusual = read_assets(folder, UNUSUAL, slice(None)) | {"thin stock": thin_stock()}
    unusual["WTI"] = unusual["WTI"][:"2019"]  # before its negative prices

    def table(found: Iterable[list[dict]], names: Iterable[str]) -> pd.DataFrame:
        return pd.concat(dict(zip(names, map(pd.DataFrame, found), strict=True)), names=["asset"])

    with workers() as pool:
        shifts = range(0, AHEAD, AHEAD // len(assets) + 1)  # so that the origins fall in all months
        usual = table(pool.map(scores, assets.values(), priors, shifts), assets)
        shipped = partial(scores, priors="equities", every=2 * AHEAD)
        odd = table(pool.map(shipped, unusual.values()), unusual)
        origins = (usual["days"] == 0).sum()
        show(
            f"Level-free QLIKE over the whole history's, {origins} origins",
            ratios(usual).groupby("days").mean().rename(str),
        )
        show("That from 60 days, by asset", ratios(usual).xs(60, level="days"))
        show('The same with priors="equities"', ratios(odd))
        show("Its error in the level of volatility, %", levels(odd), 1)
        show("That on the 14 assets", levels(usual).groupby("days").mean().rename(str), 1)
        thin = odd.loc["thin stock"]
        truth = unusual["thin stock"]["rv"]
        true = np.log([truth.iloc[origin : origin + AHEAD].mean() for origin in thin["origin"]])
        over = np.exp((thin["level"] - true) / 2).groupby([thin["days"], thin["fit"]]).mean()
        show("The thin stock's volatility over its true one", over.unstack(), 1)
        rates = {}
        recent = {i: x for i, x in enumerate(assets.values()) if len(x["2018":])}
        for position in ("long", "short"):
            for length in LENGTHS[:2]:
                run = partial(breaches, length=length, position=position)
                days = pd.concat(pool.map(run, recent.values(), [priors[i] for i in recent]))
                rates[length, position] = {"days": len(days), "breached, %": 100 * days.mean()}
        show("Breaches of the 1% bound", pd.DataFrame(rates).T.rename_axis(["fitted", "side"]), 2)


if __name__ == "__main__":
    main()

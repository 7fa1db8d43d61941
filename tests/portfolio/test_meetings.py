"""A dated book with a currency and a put, on each kind of fit."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import intgarch_bayes as ig
from tests import own
from tests.portfolio.conftest import MODEL

HELD = pd.DataFrame({"SPX": [-3e5, 2e5], "NDQ": [1e6, 6e5]}, pd.to_datetime(["2012-10", "2012-12"]))
FITTED = slice("2012-09")
EVE = "2012-12-14"


def with_level(prices):
    table = prices.assign(fear=np.log(prices["high"] / prices["low"]).ewm(span=20).mean())
    return ig.IntGARCHModel.candlestick(scaled_by="fear").fit_mle(table.loc[FITTED]), table


def with_seasons(prices):
    return ig.IntGARCHModel.candlestick(seasons="weekday").fit_mle(prices.loc[FITTED]), prices


def young(prices):
    return MODEL.fit_mle(prices.loc["2012-05":].loc[FITTED]), prices.loc["2012-05":]


def own_posterior(prices):
    days = ig.interval_returns(prices.loc[FITTED], "close", candle=True)
    with pm.Model() as model:
        free = {"mu": pm.HalfNormal("mu"), "range_factor": pm.HalfNormal("factor")}
        ig.IntGARCH("r", k=1.0, alpha=0.05, beta=0.2, gamma=0.6, observed=days, **free)
    posterior = own.scattered(mu=0.0005, factor=2.0)
    return ig.from_pymc(posterior, model, prices=prices.loc[FITTED]), prices


@pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")
@pytest.mark.parametrize("correlation", ["dcc", "candles"])
@pytest.mark.parametrize("kind", [with_level, with_seasons, young, own_posterior])
def test_all_ways_to_the_risk_agree(abroad, up_to, in_dollars, kind, correlation):
    fit, prices = kind(abroad["NDQ"])

    def book(day, **options):
        fits = {name: up_to(day)[name] for name in ("SPX", "USDEUR")}
        fits["NDQ"] = fit.update(prices.loc[:day])
        foreign = {"NDQ": "1/USDEUR"}
        return ig.Portfolio.from_positions(
            fits, HELD, currencies=foreign, correlation=correlation, **options
        )

    def risk(held):  # these paths take each past day equally often
        forecast = held.forecast(paths=100 * (len(held.correlations()) + 60), random_seed=1)
        return forecast.risk(0.05)["value_at_risk"].item()

    now = book("2012-12-31")
    table = now.backtest(0.05, start="2012-12-17")
    shares = HELD.iloc[1] / in_dollars.loc["2012-11-30"]
    np.testing.assert_allclose(table["loss"], -(in_dollars.diff() @ shares)[table.index])
    # A posterior's paths each have their own draw, where the backtest has the mean of the draws.
    close = 0.02 if kind is own_posterior else 1e-6
    then = risk(book(EVE))
    assert table.loc["2012-12-17", "value_at_risk"] == pytest.approx(then, rel=close)
    np.testing.assert_allclose(now.explain(EVE, 0.05).iloc[[0, -1]], [then, risk(now)], rtol=close)

    last = prices["close"].iloc[-1]
    count = now.weights["NDQ"] / in_dollars["NDQ"].iloc[-1]
    puts = {"put": ("NDQ", lambda price, step: count * np.maximum(last - price, 0))}
    insured = book("2012-12-31", payoffs=puts)
    parts = insured.forecast(3, paths=1000, random_seed=1).draws["gain"]
    assert (parts.sel(asset=["NDQ", "put"]).sum("asset") > -1e-6).all()
    losses = insured.stress(moves={"NDQ": -0.2})["loss"]
    assert losses["put"] == pytest.approx(-losses["NDQ"])

"""The candlestick preset with an event, written out with its default priors."""

import pandas as pd
import pymc as pm

import intgarch_bayes as ig

LAWS = {"center_dist": "t", "radius_dist": "lognormal", "window": (22, 125), "coupled": True}


def build(prices: pd.DataFrame) -> pm.Model:
    """Return the model of a table of opens, highs, lows and closes, with the column ``jobs``."""
    days = ig.interval_returns(prices, anchor="close", candle=True)
    with pm.Model(coords={"date": days.index}) as model:
        # Where stationarity ends depends on the usual size of falls and wicks, and so on the days.
        parameters = ig.stationary_prior(
            **LAWS,
            observed=days,
            k=pm.LogNormal.dist(0.5, 1),
            radius_sigma=pm.HalfNormal.dist(1),
            nu=pm.Gamma.dist(2, 0.1),
            beta=pm.HalfNormal.dist(0.5),
            gamma=pm.HalfNormal.dist(1),
            beta_window=pm.HalfNormal.dist([0.25, 0.25]),
            alpha_close=pm.HalfNormal.dist(0.5),
            beta_wick=pm.HalfNormal.dist(0.5),
        )
        parameters["mu"] = pm.HalfNormal("mu", 1.25 * days["center"].abs().mean())

        # Each factor applies on the days of the event, and is 1 on all others.
        jobs = pm.Data("jobs", prices["jobs"].loc[days.index], dims="date")
        for name in ("range_factor", "gap_factor"):
            parameters[name] = pm.LogNormal(name, 0, 0.75) ** jobs
        ig.IntGARCH("returns", **parameters, **LAWS, observed=days, dims="date")
    return model


if __name__ == "__main__":
    # America's jobs report mostly comes before the open, on a month's first Friday.
    reports = pd.date_range("2016", "2019-02", freq="WOM-1FRI")
    prices = ig.load_sp500().loc["2016":]
    prices = ig.with_events(prices, {"jobs": reports.intersection(prices.index)})
    with build(prices) as model:
        idata = pm.sample(target_accept=0.9)
    fit = ig.from_pymc(idata, model, prices=prices)
    coming = pd.bdate_range("2019-01-02", periods=5)
    forecast = fit.forecast(5, dates=coming, future={"jobs": coming.isin(reports)})
    print(fit.summary(), forecast, sep="\n\n")

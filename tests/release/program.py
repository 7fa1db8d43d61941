"""What a released version offers and answers. Running this module prints it as JSON."""

import inspect
import json
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import typer
import xarray as xr
from arch.data import nasdaq

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import to_idata
from intgarch_bayes.cli.app import app

PRESETS = {"published": ig.IntGARCHModel(), "calibrated": ig.IntGARCHModel.calibrated()}
PRESETS["candlestick"] = ig.IntGARCHModel.candlestick()


def parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def signatures():
    """Return the parameters of each public function and method; None marks an attribute."""
    found = {name: getattr(ig, name) for name in ig.__all__}
    for name, module in list(found.items()):
        if inspect.ismodule(module):
            found |= {f"{name}.{x}": getattr(module, x) for x in module.__all__}
    found["PortfolioForecast"] = inspect.signature(ig.Portfolio.forecast).return_annotation
    for name, kind in list(found.items()):
        own = [x for x in getattr(kind, "__mro__", []) if x.__module__.startswith(ig.__name__)]
        members = {x for base in own for x in vars(base) if not x.startswith(("_", "rv_"))}
        found |= {f"{name}.{x}": getattr(kind, x) for x in sorted(members)}
    return {
        name: parameters(x) if callable(x) and not is_exception(x) else None
        for name, x in found.items()
    }


def is_exception(value):
    return isinstance(value, type) and issubclass(value, Exception)


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(x for p in command.params for x in [*p.opts, *p.secondary_opts])
        for name, command in commands.items()
    }


def numbers(table):
    table = pd.DataFrame(table).select_dtypes("number").astype(float)
    rows = np.unique(np.linspace(0, len(table) - 1, 12).astype(int))
    return {str(name): table[name].iloc[rows].tolist() for name in table}


def answers(model):
    """Return the tables of a short program, which are exact for a seed."""
    prices = ig.load_sp500().loc["2007":"2011"]
    fit = model.fit_mle(prices[:"2011-06"]).update(prices)
    process = fit.process()
    tables = {"summary": fit.summary(), "volatility": fit.volatility(), "data": fit.data}
    tables |= {"residuals": fit.residuals(), "simulate": process.simulate(50, random_seed=1)}
    tables |= {"loglik": [fit.loglik, process.loglik(prices)], "ahead": process.forecast(prices, 5)}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        tables["acf"] = fit.acf(5, replicates=50, random_seed=1)
        for innovations in ("model", "empirical"):
            forecast = fit.forecast(5, innovations=innovations, random_seed=1, paths=2000)
            tables |= {innovations: forecast.summary(), f"{innovations} risk": forecast.risk()}
    if model.anchor == "close":
        tables["prices"] = forecast.prices()
    models = {"ours": model, "CARR": ig.baselines.CARR()}
    result = ig.backtest(prices, models, start="2011", horizons=(1, 3), refit_every=100)
    tables |= {"scores": result.scores(), "var_tests": result.var_tests()}
    return {name: numbers(table) for name, table in tables.items()}


def two_indices():
    return {
        "spx": ig.load_sp500().loc["2014":],
        "ndx": nasdaq.load().loc["2014":].rename(columns=str.lower).iloc[:, :4],
    }


def risk_answers():
    """Return what the recommended preset, with a market beside it, says of prices and risk."""
    spx, ndx = two_indices().values()
    prices = ig.with_market(ndx, spx)
    model = ig.IntGARCHModel.candlestick(regressors=["market_radius", "market_fall"])
    fit = model.fit_mle(prices)
    forecast = fit.forecast(5, future={"market_fall": 0.01}, random_seed=1, paths=2000)
    tables = {"summary": fit.summary(), "forecast": forecast.summary()}
    tables["touch"] = forecast.touch(6400)
    tables["closes"] = forecast.paths()["close"].to_numpy()
    for side in ("long", "short"):
        for at in ("close", "extreme"):
            tables[f"{side} {at}"] = forecast.risk(0.025, position=side, at=at, cumulative=True)
    models = {"ours": model, "CARR": ig.baselines.CARR()}
    result = ig.backtest(prices, models, start="2018", horizons=(1, 3), refit_every=None, risk=0.05)
    tables |= {"backtest": result.risk, "risk_scores": result.risk_scores()}
    return {name: numbers(table) for name, table in tables.items()}


def portfolio_answers():
    model, tables = PRESETS["candlestick"], {}
    fits = {name: model.fit_mle(x[:"2017"]).update(x) for name, x in two_indices().items()}
    for name, weights in {"long": (0.6, 0.4), "hedged": (1, -0.8)}.items():
        book = ig.Portfolio(fits, dict(zip(fits, weights, strict=True)))
        forecast = book.forecast(5, random_seed=1, paths=2000)
        tables |= {f"{name} value": forecast.draws["value"].to_numpy()}
        tables |= {f"{name} risk": forecast.risk(), f"{name} parts": forecast.contributions()}
        tables |= {f"{name} backtest": book.backtest(), "correlation": book.correlation()}
    return {name: numbers(table) for name, table in tables.items()}


def own_model_answers():
    """Return what ``from_pymc`` makes of a made-up posterior, whose mu follows the data."""
    prices = ig.load_sp500().loc["2017":]
    days = ig.interval_returns(prices[:"2018-06"], "close")
    with pm.Model() as model:
        monday = pm.Data("monday", (days.index.day_of_week == 0).astype(float))
        mu = pm.HalfNormal("base") + pm.HalfNormal("weight") * monday
        beta = pm.HalfNormal("beta")
        ig.IntGARCH("r", k=1.1, mu=mu, alpha=0.05, beta=beta, gamma=0.5, observed=days)
    noise = np.random.default_rng(0).uniform(0.9, 1.1, (3, 2, 40))
    draws = zip(("base", "weight", "beta"), noise * [[[4e-4]], [[2e-4]], [[0.3]]], strict=True)
    coords = {"chain": range(2), "draw": range(40)}
    posterior = xr.Dataset({name: (tuple(coords), x) for name, x in draws}, coords)
    fit = ig.from_pymc(to_idata({"posterior": posterior}), model, prices=prices)
    fit = fit.update(prices.assign(monday=(prices.index.day_of_week == 0).astype(float)))
    forecast = fit.forecast(5, future={"monday": [0, 0, 0, 0, 1]}, random_seed=1, paths=2000)
    tables = {"params": fit.params, "volatility": fit.volatility(), "residuals": fit.residuals()}
    tables |= {"forecast": forecast.summary(), "prices": forecast.prices()}
    return {name: numbers(table) for name, table in tables.items()}


def known_days_answers():
    """Return what a preset with events and seasons says, alone and in a book of money."""
    model = ig.IntGARCHModel.candlestick(events=["news"], seasons=["weekday"])
    news = pd.date_range("2014-01-01", "2019-03-01", freq="6W-THU")
    indices = {name: ig.with_events(x, {"news": news}) for name, x in two_indices().items()}
    fits = {"spx": model.fit_mle(indices["spx"][:"2017"]).update(indices["spx"])}
    fits["ndx"] = PRESETS["candlestick"].fit_mle(indices["ndx"][:"2017"]).update(indices["ndx"])
    coming = {"news": [*news[news < "2019"], "2019-01-04"]}
    forecast = fits["spx"].forecast(5, future=coming, random_seed=1, paths=2000)
    tables = {"summary": fits["spx"].summary(), "volatility": fits["spx"].volatility()}
    tables["forecast"] = forecast.summary()
    tables["risk"] = forecast.risk(at="close", cumulative=True, unit="fraction")
    options = {"start": "2018-07", "horizons": (1, 3), "refit_every": None, "risk": 0.05}
    result = ig.backtest(indices["spx"], {"ours": model}, **options)
    tables["scores"] = result.scores()
    tables["backtest"] = result.risk

    # For a hedged book the asymmetry has two peaks, and rounding chooses between them.
    book = ig.Portfolio.from_positions(fits, {"spx": 1e6, "ndx": 4e5})
    forecast = book.forecast(5, future={"spx": coming}, random_seed=1, paths=2000)
    tables["book risk"] = forecast.risk(errors=True)
    tables["book parts"] = forecast.contributions()
    tables["book backtest"] = book.backtest()
    tables["book periods"] = book.backtest(0.05, start="2018-11-15", horizon=3)
    tables["book stress"] = book.stress(moves={"ndx": -0.1})
    tables["book replay"] = book.stress(period=("2018-02-02", "2018-02-08"))
    return {name: numbers(table) for name, table in tables.items()}


def short_history_answers():
    """Return the risk of a fit to so few days that they are smoothed."""
    fit = PRESETS["candlestick"].fit_mle(ig.load_sp500().loc["2018-05":])
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        forecast = fit.forecast(5, random_seed=1, paths=2000)
        tables = {"forecast": forecast.summary(), "risk": forecast.risk(0.05, cumulative=True)}
    return {name: numbers(table) for name, table in tables.items()}


PROGRAMS = {name: partial(answers, model) for name, model in PRESETS.items()}
PROGRAMS |= {"risk": risk_answers, "portfolio": portfolio_answers, "own": own_model_answers}
PROGRAMS |= {"known days": known_days_answers, "short history": short_history_answers}


def posterior_of(fit):
    summary = fit.summary()
    return {
        "mean": summary["mean"].to_dict(),
        "sd": summary["sd"].to_dict(),
        "dims": {name: list(x.dims) for name, x in fit.idata.posterior.data_vars.items()},
    }


if __name__ == "__main__":
    days, seed = ig.load_sp500().loc["2006":"2011"], {"random_seed": 1, "progressbar": False}
    frozen = {
        "signatures": signatures(),
        "flags": flags(),
        "answers": {name: run() for name, run in PROGRAMS.items()},
        "posteriors": {name: posterior_of(x.fit(days, **seed)) for name, x in PRESETS.items()},
        "printed": {name: repr(model) for name, model in PRESETS.items()},
    }
    print(json.dumps(frozen))

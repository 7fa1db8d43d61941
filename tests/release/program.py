"""What a released version offers and answers. Running this module prints it as JSON."""

import inspect
import json
import warnings

import numpy as np
import pandas as pd
import typer

import intgarch_bayes as ig
from intgarch_bayes.cli.app import app

PRESETS = {"published": ig.IntGARCHModel(), "calibrated": ig.IntGARCHModel.calibrated()}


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
        "answers": {name: answers(model) for name, model in PRESETS.items()},
        "posteriors": {name: posterior_of(x.fit(days, **seed)) for name, x in PRESETS.items()},
        "printed": {name: repr(model) for name, model in PRESETS.items()},
    }
    print(json.dumps(frozen))

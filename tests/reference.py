"""The model as plain loops over scipy.stats, written apart from the package, and test cases."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

import intgarch_bayes as ig

C = np.sqrt(2 / np.pi)
PADDING = 125
PARTS = ["center", "radius", "open", "close"]


class Case(NamedTuple):
    options: dict
    values: dict

    @property
    def reads_candles(self):
        return "beta_wick" in self.values

    @property
    def has_level(self):
        return "elasticity" in self.values

    @property
    def model(self):
        orders = [len(self.values.get(name, [])) for name in ("alpha", "beta", "gamma")]
        options = self.options | {"leverage": "alpha_fall" in self.values}
        if self.reads_candles:
            options |= {"anchor": "close", "leverage": "close", "wick": True}
        if self.has_level:
            options["scaled_by"] = "vix"
        return ig.IntGARCHModel(*orders, **options)

    @property
    def process(self):
        return self.model.process(**self.values)

    def simulated(self, n, seed=0):
        future = {"vix": outside_column(n, seed)} if self.has_level else None
        return self.process.simulate(n, random_seed=seed, future=future)

    def days(self, n, seed=0):
        return self.simulated(n, seed).drop(columns="h")


def outside_column(n, seed=0):
    """Return a positive column that moves like the VIX."""
    shocks = np.random.default_rng([seed, 1]).normal(0, 0.07, n)
    return 20 * np.exp(signal.lfilter([1], [1, -0.98], shocks))


# These need only centers and radii, whose errors are independent.
CASES = {
    "111": Case({}, {"k": 1.2, "mu": 0.07, "alpha": [0.18], "beta": [0.23], "gamma": [0.17]}),
    "110": Case({}, {"k": 1.4, "mu": 0.06, "alpha": [0.1], "beta": [0.25]}),
    "232": Case(
        {},
        {
            "k": 1.5,
            "mu": 0.05,
            "alpha": [0.05, 0.08],
            "beta": [0.12, 0.01, 0.06],
            "gamma": [0.1, 0.2],
        },
    ),
    "gamma": Case(
        {"radius_dist": "gamma"},
        {"k": 1.6, "mu": 0.1, "alpha": [0.05], "beta": [0.2], "gamma": [0.3]}
        | {"alpha_fall": [0.2], "radius_shape": 6.0},
    ),
    "all": Case(
        {"center_dist": "t", "radius_dist": "lognormal", "window": (5, 22)},
        {"k": 1.1, "mu": 0.05, "alpha": [0.04], "beta": [0.1, 0.05], "gamma": [0.35]}
        | {"alpha_fall": [0.15], "beta_window": [0.1, 0.08], "radius_sigma": 0.4, "nu": 9.0},
    ),
}
CANDLESTICK = Case(
    {"center_dist": "t", "radius_dist": "lognormal", "window": (22, 125), "coupled": True},
    {"k": 0.95, "mu": 0.0006, "beta": [0.15], "gamma": [0.45], "beta_window": [0.12, 0.08]}
    | {"alpha_close": [0.12], "beta_wick": [0.08], "radius_sigma": 0.4, "nu": 9.0},
)
LEVEL = CANDLESTICK._replace(values=CANDLESTICK.values | {"elasticity": [0.7]})
# With the recommended preset, and the same with a level.
ALL_CASES = CASES | {"candlestick": CANDLESTICK, "level": LEVEL}


def laws(case):
    v = case.values
    k = v["k"]
    center = stats.t(v["nu"], scale=np.sqrt(1 - 2 / v["nu"])) if "nu" in v else stats.norm()
    if "radius_shape" in v:
        return center, stats.gamma(v["radius_shape"], scale=k / v["radius_shape"])
    if "radius_sigma" in v:
        return center, stats.lognorm(
            v["radius_sigma"], scale=k * np.exp(-(v["radius_sigma"] ** 2) / 2)
        )
    return center, stats.gamma(k)


def ordinary_days(case, returns):
    """Return the days with any level taken out, and that level. An array holds the parts."""
    days = returns
    if not isinstance(returns, pd.DataFrame):
        days = pd.DataFrame(returns, columns=PARTS[: np.shape(returns)[1]])
    level = np.ones(len(days))
    if case.has_level:
        v = np.log(days["vix"]) - np.log(days["vix"]).mean()
        level = np.exp(case.values["elasticity"][0] * v.shift().fillna(v.iloc[0]).to_numpy())
    return {part: days[part].to_numpy() / level for part in PARTS if part in days}, level


def scales(case, returns, steps=0, start=None):
    """Return h for each day and, unless it reads candles, its expectation for some steps more."""
    v = case.values
    days, level = ordinary_days(case, returns)
    if start is None:
        start = (np.abs(days["center"] * level).mean() / C, np.mean(days["radius"] * level))
    before = {"alpha": 0, "alpha_fall": 0, "beta": start[1], "gamma": start[0]}
    before |= {"alpha_close": 0, "beta_wick": 2 * start[1]}
    past = {name: [value] * PADDING for name, value in before.items()}
    windows = list(zip(v.get("beta_window", []), case.options.get("window", []), strict=True))
    mean_size = laws(case)[0].expect(abs) if steps else None
    for t, h in enumerate(np.broadcast_to(v["mu"], len(level) + steps)):
        for name, values in past.items():
            h += sum(weight * values[-1 - i] for i, weight in enumerate(v.get(name, [])))
        for weight, length in windows:
            h += weight * np.mean(past["beta"][-length:])
        if t < len(level):
            today = sources(**{part: values[t] for part, values in days.items()})
        else:
            today = {"alpha": mean_size * h, "alpha_fall": mean_size * h / 2, "beta": v["k"] * h}
        for name, values in past.items():
            values.append(h if name == "gamma" else today.get(name, np.nan))
    return np.array(past["gamma"][PADDING:])


def sources(center, radius, open=np.nan, close=np.nan):
    """Return what each coefficient reads from one day."""
    return {
        "alpha": abs(center),
        "alpha_fall": max(-center, 0),
        "beta": radius,
        "alpha_close": max(-close, 0),
        "beta_wick": 2 * radius - abs(close - open),
    }


def center_scales(case, radius, h):
    """Return the standard deviation of each center, given its day's radius."""
    if case.options.get("coupled"):
        return radius / np.sqrt(laws(case)[1].moment(2))
    return h


def log_densities(case, returns, start=None):
    days, level = ordinary_days(case, returns)
    h = scales(case, returns, start=start)
    scale = center_scales(case, days["radius"], h)
    center_law, radius_law = laws(case)
    density = center_law.logpdf(days["center"] / scale) + radius_law.logpdf(days["radius"] / h)
    return density - np.log(scale * h * level**2)


def jacobian(function, x, step=1e-6):
    """Return central differences, with the last axis for x. Each entry may have its own step."""
    moves = step * np.eye(len(x))
    slopes = [(np.asarray(function(x + d)) - function(x - d)) / (2 * d.sum()) for d in moves]
    return np.stack(slopes, axis=-1)


def gradients(case, returns):
    def by(name):
        def total(x):
            value = x if np.ndim(case.values[name]) else x[0]
            return log_densities(case._replace(values=case.values | {name: value}), returns).sum()

        return jacobian(total, np.atleast_1d(case.values[name]).astype(float))

    return {name: by(name) for name in case.values}


def case_of(fit, values):
    """Return the case of a parameter Series."""
    named = {}
    for label, value in values.items():
        name, lag, _ = label.partition("[")
        named[name] = [*named.get(name, []), value] if lag else value
    window = () if fit.model.window is None else np.atleast_1d(fit.model.window)
    return Case({"window": window, "coupled": fit.model.coupled}, named)

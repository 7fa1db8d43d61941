"""The model as plain loops over scipy.stats, written apart from the package, and test cases."""

from typing import NamedTuple

import numpy as np
from scipy import stats

import intgarch_bayes as ig

C = np.sqrt(2 / np.pi)
PADDING = 125


class Case(NamedTuple):
    options: dict
    values: dict

    @property
    def model(self):
        orders = [len(self.values.get(name, [])) for name in ("alpha", "beta", "gamma")]
        return ig.IntGARCHModel(*orders, leverage="alpha_fall" in self.values, **self.options)

    @property
    def process(self):
        return self.model.process(**self.values)

    def days(self, n, seed=0):
        return self.process.simulate(n, random_seed=seed)[["center", "radius"]]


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


def laws(case):
    v, k = case.values, case.values["k"]
    center = stats.t(v["nu"], scale=np.sqrt(1 - 2 / v["nu"])) if "nu" in v else stats.norm()
    if "radius_shape" in v:
        return center, stats.gamma(v["radius_shape"], scale=k / v["radius_shape"])
    if "radius_sigma" in v:
        return center, stats.lognorm(
            v["radius_sigma"], scale=k * np.exp(-(v["radius_sigma"] ** 2) / 2)
        )
    return center, stats.gamma(k)


def scales(case, returns, steps=0, start=None):
    """Return h for each day, and its expectation for some steps more."""
    v, (center, radius) = case.values, np.asarray(returns).T
    h0, radius0 = (np.abs(center).mean() / C, radius.mean()) if start is None else start
    mean_size = laws(case)[0].expect(abs) if steps else None
    size, fall, radii, h = ([x] * PADDING for x in (0.0, 0.0, radius0, h0))
    mu = np.broadcast_to(v["mu"], len(center) + steps)
    for t in range(len(center) + steps):
        today = mu[t]
        for name, past in {"alpha": size, "alpha_fall": fall, "beta": radii, "gamma": h}.items():
            today += sum(weight * past[-1 - i] for i, weight in enumerate(v.get(name, [])))
        for weight, days in zip(
            v.get("beta_window", []), case.options.get("window", []), strict=True
        ):
            today += weight * np.mean(radii[-days:])
        seen = t < len(center)
        size.append(abs(center[t]) if seen else mean_size * today)
        fall.append(max(-center[t], 0) if seen else mean_size * today / 2)
        radii.append(radius[t] if seen else v["k"] * today)
        h.append(today)
    return np.array(h[PADDING:])


def log_densities(case, returns, start=None):
    (center, radius), h = np.asarray(returns).T, scales(case, returns, start=start)
    center_law, radius_law = laws(case)
    return center_law.logpdf(center / h) + radius_law.logpdf(radius / h) - 2 * np.log(h)


def jacobian(function, x, step=1e-6):
    """Return central differences, with the last axis for x."""
    moves = step * np.eye(len(x))
    slopes = [(np.asarray(function(x + d)) - function(x - d)) / (2 * step) for d in moves]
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
    return Case({"window": window}, named)

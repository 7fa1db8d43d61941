"""The priors that the posterior kernel computes. In their usual spellings they need no PyMC."""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from intgarch_bayes.arrays import Array
from intgarch_bayes.process.laws.base import Operand
from intgarch_bayes.process.prior import FIXED, Prior, Support
from intgarch_bayes.sampling.posterior import Shape


class Family(NamedTuple):
    """A log density's terms and its two ends, each from the distribution's arguments."""

    shape: Callable[..., Shape]
    ends: Callable[..., Support] = lambda **_: (0.0, np.inf)
    signed: tuple[str, ...] = ("mu", "lower", "upper")  # the other arguments are positive


def _normal(sigma: Operand, mu: Operand = 0.0) -> Shape:
    return Shape(linear=mu / sigma**2, square=-0.5 / sigma**2)


def _student(nu: Operand, sigma: Operand, mu: Operand = 0.0) -> Shape:
    return Shape(tail=-(nu + 1) / 2, middle=mu, width=sigma * np.sqrt(nu))


def _between(lower: Operand = -np.inf, upper: Operand = np.inf, **_: object) -> Support:
    return lower, upper


FAMILIES = {
    "Beta": Family(
        lambda alpha, beta: Shape(log=alpha - 1, log_complement=beta - 1), lambda **_: (0.0, 1.0)
    ),
    "Cauchy": Family(lambda alpha, beta: _student(1.0, beta, alpha), _between, ("alpha",)),
    "Exponential": Family(lambda lam: Shape(linear=-lam)),
    FIXED: Family(lambda value: Shape(), lambda value: (value, value), ("value",)),
    "Gamma": Family(lambda alpha, beta: Shape(log=alpha - 1, linear=-beta)),
    "HalfCauchy": Family(lambda beta: _student(1.0, beta)),
    "HalfNormal": Family(lambda sigma: _normal(sigma)),
    "HalfStudentT": Family(lambda nu, sigma: _student(nu, sigma)),
    "InverseGamma": Family(lambda alpha, beta: Shape(log=-alpha - 1, inverse=-beta)),
    "LogNormal": Family(
        lambda mu, sigma: Shape(log=mu / sigma**2 - 1, log_squared=-0.5 / sigma**2)
    ),
    "Normal": Family(_normal, _between),
    "Pareto": Family(lambda alpha, m: Shape(log=-alpha - 1), lambda alpha, m: (m, np.inf)),
    "StudentT": Family(_student, _between),
    "TruncatedNormal": Family(lambda mu, sigma, lower=0, upper=0: _normal(sigma, mu), _between),
    "Uniform": Family(lambda lower, upper: Shape(), _between),
}


def _usual_arguments(prior: Prior) -> dict[str, Array] | None:
    """Return the arguments, if they are spelled as in ``FAMILIES`` and plainly valid."""
    arguments = {name: np.array(value) for name, value in prior.arguments.items()}
    try:
        family = FAMILIES[prior.distribution]
        inspect.signature(family.shape).bind(**arguments)
        np.broadcast_arrays(*arguments.values())
    except (KeyError, TypeError, ValueError):
        return None
    for name, x in arguments.items():
        if not np.isfinite(x).all() or (name not in family.signed and (x <= 0).any()):
            return None
    lower, upper = family.ends(**arguments)
    if prior.fixed is None and np.any(lower >= upper):
        return None
    return arguments


@lru_cache(maxsize=256)
def shape_of(prior: Prior) -> Shape:
    """Return the terms of a prior whose distribution is among ``FAMILIES``."""
    arguments = _usual_arguments(prior)
    if arguments is None:  # PyMC reads other spellings, such as Gamma(mu, sigma)
        from intgarch_bayes.bayes import marginals

        prior = marginals.as_prior("", marginals.variable_of(prior))
        arguments = marginals.arguments_of(prior)
    return FAMILIES[prior.distribution].shape(**arguments)


def log_density(prior: Prior, x: Array) -> Array:
    """Return the log density of any prior with scalar arguments, up to a constant."""
    if prior.distribution not in FAMILIES:
        from intgarch_bayes.bayes import marginals

        return marginals.log_density(prior, x).eval(mode="FAST_COMPILE")
    shape = shape_of(prior)
    density = (shape.linear + shape.square * x) * x
    if shape.inverse or shape.log or shape.log_squared:  # otherwise x may be negative
        log = np.log(x)
        density += shape.inverse / x + (shape.log + shape.log_squared * log) * log
    density += special.xlog1py(shape.log_complement, -x)
    return density + shape.tail * np.log1p(((x - shape.middle) / shape.width) ** 2)


def supports(priors: Mapping[str, Prior] | None) -> dict[str, Support]:
    """Do as ``marginals.supports``, which is left the unusual priors and the faulty ones."""
    ends: dict[str, Support] = {}
    for name, prior in (priors or {}).items():
        arguments = _usual_arguments(prior)
        if arguments is None:
            from intgarch_bayes.bayes import marginals

            ends |= marginals.supports({name: prior})
        else:
            ends[name] = FAMILIES[prior.distribution].ends(**arguments)
    return ends

"""The posterior kernel, bound to one specification and one sample."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from intgarch_bayes.bayes import marginals
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.joint import JointPrior
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.prior import Prior
from intgarch_bayes.process.specification import STATIONARITIES
from intgarch_bayes.process.state import State
from intgarch_bayes.sampling import posterior
from intgarch_bayes.sampling.posterior import LOWER, ROWS, SHAPE, UNIT, UPPER, Shape


def _normal(sigma: Any, mu: Any = 0.0, **_: Any) -> Shape:
    return Shape(linear=mu / sigma**2, square=-0.5 / sigma**2)


def _student(nu: Any, sigma: Any, mu: Any = 0.0) -> Shape:
    return Shape(tail=-(nu + 1) / 2, middle=mu, width=sigma * np.sqrt(nu))


_SHAPES: dict[str, Callable[..., Shape]] = {
    "Beta": lambda alpha, beta: Shape(log=alpha - 1, log_complement=beta - 1),
    "Cauchy": lambda alpha, beta: _student(1.0, beta, alpha),
    "Exponential": lambda lam: Shape(linear=-lam),
    "Gamma": lambda alpha, beta: Shape(log=alpha - 1, linear=-beta),
    "HalfCauchy": lambda beta: _student(1.0, beta),
    "HalfNormal": _normal,
    "HalfStudentT": _student,
    "InverseGamma": lambda alpha, beta: Shape(log=-alpha - 1, inverse=-beta),
    "LogNormal": lambda mu, sigma: Shape(log=mu / sigma**2 - 1, log_squared=-0.5 / sigma**2),
    "Normal": _normal,
    "Pareto": lambda alpha, m: Shape(log=-alpha - 1),
    "StudentT": _student,
    "TruncatedNormal": _normal,
    "Uniform": lambda lower, upper: Shape(),
}


def kernel_knows(joint: JointPrior) -> bool:
    """Tell whether the kernel can compute all these priors."""
    return all(prior.distribution in _SHAPES for prior in joint.priors.values())


@lru_cache(maxsize=256)
def _shape(prior: Prior) -> Shape:
    # Through PyMC and back, so that other spellings such as Gamma(mu, sigma) are understood.
    standard = marginals.as_prior("", marginals.variable_of(prior))
    return _SHAPES[standard.distribution](**marginals.arguments_of(standard))


class Target:
    """Holds the kernel's ``arguments``, all but the free coordinates."""

    def __init__(self, joint: JointPrior, units: Array, state: State) -> None:
        structure, region = joint.structure, joint.region
        entries = np.empty((ROWS, len(joint.entries)))
        entries[LOWER], entries[UPPER], entries[UNIT] = region.lower, region.upper, units
        for name, position in joint.positions.items():
            for row, weight in enumerate(_shape(joint.priors[name]), start=SHAPE):
                entries[row, position] = weight
        kind, laws = STATIONARITIES.index(joint.stationarity), len(structure.law_parameters)
        settings = np.array([*structure.codes, kind, laws, region.pivot], dtype=np.int64)
        data = Likelihood(structure, state.sample, state.start)
        self._region, self._entries = region, entries
        self._description = (entries, structure.own_table, structure.shock_weights, settings)
        self.arguments: tuple[Any, ...] = (data.returns, data.design, state.start[0])
        self.arguments += self._description

    def to_free(self, theta: Array) -> Array:
        """Return the free coordinates of a parameter vector inside the region."""
        lower, upper, units = self._entries[:SHAPE]
        above, first = theta / units - lower, self._region.first_coefficient
        free = np.log(above) - np.log1p(-above / (upper - lower))
        if self._region.stationarity is not None:
            structure = self._region.structure
            laws = len(structure.law_parameters)
            pivot = first + self._region.pivot
            fraction = posterior.reach(theta[:laws], above[first:], *self._description)[0]
            free[first:] = np.log(above[first:] / above[pivot])
            free[pivot] = special.logit(fraction)
            free[laws:first] -= np.log1p(-theta[laws + 1 :][structure.feedback].sum())
        return free

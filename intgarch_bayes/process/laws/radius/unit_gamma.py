"""Gamma(k, 1) radii: the published law."""

import math

import numpy as np
from scipy import special

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.process.compiling import inner
from intgarch_bayes.process.laws.base import (
    MEAN_RADIUS,
    Derivatives,
    Law,
    Namespace,
    Operand,
    RandomSource,
    Values,
    trigamma,
)
from intgarch_bayes.process.special import digamma, sum_of_logs


@inner
def _logp_and_grad(z: Vector, values: Vector, slope: Vector, gradient: Vector) -> float:
    k = values[0]
    total = 0.0
    for t in range(z.size):
        total += z[t]
        slope[t] += z[t] - k
    log_total = sum_of_logs(z)
    gradient[0] = log_total - z.size * digamma(k)
    return (k - 1.0) * log_total - total - z.size * math.lgamma(k)


@inner
def _moment_and_grad(values: Vector, gradient: Vector) -> float:
    gradient[0] = 2 * values[0] + 1
    return values[0] * (values[0] + 1)


class UnitGamma(Law):
    """Gamma(k, 1), whose variance equals its mean."""

    label = "Gamma(k, 1)"
    parameters = (MEAN_RADIUS,)
    logp_and_grad = staticmethod(_logp_and_grad)
    moment_and_grad = staticmethod(_moment_and_grad)

    def logpdf(self, xp: Namespace, z: Operand, values: Values) -> Operand:
        (k,) = values
        return (k - 1) * xp.log(z) - z - xp.gammaln(k)

    def moment(self, xp: Namespace, values: Values) -> Operand:
        return values[0] * (values[0] + 1)

    def draw(self, xp: Namespace, rng: RandomSource, size: Operand, values: Values) -> Operand:
        return rng.standard_gamma(values[0], size)

    def cdf(self, z: Array, values: Values) -> Array:
        return special.gammainc(values[0], z)

    def derivatives(self, z: Array, values: Values) -> Derivatives:
        (k,) = values
        return [z - k, np.log(z) - special.digamma(k)], [[-z, -1.0], [-trigamma(k)]]


LAW = UnitGamma()

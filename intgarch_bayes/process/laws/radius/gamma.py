"""Gamma radii with a free shape."""

import math

import numpy as np
from scipy import special

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.process.compiling import inner
from intgarch_bayes.process.laws.base import (
    MEAN_RADIUS,
    Derivatives,
    Law,
    LawParameter,
    Namespace,
    Operand,
    RandomSource,
    Values,
    trigamma,
)
from intgarch_bayes.process.prior import Prior
from intgarch_bayes.process.special import digamma, sum_of_logs


@inner
def _logp_and_grad(z: Vector, values: Vector, slope: Vector, gradient: Vector) -> float:
    k = values[0]
    shape = values[1]
    days = z.size
    rate = shape / k
    total = 0.0
    for t in range(days):
        total += z[t]
        slope[t] += rate * z[t] - shape
    log_total = sum_of_logs(z)
    gradient[0] = rate * (total / k - days)
    gradient[1] = days * (np.log(rate) + 1.0 - digamma(shape)) + log_total - total / k
    constant = shape * np.log(rate) - math.lgamma(shape)
    return days * constant + (shape - 1.0) * log_total - rate * total


@inner
def _moment_and_grad(values: Vector, gradient: Vector) -> float:
    k = values[0]
    shape = values[1]
    gradient[0] = 2 * k * (1 + 1 / shape)
    gradient[1] = -k * k / (shape * shape)
    return k * k * (1 + 1 / shape)


class Gamma(Law):
    """Gamma with mean k and a shape of its own."""

    label = "Gamma(radius_shape) with mean k"
    parameters = (
        MEAN_RADIUS,
        LawParameter("radius_shape", Prior("LogNormal", mu=2, sigma=1.5), 6.0, search_limit=1e6),
    )
    logp_and_grad = staticmethod(_logp_and_grad)
    moment_and_grad = staticmethod(_moment_and_grad)

    def logpdf(self, xp: Namespace, z: Operand, values: Values) -> Operand:
        k, shape = values
        rate = shape / k
        return shape * xp.log(rate) + (shape - 1) * xp.log(z) - rate * z - xp.gammaln(shape)

    def moment(self, xp: Namespace, values: Values) -> Operand:
        return values[0] ** 2 * (1 + 1 / values[1])

    def draw(self, xp: Namespace, rng: RandomSource, size: Operand, values: Values) -> Operand:
        k, shape = values
        return rng.standard_gamma(shape, size) * (k / shape)

    def cdf(self, z: Array, values: Values) -> Array:
        k, shape = values
        return special.gammainc(shape, z * shape / k)

    def derivatives(self, z: Array, values: Values) -> Derivatives:
        k, shape = values
        ratio = z / k
        excess = ratio - 1
        grad_shape = np.log(shape * ratio) - special.digamma(shape) - excess
        return [shape * excess, shape * excess / k, grad_shape], [
            [-shape * ratio, -shape * ratio / k, excess],
            [shape * (1 - 2 * ratio) / k**2, excess / k],
            [1 / shape - trigamma(shape)],
        ]


LAW = Gamma()

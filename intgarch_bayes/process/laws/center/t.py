"""Student-t centers with variance 1."""

import math

import numpy as np
from scipy import special

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.process.compiling import inner
from intgarch_bayes.process.laws.base import (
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
    nu = values[0]
    days = z.size
    precision = 1.0 / (nu - 2.0)
    factors = np.empty(days)
    shares = 0.0
    for t in range(days):
        ratio = z[t] * z[t] * precision
        factors[t] = 1.0 + ratio
        share = ratio / (1.0 + ratio)
        shares += share
        slope[t] += (nu + 1.0) * share - 1.0
    log_factors = sum_of_logs(factors)
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) + 0.5 * np.log(precision / math.pi)
    constant_1 = digamma((nu + 1) / 2) - digamma(nu / 2) - precision
    gradient[0] = (days * constant_1 - log_factors + (nu + 1) * shares * precision) / 2
    return days * constant - (nu + 1) / 2 * log_factors


@inner
def _moment_and_grad(values: Vector, gradient: Vector) -> float:
    nu = values[0]
    mean = np.sqrt((nu - 2) / math.pi) * np.exp(math.lgamma((nu - 1) / 2) - math.lgamma(nu / 2))
    gradient[0] = mean * (1 / (nu - 2) + digamma((nu - 1) / 2) - digamma(nu / 2)) / 2
    return mean


class StudentT(Law):
    """Student's t with nu > 2 degrees of freedom, scaled to variance 1."""

    label = "StudentT(nu) with variance 1"
    # Near nu = 2, nearly all of the variance lies in tails that no sample shows, and h inflates.
    parameters = (
        LawParameter("nu", Prior("Gamma", alpha=2, beta=0.1), 8.0, 2.0, 3.0, search_limit=500.0),
    )
    logp_and_grad = staticmethod(_logp_and_grad)
    moment_and_grad = staticmethod(_moment_and_grad)

    def logpdf(self, xp: Namespace, z: Operand, values: Values) -> Operand:
        (nu,) = values
        constant = xp.gammaln((nu + 1) / 2) - xp.gammaln(nu / 2) - 0.5 * xp.log(math.pi * (nu - 2))
        return constant - (nu + 1) / 2 * xp.log1p(z * z / (nu - 2))

    def moment(self, xp: Namespace, values: Values) -> Operand:
        (nu,) = values
        return xp.sqrt((nu - 2) / math.pi) * xp.exp(xp.gammaln((nu - 1) / 2) - xp.gammaln(nu / 2))

    def draw(self, xp: Namespace, rng: RandomSource, size: Operand, values: Values) -> Operand:
        (nu,) = values
        return rng.standard_normal(size) * xp.sqrt((nu / 2 - 1) / rng.standard_gamma(nu / 2, size))

    def cdf(self, z: Array, values: Values) -> Array:
        (nu,) = values
        return special.stdtr(nu, z * np.sqrt(nu / (nu - 2)))

    def derivatives(self, z: Array, values: Values) -> Derivatives:
        (nu,) = values
        excess = nu - 2
        ratio = z * z / excess
        share = ratio / (1 + ratio)
        bend = (nu + 1) * share * (1 - share)
        constant_1 = special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / excess
        constant_2 = (trigamma((nu + 1) / 2) - trigamma(nu / 2)) / 4 + 0.5 / excess**2
        grad_nu = (constant_1 - np.log1p(ratio) + (nu + 1) * share / excess) / 2
        hess_nu = constant_2 + share / excess - ((nu + 1) * share + bend) / (2 * excess**2)
        return [(nu + 1) * share - 1, grad_nu], [[-2 * bend, share - bend / excess], [hess_nu]]


LAW = StudentT()

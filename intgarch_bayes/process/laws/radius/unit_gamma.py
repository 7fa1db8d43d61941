"""Gamma(k, 1) radii: the published law."""

import math
from typing import Any

import numpy as np
from scipy import special

from intgarch_bayes.process.compiling import Array, inner
from intgarch_bayes.process.laws.base import MEAN_RADIUS, Derivatives, Law, trigamma
from intgarch_bayes.process.special import digamma, sum_of_logs


@inner
def _logp_and_grad(z: Array, values: Array, slope: Array, gradient: Array) -> float:
    k, total = values[0], 0.0
    for t in range(z.size):
        total += z[t]
        slope[t] += z[t] - k
    log_total = sum_of_logs(z)
    gradient[0] = log_total - z.size * digamma(k)
    return (k - 1.0) * log_total - total - z.size * math.lgamma(k)


@inner
def _moment_and_grad(values: Array, gradient: Array) -> float:
    gradient[0] = 2 * values[0] + 1
    return values[0] * (values[0] + 1)


class UnitGamma(Law):
    """Gamma(k, 1), whose variance equals its mean."""

    label = "Gamma(k, 1)"
    parameters = (MEAN_RADIUS,)
    logp_and_grad, moment_and_grad = staticmethod(_logp_and_grad), staticmethod(_moment_and_grad)

    def logpdf(self, xp: Any, z: Any, values: Any) -> Any:
        (k,) = values
        return (k - 1) * xp.log(z) - z - xp.gammaln(k)

    def moment(self, xp: Any, values: Any) -> Any:
        return values[0] * (values[0] + 1)

    def draw(self, xp: Any, rng: Any, size: Any, values: Any) -> Any:
        return rng.standard_gamma(values[0], size)

    def cdf(self, z: Any, values: Any) -> Any:
        return special.gammainc(values[0], z)

    def derivatives(self, z: Any, values: Any) -> Derivatives:
        (k,) = values
        return [z - k, np.log(z) - special.digamma(k)], [[-z, -1.0], [-trigamma(k)]]


LAW = UnitGamma()

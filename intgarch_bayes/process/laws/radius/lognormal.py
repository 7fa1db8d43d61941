"""Log-normal radii with mean k."""

import numpy as np
from scipy import special

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.process.compiling import inner
from intgarch_bayes.process.laws.base import (
    LOG_ROOT_TWO_PI,
    MEAN_RADIUS,
    Derivatives,
    Law,
    LawParameter,
    Namespace,
    Operand,
    RandomSource,
    Values,
)
from intgarch_bayes.process.prior import Prior
from intgarch_bayes.process.special import logs


@inner
def _logp_and_grad(z: Vector, values: Vector, slope: Vector, gradient: Vector) -> float:
    k = values[0]
    sigma = values[1]
    days = z.size
    precision = 1.0 / (sigma * sigma)
    location = np.log(k) - sigma * sigma / 2
    log_z = logs(z)
    total = squares = 0.0
    for t in range(days):
        deviation = log_z[t] - location
        total += deviation
        squares += deviation * deviation
        slope[t] += deviation * precision
    gradient[0] = total * precision / k
    gradient[1] = (squares * precision - total - days) / sigma
    return -0.5 * squares * precision - total - days * (location + np.log(sigma) + LOG_ROOT_TWO_PI)


@inner
def _moment_and_grad(values: Vector, gradient: Vector) -> float:
    k = values[0]
    sigma = values[1]
    square = k * k * np.exp(sigma * sigma)
    gradient[0] = 2 * square / k
    gradient[1] = 2 * sigma * square
    return square


class LogNormal(Law):
    """Log-normal with mean k, whose logarithm has standard deviation sigma."""

    label = "LogNormal(radius_sigma) with mean k"
    parameters = (MEAN_RADIUS, LawParameter("radius_sigma", Prior("HalfNormal", sigma=1), 0.4))
    logp_and_grad = staticmethod(_logp_and_grad)
    moment_and_grad = staticmethod(_moment_and_grad)

    def logpdf(self, xp: Namespace, z: Operand, values: Values) -> Operand:
        k, sigma = values
        score = xp.log(z / k) / sigma + sigma / 2
        return -0.5 * score * score - xp.log(z * sigma) - LOG_ROOT_TWO_PI

    def moment(self, xp: Namespace, values: Values) -> Operand:
        return values[0] ** 2 * xp.exp(values[1] ** 2)

    def draw(self, xp: Namespace, rng: RandomSource, size: Operand, values: Values) -> Operand:
        k, sigma = values
        return k * xp.exp(sigma * (rng.standard_normal(size) - sigma / 2))

    def cdf(self, z: Array, values: Values) -> Array:
        k, sigma = values
        return special.ndtr(np.log(z / k) / sigma + sigma / 2)

    def derivatives(self, z: Array, values: Values) -> Derivatives:
        k, sigma = values
        score = np.log(z / k) / sigma + sigma / 2
        pull = score / sigma
        precision = 1 / sigma**2
        cross = (1 - 2 * pull) / sigma
        return [pull, pull / k, score * (pull - 1) - 1 / sigma], [
            [-precision, -precision / k, cross],
            [-(precision + pull) / k**2, cross / k],
            [precision - 1 + 3 * pull * (1 - pull)],
        ]


LAW = LogNormal()

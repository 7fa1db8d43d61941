"""Standard Normal centers: the published law."""

import math

from scipy import special

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.process.compiling import inner
from intgarch_bayes.process.laws.base import (
    LOG_ROOT_TWO_PI,
    Derivatives,
    Law,
    Namespace,
    Operand,
    RandomSource,
    Values,
)

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)


@inner
def _logp_and_grad(z: Vector, values: Vector, slope: Vector, gradient: Vector) -> float:
    squares = 0.0
    for t in range(z.size):
        square = z[t] * z[t]
        squares += square
        slope[t] += square - 1.0
    return -0.5 * squares - z.size * LOG_ROOT_TWO_PI


@inner
def _moment_and_grad(values: Vector, gradient: Vector) -> float:
    return MEAN_ABS_NORMAL


class Normal(Law):
    """N(0, 1)."""

    label = "Normal(0, 1)"
    logp_and_grad = staticmethod(_logp_and_grad)
    moment_and_grad = staticmethod(_moment_and_grad)

    def logpdf(self, xp: Namespace, z: Operand, values: Values) -> Operand:
        return -0.5 * z * z - LOG_ROOT_TWO_PI

    def moment(self, xp: Namespace, values: Values) -> Operand:
        return MEAN_ABS_NORMAL

    def draw(self, xp: Namespace, rng: RandomSource, size: Operand, values: Values) -> Operand:
        return rng.standard_normal(size)

    def cdf(self, z: Array, values: Values) -> Array:
        return special.ndtr(z)

    def derivatives(self, z: Array, values: Values) -> Derivatives:
        square = z * z
        return [square - 1], [[-2 * square]]


LAW = Normal()

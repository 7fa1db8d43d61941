"""The means and covariances of the shocks: the sources divided by h.

Each shock is a mix of 1, |center/h|, center/h, radius/h and k, plus k times a remainder that is
uncorrelated with those. So every mean product of two shocks is a weighted sum of a few powers of
E|eps|, E(eta) and E(eta^2), and follows the laws' values without any integration.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Cube, Matrix, Vector
from intgarch_bayes.process.compiling import compiled, inner
from intgarch_bayes.process.laws.base import Operand
from intgarch_bayes.process.terms import Day, Source

# The powers of E|eps|, E(eta) and E(eta^2) in each monomial.
POWERS = np.array(
    [
        *[(0, 0, 0), (0, 1, 0), (0, 2, 0), (0, 0, 1)],
        *[(1, 0, 0), (1, 1, 0), (1, 1, -0.5), (1, 2, -0.5), (1, 0, 0.5)],
    ]
)
_ZERO, _ONE, _K, _K2, _SQUARE = range(-1, 4)
# The means of |center/h| times 1, radius/h and k: with independent errors, and with coupled ones.
_OF_SIZE = {False: (4, 5, 5), True: (6, 8, 7)}


def _products(coupled: bool) -> list[list[int]]:
    """Return which monomial is the mean product of each two ingredients of the mix."""
    size, with_radius, with_k = _OF_SIZE[coupled]
    return [
        [_ONE, size, _ZERO, _K, _K],
        [size, _ONE, _ZERO, with_radius, with_k],
        [_ZERO, _ZERO, _ONE, _ZERO, _ZERO],
        [_K, with_radius, _ZERO, _SQUARE, _K2],
        [_K, with_k, _ZERO, _K2, _K2],
    ]


class Shocks(NamedTuple):
    """Each shock's mix, and the covariances of the remainders. The first shock is h's, 1."""

    mixes: tuple[tuple[float, ...], ...]
    remainders: tuple[tuple[float, ...], ...]

    @classmethod
    def measure(cls, sources: Sequence[Source], days: Day, k: float) -> "Shocks":
        """Regress the sources of standardized days on the ingredients."""
        center = days["center"]
        radius = days["radius"]
        ingredients = np.column_stack([abs(center), center, radius, np.full(len(radius), k)])
        shocks = np.column_stack([source(days) for source in sources[1:]])
        weights = np.linalg.lstsq(ingredients, shocks)[0]
        rest = (shocks - ingredients @ weights) / k
        mixes = np.pad(weights.T, (1, 0))
        remainders = np.pad(rest.T @ rest / len(rest), (1, 0))
        mixes[0, 0] = 1.0
        # Rounding makes the mix of a source such as |center| exact.
        return cls(_as_tuples(mixes.round(10)), _as_tuples(remainders.round(10)))

    def weights(self, coupled: bool, moving: float) -> Cube:
        """Return the weight of each monomial (last axis) in the mean product of two shocks."""
        products = np.equal.outer(_products(coupled), np.arange(len(POWERS)))
        weights = np.einsum("sa,tb,abm->stm", self.mixes, self.mixes, products, order="C")
        weights[..., _K2] += self.remainders
        weights *= moving  # on the other days, every shock but h's is 0
        weights[0, 0, _ONE] = 1.0
        return weights


def _as_tuples(matrix: Matrix) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def weighted(weights: Vector, moments: Sequence[Operand]) -> Operand:
    """Return the sum of the monomials under one row of weights, for arrays or tensors."""
    total = 0.0
    for weight, powers in zip(weights.tolist(), POWERS.tolist(), strict=True):
        if weight:
            for moment, power in zip(moments, powers, strict=True):
                if power:
                    weight = weight * moment**power
            total = total + weight
    return total


@inner
def _monomials(moments: Vector) -> Vector:
    values = np.ones(len(POWERS))
    for m in range(len(POWERS)):
        for i in range(3):
            if POWERS[m, i] != 0.0:
                values[m] *= moments[i] ** POWERS[m, i]
    return values


@compiled
def shock_moments(weights: Cube, moments: Vector) -> tuple[Vector, Matrix]:
    """Return the shocks' mean vector and covariance matrix."""
    monomials = _monomials(moments)
    count = len(weights)
    means = np.empty(count)
    covariances = np.zeros((count, count))
    for s in range(count):
        for t in range(count):
            for m in range(monomials.size):
                covariances[s, t] += weights[s, t, m] * monomials[m]
        means[s] = covariances[s, 0]
    for s in range(count):
        for t in range(count):
            covariances[s, t] -= means[s] * means[t]
    return means, covariances


@inner
def pull_back(
    weights: Cube, moments: Vector, means: Vector, grad_means: Vector, grad_covariances: Matrix
) -> Vector:
    """Turn gradients by the results of ``shock_moments`` into one by its ``moments``."""
    monomials = _monomials(moments)
    grad_moments = np.zeros(3)
    for m in range(monomials.size):
        total = 0.0
        for s in range(means.size):
            total += grad_means[s] * weights[s, 0, m]
            for t in range(means.size):
                centering = means[t] * weights[s, 0, m] + means[s] * weights[t, 0, m]
                total += grad_covariances[s, t] * (weights[s, t, m] - centering)
        for i in range(3):
            grad_moments[i] += total * monomials[m] * POWERS[m, i] / moments[i]
    return grad_moments

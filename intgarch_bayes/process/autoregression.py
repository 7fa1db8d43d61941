"""The Yule-Walker equations of an autoregression and their transpose, in O(m^2) steps.

With ``a = (1, -phi_1, ..., -phi_m)``, the autocovariances g for unit innovations solve
``sum_i a_i g_|k-i| = [k == 0]`` for k = 0..m. Levinson's step-down recursion factors that system.
"""

import numpy as np

from intgarch_bayes.arrays import Vector
from intgarch_bayes.process.compiling import compiled, inner

_ONE = np.uint64(1)


@inner
def _row(n: int) -> np.uint64:
    """Return where the polynomial of order n begins. Unsigned indexes let loops vectorize."""
    return np.uint64(n * (n + 1) // 2)


@compiled
def step_down(phi: Vector) -> Vector:
    """Return the lag polynomials of all orders from 0 to m, end to end."""
    order = phi.size
    stages = np.empty(_row(order + 1))
    # The reversed polynomial is kept too, ending at the last slot, so loops run forwards.
    mirror = np.empty(order + 1)
    top = int(_row(order))
    stages[top] = mirror[order] = 1.0
    for i in range(order):
        stages[top + i + 1] = mirror[order - 1 - i] = -phi[i]
    for n in range(order, 0, -1):
        upper = _row(n)
        lower = _row(n - 1)
        reverse = np.uint64(order - n)
        length = np.uint64(n)
        reflection = stages[upper + length] / stages[upper]
        for j in range(length):
            stages[lower + j] = stages[upper + j] - reflection * mirror[reverse + j]
        for j in range(length):
            mirror[reverse + j + _ONE] -= reflection * stages[upper + j + _ONE]
    return stages


@compiled
def autocovariances(stages: Vector, order: int) -> Vector:
    """Return the autocovariances at lags 0 to m."""
    result = np.empty(order + 1)
    mirror = np.empty(order + 1)
    result[0] = mirror[order] = 1.0 / stages[0]
    for n in range(1, order + 1):
        terms = _row(n) + _ONE
        earlier = np.uint64(order - n + 1)
        total = 0.0
        for j in range(np.uint64(n)):
            total += stages[terms + j] * mirror[earlier + j]
        result[n] = mirror[order - n] = -total / stages[_row(n)]
    return result


@inner
def solve_transposed(stages: Vector, right: Vector) -> Vector:
    """Solve the transposed equations, which gives derivatives of the autocovariances."""
    order = right.size - 1
    mirror = np.empty(order + 1)
    for i in range(order + 1):
        mirror[order - i] = right[i]
    result = np.empty(order + 1)
    for n in range(order, -1, -1):
        terms = _row(n) + _ONE
        earlier = np.uint64(order - n + 1)
        value = mirror[order - n] / stages[_row(n)]
        result[n] = value
        for j in range(np.uint64(n)):
            mirror[earlier + j] -= stages[terms + j] * value
    mirror[order] = result[0]
    for n in range(1, order + 1):
        reverse = np.uint64(order - n)
        entering = result[n]
        reflection = stages[_row(n + 1) - _ONE] / stages[_row(n)]
        result[n] = mirror[reverse] = 0.0
        for j in range(np.uint64(n + 1)):
            ahead = result[j]
            behind = mirror[reverse + j]
            result[j] = ahead - reflection * behind
            mirror[reverse + j] = behind - reflection * ahead
        result[n] += entering
        mirror[reverse] += entering
    return result

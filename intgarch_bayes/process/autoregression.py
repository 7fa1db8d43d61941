"""The Yule-Walker equations of an autoregression and their transpose, in O(m^2) steps.

With ``a = (1, -phi_1, ..., -phi_m)``, the autocovariances g for unit innovations solve
``sum_i a_i g_|k-i| = [k == 0]`` for k = 0..m. Levinson's step-down recursion factors that system.
"""

import numpy as np

from intgarch_bayes.process.compiling import Array, compiled


@compiled
def step_down(phi: Array) -> Array:
    """Return the lag polynomials of all orders: row n holds the n + 1 terms of order n."""
    order = phi.size
    stages = np.empty((order + 1, order + 1))
    # The reversed polynomial is kept too, ending at the last slot, so loops run forwards.
    mirror = np.empty(order + 1)
    stages[order, 0] = mirror[order] = 1.0
    for i in range(order):
        stages[order, i + 1] = mirror[order - 1 - i] = -phi[i]
    for n in range(order, 0, -1):
        upper, lower, reverse = stages[n], stages[n - 1], mirror[order - n :]
        reflection = upper[n] / upper[0]
        for i in range(n + 1):
            ahead, behind = upper[i], reverse[i]
            lower[i] = ahead - reflection * behind
            reverse[i] = behind - reflection * ahead
    return stages


@compiled
def autocovariances(stages: Array) -> Array:
    """Return the autocovariances at lags 0 to m."""
    order = len(stages) - 1
    result, mirror = np.empty(order + 1), np.empty(order + 1)
    result[0] = mirror[order] = 1.0 / stages[0, 0]
    for n in range(1, order + 1):
        terms, earlier = stages[n, 1:], mirror[order - n + 1 :]
        total = 0.0
        for i in range(n):
            total += terms[i] * earlier[i]
        result[n] = mirror[order - n] = -total / stages[n, 0]
    return result


@compiled
def solve_transposed(stages: Array, right: Array) -> Array:
    """Solve the transposed equations, which gives derivatives of the autocovariances."""
    order = len(stages) - 1
    mirror = np.empty(order + 1)
    for i in range(order + 1):
        mirror[order - i] = right[i]
    result = np.empty(order + 1)
    for n in range(order, -1, -1):
        terms, earlier = stages[n, 1:], mirror[order - n + 1 :]
        value = result[n] = mirror[order - n] / stages[n, 0]
        for i in range(n):
            earlier[i] -= terms[i] * value
    mirror[order] = result[0]
    for n in range(1, order + 1):
        reflection, reverse, entering = stages[n, n] / stages[n, 0], mirror[order - n :], result[n]
        result[n] = reverse[0] = 0.0
        for i in range(n + 1):
            ahead, behind = result[i], reverse[i]
            result[i] = ahead - reflection * behind
            reverse[i] = behind - reflection * ahead
        result[n] += entering
        reverse[0] += entering
    return result

"""Running the recursion forwards, for simulations and forecasts alike.

A ``history`` holds, for each path, the four sources on the days before the first step, oldest
first.
"""

import numpy as np

from intgarch_bayes.process.compiling import Array, compiled, kernel_input
from intgarch_bayes.process.structure import FIRST_LAG, LAST_LAG, RADIUS, SCALE, SOURCES, Structure


@compiled
def _mix(table: Array, j: int, sources: Array, t: int) -> float:
    total = 0.0
    for source in range(SOURCES):
        if table[j, source] != 0.0:  # so that an overflow stays infinite, and is not NaN
            total += table[j, source] * sources[t, source]
    return total


@compiled
def propagate(table: Array, mu: Array, coefficients: Array, history: Array, errors: Array) -> Array:
    """Return h by path and step, from ``errors`` that hold |eps|, eps and eta along the last axis.

    ``mu`` has a row for each path, with one value or one a step.
    """
    paths, steps, memory = errors.shape[0], errors.shape[1], history.shape[1]
    if mu.shape[1] != 1 and mu.shape[1] != steps:
        raise ValueError("mu must hold one value, or one for each day.")
    h = np.empty((paths, steps))
    sources, totals = np.empty((memory + steps, SOURCES)), np.empty(len(table))
    for path in range(paths):
        for t in range(memory):
            for source in range(SOURCES):
                sources[t, source] = history[path, t, source]
        for step in range(steps):
            now = memory + step
            level = mu[path, step if mu.shape[1] > 1 else 0]
            for j in range(len(table)):
                first, last = int(table[j, FIRST_LAG]), int(table[j, LAST_LAG])
                if step == 0 or first == last:
                    totals[j] = 0.0
                    for lag in range(first, last + 1):
                        totals[j] += _mix(table, j, sources, now - lag)
                else:
                    totals[j] += _mix(table, j, sources, now - first)
                    totals[j] -= _mix(table, j, sources, now - last - 1)
                level += coefficients[path, j] * totals[j] / (last - first + 1)
            h[path, step] = sources[now, SCALE] = level
            for source in range(SCALE):
                sources[now, source] = level * errors[path, step, source]
    return h


def history_before(structure: Structure, start: Array, paths: int) -> Array:
    """Return the history that start values stand for."""
    history = np.zeros((paths, structure.memory, SOURCES))
    history[..., SCALE], history[..., RADIUS] = start
    return history


def _run(structure: Structure, theta: Array, history: Array, errors: Array) -> Array:
    _, mu, coefficients = structure.split(theta)
    arguments = (mu[:, None], coefficients, history, errors)
    return propagate(structure.table, *map(kernel_input, arguments))


def expected_scale(structure: Structure, theta: Array, history: Array, steps: int) -> Array:
    """Return the paper's l-step forecasts of h: the recursion with errors at their means."""
    errors = np.zeros((len(theta), steps, SCALE))
    errors[..., 0], errors[..., RADIUS], _ = structure.error_moments(
        structure.split(theta)[0][:, None]
    )
    return _run(structure, theta, history, errors)


def simulate(
    structure: Structure,
    theta: Array,
    history: Array,
    steps: int,
    rng: np.random.Generator,
    pool: Array | None = None,
) -> tuple[Array, Array, Array]:
    """Return h, centers and radii by path and step; errors are resampled from a given ``pool``."""
    shape = (len(theta), steps)
    if pool is None:
        eps, eta = structure.draw_errors(rng, shape, structure.split(theta)[0][:, None])
    else:
        eps, eta = pool.T[:, rng.integers(len(pool), size=shape)]
    h = _run(structure, theta, history, np.stack([np.abs(eps), eps, eta], axis=-1))
    return h, h * eps, h * eta

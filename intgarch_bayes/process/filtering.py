"""The scale h of observed days under many parameter vectors, in blocks of bounded size."""

from collections.abc import Iterator

import numpy as np

from intgarch_bayes.process.compiling import Array, compiled, kernel_input
from intgarch_bayes.process.kernel import regressors
from intgarch_bayes.process.simulation import history_before
from intgarch_bayes.process.structure import CENTER, RADIUS, SCALE, SIZE, Structure

_BLOCK_VALUES = 500_000


@compiled
def _filter_block(design: Array, mu: Array, coefficients: Array, gamma: Array, h: Array) -> None:
    """Fill ``h`` (days by draws) below its first w rows, which hold the days before."""
    order, draws = gamma.shape
    for t in range(len(design)):
        today = h[order + t]
        for draw in range(draws):
            today[draw] = mu[draw]
        for j in range(len(coefficients)):
            regressor, row = design[t, j], coefficients[j]
            if regressor != 0.0:
                for draw in range(draws):
                    today[draw] += regressor * row[draw]
        for i in range(order):
            row, earlier = gamma[i], h[order + t - 1 - i]
            for draw in range(draws):
                today[draw] += row[draw] * earlier[draw]


def scale_blocks(
    structure: Structure, theta: Array, returns: Array, start: Array
) -> Iterator[tuple[slice, Array]]:
    """Yield runs of days, each with its h as an array of days by draws."""
    _, mu, coefficients = structure.split(theta)
    mu, coefficients = kernel_input(mu), kernel_input(coefficients.T)
    gamma = coefficients[structure.feedback]
    design = regressors(returns, start, structure.table).T
    order, length = len(gamma), max(_BLOCK_VALUES // len(theta), 1)
    state = np.full(gamma.shape, start[0])
    for first in range(0, len(returns), length):
        days = slice(first, min(first + length, len(returns)))
        h = np.empty((order + days.stop - first, len(theta)))
        h[:order] = state
        _filter_block(kernel_input(design[days]), mu, coefficients, gamma, h)
        state = h[len(h) - order :].copy()
        yield days, h[order:]


def scale_matrix(structure: Structure, theta: Array, returns: Array, start: Array) -> Array:
    """Return h as one array of days by draws, for a few draws."""
    return np.concatenate([h for _, h in scale_blocks(structure, theta, returns, start)])


def history_after(structure: Structure, theta: Array, returns: Array, start: Array) -> Array:
    """Return the history that the observed days leave behind, for each draw."""
    recent = np.empty((0, len(theta)))
    for _, h in scale_blocks(structure, theta, returns, start):
        recent = np.concatenate([recent, h[-structure.memory :]])[-structure.memory :]
    return history_of(structure, returns, recent, start)


def history_of(structure: Structure, returns: Array, h: Array, start: Array) -> Array:
    """Return the history for observed days whose last rows of h (days by draws) are known."""
    history = history_before(structure, start, h.shape[1])
    center, radius = returns[-structure.memory :].T
    observed = history[:, -len(center) :]
    observed[..., SIZE], observed[..., CENTER], observed[..., RADIUS] = (
        np.abs(center),
        center,
        radius,
    )
    recent = h[-structure.memory :]
    history[:, -len(recent) :, SCALE] = recent.T
    return history


def daily_log_density(structure: Structure, theta: Array, returns: Array, h: Array) -> Array:
    """Return the log density of each day under each draw, given h as days by draws."""
    return structure.log_density(returns[:, :1], returns[:, 1:], h, structure.split(theta)[0])

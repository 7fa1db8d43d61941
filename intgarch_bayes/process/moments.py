"""Unconditional moments at any order, for parameter vectors along the last axis of ``theta``."""

from typing import Any

import numpy as np
from scipy import signal

from intgarch_bayes.process.autoregression import autocovariances, step_down
from intgarch_bayes.process.compiling import Array, kernel_input
from intgarch_bayes.process.laws.base import NUMPY
from intgarch_bayes.process.region import gauge, lag_polynomials
from intgarch_bayes.process.structure import RADIUS, SCALE, SIZE, Structure


def unit_persistence(structure: Structure, laws: Any, xp: Any = NUMPY) -> Any:
    """Return what a unit of each coefficient adds to E(x)."""
    mean_size, k, _ = structure.error_moments(laws[..., None, :], xp)
    table = structure.table
    return mean_size * table[:, SIZE] + k * table[:, RADIUS] + table[:, SCALE]


def persistence(structure: Structure, theta: Array) -> Array:
    """Return E(x), summed over the lags; below 1 exactly when h has a mean."""
    laws, _, coefficients = structure.split(theta)
    return (unit_persistence(structure, laws) * coefficients).sum(axis=-1)


def second_moment(structure: Structure, theta: Array) -> Array:
    """Return the squared gauge: E(x^2) at (1,1,1), and below 1 exactly when weakly stationary."""
    laws, _, coefficients = structure.split(theta.reshape(-1, theta.shape[-1]))
    moments = np.column_stack(np.broadcast_arrays(*structure.error_moments(laws)))
    pairs = zip(kernel_input(coefficients), kernel_input(moments), strict=True)
    return np.reshape([gauge(structure.table, *pair)[0] ** 2 for pair in pairs], theta.shape[:-1])


def _kernel_arguments(structure: Structure, theta: Array) -> tuple[Array, Array]:
    laws, _, coefficients = structure.split(theta)
    return kernel_input(coefficients), kernel_input(structure.error_moments(laws))


def relative_autocovariances(structure: Structure, theta: Array, max_lag: int) -> Array:
    """Return the autocovariances of centers and of radii, divided by E(h)^2, in two rows.

    ``theta`` is one weakly stationary parameter vector. The centers' variance is E(h^2).
    """
    coefficients, moments = _kernel_arguments(structure, theta)
    _, k, spread = moments
    weights, phi, noise = lag_polynomials(structure.table, coefficients, moments)
    memory, polynomial = phi.size, np.r_[1.0, -phi]

    # Beyond lag m the autoregression's autocovariances follow its own recursion.
    known = autocovariances(step_down(phi), memory)
    drive = np.r_[np.convolve(polynomial, known)[: memory + 1], np.zeros(max_lag)]
    extended = signal.lfilter([1.0], polynomial, drive)
    both_sides = np.r_[extended[memory:0:-1], extended]
    of_h = np.convolve(both_sides, np.r_[noise[:0:-1] / 2, noise[0], noise[1:] / 2], "valid")

    # Today's radius error moves later radii through h.
    impulse = np.r_[1.0, np.zeros(max_lag)]
    response = signal.lfilter(np.r_[0.0, weights[RADIUS]], polynomial, impulse)
    of_radii = k * k * of_h + k * spread * response + spread * impulse
    return np.stack([impulse, of_radii]) / (1 - of_h[0])

"""Second moments at any order. Parameters lie along the last axis of each array."""

import numpy as np

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.process import terms
from intgarch_bayes.process.autoregression import autocovariances, step_down
from intgarch_bayes.process.compiling import kernel_input
from intgarch_bayes.process.region import choose_gauge, lag_polynomials
from intgarch_bayes.process.shocks import shock_moments
from intgarch_bayes.process.structure import Structure

SERIES = ("interval", "center", "radius")


def second_moment(structure: Structure, laws: Array, coefficients: Array) -> Array:
    """Return the squared gauge: E(x^2) at (1,1,1), and below 1 exactly when weakly stationary."""
    table = structure.own_table
    moments = structure.error_moments(laws.reshape(-1, laws.shape[-1]))
    rows = kernel_input(coefficients[..., -len(table) :].reshape(-1, len(table)))
    pairs = zip(rows, kernel_input(np.column_stack(np.broadcast_arrays(*moments))), strict=True)
    gauge, fixed = choose_gauge(table, np.zeros(len(table)))
    gauges = [gauge(table, structure.shock_weights, fixed, *pair)[0] for pair in pairs]
    return np.reshape(gauges, laws.shape[:-1]) ** 2


def autocovariances_of(structure: Structure, theta: Vector, max_lag: int) -> dict[str, Vector]:
    """Return the autocovariances of each series, and E(h^2), divided by E(h)^2.

    ``theta`` is one weakly stationary parameter vector.
    """
    from scipy import signal  # slow to import, and no fit needs it

    laws, _, coefficients = structure.split(theta)
    means, shock_cov = shock_moments(
        structure.shock_weights, np.array(structure.error_moments(laws))
    )
    weights, phi, noise = lag_polynomials(
        structure.table, kernel_input(coefficients), means, shock_cov
    )
    memory = phi.size
    polynomial = np.r_[1.0, -phi]

    # Beyond lag m the autoregression's autocovariances follow its own recursion.
    known = autocovariances(step_down(phi), memory)
    drive = np.r_[np.convolve(polynomial, known)[: memory + 1], np.zeros(max_lag)]
    extended = signal.lfilter([1.0], polynomial, drive)
    both_sides = np.r_[extended[memory:0:-1], extended]
    of_h = np.convolve(both_sides, np.r_[noise[:0:-1] / 2, noise[0], noise[1:] / 2], "valid")

    # Today's radius is correlated with today's shocks, which move later radii through h.
    impulse = np.r_[1.0, np.zeros(max_lag)]
    at = structure.sources.index(terms.radius)
    response = signal.lfilter(np.r_[0.0, shock_cov[at] @ weights], polynomial, impulse)
    radius = means[at] ** 2 * of_h + means[at] * response + shock_cov[at, at] * impulse
    center = structure.moving * impulse
    series = {"interval": center + radius, "center": center, "radius": radius, "h2": impulse}
    return {name: values / (1 - of_h[0]) for name, values in series.items()}

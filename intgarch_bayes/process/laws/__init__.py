"""The error laws, one family a file, and the register that the rest of the package reads."""

import numpy as np

from intgarch_bayes.process.compiling import Array, compiled
from intgarch_bayes.process.laws.base import Law
from intgarch_bayes.process.laws.gamma import (
    Gamma,
    UnitGamma,
    gamma_spread,
    gamma_sum,
    unit_gamma_sum,
)
from intgarch_bayes.process.laws.lognormal import LogNormal, lognormal_spread, lognormal_sum
from intgarch_bayes.process.laws.normal import MEAN_ABS_NORMAL, Normal, normal_sum
from intgarch_bayes.process.laws.student_t import StudentT, student_t_size, student_t_sum

CENTER_LAWS: dict[str, Law] = {"normal": Normal(), "t": StudentT()}
RADIUS_LAWS: dict[str, Law] = {
    "unit_gamma": UnitGamma(),
    "gamma": Gamma(),
    "lognormal": LogNormal(),
}

# Numba cannot cache a kernel that is passed a function, so kernels are passed a law's
# position in its table instead.


@compiled
def center_sum(position: int, z: Array, values: Array, slope: Array, gradient: Array) -> float:
    """Call the compiled function of a law in ``CENTER_LAWS``."""
    if position == 0:
        return normal_sum(z, values, slope, gradient)
    return student_t_sum(z, values, slope, gradient)


@compiled
def radius_sum(position: int, z: Array, values: Array, slope: Array, gradient: Array) -> float:
    """Call the compiled function of a law in ``RADIUS_LAWS``."""
    if position == 0:
        return unit_gamma_sum(z, values, slope, gradient)
    if position == 1:
        return gamma_sum(z, values, slope, gradient)
    return lognormal_sum(z, values, slope, gradient)


@compiled
def error_moments(codes: tuple[int, int, int], laws: Array) -> tuple[Array, Array]:
    """Return E|eps|, E(eta) and Var(eta), and their derivatives by each of the laws' values."""
    center, radius, split = codes
    moments, by_laws = np.empty(3), np.zeros((3, laws.size))
    moments[1], by_laws[1, 0] = laws[0], 1.0
    if center == 0:
        moments[0] = MEAN_ABS_NORMAL
    else:
        moments[0], by_laws[0, split] = student_t_size(laws[split])
    if radius == 0:
        moments[2], by_laws[2, 0] = laws[0], 1.0
    elif radius == 1:
        moments[2], by_laws[2, 0], by_laws[2, 1] = gamma_spread(laws[0], laws[1])
    else:
        moments[2], by_laws[2, 0], by_laws[2, 1] = lognormal_spread(laws[0], laws[1])
    return moments, by_laws

"""The error laws, one family a file, and the register that the rest of the package reads."""

from intgarch_bayes.process.compiling import Array, compiled
from intgarch_bayes.process.laws.base import Law
from intgarch_bayes.process.laws.gamma import Gamma, UnitGamma, gamma_sum, unit_gamma_sum
from intgarch_bayes.process.laws.lognormal import LogNormal, lognormal_sum
from intgarch_bayes.process.laws.normal import Normal, normal_sum
from intgarch_bayes.process.laws.student_t import StudentT, student_t_sum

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

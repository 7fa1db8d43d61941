"""All laws by name, and for kernels by position."""

from importlib import import_module

import numpy as np
from numpy.typing import NDArray

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.process.compiling import by_position, compiled
from intgarch_bayes.process.laws import law_names
from intgarch_bayes.process.laws.base import Law


def _laws_of(part: str) -> dict[str, Law]:
    return {name: import_module(f"{__package__}.{part}.{name}").LAW for name in law_names(part)}


CENTER_LAWS = _laws_of("center")
RADIUS_LAWS = _laws_of("radius")
LAWS = [*CENTER_LAWS.values(), *RADIUS_LAWS.values()]
# The whole numbers that describe a model to kernels, and their entries. SPLIT counts the values of
# the radius's law.
Codes = NDArray[np.int64]
CENTER_LAW, RADIUS_LAW, SPLIT, FIRST_GAMMA, GAMMAS, COUPLED, CODES = range(7)


logp_and_grad = by_position([law.logp_and_grad for law in LAWS])
moment_and_grad = by_position([law.moment_and_grad for law in LAWS])


@compiled
def error_moments(codes: Codes, laws: Vector) -> tuple[Vector, Matrix]:
    """Return E|eps|, E(eta) and E(eta^2), and their derivatives by each of the laws' values."""
    moments = np.empty(3)
    grad_laws = np.zeros((3, laws.size))
    split = codes[SPLIT]
    moments[0] = moment_and_grad(codes[CENTER_LAW], (laws[split:], grad_laws[0, split:]))
    moments[1] = laws[0]
    grad_laws[1, 0] = 1.0
    moments[2] = moment_and_grad(codes[RADIUS_LAW], (laws[:split], grad_laws[2, :split]))
    return moments, grad_laws

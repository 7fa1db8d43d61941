"""All laws by name, and for kernels by position."""

from importlib import import_module
from typing import Any

import numpy as np

from intgarch_bayes.process.compiling import Array, by_position, compiled
from intgarch_bayes.process.laws import law_names
from intgarch_bayes.process.laws.base import Law

CENTER_LAWS, RADIUS_LAWS = (
    {name: import_module(f"{__package__}.{part}.{name}").LAW for name in law_names(part)}
    for part in ("center", "radius")
)
LAWS: list[Law] = [*CENTER_LAWS.values(), *RADIUS_LAWS.values()]
# Entries of the whole numbers that describe a model to kernels. SPLIT counts the radius's values.
CENTER_LAW, RADIUS_LAW, SPLIT, FIRST_GAMMA, GAMMAS, COUPLED, CODES = range(7)


logp_and_grad = by_position([law.logp_and_grad for law in LAWS])
moment_and_grad = by_position([law.moment_and_grad for law in LAWS])


@compiled
def error_moments(codes: Any, laws: Array) -> tuple[Array, Array]:
    """Return E|eps|, E(eta) and E(eta^2), and their derivatives by each of the laws' values."""
    moments, grad_laws, split = np.empty(3), np.zeros((3, laws.size)), codes[SPLIT]
    moments[0] = moment_and_grad(codes[CENTER_LAW], (laws[split:], grad_laws[0, split:]))
    moments[1], grad_laws[1, 0] = laws[0], 1.0
    moments[2] = moment_and_grad(codes[RADIUS_LAW], (laws[:split], grad_laws[2, :split]))
    return moments, grad_laws

"""All laws by name, and for kernels by position."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from intgarch_bayes.process.compiling import Array, compiled, inlined
from intgarch_bayes.process.laws import law_names
from intgarch_bayes.process.laws.base import Law

CENTER_LAWS, RADIUS_LAWS = (
    {name: import_module(f"{__package__}.{part}.{name}").LAW for name in law_names(part)}
    for part in ("center", "radius")
)
LAWS: list[Law] = [*CENTER_LAWS.values(), *RADIUS_LAWS.values()]
# Entries of the whole numbers that describe a model to kernels. SPLIT counts the radius's values.
CENTER_LAW, RADIUS_LAW, SPLIT, FIRST_GAMMA, GAMMAS, COUPLED, CODES = range(7)


def _by_position(functions: Sequence[Callable[..., Any]]) -> Callable[..., Any]:
    """Chain compiled functions, since Numba cannot cache a kernel that is passed one."""
    first = functions[0]
    if len(functions) == 1:
        return inlined(lambda _, arguments: first(*arguments))
    rest = _by_position(functions[1:])
    return inlined(lambda at, arguments: rest(at - 1, arguments) if at else first(*arguments))


summed = _by_position([law.summed for law in LAWS])
spread = _by_position([law.spread for law in LAWS])


@compiled
def error_moments(codes: Any, laws: Array) -> tuple[Array, Array]:
    """Return E|eps|, E(eta) and E(eta^2), and their derivatives by each of the laws' values."""
    moments, by_laws, split = np.empty(3), np.zeros((3, laws.size)), codes[SPLIT]
    moments[0] = spread(codes[CENTER_LAW], (laws[split:], by_laws[0, split:]))
    moments[1], by_laws[1, 0] = laws[0], 1.0
    moments[2] = spread(codes[RADIUS_LAW], (laws[:split], by_laws[2, :split]))
    return moments, by_laws

"""What may vary by day: mu and the effects. Each ends in an axis of one value, or one a day."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.recursion import columns
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.structure import Structure


class Inputs(NamedTuple):
    """The tensors of an Int-GARCH variable. Their leading axes are series, and broadcast."""

    start: TensorVariable
    laws: TensorVariable
    mu: TensorVariable
    coefficients: TensorVariable
    effects: Effects | None

    @classmethod
    def of(cls, tensors: Sequence[TensorVariable]) -> "Inputs":
        """Name the inputs that follow the Op's generator, size and steps."""
        start, laws, mu, coefficients, *effects = tensors
        return cls(start, laws, mu, coefficients, Effects(*effects) if effects else None)


def effects_in(by_day: Mapping[str, TensorVariable]) -> Effects | None:
    """Return the effects among the values by day of a variable, if it has any."""
    return Effects(*(by_day[name] for name in Effects._fields)) if len(by_day) > 1 else None


def ordinary(structure: Structure, days: TensorVariable, effects: Effects | None) -> TensorVariable:
    """Return the ordinary days behind real ones. Both end in the axes (days, parts)."""
    return days if effects is None else _changed(structure, days, effects.remove)


def real(structure: Structure, days: TensorVariable, effects: Effects | None) -> TensorVariable:
    """Return the real days that ordinary ones stand for."""
    return days if effects is None else _changed(structure, days, effects.apply)


def _changed(
    structure: Structure, days: TensorVariable, change: Callable[[Any], Mapping[str, Any]]
) -> TensorVariable:
    changed = change(columns(structure, days))
    return pt.stack(pt.broadcast_arrays(*(changed[part] for part in structure.parts)), axis=-1)

"""Continuing known days."""

from collections.abc import Mapping

import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.recursion import columns, ordinary, scale_graph
from intgarch_bayes.process.recursion import carried, sources_before
from intgarch_bayes.process.structure import Structure

_LENGTH = "With past=, {} needs one value, or one for each past day and then each new day."


def continued(
    structure: Structure,
    past: TensorVariable,
    steps: TensorVariable,
    engine: str,
    start: TensorVariable,
    coefficients: TensorVariable,
    by_day: Mapping[str, TensorVariable],
) -> dict[str, TensorVariable]:
    """Return the mu and the effects with which a series that starts from nothing goes on.

    h is linear, so all that the past adds to a later day's h can be counted as that day's mu.
    """
    positive = [values > 0 for name, values in by_day.items() if name != "drift"]
    checked_mu = check_parameters(by_day["mu"], *positive, msg="mu > 0, factors > 0")
    before = {}
    after = {}
    for name, values in {**by_day, "mu": checked_mu}.items():
        before[name], after[name] = _split(name, values, past.shape[-2], steps)

    past_mu, *past_effects = before.values()
    past = ordinary(structure, past, past_effects)
    h = scale_graph(structure, past, start, past_mu, coefficients, engine)
    days = {**columns(structure, past), "h": h}
    recent = []
    for source, earlier in zip(structure.sources, sources_before(structure, start), strict=True):
        # Adding 0 times the other gives both the same batch axes.
        last = source(days)[..., -structure.memory :] + 0 * earlier
        padding = pt.repeat(0 * last[..., :1] + earlier, structure.memory, axis=-1)
        recent.append(pt.concatenate([padding, last], axis=-1))
    return after | {"mu": after["mu"] + carried(structure, recent, coefficients, steps, pt)}


def _split(
    name: str, values: TensorVariable, known: TensorVariable, steps: TensorVariable
) -> tuple[TensorVariable, TensorVariable]:
    """Return the values of the past days, and those of the new days."""
    if values.type.shape[-1] == 1:
        return values, values
    length = values.shape[-1]
    fits = pt.eq(length, 1) | pt.eq(length, known + steps)
    values = CheckAndRaise(ValueError, _LENGTH.format(name))(values, fits)
    return values[..., pt.arange(known) % length], values[..., (known + pt.arange(steps)) % length]


def check_length(name: str, values: TensorVariable, past: TensorVariable, steps: object) -> None:
    """Refuse at once values by day of the wrong length, where all lengths are fixed."""
    length = values.type.shape[-1]
    known = past.type.shape[-2]
    if isinstance(steps, int) and known and length not in (None, 1, known + steps):
        wanted = _LENGTH.format(name)
        raise ValueError(f"{wanted} That makes {known} + {steps}, and it has {length}.")

"""Continuing known days, and the warning for a prediction that does not."""

import inspect
from collections.abc import Mapping

import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.by_day import effects_in, ordinary
from intgarch_bayes.bayes.recursion import columns, scale_graph
from intgarch_bayes.errors import warn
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
    positive = [x > 0 for name, x in by_day.items() if name != "drift"]
    before, after = {}, {}
    for name, x in by_day.items():
        checked = check_parameters(x, *positive, msg="mu > 0, factors > 0") if name == "mu" else x
        before[name], after[name] = _split(name, checked, past.shape[-2], steps)
    past = ordinary(structure, past, effects_in(before))
    h = scale_graph(structure, past, start, before["mu"], coefficients, engine)
    days, recent = columns(structure, past) | {"h": h}, []
    for source, earlier in zip(structure.sources, sources_before(structure, start), strict=True):
        last = source(days)[..., -structure.memory :] + 0 * earlier
        padding = pt.repeat(0 * last[..., :1] + earlier, structure.memory, axis=-1)
        recent.append(pt.concatenate([padding, last], axis=-1))
    return after | {"mu": after["mu"] + carried(structure, recent, coefficients, steps, pt)}


def _split(
    name: str, x: TensorVariable, known: TensorVariable, steps: TensorVariable
) -> tuple[TensorVariable, TensorVariable]:
    """Return the values of the past days, and those of the new days."""
    if x.type.shape[-1] == 1:
        return x, x
    length = x.shape[-1]
    fits = pt.eq(length, 1) | pt.eq(length, known + steps)
    x = CheckAndRaise(ValueError, _LENGTH.format(name))(x, fits)
    return x[..., pt.arange(known) % length], x[..., (known + pt.arange(steps)) % length]


def check_length(name: str, x: TensorVariable, past: TensorVariable, steps: object) -> None:
    """Refuse at once values by day of the wrong length, where all lengths are fixed."""
    length, known = x.type.shape[-1], past.type.shape[-2]
    if isinstance(steps, int) and known and length not in (None, 1, known + steps):
        wanted = _LENGTH.format(name)
        raise ValueError(f"{wanted} That makes {known} + {steps}, and it has {length}.")


def warn_if_predicting(name: str | None) -> None:
    """Warn if PyMC was asked for predictions of a variable that starts afresh."""
    # PyMC tells a variable nothing of why it is drawn, so the request is read from the call.
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_name != "sample_posterior_predictive":
        frame = frame.f_back
    if frame is not None and frame.f_locals.get("predictions"):
        warn(
            f"These draws of {name or 'IntGARCH'} are no forecast: they start afresh, and ignore "
            "how volatile the last observed days were. To forecast, draw a variable that has "
            "past=, or use from_pymc(idata, model).forecast().",
            UserWarning,
        )

"""Continuing known days, and the warning for a prediction that does not."""

import inspect
from typing import Any

import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.recursion import columns, scale_graph
from intgarch_bayes.errors import warn
from intgarch_bayes.process.recursion import carried, sources_before
from intgarch_bayes.process.structure import Structure

_LENGTH = "With past=, mu needs one value, or one for each past day and then each new day."


def continued_mu(
    structure: Structure, past: Any, steps: Any, engine: str, *inputs: Any
) -> TensorVariable:
    """Return the mu by day with which a series that starts from nothing continues ``past``.

    h is linear, so all that the past adds to a later day's h can be counted as that day's mu.
    """
    start, mu, coefficients = inputs
    mu = before = after = check_parameters(mu, mu > 0, msg="mu > 0")
    if mu.type.shape[-1] != 1:
        known, length = past.shape[-2], mu.shape[-1]
        fits = pt.eq(length, 1) | pt.eq(length, known + steps)
        mu = CheckAndRaise(ValueError, _LENGTH)(mu, fits)
        before, after = (mu[..., x % length] for x in (pt.arange(known), known + pt.arange(steps)))
    h = scale_graph(structure, past, start, before, coefficients, engine)
    days, recent = columns(structure, past) | {"h": h}, []
    for source, earlier in zip(structure.sources, sources_before(structure, start), strict=True):
        last = source(days)[..., -structure.memory :] + 0 * earlier
        padding = pt.repeat(0 * last[..., :1] + earlier, structure.memory, axis=-1)
        recent.append(pt.concatenate([padding, last], axis=-1))
    return after + carried(structure, recent, coefficients, steps, pt)


def check_length(mu: TensorVariable, past: TensorVariable, steps: Any) -> None:
    """Refuse at once a mu of the wrong length, where all lengths are fixed."""
    length, known = mu.type.shape[-1], past.type.shape[-2]
    if isinstance(steps, int) and known and length not in (None, 1, known + steps):
        raise ValueError(f"{_LENGTH} That makes {known} + {steps}, and it has {length}.")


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

"""From parameters given by name to the structure and the vectors that kernels read."""

from collections.abc import Mapping, Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.ops import doubles
from intgarch_bayes.data import CANDLE, PARTS
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import Structure, describe
from intgarch_bayes.process.terms import TERMS


def last_length(x: TensorVariable) -> int:
    """Return the length of the last axis, which is 1 for a scalar."""
    if x.ndim == 0:
        return 1
    known = x.type.shape[-1]
    # A length that comes from dims is known to the model, but not to the tensor's type.
    return int(x.shape[-1].eval(mode="FAST_COMPILE")) if known is None else known


def parts_for(given: Mapping[str, Any]) -> list[str]:
    """Return the columns of a day, for a variable with these parameters."""
    return PARTS + CANDLE * any(term.reads and given.get(term.name) is not None for term in TERMS)


def window_options() -> list[str]:
    """Return the options that give the lengths of windows, which no parameter's shape tells."""
    return [term.option for term in TERMS if term.gives == "windows"]


def refuse_regressors(given: Mapping[str, Any]) -> None:
    """Say how regressors enter a model of one's own, to one who names them as for a preset."""
    for term in TERMS:
        for name in (term.name, term.option):
            if term.gives == "columns" and name in given:
                raise ValueError(
                    f"There is no {name}= in a model of your own, where regressors enter through "
                    'mu: write mu=base + weight * pm.Data("x", yesterdays_values).'
                )


def infer_structure(lengths: Mapping[str, int], **options: Any) -> Structure:
    """Return the structure whose parameters have these lengths; mu may be among them or not."""
    for term in TERMS:
        if term.gives == "columns":  # in a model of one's own, regressors enter through mu
            continue
        if term.reads and lengths.get(term.name):
            options["anchor"] = "close"
        length = lengths.get(term.name, 0)
        if term.gives == "windows":
            if length and options.get(term.option) is None:
                raise ValueError(f"{term.name} needs {term.option}, the days that it averages.")
        elif length:
            options[term.option] = length if term.when is None else term.when
    options.setdefault("w", 0)
    options.setdefault("p", int("anchor" not in options))
    structure = describe(Specification(**options))
    structure.check_names([name for name in lengths if lengths[name]], optional=["mu"])
    for term in structure.terms:
        if lengths[term.name] != len(term.lags):
            raise ValueError(
                f"{term.name} needs {len(term.lags)} value(s), not {lengths[term.name]}."
            )
    return structure


def read_parameters(
    given: Mapping[str, Any], **options: Any
) -> tuple[Structure, TensorVariable, TensorVariable]:
    """Return the structure, the laws' values and the coefficients."""
    refuse_regressors(given)
    options |= {name: given[name] for name in window_options() if name in given}
    tensors = {n: doubles(x) for n, x in given.items() if x is not None and n not in options}
    structure = infer_structure({name: last_length(x) for name, x in tensors.items()}, **options)
    laws = [tensors[parameter.name][..., None] for parameter in structure.law_parameters]
    coefficients = [
        _with_length(pt.atleast_1d(tensors[term.name]), len(term.lags)) for term in structure.terms
    ]
    return structure, _join(laws), _join(coefficients)


def check_axes(series_axes: int, *vectors: TensorVariable) -> None:
    """Refuse parameters that describe more series than are observed."""
    if max(x.ndim for x in vectors) - 1 > series_axes:
        raise ValueError(
            "A parameter has more axes than the observed series need. Only mu may vary by day. For "
            "one series, k and the laws' parameters are scalars, and a coefficient's axis is lags."
        )


def _with_length(x: TensorVariable, length: int) -> TensorVariable:
    return x if x.type.shape[-1] else pt.specify_shape(x, (*x.type.shape[:-1], length))


def batch_shape(vectors: Sequence[TensorVariable]) -> tuple[Any, ...]:
    """Return the shape to which all axes but the last broadcast."""
    return tuple(pt.broadcast_shape(*(x[..., 0] for x in vectors)))


def _join(vectors: Sequence[TensorVariable]) -> TensorVariable:
    if batch := batch_shape(vectors):
        vectors = [pt.broadcast_to(x, (*batch, x.type.shape[-1])) for x in vectors]
    return pt.concatenate(vectors, axis=-1)

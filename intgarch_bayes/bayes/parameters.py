"""From parameters given by name to the structure and the vectors that kernels read."""

from collections.abc import Mapping
from numbers import Real

import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from intgarch_bayes.bayes.axes import BY_DAY, Axes, shape_of
from intgarch_bayes.bayes.ops import Lengths, Tensors, doubles
from intgarch_bayes.data import CANDLE, PARTS
from intgarch_bayes.process.effects import ORDINARY
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import Structure, describe
from intgarch_bayes.process.terms import TERMS


def last_length(x: TensorVariable) -> int:
    """Return the length of the last axis, which is 1 for a scalar."""
    length = shape_of(x)[-1] if x.ndim else 1
    if length is None:
        raise ValueError(f"The length of {x} is unknown, but sets the order: give it a shape.")
    return length


def parts_for(given: Mapping[str, object]) -> list[str]:
    """Return the columns of a day, for a variable with these parameters."""
    reads_candle = any(term.reads and given.get(term.name) is not None for term in TERMS)
    return [*PARTS, *CANDLE] if reads_candle else list(PARTS)


def window_options() -> list[str]:
    """Return the options that give the lengths of windows, which no parameter's shape tells."""
    return [term.option for term in TERMS if term.gives == "windows"]


def refuse_regressors(given: Mapping[str, object]) -> None:
    """Say how regressors enter a model of one's own, to one who names them as for a preset."""
    for term in TERMS:
        for name in (term.name, term.option):
            if term.gives == "columns" and name in given:
                raise ValueError(
                    f"There is no {name}= in a model of your own, where regressors enter through "
                    'mu: write mu=base + weight * pm.Data("x", yesterdays_values).'
                )


def infer_structure(lengths: Mapping[str, int], **options: TensorLike) -> Structure:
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
    # Only the terms that read a candle may stand in for alpha.
    options.setdefault("p", 0 if "anchor" in options else 1)
    structure = describe(Specification(**options))
    structure.check_names([name for name in lengths if lengths[name]], optional=["mu"])
    for term in structure.terms:
        if lengths[term.name] != len(term.lags):
            raise ValueError(
                f"{term.name} needs {len(term.lags)} value(s), not {lengths[term.name]}."
            )
    return structure


def read_parameters(
    given: Mapping[str, TensorLike | None], axes: Axes, **options: TensorLike
) -> tuple[Structure, TensorVariable, TensorVariable, dict[str, TensorVariable]]:
    """Return the structure, the laws' values, the coefficients, and what may vary by day.

    The last is mu by name, followed by all three effects unless each has its default.
    """
    refuse_regressors(given)
    options |= {name: given[name] for name in window_options() if name in given}
    tensors = {
        name: doubles(value)
        for name, value in given.items()
        if value is not None and name not in options
    }
    defaults = ORDINARY._asdict().items()
    if all(isinstance(given[name], Real) and given[name] == usual for name, usual in defaults):
        tensors = {name: x for name, x in tensors.items() if name not in ORDINARY._fields}
    elif unset := [name for name in BY_DAY if name not in tensors]:
        raise ValueError(f"{unset[0]} cannot be None. Leave out what the model does not have.")
    tensors = axes.arrange(tensors)
    by_day = {name: pt.atleast_1d(tensors.pop(name)) for name in BY_DAY if name in tensors}
    structure = infer_structure({name: last_length(x) for name, x in tensors.items()}, **options)
    laws = [tensors[parameter.name][..., None] for parameter in structure.law_parameters]
    coefficients = [
        _with_length(pt.atleast_1d(tensors[term.name]), len(term.lags)) for term in structure.terms
    ]
    return structure, _join(laws), _join(coefficients), by_day


def _with_length(x: TensorVariable, length: int) -> TensorVariable:
    return x if x.type.shape[-1] else pt.specify_shape(x, (*x.type.shape[:-1], length))


def batch_shape(vectors: Tensors) -> Lengths:
    """Return the shape to which all axes but the last broadcast."""
    return tuple(pt.broadcast_shape(*(x[..., 0] for x in vectors)))


def _join(vectors: Tensors) -> TensorVariable:
    batch = batch_shape(vectors)
    if batch:
        vectors = [pt.broadcast_to(x, (*batch, x.type.shape[-1])) for x in vectors]
    return pt.concatenate(vectors, axis=-1)

"""Which axis of a parameter holds series, lags or days: by its dims, or else by its length."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import constant_fold
from pytensor.graph.utils import MissingInputError
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.subtensor import Subtensor, indices_from_subtensor

from intgarch_bayes.errors import warn
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.terms import TERMS

Dims = tuple[str | None, ...]
Shape = tuple[int | None, ...]

BY_DAY = ("mu", *Effects._fields)
# A short series may have as many lags as days, but more lags than this are a mistake.
_FEW_LAGS = 25
_ONLY_THESE = (
    "Only mu, range_factor, gap_factor and drift may vary by day, so put a change point or a "
    "regime into one of those, or give each period an IntGARCH variable of its own, with past=."
)


def known_length(length: TensorLike) -> int | None:
    """Return the value that a symbolic length has now, or None if it takes an input to tell."""
    if not isinstance(length, TensorVariable):
        return None if length is None else int(length)
    (folded,) = constant_fold([length], raise_not_constant=False)  # which draws nothing
    try:
        return int(folded.eval(mode="FAST_COMPILE") if hasattr(folded, "eval") else folded)
    except (MissingInputError, NotImplementedError):
        return None


def shape_of(x: TensorVariable) -> Shape:
    """Return a tensor's shape. A length that comes from dims or data is not in its type."""
    return tuple(known_length(x.shape[i]) if n is None else n for i, n in enumerate(x.type.shape))


def dims_of(tensor: TensorVariable, model: pm.Model | None) -> Dims:
    """Return the dims of a model's variable, or those that an expression inherits."""

    @cache
    def visit(x: TensorVariable) -> Dims:
        if model is not None and x.name and model.named_vars.get(x.name) is x:
            given = model.named_vars_to_dims.get(x.name) or ()
            if len(given) == x.ndim:
                return tuple(given)
        if x.owner is None or not x.ndim:
            return (None,) * x.ndim
        op = x.owner.op
        inputs = x.owner.inputs
        if isinstance(op, Elemwise):
            axes = zip(*map(visit, inputs), strict=True)
            return tuple(next(filter(None, names), None) for names in axes)
        if isinstance(op, DimShuffle):
            return tuple(None if i == "x" else visit(inputs[0])[i] for i in op.new_order)
        if isinstance(op, Subtensor):
            at = indices_from_subtensor(inputs[1:], op.idx_list)
            dims = visit(inputs[0])
            kept = [(d, i) for d, i in zip(dims, at, strict=False) if isinstance(i, slice)]
            return (*(d if i == slice(None) else None for d, i in kept), *dims[len(at) :])
        if type(op).__name__.startswith("AdvancedSubtensor") and inputs[0].ndim == 1:
            return visit(inputs[1]) if inputs[1].ndim == x.ndim else (None,) * x.ndim
        return (None,) * x.ndim

    return visit(tensor)


@dataclass(frozen=True)
class Axes:
    """What is known of a variable's axes before its parameters are read."""

    model: pm.Model | None
    series: Shape | None  # the leading axes; None if it is left to the parameters
    series_dims: Dims
    days: int | None  # with those of the past
    day_dim: str | None
    observed: bool

    def arrange(self, given: Mapping[str, TensorVariable]) -> dict[str, TensorVariable]:
        """Return parameters with series first, and then any lags or days, or refuse them."""
        dims = {name: dims_of(x, self.model) for name, x in given.items()}
        axes = self if any(self.series_dims) else self._named_by(dims)
        return {name: axes._arranged(name, x, dims[name]) for name, x in given.items()}

    def _named_by(self, dims: Mapping[str, Dims]) -> "Axes":
        """Name the series after a parameter that leaves no doubt, such as k by asset."""
        leading = [d[:-1] if _has_last_axis(name) else d for name, d in dims.items()]
        fitting = [d for d in leading if self.series is None or len(d) == len(self.series)]
        return replace(self, series_dims=max(filter(all, fitting), key=len, default=()))

    def _arranged(self, name: str, x: TensorVariable, dims: Dims) -> TensorVariable:
        if name not in BY_DAY and self.day_dim is not None and self.day_dim in dims:
            raise ValueError(f"{name} has the dim {self.day_dim!r} of the days. {_ONLY_THESE}")
        own_axes = 1 if _has_last_axis(name) else 0
        others = [i for i, d in enumerate(dims) if d is None or d not in self.series_dims]
        rest = [i for i in others if not x.type.broadcastable[i]]
        if len(others) < x.ndim and len(rest) <= own_axes:  # its dims say where the series lie
            order = [dims.index(d) if d and d in dims else "x" for d in self.series_dims]
            last = rest[0] if rest else "x"
            x = x.dimshuffle([*order, last] if own_axes else order)
        elif x.ndim and name in BY_DAY:
            x = self._by_day(name, x)
        elif x.ndim and own_axes:
            self._check_lags(name, shape_of(x), dims[-1])
        if self.series is not None and x.ndim > own_axes:
            self._check_series(name, shape_of(x)[: x.ndim - own_axes], self.series)
        return x

    def _could_be_series(self, shape: Shape) -> bool:
        return shape[-1] not in (1, None) and shape == (self.series or ())[-len(shape) :]

    def _by_day(self, name: str, x: TensorVariable) -> TensorVariable:
        shape = shape_of(x)
        length = shape[-1]
        if length == 1 and name != "mu":  # as a pm.Data of one value, which must broadcast
            return pt.specify_broadcastable(x, x.ndim - 1)
        if not self.days or length in (None, 0, 1, self.days):
            return x
        if self._could_be_series(shape):
            return x[..., None]
        if self.observed:  # otherwise pm.set_data may yet make them fit
            raise ValueError(
                f"{name} has {length} values, but needs one, or one for each of {self.days} days, "
                "any past ones included."
            )
        return x

    def _check_lags(self, name: str, shape: Shape, dim: str | None) -> None:
        """Refuse lags that must be days, and warn of those that could be series."""
        length = shape[-1] or 0
        days = self.days or 0
        if length > _FEW_LAGS and (length == days or (self.observed and 0 < days < length)):
            raise ValueError(
                f"{name} has {length} values for {days} days, but its last axis holds lags. "
                f"{_ONLY_THESE}"
            )
        windows = any(term.name == name and term.gives == "windows" for term in TERMS)
        if length < 2 or windows or "lag" in (dim or "").lower():
            return
        labels = (self.model.coords.get(dim) if self.model is not None else None) or [0]
        if self._could_be_series(shape) and not (dim and any(self.series_dims)):
            other = (
                f"For one value a series, give it and the variable dims, or pass {name}[..., None]"
            )
        elif not self.series and isinstance(labels[0], str):
            other = f"For the value of one {dim}, pass {name}[i]"
        elif self.observed and length == days:
            other = "It cannot vary by day"
        else:
            return
        lags = f"pass {name}[None]" if self.series else 'give it dims="lag"'
        warn(
            f"The {length} values of {name} are read as lags 1 to {length}. {other}. If they are "
            f"lags, {lags} to say so.",
            UserWarning,
            topic="Values that are read as lags",
        )

    def _check_series(self, name: str, leading: Shape, series: Shape) -> None:
        pairs = zip(leading[::-1], series[::-1], strict=False)
        if len(leading) <= len(series) and all(n in (1, m) or not (n and m) for n, m in pairs):
            return
        wanted = f"{' by '.join(map(str, series))} series" if series else "one series"
        raise ValueError(
            f"{name} has axes of {leading} where series belong, but the variable holds {wanted}. "
            f"Series come first, and then a coefficient's lags or the days. {_ONLY_THESE}"
        )


def read_axes(
    dims: Sequence[str | None] | None,
    shape: Sequence[TensorLike] | None,
    steps: TensorLike | None,
    past: TensorVariable | None,
    *,
    observed: bool,
) -> Axes:
    """Return a variable's axes, from its dims and shape, which end in days and parts."""
    past_shape = (0, 0) if past is None else shape_of(past)
    series = (past_shape[:-2] or None) if shape is None else tuple(map(known_length, shape[:-2]))
    new_days = known_length(steps if shape is None else shape[-2])
    past_days = past_shape[-2]
    *series_dims, day_dim, _ = dims or (None, None)
    return Axes(
        pm.Model.get_context(error_if_none=False),
        series,
        tuple(series_dims),
        None if new_days is None or past_days is None else new_days + past_days,
        day_dim,
        observed,
    )


def _has_last_axis(name: str) -> bool:
    """Tell whether a parameter ends in lags or days, which the laws' parameters do not."""
    return name in BY_DAY or any(term.name == name for term in TERMS)

"""A mu that varies by day, as a formula in data and posterior draws that a file can hold.

The formula is a list of steps ``[operation, inputs, argument]``, whose inputs are the positions of
earlier steps. The last step is mu. Every value has a first axis of draws, which may have length 1.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from intgarch_bayes.process.compiling import Array

Step = tuple[str, list[int], Any]

_PASS_FUTURE = "Give them to fit.forecast, as future={{{!r}: values}}."
_UFUNCS = (
    "subtract divide floor_divide mod power negative reciprocal abs sign square sqrt exp expm1 log "
    "log1p log2 log10 sin cos tanh arctan floor ceil trunc less less_equal greater greater_equal "
    "equal not_equal logical_and logical_or logical_not"
)
ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _UFUNCS.split()},
    "add": lambda *x: reduce(np.add, x),
    "multiply": lambda *x: reduce(np.multiply, x),
    "maximum": lambda *x: reduce(np.maximum, x),
    "minimum": lambda *x: reduce(np.minimum, x),
    "where": np.where,
    "clip": np.clip,
    "sigmoid": special.expit,
    "softplus": lambda x: np.logaddexp(0, x),
    "second": lambda x, y: np.broadcast_arrays(x, y)[1],
}


def _arrange(order: list[int | None], x: Array) -> Array:
    """Put the axes in this order. None adds one, and one that is left out has length 1."""
    kept = [axis + 1 for axis in order if axis is not None]
    shape = [1 if axis is None else x.shape[axis + 1] for axis in order]
    return np.moveaxis(x, kept, range(1, len(kept) + 1)).reshape(len(x), *shape)


def _dot(_: None, x: Array, y: Array) -> Array:
    left, right = "ij"[3 - x.ndim :], "jk"[: y.ndim - 1]
    return np.einsum(f"...{left},...{right}->...{left[:-1]}{right[1:]}", x, y)


# These take the step's argument first.
_ON_AXES: dict[str, Callable[..., Any]] = {
    "arrange": _arrange,
    "dot": _dot,
    "sum": lambda axes, x: x.sum(axis=tuple(axis + 1 for axis in axes)),
    "index": lambda at, x: x[tuple(slice(None) if i is None else i for i in [None, *at])],
    "take": lambda _, x, positions: x[:, positions[0].astype(int)],
}


@dataclass(frozen=True, eq=False)
class DailyMu:
    """The formula and what it reads. The data have days first, and may run on past ``dates``."""

    steps: list[Step]
    draws: dict[str, Array]
    data: dict[str, Array]
    dates: pd.Index
    # Why no later day can be worked out, if none can.
    obstacle: str = ""

    @classmethod
    def table(cls, values: Array, dates: pd.Index, obstacle: str) -> "DailyMu":
        """Return the mu that is known only as values by draw and day."""
        steps: list[Step] = [("draws", [], "mu"), ("data", [], "day"), ("take", [0, 1], None)]
        days: Any = np.arange(len(dates))
        return cls(steps, {"mu": values}, {"day": days}, dates, obstacle)

    def on(self, days: Any) -> Array:
        """Return mu by draw and day, for days that are counted from the first of ``dates``."""
        if np.max(days) >= min(map(len, self.data.values())):
            self.require(())
        values: list[Array] = []
        with np.errstate(all="ignore"):  # as in the branch that a "where" discards
            for operation, inputs, argument in self.steps:
                given = [values[i] for i in inputs]
                if operation == "data":
                    value = self.data[argument][days][None]
                elif operation == "draws":
                    value = self.draws[argument]
                elif operation in ELEMENTWISE:
                    value = ELEMENTWISE[operation](*given)
                else:
                    value = _ON_AXES[operation](argument, *given)
                values.append(np.asarray(value, dtype=float))
        return values[-1]

    def take(self, rows: Any) -> "DailyMu":
        """Return the mu of some draws."""
        return replace(self, draws={n: x[rows] if len(x) > 1 else x for n, x in self.draws.items()})

    def since(self, first: int) -> "DailyMu":
        """Return the mu without its first days."""
        data = {name: values[first:] for name, values in self.data.items()}
        return replace(self, data=data, dates=self.dates[first:])

    def require(self, given: Any, remedy: str = _PASS_FUTURE) -> None:
        """Refuse to go past the known days, unless all data are among the names given."""
        if self.obstacle:
            raise ValueError(f"mu cannot be carried past the fitted days: {self.obstacle}")
        if missing := [name for name in self.data if name not in given]:
            raise ValueError(
                f"mu depends on the pm.Data {' and '.join(map(repr, missing))}, whose values on "
                f"the new days are not known. {remedy.format(missing[0])}"
            )

    def followed_by(self, later: Mapping[str, Array], known: int) -> "DailyMu":
        """Return the mu whose data go on with these values, after so many known days."""
        self.require(later)
        for name, values in later.items():
            if not np.isfinite(values).all():
                raise ValueError(f"{name!r} needs a finite value on each of the new days.")
            if self.data[name].dtype.kind != "f" and (values % 1).any():
                raise ValueError(f"{name!r} holds whole numbers in the model, so it needs those.")
        data = {
            n: np.concatenate([x[:known], later[n].astype(x.dtype)]) for n, x in self.data.items()
        }
        longer, names = replace(self, data=data), " and ".join(map(repr, data))
        try:
            mu = longer.on(np.arange(known, min(map(len, data.values()))))
        except IndexError as error:
            raise ValueError(f"The new values of {names} are out of range: {error}.") from None
        if not (np.isfinite(mu) & (mu > 0)).all():
            raise ValueError(f"With the new values of {names}, mu is not above 0 in every draw.")
        return longer

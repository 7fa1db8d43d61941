"""A user's mu and effects by draw and day, as formulas that a file can hold.

The formulas share a list of steps ``[operation, inputs, argument]``, whose inputs are the positions
of earlier steps. Every value has a first axis of draws, which may have length 1.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from intgarch_bayes.arrays import Array, Indices
from intgarch_bayes.errors import warn
from intgarch_bayes.process.limits import check_size

Step = tuple[str, list[int], Any]

_DAYS_TOGETHER = 100  # which bounds the memory of a formula
_UFUNCS = (
    "subtract divide floor_divide mod power negative reciprocal abs sign square sqrt exp expm1 log "
    "log1p log2 log10 sin cos tanh arctan floor ceil trunc less less_equal greater greater_equal "
    "equal not_equal logical_and logical_or logical_not"
)
ELEMENTWISE: dict[str, Callable[..., Array]] = {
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
    left = "ij" if x.ndim == 3 else "j"
    right = "jk" if y.ndim == 3 else "j"
    return np.einsum(f"...{left},...{right}->...{left[:-1]}{right[1:]}", x, y, optimize=True)


def _join(axis: int, *parts: Array) -> Array:
    draws = max(map(len, parts))
    return np.concatenate([np.broadcast_to(x, (draws, *x.shape[1:])) for x in parts], axis + 1)


def _select(how: Mapping[str, Any], x: Array, days: int) -> Array:
    """Pick the same entries of each day. ``how`` holds them, and the days' old and new axis."""
    x = x[:, None] if how["from"] is None else np.moveaxis(x, how["from"] + 1, 1)
    picked = x.reshape(*x.shape[:2], math.prod(x.shape[2:]))[:, :, np.array(how["entries"])]
    return np.moveaxis(np.broadcast_to(picked, (len(x), days, *picked.shape[2:])), 1, how["to"] + 1)


# These take the step's argument first.
_ON_AXES: dict[str, Callable[..., Array]] = {
    "arrange": _arrange,
    "dot": _dot,
    "join": _join,
    "sum": lambda axes, x: x.sum(axis=tuple(axis + 1 for axis in axes)),
    "index": lambda at, x: x[tuple(slice(None) if i is None else i for i in [None, *at])],
    "take": lambda _, x, positions: x[:, positions[0].astype(int)],
}


def _leaves_an_hsgp(angles: Array, cosines: list[Array], known: int) -> bool:
    """Tell whether sines of (days, harmonics) are an HSGP's basis, which the later days leave.

    Between its boundaries, the first harmonic of such a basis runs from 0 to pi. The harmonics of a
    season have cosines beside them, or else go round many times.
    """
    if angles.ndim != 2 or angles.shape[1] < 2 or any(np.array_equal(angles, x) for x in cosines):
        return False
    inside = (angles[:, 0] > 0) & (angles[:, 0] < np.pi)
    return bool(inside[:known].mean() > 0.5 and not inside[known:].all())


@dataclass(frozen=True, eq=False)
class Formulas:
    """The formulas and what they read. Data and paths may run on past ``dates``."""

    steps: list[Step]
    outputs: dict[str, int]  # the steps that give mu and the effects, if they are not the usual
    dates: pd.Index
    draws: dict[str, Array]  # what is the same on all days, by draw
    data: dict[str, Array]  # what is the same in all draws, days first
    paths: dict[str, Array] = field(default_factory=dict)  # the rest, as draws by days
    reasons: dict[str, str] = field(default_factory=dict)  # why each path has no formula
    named: dict[str, int] = field(default_factory=dict)  # the steps whose later draws may be given

    @property
    def has_effects(self) -> bool:
        """Whether there are factors or a drift."""
        return any(name != "mu" for name in self.outputs)

    @property
    def lengths(self) -> dict[str, int]:
        """How many days each of the data and of the paths holds."""
        lengths = {name: len(values) for name, values in self.data.items()}
        return lengths | {name: values.shape[1] for name, values in self.paths.items()}

    def data_behind(self, outputs: Iterable[str]) -> list[str]:
        """Return the names of the data that some outputs read, if the model has them."""
        ends = [self.outputs[name] for name in outputs if name in self.outputs]
        return self._read_by(self._reached(ends), "data")

    def on(self, output: str, days: Indices) -> Array:
        """Return an output as (draws, days). Day 0 is the first of ``dates``."""
        reached = self._reached([self.outputs[output]])
        last = days.max(initial=-1)
        self._require(reached, [name for name, length in self.lengths.items() if length > last])
        values = self._evaluate(reached, days)
        return np.broadcast_to(values, (len(values), len(days)))

    def mean(self, output: str) -> Array:
        """Return each draw's mean of an output over ``dates``."""
        runs = np.array_split(np.arange(len(self.dates)), len(self.dates) // _DAYS_TOGETHER + 1)
        totals = [self.on(output, days).sum(axis=1) for days in runs]
        return np.sum(totals, axis=0) / len(self.dates)

    def _evaluate(self, reached: list[int], days: Indices) -> Array:
        values: dict[int, Array] = {}
        with np.errstate(all="ignore"):  # as in the branch that a "where" discards
            for position in reached:
                operation, inputs, argument = self.steps[position]
                given = [values[i] for i in inputs]
                if operation == "data":
                    value = self.data[argument][days][None]
                elif operation == "draws":
                    value = self.draws[argument]
                elif operation == "path":
                    value = self.paths[argument][:, days]
                elif operation == "select":
                    value = _select(argument, given[0], len(days))
                elif operation in ELEMENTWISE:
                    value = ELEMENTWISE[operation](*given)
                else:
                    value = _ON_AXES[operation](argument, *given)
                values[position] = np.asarray(value, dtype=float)
        return values[reached[-1]]

    def _reached(self, ends: Iterable[int], stops: Collection[int] = ()) -> list[int]:
        """Return in order the steps that some steps are worked out from, themselves included."""
        reached = set(ends)
        for position in range(len(self.steps) - 1, -1, -1):
            if position in stops:
                reached.discard(position)
            elif position in reached:
                reached.update(self.steps[position][1])
        return sorted(reached)

    def _read_by(self, reached: Iterable[int], kind: str) -> list[str]:
        return [self.steps[i][2] for i in reached if self.steps[i][0] == kind]

    def _require(self, reached: list[int], given: Collection[str]) -> None:
        """Refuse to go past the known days, unless all that some steps read is given."""
        subject = " and ".join(name for name, i in self.outputs.items() if i in reached)
        paths = [name for name in self._read_by(reached, "path") if name not in given]
        if paths:
            raise ValueError(
                f"{subject} cannot be carried past the fitted days: {self.reasons[paths[0]]} Or "
                f"give fit.forecast the later values of {paths[0]!r} for each posterior draw, as "
                f"future={{{paths[0]!r}: draws_by_step}}."
            )
        missing = [name for name in self._read_by(reached, "data") if name not in given]
        if missing:
            raise ValueError(
                f"The pm.Data {' and '.join(map(repr, missing))} behind {subject} must be known on "
                f"the new days. Give them to fit.forecast, as future={{{missing[0]!r}: values}}."
            )

    def take(self, rows: Indices | slice) -> "Formulas":
        """Return the formulas of some draws."""
        draws = {name: x[rows] if len(x) > 1 else x for name, x in self.draws.items()}
        paths = {name: x[rows] if len(x) > 1 else x for name, x in self.paths.items()}
        return replace(self, draws=draws, paths=paths)

    def since(self, first: int) -> "Formulas":
        """Return the formulas without their first days."""
        data = {name: values[first:] for name, values in self.data.items()}
        paths = {name: values[:, first:] for name, values in self.paths.items()}
        return replace(self, data=data, paths=paths, dates=self.dates[first:])

    def followed_by(self, later: Mapping[str, Array], count: int) -> "Formulas":
        """Return the formulas that go on for ``count`` days after ``dates``.

        ``later`` holds data with days first, and any of ``named`` as draws by days.
        """
        known = len(self.dates)
        drawn = [name for name in later if name in self.named]
        self._require(self._reached(self.outputs.values(), [self.named[n] for n in drawn]), later)
        steps = list(self.steps)
        data = dict(self.data)
        paths = dict(self.paths)
        for name, values in later.items():
            if not np.isfinite(values).all():
                raise ValueError(f"{name!r} needs a finite value on each of the new days.")
            if name in drawn:
                paths[name] = self._joined(name, values)
                steps[self.named[name]] = ("path", [], name)
            elif data[name].dtype.kind != "f" and (values % 1).any():
                raise ValueError(f"{name!r} holds whole numbers in the model, so it needs those.")
            else:
                kind = np.int64 if data[name].dtype.kind in "iu" else data[name].dtype
                data[name] = np.concatenate([data[name][:known], values.astype(kind)])
        reasons = dict.fromkeys(drawn, "only some later days were given.") | self.reasons
        longer = replace(self, steps=steps, data=data, paths=paths, reasons=reasons)
        longer._check(np.arange(known, known + count), " and ".join(map(repr, later)))
        sines = longer._arguments("sin", known + count)
        cosines = longer._arguments("cos", known + count)
        if any(_leaves_an_hsgp(angles, cosines, known) for angles in sines):
            warn(
                "Some new days lie beyond the boundary L of the model's HSGP, where its level only "
                "mirrors that of earlier days. Sample the model again with a larger L.",
                UserWarning,
                topic="Beyond the boundary of an HSGP",
            )
        return longer

    def _arguments(self, operation: str, days: int) -> list[Array]:
        """Return what each step of an operation is given on so many days, in the first draw."""
        steps = [self.steps[i] for i in self._reached(self.outputs.values())]
        reached = [self._reached(inputs) for name, inputs, _ in steps if name == operation]
        return [self.take(slice(1))._evaluate(some, np.arange(days))[0] for some in reached]

    def held(self, count: int, later: Mapping[str, Array] | None = None) -> "Formulas":
        """Do as ``followed_by``, where all that ``later`` lacks keeps its last value."""
        data = {}
        steps = np.arange(count) + 1
        for name, known in self.data.items():
            values = np.concatenate([known[-1:], (later or {}).get(name, known[:0])])
            data[name] = values[np.minimum(steps, len(values) - 1)]
        for operation, inputs, _ in self.steps:  # a level by month has no entry for a new month
            picking = self._reached(inputs[1:]) if operation == "take" else []
            if len(picking) == 2:  # the positions are a pm.Data as it stands
                for name in self._read_by(picking, "data"):
                    entries = self.draws[self.steps[inputs[0]][2]].shape[1]
                    data[name] = np.minimum(data[name], entries - 1)
        paths = {name: np.repeat(x[:, -1:], count, axis=1) for name, x in self.paths.items()}
        return self.followed_by(data | paths, count)

    def _joined(self, name: str, later: Array) -> Array:
        """Return a named step's values on the known days, followed by later ones."""
        draws = max(map(len, [later, *self.draws.values(), *self.paths.values()]))
        check_size(f"{name}, by draw and day,", 3 * draws * len(self.dates), "Thin the draws.")
        known = self._evaluate(self._reached([self.named[name]]), np.arange(len(self.dates)))
        return _join(0, np.broadcast_to(known, (len(known), len(self.dates))), later)

    def _check(self, days: Indices, names: str) -> None:
        for output in self.outputs:
            try:
                values = self.on(output, days)
            except IndexError as error:
                raise ValueError(f"The new values of {names} are out of range: {error}.") from None
            if not (np.isfinite(values) & ((values > 0) | (output == "drift"))).all():
                wanted = "finite" if output == "drift" else "above 0"
                raise ValueError(
                    f"With the new values of {names}, {output} is not {wanted} in every draw."
                )

"""From the graphs of a user's mu and effects to formulas that need no PyTensor."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from intgarch_bayes.arrays import Array, Indices
from intgarch_bayes.bayes.evaluating import Draws
from intgarch_bayes.process.effects import ORDINARY
from intgarch_bayes.process.formulas import ELEMENTWISE, Formulas, Step
from intgarch_bayes.process.limits import check_size

# PyTensor's scalar operations whose names, in small letters, are not those of the formula.
_RENAMED = {
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "intdiv": "floor_divide",
    "pow": "power",
    "neg": "negative",
    "sqr": "square",
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "neq": "not_equal",
    "and": "logical_and",
    "or": "logical_or",
    "invert": "logical_not",
    "switch": "where",
    "scalarmaximum": "maximum",
    "scalarminimum": "minimum",
}
_UNCHANGED = ("ViewOp", "SpecifyShape", "Assert", "CheckParameterValue", "identity")
# These only move or repeat the entries of their first input.
_MOVING = ("Subtensor", "AdvancedSubtensor", "Alloc", "Reshape", "Repeat", "JoinDims", "SplitDims")
_PROBED_DRAWS = 8
_NOT_DATA = (
    "it varies by day through something other than pm.Data, such as an array or a random path. "
    "Put what is known of each day into pm.Data."
)
_NOT_DAILY = (
    "it is not a formula of each day's own pm.Data{}. Work out lags, sums over days and the like "
    "beforehand, and put the result into pm.Data."
)


class _NoFormula(Exception):
    """Its message says why."""


def translate(
    outputs: Mapping[str, TensorVariable], draws: Draws, dates: pd.Index, *, unnamed: bool = False
) -> Formulas | None:
    """Return the formulas of one series' mu and effects, or None if all are as usual.

    What has no formula is kept as a path, under the nearest name that the user gave it. With
    ``unnamed`` nobody will be asked for later values, so paths are as small as can be, and any
    array by day counts as data, under its name in ``known_by_day``.
    """
    translation = _Translation(outputs, draws, dates, unnamed)
    for name, tensor in outputs.items():
        translation.add(name, tensor)
    return translation.formulas(range(draws.count)) if translation.outputs else None


def known_by_day(outputs: Mapping[str, TensorVariable], draws: Draws) -> dict[str, TensorVariable]:
    """Name the tensors behind some outputs by their places, which stay as the days change."""
    return {f"array {i}": x for i, x in enumerate(draws.behind(list(outputs.values())))}


class _Translation:
    """What has no axis of days, such as a parameter or the mean of a column, is kept by value."""

    def __init__(
        self, outputs: Mapping[str, TensorVariable], draws: Draws, dates: pd.Index, unnamed: bool
    ) -> None:
        self.draws = draws
        self.dates = dates
        self.days = len(dates)
        self.unnamed = unnamed
        places = known_by_day(outputs, draws).items()
        self.places = {x: name for name, x in places if isinstance(x, TensorVariable)}
        values = [x[0] for x in draws.of(list(self.places), [0])]
        self.values = dict(zip(self.places, values, strict=True))
        self.probed = np.unique(np.linspace(0, draws.count - 1, _PROBED_DRAWS).astype(int))
        self.steps: list[Step] = []
        self.tensors: list[TensorVariable | None] = []  # of each step
        self.outputs: dict[str, int] = {}
        self.reasons: dict[str, str] = {}

    def add(self, name: str, x: TensorVariable) -> None:
        """Translate one output, unless theta or the default says all about it."""
        (expected,) = self.draws.of([x], self.probed)
        behind = self.draws.behind([x])
        read = [y for y in behind if self.unnamed or y in self.draws.model.data_vars]
        if not (np.ptp(expected, axis=1).any() or any(map(self._has_days, read))):
            if name == "mu":  # theta holds it
                return
            if self.draws.unknowns([x]) or expected[0, 0] != getattr(ORDINARY, name):
                self.outputs[name] = self._add(x[:1], "draws", [], f"value_{len(self.steps)}")
            return
        before = len(self.steps)
        try:
            self.outputs[name] = self._position(x)
            self._verify(name, expected)
        except _NoFormula as reason:
            self._undo_from(before)
            taken = name in self._named()  # by a variable that is only a part of this output
            self.outputs[name] = self._path(x, f"whole {name}" if taken else name, reason)

    def _verify(self, name: str, expected: Array) -> None:
        """A formula of each day's own data gives the same on fewer days in another order."""
        formulas = self.formulas(self.probed)
        days = np.random.default_rng(0).permutation(self.days)
        for some in (days[1:], days[:1]):
            try:
                found = formulas.on(name, some)
            except (ValueError, IndexError):
                raise _NoFormula(_NOT_DAILY.format("")) from None
            if not np.allclose(found, expected[:, some], 1e-6, 1e-12 * abs(expected).max()):
                raise _NoFormula(_NOT_DAILY.format(""))

    def formulas(self, rows: range | Indices) -> Formulas:
        """Return the formulas of some draws."""
        draws = self._leaves("draws")
        data = self._leaves("data")
        paths = self._leaves("path")
        size = 2 * len(paths) * len(rows) * self.days
        check_size("What has no formula, by draw and day,", size, "Thin the draws.")
        days_first = {n: np.moveaxis(self.values[x], self._axis(x), 0) for n, x in data.items()}
        return Formulas(
            list(self.steps),
            dict(self.outputs),
            self.dates,
            self._drawn(draws, rows),
            days_first,
            self._drawn(paths, rows),
            {name: self.reasons[name] for name in paths},
            {name: i for name, i in self.outputs.items() if name not in data} | self._named(),
        )

    def _leaves(self, kind: str) -> dict[str, TensorVariable]:
        """Return by name the tensors of one kind of step that has no inputs."""
        return {
            name: tensor
            for (operation, _, name), tensor in zip(self.steps, self.tensors, strict=True)
            if operation == kind and tensor is not None
        }

    def _drawn(
        self, tensors: Mapping[str, TensorVariable], rows: range | Indices
    ) -> dict[str, Array]:
        random = {name: x for name, x in tensors.items() if self.draws.unknowns([x])}
        fixed = {name: x for name, x in tensors.items() if name not in random}
        found = dict(zip(fixed, self.draws.of(list(fixed.values()), [0]), strict=True))
        found |= zip(random, self.draws.of(list(random.values()), rows), strict=True)
        return {name: values.astype(float) for name, values in found.items()}

    def _named(self) -> dict[str, int]:
        """Return the steps of the model's variables that have one value a day, and of paths."""
        named = {name: i for i, x in enumerate(self.tensors) if (name := self._name_of(x))}
        return named | {step[2]: i for i, step in enumerate(self.steps) if step[0] == "path"}

    def _name_of(self, x: TensorVariable | None) -> str | None:
        model = self.draws.model
        is_variable = x is not None and x in (*model.free_RVs, *model.deterministics)
        return x.name if x is not None and is_variable and self._is_daily(x) else None

    def _has_days(self, x: TensorVariable) -> bool:
        return x in self.values and self.days in self.values[x].shape

    def _is_daily(self, x: TensorVariable) -> bool:
        return x.ndim == 1 and self._has_days(x)

    def _axis(self, x: TensorVariable) -> int:
        return int(self.values[x].shape.index(self.days))

    def _add(
        self, x: TensorVariable | None, operation: str, inputs: list[int], argument: object = None
    ) -> int:
        self.steps.append((operation, inputs, argument))
        self.tensors.append(x)
        return len(self.steps) - 1

    def _undo_from(self, step: int) -> None:
        del self.steps[step:]
        del self.tensors[step:]

    def _path(self, x: TensorVariable, name: str, reason: _NoFormula) -> int:
        self.reasons[name] = str(reason)
        return self._add(x, "path", [], name)

    def _data(self, x: TensorVariable, name: str) -> int:
        order = [*range(1, self._axis(x) + 1), 0, *range(self._axis(x) + 1, x.ndim)]
        return self._add(x, "arrange", [self._add(x, "data", [], name)], order)

    def _position(self, x: TensorVariable) -> int:
        """Return the step that gives a tensor, after adding it and all that it needs."""
        done = [i for i, tensor in enumerate(self.tensors) if tensor is x]
        if done:
            return done[-1]
        if not self._has_days(x):
            return self._add(x, "draws", [], f"value_{len(self.steps)}")
        if x in self.draws.model.data_vars and not self.unnamed:
            return self._data(x, str(x.name))
        before = len(self.steps)
        try:
            operation, inputs, argument = self._read(x)
            return self._add(x, operation, [self._position(y) for y in inputs], argument)
        except _NoFormula as reason:
            self._undo_from(before)
            if self.unnamed and not self.draws.unknowns([x]):
                return self._data(x, self.places[x])
            if self.unnamed and x.owner and isinstance(x.owner.op, RandomVariable):
                _refuse_noise(x)
            name = self.places[x] if self.unnamed and self._is_daily(x) else self._name_of(x)
            if name is None:
                raise
            return self._path(x, name, reason)

    def _read(self, x: TensorVariable) -> tuple[str, list[TensorVariable], object]:
        """Return the operation that gives a tensor by day, with its inputs and argument."""
        if x.owner is None or x in self.draws.model.basic_RVs:
            raise _NoFormula(_NOT_DATA)
        op = getattr(x.owner.op, "core_op", x.owner.op)
        name = type(op).__name__
        inputs = list(x.owner.inputs)
        first = inputs[:1]
        daily = [self._has_days(y) for y in inputs]
        if any(self.values[y].shape.count(self.days) > 1 for y in inputs if y in self.values):
            raise _NoFormula(_NOT_DAILY.format(""))  # such as the covariance of all days
        if name == "Elemwise":
            name = type(op.scalar_op).__name__.lower()
            if name == "cast" and x.dtype != "bool":
                name = "identity" if x.dtype.startswith("float") else "trunc"
            name = _RENAMED.get(name, name)
            if name in ELEMENTWISE:
                return name, inputs, None
        if name in _UNCHANGED:
            return "arrange", first, list(range(x.ndim))
        if name == "DimShuffle":
            return "arrange", first, [None if i == "x" else int(i) for i in op.new_order]
        if name == "Sum" and op.axis is not None:
            return "sum", first, [int(axis) for axis in op.axis]
        if name == "Dot" and all(y.ndim <= 2 for y in inputs):
            return "dot", inputs, None
        if name == "Join":
            parts = [y for y in inputs if y.ndim]  # without any input that names an axis
            if all(map(self._has_days, parts)):
                longer = np.not_equal(self.values[x].shape, self.values[parts[0]].shape)
                return "join", parts, int(longer.argmax())
        if name.startswith("AdvancedSubtensor") and daily == [False, True]:
            if not self.draws.unknowns(inputs[1:]):
                return "take", inputs, None
        elif name.startswith(_MOVING) and not any(daily[1:]) and (daily[0] or name == "Alloc"):
            return "select", first, self._selection(x)
        if not any(y in self.draws.model.data_vars for y in self.draws.behind([x])):
            raise _NoFormula(_NOT_DATA)
        raise _NoFormula(
            _NOT_DAILY.format(f" in the operations that can be saved, as {name} cannot")
        )

    def _selection(self, x: TensorVariable) -> dict[str, object]:
        """Find which entries an operation picks from each day, by running it on their numbers."""
        source, *others = x.owner.inputs
        if "Subtensor" in type(x.owner.op).__name__ and self.draws.unknowns(others):
            raise _NoFormula(_NOT_DAILY.format(""))
        shape = self.values[source].shape
        axis = self._axis(source) if self._has_days(source) else None
        numbers = np.arange(self.values[source].size, dtype=float)
        if axis is not None:
            numbers = np.moveaxis(numbers.reshape(self.days, *np.delete(shape, axis)), 0, axis)
        probe = x.owner.op.make_node(pt.constant(numbers.reshape(shape)), *others).outputs[0]
        entries = np.moveaxis(self.draws.first(probe), self._axis(x), -1).astype(int)
        if axis is not None:  # count from each day's own first entry
            entries -= numbers.size // self.days * np.arange(self.days)
        if np.ptp(entries, axis=-1).any():
            raise _NoFormula(_NOT_DAILY.format(""))
        return {"from": axis, "to": self._axis(x), "entries": entries[..., 0].tolist()}


def _refuse_noise(x: TensorVariable) -> None:
    if x.owner.op.ndim_supp == 0:
        raise ValueError(
            f"{x} has an independent value for each day, which says nothing of later days. A "
            "backtest can carry on a random walk, or a formula of data."
        )

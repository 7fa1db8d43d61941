"""From the graph of a mu that varies by day to a formula that needs no PyTensor."""

from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from pytensor.tensor.exceptions import NotScalarConstantError
from pytensor.tensor.subtensor import indices_from_subtensor

from intgarch_bayes.bayes.evaluating import Draws
from intgarch_bayes.process.daily_mu import ELEMENTWISE, DailyMu, Step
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


def daily_mu(mu: TensorVariable, draws: Draws, dates: pd.Index) -> DailyMu | None:
    """Return the mu of one series, or None if it is the same on all days."""
    if mu.type.shape == (1,):
        return None
    rows = np.unique(np.linspace(0, draws.count - 1, _PROBED_DRAWS).astype(int))
    translation, (expected,) = _Translation(mu, draws, len(dates)), draws.of([mu], rows)
    if expected.shape[1] == 1 or not (translation.daily or np.ptp(expected, axis=1).any()):
        return None
    try:
        formula = translation.formula(dates)
        # A formula of each day's own data gives the same on fewer days in another order.
        days = np.random.default_rng(0).permutation(len(dates))
        for some in (days[1:], days[:1]):
            if not _agrees(formula.take(rows), some, expected[:, some]):
                raise _NoFormula(_NOT_DAILY.format(""))
    except _NoFormula as reason:
        check_size("This mu, by draw and day,", 2 * draws.count * len(dates), "Thin the draws.")
        return DailyMu.table(draws.of([mu])[0], dates, str(reason))
    return formula


def _agrees(formula: DailyMu, days: Any, expected: Any) -> bool:
    try:
        found = formula.on(days)
    except (ValueError, IndexError):
        return False
    return found.shape[1:] == days.shape and np.allclose(found, expected, rtol=1e-6, atol=0)


class _Translation:
    """What has no axis of days, such as a parameter or the mean of a column, is kept by value."""

    def __init__(self, mu: TensorVariable, draws: Draws, days: int) -> None:
        self.mu, self.draws, self.days = mu, draws, days
        tensors = [x for x in draws.behind([mu]) if isinstance(x, TensorVariable)]
        values = [x[0] for x in draws.of(tensors, [0])]
        self.values = dict(zip(tensors, values, strict=True))
        self.daily = {x for x in draws.model.data_vars if self._has_days(x)}
        self.steps: list[Step] = []
        self.positions: dict[Any, int] = {}
        self.kept: dict[str, Any] = {}
        self.data: dict[str, Any] = {}

    def formula(self, dates: pd.Index) -> DailyMu:
        self._position(self.mu)
        random = {name: x for name, x in self.kept.items() if self.draws.unknowns([x])}
        kept = {name: self.values[x][None] for name, x in self.kept.items()}
        kept |= zip(random, self.draws.of(list(random.values())), strict=True)
        return DailyMu(self.steps, {n: x.astype(float) for n, x in kept.items()}, self.data, dates)

    def _has_days(self, x: Any) -> bool:
        return x in self.values and self.days in self.values[x].shape

    def _add(self, operation: str, inputs: list[int], argument: Any = None) -> int:
        self.steps.append((operation, inputs, argument))
        return len(self.steps) - 1

    def _position(self, x: Any) -> int:
        if x not in self.positions:
            self.positions[x] = self._translate(x)
        return self.positions[x]

    def _translate(self, x: Any) -> int:
        if not self._has_days(x):
            self.kept[name := f"value_{len(self.kept)}"] = x
            return self._add("draws", [], name)
        if x in self.daily:
            axis = self.values[x].shape.index(self.days)
            self.data[x.name] = np.moveaxis(self.values[x], axis, 0)
            order = [*range(1, axis + 1), 0, *range(axis + 1, x.ndim)]
            return self._add("arrange", [self._add("data", [], x.name)], order)
        if self.daily.isdisjoint(self.draws.behind([x])):
            raise _NoFormula(_NOT_DATA)
        operation, inputs, argument = _read(x.owner)
        positions = [self._position(value) for value in inputs]
        return positions[0] if operation is None else self._add(operation, positions, argument)


def _read(node: Any) -> tuple[str | None, list[Any], Any]:
    """Return a node's operation, or None if it changes nothing, with its inputs and argument."""
    op, first = getattr(node.op, "core_op", node.op), node.inputs[:1]
    name = type(op).__name__
    if name == "Elemwise":
        name = type(op.scalar_op).__name__.lower()
        if name == "cast":
            return None if node.outputs[0].dtype.startswith("float") else "trunc", first, None
        if (name := _RENAMED.get(name, name)) in ELEMENTWISE:
            return name, node.inputs, None
    if name in _UNCHANGED:
        return None, first, None
    if name == "DimShuffle":
        return "arrange", first, [None if i == "x" else int(i) for i in op.new_order]
    if name == "Sum" and op.axis is not None:
        return "sum", first, [int(axis) for axis in op.axis]
    if name == "Dot" and all(x.ndim <= 2 for x in node.inputs):
        return "dot", node.inputs, None
    if name.startswith("AdvancedSubtensor") and len(node.inputs) == 2:
        return "take", node.inputs, None
    if name == "Subtensor":
        return (
            "index",
            first,
            list(map(_entry, indices_from_subtensor(node.inputs[1:], op.idx_list))),
        )
    raise _NoFormula(_NOT_DAILY.format(f" in the operations that can be saved, as {name} cannot"))


def _entry(index: Any) -> int | None:
    """Read one fixed position, or None for a whole axis."""
    if not isinstance(index, slice):
        try:
            return int(pt.get_scalar_constant_value(index))
        except NotScalarConstantError:
            pass
    elif index == slice(None):
        return None
    raise _NoFormula(_NOT_DAILY.format(""))

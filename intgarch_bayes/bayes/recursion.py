"""The path of h as a graph: defined by a scan, with a compiled filter that stands in for it.

Leading axes are batches. Days end in the axes (days, the structure's parts). mu and each effect
end in one value or one a day, and ``start`` in the h and the radius of the days before the first.
"""

from collections.abc import Sequence

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from intgarch_bayes.arrays import Array, Matrix
from intgarch_bayes.bayes.ops import ArrayFunction, KernelOp, Lengths, Tensors, expand
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.kernel import filter_forward
from intgarch_bayes.process.recursion import design
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.terms import Day

ENGINES = ("kernel", "scan")


def columns(structure: Structure, days: TensorVariable | Array) -> Day:
    """Name the entries along the last axis."""
    return {part: days[..., i] for i, part in enumerate(structure.parts)}


def ordinary(structure: Structure, days: TensorVariable, effects: Tensors) -> TensorVariable:
    """Return the ordinary days behind real ones. ``effects`` holds all three, or none."""
    if not effects:
        return days
    return _stacked(structure, Effects(*effects).remove(columns(structure, days)))


def real(structure: Structure, days: TensorVariable, effects: Tensors) -> TensorVariable:
    """Return the real days that ordinary ones stand for."""
    if not effects:
        return days
    return _stacked(structure, Effects(*effects).apply(columns(structure, days)))


def _stacked(structure: Structure, days: Day) -> TensorVariable:
    return pt.stack(pt.broadcast_arrays(*(days[part] for part in structure.parts)), axis=-1)


def scale_graph(
    structure: Structure,
    days: TensorVariable,
    start: TensorVariable,
    mu: TensorVariable,
    coefficients: TensorVariable,
    engine: str,
) -> TensorVariable:
    """Return h for each ordinary day, from the days before it."""
    rows = design(structure, columns(structure, days), start, pt)
    drive = mu
    for j in np.flatnonzero(structure.table["source"]).tolist():
        drive = drive + coefficients[..., j, None] * rows[j]
    if structure.feedback.stop == 0:
        return drive
    # Measured from its start value, h is a filter whose state begins at 0.
    gamma = coefficients[..., structure.feedback]
    before = start[..., :1]
    drive = drive + (gamma.sum(axis=-1, keepdims=True) - 1) * before
    if engine == "scan":
        return before + scan_filter(structure, drive, gamma)
    return before + Filter(structure)(*as_rows(drive, gamma)).reshape(drive.shape, ndim=drive.ndim)


def as_rows(series: TensorVariable, *vectors: TensorVariable) -> list[TensorVariable]:
    """Give vectors the batch axes of ``series``, and flatten those axes to one."""
    batch = tuple(series.shape)[:-1]
    full = [series, *(pt.broadcast_to(x, (*batch, x.shape[-1])) for x in vectors)]
    return [x.reshape((-1, x.shape[-1])) if batch else x[None] for x in full]


def scan_filter(structure: Structure, x: TensorVariable, gamma: TensorVariable) -> TensorVariable:
    """Return ``y[t] = x[t] + sum(gamma[i] * y[t - 1 - i])`` along the last axis."""
    order = structure.feedback.stop - structure.feedback.start

    def step(today: TensorVariable, *rest: TensorVariable) -> TensorVariable:
        newest_first = reversed(rest[:order])
        weights = rest[order:]
        return today + sum(w * y for w, y in zip(weights, newest_first, strict=True))

    by_day = pt.moveaxis(x, -1, 0)
    zero = pt.zeros_like(by_day[0])
    initial = zero if order == 1 else pt.stack([zero] * order)
    y = pytensor.scan(
        step,
        sequences=[by_day],
        outputs_info=[{"initial": initial, "taps": list(range(-order, 0))}],
        non_sequences=[gamma[..., i] for i in range(order)],
        strict=True,
        return_updates=False,
    )
    return pt.moveaxis(y, 0, -1)


class Filter(KernelOp):
    """The compiled ``scan_filter``, on rows of series."""

    def output_shapes(self, shapes: Sequence[Lengths]) -> list[Lengths]:
        return [shapes[0]]

    def definition(self, inputs: Tensors, engine: str) -> list[TensorVariable]:
        return [scan_filter(self.structure, *inputs)]

    def function(self) -> ArrayFunction:
        def filter_rows(x: Matrix, gamma: Matrix) -> Matrix:
            y = x.copy()
            weights = gamma.copy()
            for row in range(len(y)):
                filter_forward(y[row], weights[row], np.float64(0.0))
            return y

        return filter_rows

    def pullback(self, inputs: Tensors, outputs: Tensors, cotangents: Tensors) -> Tensors:
        grad_x = self(cotangents[0][:, ::-1], inputs[1])[:, ::-1]
        lags = range(1, self.structure.feedback.stop - self.structure.feedback.start + 1)
        grad_gamma = [(grad_x[:, lag:] * outputs[0][:, :-lag]).sum(axis=1) for lag in lags]
        return [grad_x, pt.stack(grad_gamma, axis=1)]


expand(Filter, "scan", "jax", position=0.06)

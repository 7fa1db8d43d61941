"""Random paths as a graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.ops import KernelOp, doubles
from intgarch_bayes.bayes.recursion import as_rows
from intgarch_bayes.process.recursion import carried, propagate, sources_before
from intgarch_bayes.process.structure import Structure


class GraphGenerator:
    """The part of NumPy's generator that error laws use, threading a symbolic state."""

    def __init__(self, rng: Any) -> None:
        self.rng = rng

    def draw(self, distribution: Any, **arguments: Any) -> TensorVariable:
        value = distribution.dist(**arguments, rng=self.rng)
        self.rng = value.owner.outputs[0]
        return value

    def standard_normal(self, size: Any) -> TensorVariable:
        return self.draw(pm.Normal, size=size)

    def random(self, size: Any) -> TensorVariable:
        return self.draw(pm.Uniform, size=size)

    def standard_gamma(self, shape: Any, size: Any) -> TensorVariable:
        return self.draw(pm.Gamma, alpha=shape, beta=1.0, size=size)


class Propagate(KernelOp):
    """``intgarch_bayes.process.recursion.propagate`` as an Op."""

    def output_shapes(self, shapes: Any) -> list[Any]:
        return [shapes[2][1:]]

    def function(self) -> Callable[..., Any]:
        table = self.structure.table

        def run(drive: Any, coefficients: Any, shocks: Any) -> Any:
            return propagate(table.copy(), drive.copy(), coefficients.copy(), shocks.copy())

        return run


def random_intervals(
    structure: Structure, generator: GraphGenerator, shape: tuple[Any, ...], *inputs: Any
) -> TensorVariable:
    """Draw intervals; ``shape`` holds the batch axes and then the number of days."""
    start, laws, mu, coefficients = inputs
    days = structure.draw_days(generator, shape, laws[..., None, :], pt)
    days = {name: doubles(values) for name, values in days.items()}
    recent = [x * np.ones(structure.memory) for x in sources_before(structure, start)]
    drive = mu + carried(structure, recent, coefficients, shape[-1], pt)
    shocks = [source(days) for source in structure.sources[1:]]
    _, drive, coefficients, *shocks = as_rows(days["radius"], drive, coefficients, *shocks)
    h = Propagate(structure)(drive, coefficients, pt.stack(shocks)).reshape(shape, ndim=len(shape))
    return pt.stack([h * days[part] for part in structure.parts], axis=-1)

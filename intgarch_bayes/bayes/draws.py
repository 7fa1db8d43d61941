"""Random paths as a graph."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable

from intgarch_bayes.arrays import Cube, Matrix
from intgarch_bayes.bayes.ops import ArrayFunction, KernelOp, Lengths, Tensors, doubles
from intgarch_bayes.bayes.recursion import as_rows, real
from intgarch_bayes.process.recursion import carried, propagate, sources_before
from intgarch_bayes.process.structure import Structure


class GraphGenerator:
    """The part of NumPy's generator that error laws use, threading a symbolic state."""

    def __init__(self, rng: Variable) -> None:
        self.rng = rng

    def draw(self, distribution: type[pm.Distribution], **arguments: TensorLike) -> TensorVariable:
        value = distribution.dist(**arguments, rng=self.rng)
        self.rng = value.owner.outputs[0]
        return value

    def standard_normal(self, size: Lengths) -> TensorVariable:
        return self.draw(pm.Normal, size=size)

    def random(self, size: Lengths) -> TensorVariable:
        return self.draw(pm.Uniform, size=size)

    def standard_gamma(self, shape: TensorLike, size: Lengths) -> TensorVariable:
        return self.draw(pm.Gamma, alpha=shape, beta=1.0, size=size)


class Propagate(KernelOp):
    """``intgarch_bayes.process.recursion.propagate`` as an Op."""

    def output_shapes(self, shapes: Sequence[Lengths]) -> list[Lengths]:
        return [shapes[2][1:]]

    def function(self) -> ArrayFunction:
        table = self.structure.table

        def run(drive: Matrix, coefficients: Matrix, shocks: Cube) -> Matrix:
            return propagate(table.copy(), drive.copy(), coefficients.copy(), shocks.copy())

        return run


def random_days(
    structure: Structure, generator: GraphGenerator, shape: Lengths, vectors: Tensors
) -> TensorVariable:
    """Draw real days; ``shape`` holds the batch axes and then the number of days."""
    start, laws, mu, coefficients, *effects = vectors
    drawn = structure.draw_days(generator, shape, laws[..., None, :], pt)
    standardized = {name: doubles(values) for name, values in drawn.items()}
    recent = [before * np.ones(structure.memory) for before in sources_before(structure, start)]
    drive = mu + carried(structure, recent, coefficients, shape[-1], pt)
    shocks = [source(standardized) for source in structure.sources[1:]]
    _, drive, coefficients, *shocks = as_rows(standardized["radius"], drive, coefficients, *shocks)
    h = Propagate(structure)(drive, coefficients, pt.stack(shocks)).reshape(shape, ndim=len(shape))
    days = pt.stack([h * standardized[part] for part in structure.parts], axis=-1)
    return real(structure, days, effects)

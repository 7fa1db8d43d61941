"""Random paths as a graph."""

from collections.abc import Callable
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.ops import KernelOp, doubles
from intgarch_bayes.bayes.recursion import as_rows
from intgarch_bayes.process.simulation import propagate
from intgarch_bayes.process.structure import SOURCES, Structure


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

    def standard_gamma(self, shape: Any, size: Any) -> TensorVariable:
        return self.draw(pm.Gamma, alpha=shape, beta=1.0, size=size)


class Propagate(KernelOp):
    """:func:`~intgarch_bayes.process.simulation.propagate` as an Op."""

    def static_shapes(self, *inputs: TensorVariable) -> list[Any]:
        return [inputs[3].type.shape[:2]]

    def infer_shape(self, node: Any, shapes: Any) -> list[Any]:
        return [shapes[3][:2]]

    def function(self) -> Callable[..., Any]:
        table = self.structure.table

        def run(mu: Any, coefficients: Any, history: Any, errors: Any) -> Any:
            return propagate(
                table.copy(), mu.copy(), coefficients.copy(), history.copy(), errors.copy()
            )

        return run


def random_intervals(
    structure: Structure, generator: GraphGenerator, shape: tuple[Any, ...], *inputs: Any
) -> TensorVariable:
    """Draw intervals; ``shape`` holds the batch axes and then the number of days."""
    start, laws, mu, coefficients = inputs
    eps, eta = structure.draw_errors(generator, shape, laws[..., None, :], pt)
    eps, eta = doubles(eps), doubles(eta)
    center, radius, start, mu, coefficients = as_rows(eps, eta, start, mu, coefficients)
    zero = pt.zeros_like(start[:, 0])
    day_before = pt.stack([zero, zero, start[:, 1], start[:, 0]], axis=-1)[:, None]
    history = pt.broadcast_to(day_before, (zero.shape[0], structure.memory, SOURCES))
    errors = pt.stack([abs(center), center, radius], axis=-1)
    h = Propagate(structure)(mu, coefficients, history, errors).reshape(shape, ndim=len(shape))
    return pt.stack([h * eps, h * eta], axis=-1)

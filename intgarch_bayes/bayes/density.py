"""The log density of each day, and the fused kernel that computes its sum and gradient.

``density_graph`` is the definition. ``DailyDensity`` marks it in a graph, so that where
only the sum is used, as in every sampler, a rewrite can put ``TotalDensity`` in its place.
All take ``returns, start, laws, mu, coefficients``.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.replace import graph_replace
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.scalar import Second
from pytensor.tensor import TensorVariable
from pytensor.tensor.basic import Alloc
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize

from intgarch_bayes.bayes.ops import KernelOp, StructureOp, expand
from intgarch_bayes.bayes.recursion import columns, scale_graph
from intgarch_bayes.process.compiling import kernel_input
from intgarch_bayes.process.kernel import log_likelihood, scale_path
from intgarch_bayes.process.recursion import design
from intgarch_bayes.process.structure import Structure


def density_graph(structure: Structure, *inputs: Any, engine: str = "kernel") -> TensorVariable:
    """Return the joint log density of each day's center and radius."""
    returns, start, laws, mu, coefficients = inputs
    h = scale_graph(structure, returns, start, mu, coefficients, engine)
    center, radius = returns[..., 0], returns[..., 1]
    density = structure.log_density(center, radius, h, laws[..., None, :], pt)
    return pt.switch(_possible(returns, h, density), density, -np.inf)


def _possible(returns: Any, h: Any, density: Any) -> Any:
    still = abs(returns[..., 0]) + abs(returns[..., 1]) <= 0
    return (h > 0) & ((returns[..., 1] > 0) | still) & (density < np.inf)


def _pull_back(graph: Callable[..., list[Any]], inputs: Any, cotangents: Any) -> list[Any]:
    """Differentiate ``graph`` by each input, even where one input depends on another."""
    free = [value.type() for value in inputs]
    seeds = {i: g.type() for i, g in enumerate(cotangents) if _is_used(g)}
    outputs = graph(*free)
    cost = sum((outputs[i] * seed).sum() for i, seed in seeds.items())
    gradients = pt.grad(cost, free, disconnected_inputs="ignore")
    actual = dict(zip(free, inputs, strict=True)) | {s: cotangents[i] for i, s in seeds.items()}
    return graph_replace(gradients, actual, strict=False)


def _is_used(cotangent: Any) -> bool:
    return not isinstance(cotangent.type, DisconnectedType)


def _total_graph(structure: Structure, *inputs: Any, engine: str = "kernel") -> list[Any]:
    inputs = inputs[:5]

    def total(*free: Any) -> list[Any]:
        return [density_graph(structure, *free, engine=engine).sum()]

    return [*total(*inputs), *_pull_back(total, inputs, [pt.constant(1.0, dtype="float64")])[2:]]


class TotalDensity(KernelOp):
    """The summed log density, and its gradients by ``laws``, ``mu`` and ``coefficients``.

    Two last inputs hold the design, and the centers and radii end to end. They only repeat the
    first two, so constant data give them once.
    """

    def of(self, *inputs: Any) -> list[TensorVariable]:
        """Apply the Op to the five usual inputs."""
        rows = design(self.structure, columns(self.structure, inputs[0]), inputs[1], pt)
        return self(*inputs, pt.stack(rows), inputs[0][:, :2].flatten())

    def output_shapes(self, shapes: Any) -> list[Any]:
        return [(), *shapes[2:5]]

    def function(self) -> Callable[..., Any]:
        codes = self.structure.codes

        def total(
            _: Any, start: Any, laws: Any, mu: Any, weights: Any, rows: Any, flat: Any
        ) -> Any:
            data = np.ascontiguousarray(flat).reshape(-1, 2), np.ascontiguousarray(rows), start[0]
            value, grad_laws, grad_mu, grad_coefficients = log_likelihood(
                *data, codes.copy(), laws.copy(), mu.copy(), weights.copy()
            )
            return np.array(value), grad_laws, grad_mu, grad_coefficients

        return total

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True] * 4] * 5 + [[False] * 4] * 2

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        inputs, grad_repeats = inputs[:5], [DisconnectedType()(), DisconnectedType()()]
        if any(map(_is_used, cotangents[1:])):  # second derivatives
            graph = partial(_total_graph, self.structure)
            return [*_pull_back(graph, inputs, cotangents), *grad_repeats]
        # Unused, and so never computed, unless the intervals or the start values are unknowns.
        grad_data = _pull_back(
            lambda *free: [density_graph(self.structure, *free).sum()], inputs, cotangents[:1]
        )[:2]
        return [*grad_data, *(cotangents[0] * gradient for gradient in outputs[1:]), *grad_repeats]


class DailyDensity(StructureOp):
    """``density_graph`` of one series, as a single node."""

    def output_shapes(self, shapes: Any) -> list[Any]:
        return [shapes[0][:1]]

    def perform(self, node: Any, inputs: Any, storage: Any) -> None:
        returns, start, laws, mu, coefficients = map(kernel_input, inputs)
        rows = np.array(design(self.structure, columns(self.structure, returns), start))
        h = scale_path(rows, start[0], self.structure.codes, mu, coefficients)
        with np.errstate(all="ignore"):
            density = self.structure.log_density(returns[:, 0], returns[:, 1], h, laws)
        storage[0][0] = np.where(_possible(returns, h, density), density, -np.inf)

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        weight = _common_value(cotangents[0])
        if weight is None:
            return _pull_back(lambda *x: [density_graph(self.structure, *x)], inputs, cotangents)
        total = TotalDensity(self.structure)
        return total.pullback(inputs, total.of(*inputs), [weight])[:5]


def _common_value(vector: TensorVariable) -> TensorVariable | None:
    """Return the scalar that fills a vector, as the gradient of a sum does."""
    while not all(vector.type.broadcastable):
        op = vector.owner.op if vector.owner else None
        if isinstance(op, Alloc):
            vector = vector.owner.inputs[0]
        elif isinstance(getattr(op, "scalar_op", None), Second):
            vector = vector.owner.inputs[1]
        else:
            return None
    return vector.squeeze()


@register_canonicalize
@node_rewriter([Sum])
def intgarch_fuse_sum(_: Any, node: Any) -> list[TensorVariable] | None:
    """Replace the sum of the daily densities by the fused kernel."""
    daily = node.inputs[0].owner
    if daily is None or not isinstance(daily.op, DailyDensity) or node.outputs[0].ndim:
        return None
    return [TotalDensity(daily.op.structure).of(*daily.inputs)[0].astype(node.outputs[0].dtype)]


expand(DailyDensity, partial(density_graph, engine="scan"), "jax", position=0.05)
expand(TotalDensity, partial(_total_graph, engine="scan"), "jax", position=0.05)
# Just after canonicalization, where sums are fused.
expand(DailyDensity, density_graph, "fast_run", "numba", position=1.05)

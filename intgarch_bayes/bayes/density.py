"""The log density of each day, and the fused kernels that compute its sum and gradient.

``density_graph`` is the definition. ``DailyDensity`` marks it in a graph, so that where only the
sum is used, as in every sampler, a rewrite can put ``TotalDensity`` in its place. The inputs of all
are the real days, the start, the laws' values, mu, the coefficients, and all three effects or none.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import graph_replace
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.scalar import Second
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.basic import Alloc
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize

from intgarch_bayes.arrays import Array, Matrix, Vector
from intgarch_bayes.bayes.ops import (
    ArrayFunction,
    KernelOp,
    Lengths,
    Storage,
    StructureOp,
    Tensors,
    expand,
    is_used,
)
from intgarch_bayes.bayes.recursion import columns, ordinary, scale_graph
from intgarch_bayes.process.compiling import kernel_input
from intgarch_bayes.process.effects import ORDINARY, Effects
from intgarch_bayes.process.factor_kernel import daily_log_likelihood
from intgarch_bayes.process.kernel import log_likelihood, scale_path
from intgarch_bayes.process.laws.base import NUMPY, Namespace
from intgarch_bayes.process.recursion import design, sources_before
from intgarch_bayes.process.source_lines import intercept_rows, line_slopes, outside_sources
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.terms import Day

# The inputs begin with the days and the start, by which no kernel gives a gradient.
_DATA = 2


def density_graph(structure: Structure, inputs: Tensors, engine: str = "kernel") -> TensorVariable:
    """Return the joint log density of each day's center and radius."""
    real_days, start, laws, mu, coefficients, *effects = inputs
    days = ordinary(structure, real_days, effects)
    h = scale_graph(structure, days, start, mu, coefficients, engine)
    known = Effects(*effects) if effects else ORDINARY
    return _density(structure, columns(structure, days), h, laws[..., None, :], known, pt)


def daily_density(structure: Structure, inputs: Tensors, engine: str) -> TensorVariable:
    """Return ``density_graph``, as a node whose sum can be fused wherever a kernel serves."""
    days, _, _, _, _, *effects = inputs
    is_one_series = days.ndim == 2 and all(vector.ndim == 1 for vector in inputs[1:])
    if engine == "kernel" and is_one_series and (not effects or _has_lines(structure)):
        return DailyDensity(structure)(*inputs)
    return density_graph(structure, inputs, engine)


def _has_lines(structure: Structure) -> bool:
    """Tell whether the factor kernel can follow each source as the effects move a bar."""
    try:
        line_slopes(structure)
    except ValueError:
        return False
    return True


def _density(
    structure: Structure,
    days: Day,
    h: TensorLike,
    laws: TensorLike,
    effects: Effects,
    xp: Namespace,
) -> TensorLike:
    """Return the log density of real days from their ordinary ones, or minus infinity."""
    center = days["center"]
    radius = days["radius"]
    density = structure.log_density(center, radius, h, laws, xp)
    if effects is not ORDINARY:
        density = density + effects.log_jacobian(radius, xp)
    still = abs(center) + abs(radius) <= 0
    possible = (h > 0) & ((radius > 0) | still) & (density < np.inf)
    return xp.where(possible, density, -np.inf)


def _pull_back(
    graph: Callable[[Tensors], Tensors], inputs: Tensors, cotangents: Tensors
) -> list[TensorVariable]:
    """Differentiate ``graph`` by each input, even where one input depends on another."""
    free = [value.type() for value in inputs]
    seeds = {i: cotangent.type() for i, cotangent in enumerate(cotangents) if is_used(cotangent)}
    outputs = graph(free)
    cost = sum((outputs[i] * seed).sum() for i, seed in seeds.items())
    gradients = pt.grad(cost, free, disconnected_inputs="ignore")
    actual = dict(zip(free, inputs, strict=True))
    actual |= {seed: cotangents[i] for i, seed in seeds.items()}
    return graph_replace(gradients, actual, strict=False)


class TotalDensity(KernelOp):
    """The summed log density without effects, and its gradients by the laws' values and so on.

    The Op's last inputs hold the data in the form that its kernel reads. They only repeat the days
    and the start, so constant data give them once.
    """

    density_inputs = 5

    def of(self, inputs: Tensors) -> list[TensorVariable]:
        """Apply the Op to the inputs of the density."""
        days, start = inputs[:_DATA]
        if isinstance(days, Constant) and isinstance(start, Constant):
            # PyTensor would fold these constants too, but takes a long time over it.
            return self(*inputs, *self.prepared(days.data, start.data, NUMPY))
        return self(*inputs, *self.prepared(days, start, pt))

    def prepared(self, days: TensorLike, start: TensorLike, xp: Namespace) -> list[TensorLike]:
        """Return the centers and radii end to end, and what else the kernel reads of the data."""
        rows = design(self.structure, columns(self.structure, days), start, xp)
        return [days[:, :2].flatten(), xp.concatenate(rows)]

    def output_shapes(self, shapes: Sequence[Lengths]) -> list[Lengths]:
        return [(), *shapes[_DATA : self.density_inputs]]

    def definition(self, inputs: Tensors, engine: str) -> list[TensorVariable]:
        inputs = inputs[: self.density_inputs]
        total = partial(self._total, engine=engine)
        gradients = _pull_back(total, inputs, [pt.constant(1.0, dtype="float64")])
        return [*total(inputs), *gradients[_DATA:]]

    def _total(self, inputs: Tensors, engine: str = "kernel") -> list[TensorVariable]:
        return [density_graph(self.structure, inputs, engine).sum()]

    def function(self) -> ArrayFunction:
        codes = self.structure.codes

        def total(
            _: Matrix,
            start: Vector,
            laws: Vector,
            mu: Vector,
            coefficients: Vector,
            returns: Vector,
            rows: Vector,
        ) -> tuple[Array, ...]:
            value, grad_laws, grad_mu, grad_coefficients = log_likelihood(
                np.ascontiguousarray(returns).reshape(-1, 2),
                np.ascontiguousarray(rows).reshape(coefficients.size, -1),
                start[0],
                codes.copy(),
                laws.copy(),
                mu.copy(),
                coefficients.copy(),
            )
            return np.array(value), grad_laws, grad_mu, grad_coefficients

        return total

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[i < self.density_inputs] * len(node.outputs) for i in range(len(node.inputs))]

    def pullback(self, inputs: Tensors, outputs: Tensors, cotangents: Tensors) -> Tensors:
        grad_prepared = [DisconnectedType()() for _ in inputs[self.density_inputs :]]
        inputs = inputs[: self.density_inputs]
        if any(map(is_used, cotangents[1:])):  # second derivatives
            graph = partial(self.definition, engine="kernel")
            return [*_pull_back(graph, inputs, cotangents), *grad_prepared]
        if all(isinstance(data, Constant) for data in inputs[:_DATA]):
            grad_data = [grad_not_implemented(self, i, inputs[i]) for i in range(_DATA)]
        else:  # These are computed only if the days or the start are unknowns.
            grad_data = _pull_back(self._total, inputs, cotangents[:1])[:_DATA]
        return [*grad_data, *(cotangents[0] * gradient for gradient in outputs[1:]), *grad_prepared]


class TotalRealDensity(TotalDensity):
    """The same with effects, through the factor kernel. It has gradients by the effects too."""

    density_inputs = 8

    def prepared(self, days: TensorLike, start: TensorLike, xp: Namespace) -> list[TensorLike]:
        intercepts = intercept_rows(self.structure, columns(self.structure, days))
        earlier = sources_before(self.structure, start)[1:]
        return [days[:, :2].flatten(), xp.concatenate(intercepts), xp.concatenate(earlier)]

    def function(self) -> ArrayFunction:
        codes = self.structure.codes
        windows = self.structure.table
        slopes = line_slopes(self.structure)
        outside = outside_sources(self.structure)

        def total(
            _: Matrix,
            start: Vector,
            laws: Vector,
            mu: Vector,
            coefficients: Vector,
            range_factor: Vector,
            gap_factor: Vector,
            drift: Vector,
            returns: Vector,
            intercepts: Vector,
            earlier: Vector,
        ) -> tuple[Array, ...]:
            rows = np.ascontiguousarray(intercepts).reshape(slopes.size, -1)
            results = daily_log_likelihood(
                np.ascontiguousarray(returns).reshape(-1, 2),
                (windows.copy(), rows, slopes.copy(), earlier.copy(), outside.copy()),
                start[0],
                codes.copy(),
                laws.copy(),
                mu.copy(),
                coefficients.copy(),
                range_factor.copy(),
                gap_factor.copy(),
                drift.copy(),
            )
            return (np.array(results[0]),) + results[1:]  # noqa: RUF005, since Numba compiles this

        return total


class DailyDensity(StructureOp):
    """``density_graph`` of one series, as a single node."""

    def output_shapes(self, shapes: Sequence[Lengths]) -> list[Lengths]:
        return [shapes[0][:1]]

    def definition(self, inputs: Tensors, engine: str) -> list[TensorVariable]:
        return [density_graph(self.structure, inputs, engine)]

    def total(self, inputs: Tensors) -> list[TensorVariable]:
        """Return the outputs of the Op that gives the sum."""
        has_effects = len(inputs) == TotalRealDensity.density_inputs
        return (TotalRealDensity if has_effects else TotalDensity)(self.structure).of(inputs)

    def perform(self, node: Apply, inputs: Sequence[Array], storage: Storage) -> None:
        structure = self.structure
        real_days, start, laws, mu, coefficients, *given = map(kernel_input, inputs)
        effects = Effects(*given) if given else ORDINARY
        with np.errstate(all="ignore"):
            days = effects.remove(columns(structure, real_days))
            rows = np.array(design(structure, days, start))
            h = scale_path(rows, start[0], structure.codes, mu, coefficients)
            storage[0][0] = _density(structure, days, h, laws, effects, NUMPY)

    def pullback(self, inputs: Tensors, outputs: Tensors, cotangents: Tensors) -> Tensors:
        weight = _common_value(cotangents[0])
        if weight is None:
            return _pull_back(partial(self.definition, engine="kernel"), inputs, cotangents)
        fused = self.total(inputs)[0].owner
        return fused.op.pullback(fused.inputs, fused.outputs, [weight])[: len(inputs)]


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
def intgarch_fuse_sum(_: FunctionGraph, node: Apply) -> list[TensorVariable] | None:
    """Replace the sum of the daily densities by the fused kernel."""
    daily = node.inputs[0].owner
    if daily is None or not isinstance(daily.op, DailyDensity) or node.outputs[0].ndim:
        return None
    return [daily.op.total(daily.inputs)[0].astype(node.outputs[0].dtype)]


expand(DailyDensity, "scan", "jax", position=0.05)
expand(TotalDensity, "scan", "jax", position=0.05)
# Just after canonicalization, where sums are fused.
expand(DailyDensity, "kernel", "fast_run", "numba", position=1.05)

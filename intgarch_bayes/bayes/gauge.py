"""The gauge of the stationarity region as a graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.axes import read_axes
from intgarch_bayes.bayes.ops import KernelOp
from intgarch_bayes.bayes.parameters import batch_shape, read_parameters
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.effects import ORDINARY
from intgarch_bayes.process.region import choose_gauge
from intgarch_bayes.process.shocks import weighted
from intgarch_bayes.process.structure import Structure


class Gauge(KernelOp):
    """``intgarch_bayes.process.region.gauge_from``, on rows of directions and moments."""

    __props__ = ("structure", "corner")  # type: ignore[assignment]

    def __init__(self, structure: Structure, corner: Array) -> None:
        super().__init__(structure)
        self.corner = tuple(corner.tolist())

    def __str__(self) -> str:
        return f"Gauge{{{self.corner}}}" if any(self.corner) else "Gauge"

    def of(self, directions: Any, moments: Any) -> list[TensorVariable]:
        """Apply the Op. What its kernel reads besides comes first, as constants."""
        fixed = choose_gauge(self.structure.own_table, np.array(self.corner))[1]
        return self(self.structure.shock_weights, fixed, directions, moments)

    def output_shapes(self, shapes: Any) -> list[Any]:
        return [shapes[2][:1], shapes[2], shapes[3]]

    def function(self) -> Callable[..., Any]:
        table = self.structure.own_table
        gauge = choose_gauge(table, np.array(self.corner))[0]

        def gauge_rows(weights: Any, fixed: Any, directions: Any, moments: Any) -> Any:
            values, grad_directions = np.empty(len(moments)), directions.copy()
            grad_moments, constants = moments.copy(), np.ascontiguousarray(fixed)
            for row in range(len(values)):
                values[row], first, second = gauge(
                    table.copy(), weights.copy(), constants, grad_directions[row], grad_moments[row]
                )
                for j in range(first.size):
                    grad_directions[row, j] = first[j]
                for i in range(second.size):
                    grad_moments[row, i] = second[i]
            return values, grad_directions, grad_moments

        return gauge_rows

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        unknown = [grad_not_implemented(self, i, value) for i, value in enumerate(inputs)]
        if any(not isinstance(g.type, DisconnectedType) for g in cotangents[1:]):
            return unknown
        return [*unknown[:2], *(cotangents[0][:, None] * gradient for gradient in outputs[1:])]


def _for_jax(op: Gauge, **_: Any) -> Callable[..., Any]:
    """Have JAX call back to the kernel: a root search is no job for a scan."""
    import jax

    def on_host(*inputs: Any) -> tuple[Any, ...]:
        results = op.function()(*(np.array(x, dtype=np.float64) for x in inputs))
        return tuple(x.astype(inputs[2].dtype) for x in results)

    @jax.custom_jvp
    def gauge(*inputs: Any) -> Any:
        shapes = op.output_shapes([x.shape for x in inputs])
        like = tuple(jax.ShapeDtypeStruct(shape, inputs[2].dtype) for shape in shapes)
        return jax.pure_callback(on_host, like, *inputs, vmap_method="sequential")

    @gauge.defjvp
    def _tangent(inputs: Any, tangents: Any) -> Any:
        outputs = _, grad_directions, grad_moments = gauge(*inputs)
        change = (grad_directions * tangents[2]).sum(axis=1) + (grad_moments * tangents[3]).sum(
            axis=1
        )
        return outputs, (change, 0 * grad_directions, 0 * grad_moments)

    return gauge


@node_rewriter([Gauge])
def _load_jax_support(*_: Any) -> None:
    """Change nothing, but see that JAX is imported only by those who use it."""
    from pytensor.link.jax.dispatch import jax_funcify

    jax_funcify.register(Gauge)(_for_jax)


optdb.register("intgarch_gauge_jax", in2out(_load_jax_support), "jax", position=0.05)


def gauge_graph(
    structure: Structure, laws: Any, coefficients: Any, corner: Array | None = None
) -> TensorVariable:
    """Return the gauge of weak stationarity, as seen from ``corner`` or from 0."""
    corner = np.zeros(len(structure.own_table)) if corner is None else corner
    moments, weights = structure.error_moments(laws, pt), structure.shock_weights
    if structure.memory == 1 and not corner.any():  # the root of E(x^2) itself
        terms = [(coefficients[..., j], s) for j, s in enumerate(structure.own_table["source"])]
        squares = (a * b * weighted(weights[s, t], moments) for a, s in terms for b, t in terms)
        return pt.sqrt(sum(squares))
    batch = batch_shape([laws, coefficients])
    stacked = pt.stack([pt.zeros(batch, "float64") + x for x in moments], axis=-1).reshape((-1, 3))
    directions = pt.broadcast_to(coefficients, (*batch, len(corner))) if batch else coefficients
    rows = Gauge(structure, corner).of(directions.reshape((-1, len(corner))), stacked)
    return rows[0].reshape(batch, ndim=len(batch))


def second_moment(
    *,
    center_dist: str = "normal",
    radius_dist: str = "unit_gamma",
    window: Any = None,
    coupled: bool = False,
    **parameters: Any,
) -> TensorVariable:
    """Return the tensor that is below 1 exactly when the process is weakly stationary.

    At order (1,1,1) it is E(x^2). At any order, multiplying all coefficients by c multiplies it
    by c^2, so dividing them by its root puts them on the boundary. That lets a hierarchical
    model set their direction and their distance from the boundary apart.

    Parameters
    ----------
    center_dist, radius_dist, window, coupled, **parameters
        Those of ``IntGARCH``, without ``mu``.

    Examples
    --------
    >>> round(float(second_moment(k=1.2134, alpha=0.1833, beta=0.2334, gamma=0.1732).eval()), 4)
    0.4415
    """
    options = {"center_dist": center_dist, "radius_dist": radius_dist, "window": window}
    axes = read_axes(None, None, None, None, observed=False)
    structure, laws, coefficients, _ = read_parameters(
        parameters | ORDINARY._asdict(), axes, **options, coupled=coupled
    )
    return gauge_graph(structure, laws, coefficients) ** 2

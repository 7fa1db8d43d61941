"""The gauge of the stationarity region as a graph."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.ops import KernelOp
from intgarch_bayes.bayes.parameters import batch_shape, read_parameters
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.moments import unit_persistence
from intgarch_bayes.process.region import gauge_from
from intgarch_bayes.process.structure import CENTER, RADIUS, SIZE, Structure


class Gauge(KernelOp):
    """:func:`~intgarch_bayes.process.region.gauge_from`, on rows of directions and moments."""

    def static_shapes(self, *inputs: TensorVariable) -> list[Any]:
        return [inputs[1].type.shape[:1], inputs[1].type.shape, inputs[2].type.shape]

    def infer_shape(self, node: Any, shapes: Any) -> list[Any]:
        return [shapes[1][:1], shapes[1], shapes[2]]

    def function(self) -> Callable[..., Any]:
        table = self.structure.table

        def gauge_rows(corner: Any, directions: Any, moments: Any) -> Any:
            values, by_directions, by_moments = (
                np.empty(len(moments)),
                directions.copy(),
                moments.copy(),
            )
            for row in range(len(values)):
                value, first, second = gauge_from(
                    table.copy(), corner.copy(), by_directions[row], by_moments[row]
                )
                values[row] = value
                for j in range(first.size):
                    by_directions[row, j] = first[j]
                for i in range(second.size):
                    by_moments[row, i] = second[i]
            return values, by_directions, by_moments

        return gauge_rows

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        unknown = [grad_not_implemented(self, i, value) for i, value in enumerate(inputs)]
        if any(not isinstance(g.type, DisconnectedType) for g in cotangents[1:]):
            return unknown
        return [unknown[0], *(cotangents[0][:, None] * gradient for gradient in outputs[1:])]


@node_rewriter([Gauge])
def _load_jax_support(*_: Any) -> None:
    """Change nothing, but see that JAX is imported only by those who use it."""
    import_module("intgarch_bayes.bayes.gauge_jax")


optdb.register("intgarch_gauge_jax", in2out(_load_jax_support), "jax", position=0.05)


def persistence_graph(structure: Structure, laws: Any, coefficients: Any) -> TensorVariable:
    """Return E(x), summed over the lags."""
    return (unit_persistence(structure, laws, pt) * coefficients).sum(axis=-1)


def gauge_graph(
    structure: Structure, laws: Any, coefficients: Any, corner: Array | None = None
) -> TensorVariable:
    """Return the gauge of weak stationarity, as seen from ``corner`` or from 0."""
    corner = np.zeros(len(structure.table)) if corner is None else corner
    mean_size, k, spread = structure.error_moments(laws, pt)
    if structure.memory == 1 and not corner.any():
        variances = {SIZE: 1 - mean_size**2, CENTER: 1.0, RADIUS: spread}
        variance = sum(
            variance * (coefficients * structure.table[:, source]).sum(axis=-1) ** 2
            for source, variance in variances.items()
            if structure.table[:, source].any()
        )
        return pt.sqrt(persistence_graph(structure, laws, coefficients) ** 2 + variance)
    batch = batch_shape([laws, coefficients])
    moments = pt.stack([pt.zeros(batch, "float64") + x for x in (mean_size, k, spread)], axis=-1)
    directions = pt.broadcast_to(coefficients, (*batch, len(corner))) if batch else coefficients
    rows = Gauge(structure)(corner, directions.reshape((-1, len(corner))), moments.reshape((-1, 3)))
    return rows[0].reshape(batch, ndim=len(batch))


def second_moment(
    *,
    center_dist: str = "normal",
    radius_dist: str = "unit_gamma",
    window: Any = None,
    **parameters: Any,
) -> TensorVariable:
    """Return the tensor that is below 1 exactly when the process is weakly stationary.

    At order (1,1,1) it is E(x^2). At any order, multiplying all coefficients by c multiplies it
    by c^2, so dividing them by its root puts them on the boundary. That lets a hierarchical
    model set their direction and their distance from the boundary apart.

    Parameters
    ----------
    center_dist, radius_dist, window, **parameters
        Those of :class:`IntGARCH`, without ``mu``.

    Examples
    --------
    >>> round(float(second_moment(k=1.2134, alpha=0.1833, beta=0.2334, gamma=0.1732).eval()), 4)
    0.4415
    """
    options = {"center_dist": center_dist, "radius_dist": radius_dist, "window": window}
    return gauge_graph(*read_parameters(parameters, **options)) ** 2

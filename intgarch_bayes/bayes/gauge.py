"""The two measures of stationarity as graphs: the persistence, and the region's gauge."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import grad_not_implemented
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.tensor import TensorLike, TensorVariable

from intgarch_bayes.arrays import Array, Matrix, Vector
from intgarch_bayes.bayes.axes import read_axes
from intgarch_bayes.bayes.observed import Days, read_observed, with_shapes_of
from intgarch_bayes.bayes.ops import ArrayFunction, KernelOp, Lengths, Tensors, is_used
from intgarch_bayes.bayes.parameters import batch_shape, read_parameters
from intgarch_bayes.process.effects import ORDINARY
from intgarch_bayes.process.region import choose_gauge
from intgarch_bayes.process.shocks import POWERS, weighted
from intgarch_bayes.process.structure import Structure


class Gauge(KernelOp):
    """``intgarch_bayes.process.region.gauge_from``, on rows of directions and moments."""

    __props__ = ("structure", "corner")

    def __init__(self, structure: Structure, corner: Vector) -> None:
        super().__init__(structure)
        self.corner = tuple(corner.tolist())

    def __str__(self) -> str:
        return f"Gauge{{{self.corner}}}" if any(self.corner) else "Gauge"

    def of(self, weights: Array, directions: TensorLike, moments: TensorLike) -> TensorVariable:
        """Return the gauge of each row. ``weights`` holds the shock weights of each, or of all."""
        tabulated = choose_gauge(self.structure.own_table, np.array(self.corner))[1]
        return self(weights, tabulated, directions, moments)[0]

    def output_shapes(self, shapes: Sequence[Lengths]) -> list[Lengths]:
        _, _, directions, moments = shapes
        return [directions[:1], directions, moments]

    def function(self) -> ArrayFunction:
        table = self.structure.own_table
        gauge = choose_gauge(table, np.array(self.corner))[0]

        def gauge_rows(
            weights: Array, tabulated: Vector, directions: Matrix, moments: Matrix
        ) -> tuple[Array, ...]:
            constants = np.ascontiguousarray(tabulated)
            values = np.empty(len(moments))
            # Each row is read from these copies, and then replaced by its gradient.
            grad_directions = directions.copy()
            grad_moments = moments.copy()
            for row in range(len(values)):
                own = weights[row % len(weights)].copy()
                values[row], by_direction, by_moment = gauge(
                    table.copy(), own, constants, grad_directions[row], grad_moments[row]
                )
                for j in range(by_direction.size):
                    grad_directions[row, j] = by_direction[j]
                for i in range(by_moment.size):
                    grad_moments[row, i] = by_moment[i]
            return values, grad_directions, grad_moments

        return gauge_rows

    def pullback(self, inputs: Tensors, outputs: Tensors, cotangents: Tensors) -> Tensors:
        unknown = [grad_not_implemented(self, i, value) for i, value in enumerate(inputs)]
        if any(map(is_used, cotangents[1:])):  # second derivatives
            return unknown
        return [*unknown[:2], *(cotangents[0][:, None] * gradient for gradient in outputs[1:])]


def _for_jax(op: Gauge, **_: object) -> ArrayFunction:
    """Have JAX call back to the kernel: a root search is no job for a scan."""
    import jax

    def on_host(*inputs: Array) -> tuple[Array, ...]:
        results = op.function()(*(np.array(x, dtype=np.float64) for x in inputs))
        return tuple(x.astype(inputs[2].dtype) for x in results)

    @jax.custom_jvp
    def gauge(*inputs: Array) -> tuple[Array, ...]:
        shapes = op.output_shapes([x.shape for x in inputs])
        like = tuple(jax.ShapeDtypeStruct(shape, inputs[2].dtype) for shape in shapes)
        return jax.pure_callback(on_host, like, *inputs, vmap_method="sequential")

    @gauge.defjvp
    def _tangent(
        inputs: Sequence[Array], tangents: Sequence[Array]
    ) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        outputs = gauge(*inputs)
        _, grad_directions, grad_moments = outputs
        by_directions = (grad_directions * tangents[2]).sum(axis=1)
        by_moments = (grad_moments * tangents[3]).sum(axis=1)
        return outputs, (by_directions + by_moments, 0 * grad_directions, 0 * grad_moments)

    return gauge


@node_rewriter([Gauge])
def _load_jax_support(*_: object) -> None:
    """Change nothing, but see that JAX is imported only by those who use it."""
    from pytensor.link.jax.dispatch import jax_funcify

    jax_funcify.register(Gauge)(_for_jax)


optdb.register("intgarch_gauge_jax", in2out(_load_jax_support), "jax", position=0.05)


def gauge_graph(
    structure: Structure, laws: TensorLike, coefficients: TensorLike, corner: Vector | None = None
) -> TensorVariable:
    """Return the gauge of weak stationarity, as seen from ``corner`` or from 0."""
    if corner is None:
        corner = np.zeros(len(structure.own_table))
    weights = structure.shock_weights
    if structure.memory == 1 and not corner.any():  # the root of E(x^2) itself
        moments = structure.error_moments(laws, pt)
        terms = [(coefficients[..., j], s) for j, s in enumerate(structure.own_table["source"])]
        squares = (a * b * weighted(weights[s, t], moments) for a, s in terms for b, t in terms)
        return pt.sqrt(sum(squares))
    batch = batch_shape([laws, coefficients])
    moments = _error_moments(structure, laws, batch).reshape((-1, 3))
    directions = pt.broadcast_to(coefficients, (*batch, len(corner))) if batch else coefficients
    rows = Gauge(structure, corner).of(
        weights[None], directions.reshape((-1, len(corner))), moments
    )
    return rows.reshape(batch, ndim=len(batch))


def gauge_by_asset(
    structures: Sequence[Structure], laws: TensorVariable, coefficients: TensorVariable
) -> TensorVariable:
    """Return the gauge of each row, for assets with the same terms and candles of their own."""
    first = structures[0]
    weights = np.array([structure.shock_weights for structure in structures])
    moments = _error_moments(first, laws, (len(structures),))
    return Gauge(first, np.zeros(len(first.own_table))).of(weights, coefficients, moments)


def persistence_by_asset(
    structures: Sequence[Structure], laws: TensorVariable, coefficients: TensorVariable
) -> TensorVariable:
    """Return the persistence of each row, for such assets."""
    first = structures[0]
    # By asset, coefficient and monomial: what makes the mean of the coefficient's shock.
    weights = np.array([x.shock_weights[0, first.own_table["source"]] for x in structures])
    logs = pt.log(_error_moments(first, laws, (len(structures),)))
    monomials = pt.exp((logs[:, None, :] * POWERS).sum(axis=2))
    means = (weights * monomials[:, None, :]).sum(axis=2)
    return (means * coefficients).sum(axis=1)


def _error_moments(structure: Structure, laws: TensorLike, batch: Lengths) -> TensorVariable:
    """Return E|eps|, E(eta) and E(eta^2) along a last axis."""
    zeros = pt.zeros(batch, "float64")
    return pt.stack([zeros + moment for moment in structure.error_moments(laws, pt)], axis=-1)


def second_moment(
    *,
    center_dist: str = "normal",
    radius_dist: str = "unit_gamma",
    window: int | Sequence[int] | None = None,
    coupled: bool = False,
    observed: Days | None = None,
    **parameters: TensorLike,
) -> TensorVariable:
    """Return the tensor that is below 1 exactly when the process is weakly stationary.

    At order (1,1,1) it is E(x^2). At any order, multiplying all coefficients by c multiplies it
    by c^2. So for any positive weights and any rho below 1, ``rho * weights / root`` are stationary
    coefficients, where ``root`` is the square root of the weights' own second moment. A
    hierarchical model can then put ordinary priors on rho and on the weights.

    Parameters
    ----------
    center_dist, radius_dist, window, coupled, **parameters
        Those of ``IntGARCH``, without ``mu``.
    observed : pandas.DataFrame or array, optional
        The days of one series, as for ``stationary_prior``.

    Examples
    --------
    >>> round(float(second_moment(k=1.2134, alpha=0.1833, beta=0.2334, gamma=0.1732).eval()), 4)
    0.4415
    """
    structure, laws, coefficients, _ = read_parameters(
        parameters | ORDINARY._asdict(),
        read_axes(None, None, None, None, observed=False),
        center_dist=center_dist,
        radius_dist=radius_dist,
        window=window,
        coupled=coupled,
    )
    if observed is not None:
        structure = with_shapes_of(structure, read_observed(observed, structure.parts))
    return gauge_graph(structure, laws, coefficients) ** 2

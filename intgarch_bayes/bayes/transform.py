"""A smooth bijection from all of R^n onto the parameters that a truncated prior allows.

The laws' values, effects, mu and deltas are mapped one by one. The coefficients, measured from
their lower bounds, are ``r * w / M(w)``: a direction w, the region's gauge M, and the fraction r of
the way to the boundary. The free coordinates are logit(r) and the logs of w, relative to beta[1]. A
posterior that is pressed against the boundary is then narrow along one axis only. The data fix ``mu
/ (1 - sum(gamma))`` far better than mu, so mu's coordinate is shifted by that divisor's log.

A fixed entry keeps a coordinate, so that both vectors have one layout. It moves nothing, and the
Jacobian's term makes it standard normal.
"""

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorLike, TensorVariable

from intgarch_bayes.arrays import Mask, Vector
from intgarch_bayes.bayes.gauge import gauge_graph
from intgarch_bayes.process.truncation import Region


def boundary_gauge(region: Region, laws: TensorLike, direction: TensorLike) -> TensorVariable:
    """Return the M for which ``direction / M`` leads from the lower bounds to the boundary."""
    corner = np.array(region.lower[region.first_coefficient :])
    upper = np.array(region.upper[region.first_coefficient :])
    if region.stationarity == "weak":
        gauge = gauge_graph(region.structure, laws, direction, corner)
    else:
        gauge = region.structure.persistence(laws, direction, pt)
        if corner.any():
            room = 1 - region.structure.persistence(laws, corner, pt)
            gauge = pt.switch(room > 0, gauge / room, np.nan)
    if np.isfinite(upper).any():
        width = np.where(upper > corner, upper - corner, np.inf)
        gauge = pt.maximum(gauge, (direction / width).max(axis=-1))
    return gauge


def contains(region: Region, theta: TensorVariable) -> TensorVariable:
    """Tell whether parameter vectors lie inside."""
    inside = ((theta >= np.array(region.lower)) & (theta <= np.array(region.upper))).all(axis=-1)
    if region.stationarity is None:
        return inside
    if region.stationarity == "weak":
        return inside & (gauge_graph(region.structure, *region.split(theta)) < 1)
    return inside & (region.structure.persistence(*region.split(theta), pt) < 1)


def _zeroed(x: TensorVariable, where: Mask) -> TensorVariable:
    """Return x with 0 at some places of its last axis."""
    return _chosen(where, 0.0, x)


def _chosen(where: Mask, these: TensorLike, others: TensorVariable) -> TensorVariable:
    """Return ``these`` at some places of the last axis, and ``others`` at the rest."""
    return pt.switch(where, these, others) if where.any() else others


class _Bounds:
    """The map of single entries onto their ranges, either end of which may be infinite."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        self._fixed = lower == upper
        self._unbounded = np.isinf(lower) & np.isinf(upper)
        self._capped = np.isinf(lower) & np.isfinite(upper)
        # An infinite end is never read, but would spoil the gradient.
        self._lower = np.where(np.isinf(lower), 0.0, lower)
        self._upper = np.where(np.isinf(upper), 0.0, upper)
        self._inverse_width = 1 / np.where(self._fixed, np.inf, upper - lower)

    def free(self, values: TensorVariable) -> TensorVariable:
        """Return the free coordinates of values."""
        above = values - self._lower
        free = pt.log(above) - pt.log1p(-above * self._inverse_width)
        free = _chosen(self._capped, -pt.log(self._upper - values), free)
        return _chosen(self._unbounded, values, free)

    def values(self, free: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
        """Return the values at free coordinates, and the log Jacobian."""
        above = _zeroed(pt.exp(free), self._fixed)
        log_slopes = _zeroed(free, self._fixed | self._unbounded)
        if self._inverse_width.any():
            squeeze = 1 + above * self._inverse_width
            above = above / squeeze
            log_slopes = log_slopes - 2 * pt.log(squeeze)
        values = _chosen(self._unbounded, free, self._lower + above)
        values = _chosen(self._capped, self._upper - pt.exp(-free), values)
        return values, _chosen(self._capped, -free, log_slopes).sum(axis=-1)


class RegionTransform(Transform):
    """The bijection. The variable's third input holds the unit of each entry."""

    name = "region"
    ndim_supp = 1

    def __init__(self, region: Region) -> None:
        self.region = region
        lower = np.array(region.lower)
        upper = np.array(region.upper)
        # So many first entries are mapped one by one.
        self._singles = region.first_coefficient if region.stationarity else len(lower)
        self._bounds = _Bounds(lower[: self._singles], upper[: self._singles])
        self._corner = lower[self._singles :]
        self._fixed = region.fixed
        self._pivot = region.pivot  # its slot holds logit(r)
        self._is_pivot = np.arange(len(self._corner)) == self._pivot
        self._is_shifted = np.arange(self._singles) >= region.structure.mu_entry

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        free = self._coordinates(value / inputs[2])
        # 1 and not 0, since nutpie will not start where a slope is 0.
        return _chosen(self._fixed, 1.0, free)

    def _coordinates(self, theta: TensorVariable) -> TensorVariable:
        free = self._bounds.free(theta[..., : self._singles])
        if not self.region.stationarity:
            return free
        laws, coefficients = self.region.split(theta)
        above = coefficients - self._corner
        fraction = boundary_gauge(self.region, laws, above)[..., None]
        ratios = pt.log(above / above[..., self._pivot, None])
        joint = pt.switch(self._is_pivot, pt.special.logit(fraction), ratios)
        return pt.concatenate([free - self._shift(coefficients), joint], axis=-1)

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self._map(value)[0] * inputs[2]

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        log_jacobian = self._map(value)[1] + pt.log(inputs[2]).sum(axis=-1)
        if self._fixed.any():
            log_jacobian -= 0.5 * _zeroed(value**2, ~self._fixed).sum(axis=-1)
        return log_jacobian

    def _map(self, value: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
        """Return the parameters in their units, and the log Jacobian."""
        free = value[..., : self._singles]
        if not self.region.stationarity:
            return self._bounds.values(free)
        laws = self.region.split(self._bounds.values(free)[0])[0]
        fixed = self._fixed[self._singles :]
        log_direction = _zeroed(value[..., self._singles :], fixed | self._is_pivot)
        # The pivot is fixed only if all are. Its direction then serves to find them outside.
        direction = _zeroed(pt.exp(log_direction), fixed & ~self._is_pivot)
        at = self._singles + self._pivot
        logit = pt.specify_broadcastable(value[..., at : at + 1], value.ndim - 1)
        length = pt.sigmoid(logit) / boundary_gauge(self.region, laws, direction)[..., None]
        coefficients = self._corner + _zeroed(direction, fixed) * length
        singles, log_jacobian = self._bounds.values(free + self._shift(coefficients))
        # In logarithms the map is a shear, but for d log(r) / d logit(r) = 1 - r.
        radial = int((~fixed).sum()) * pt.log(length) - pt.softplus(logit)
        if fixed.all():
            radial = pt.switch(pt.isnan(length), -np.inf, 0.0)
        log_jacobian += log_direction.sum(axis=-1) + radial.sum(axis=-1)
        return pt.concatenate([singles, coefficients], axis=-1), log_jacobian

    def _shift(self, coefficients: TensorVariable) -> TensorLike:
        """Return ``log(1 - sum(gamma))`` for mu and the deltas, and 0 for the other entries."""
        gammas = np.flatnonzero(self.region.structure.own_table["source"] == 0)
        if not (gammas.size and self._is_shifted.any()):
            return 0.0
        feedback = slice(int(gammas[0]), int(gammas[-1]) + 1)
        fading = pt.log1p(-coefficients[..., feedback].sum(axis=-1, keepdims=True))
        return self._is_shifted.astype(float) * fading

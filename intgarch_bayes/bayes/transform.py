"""A smooth bijection from all of R^n onto the parameters that a truncated prior allows.

The laws' values, factors, mu and deltas are mapped one by one. The coefficients, measured from
their lower bounds, are ``r * w / M(w)``: a direction w, the region's gauge M, and the fraction r of
the way to the boundary. The free coordinates are logit(r) and the logs of w, relative to beta[1]. A
posterior that is pressed against the boundary is then narrow along one axis only. The data fix ``mu
/ (1 - sum(gamma))`` far better than mu, so mu's coordinate is shifted by that divisor's log.

A fixed entry keeps a coordinate, so that both vectors have one layout. It moves nothing, and the
Jacobian's term makes it standard normal.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.gauge import gauge_graph
from intgarch_bayes.data.rows import Mask
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.truncation import Region


def boundary_gauge(region: Region, laws: Any, direction: Any) -> TensorVariable:
    """Return the M for which ``direction / M`` leads from the lower bounds to the boundary."""
    corner, upper = (np.array(x[region.first_coefficient :]) for x in (region.lower, region.upper))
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


def contains(region: Region, theta: Any) -> TensorVariable:
    """Tell whether parameter vectors lie inside."""
    inside = ((theta >= np.array(region.lower)) & (theta <= np.array(region.upper))).all(axis=-1)
    if region.stationarity is None:
        return inside
    if region.stationarity == "weak":
        return inside & (gauge_graph(region.structure, *region.split(theta)) < 1)
    return inside & (region.structure.persistence(*region.split(theta), pt) < 1)


def _zeroed(x: TensorVariable, where: Mask) -> TensorVariable:
    """Return x with 0 at some places of its last axis."""
    return pt.switch(where, 0.0, x) if where.any() else x


class RegionTransform(Transform):
    """The bijection. The variable's third input holds the unit of each entry."""

    name = "region"
    ndim_supp = 1

    def __init__(self, region: Region) -> None:
        self.region = region
        lower, upper = np.array(region.lower), np.array(region.upper)
        count = region.first_coefficient if region.stationarity else len(lower)
        self._count, self._lower, self._corner = count, lower[:count], lower[count:]
        self._inverse_width: Array = 1 / np.where(region.fixed, np.inf, upper - lower)[:count]
        self._fixed = region.fixed
        self._pivot = region.pivot  # its slot holds logit(r)
        self._is_mu = (np.arange(count) >= region.structure.factors.stop).astype(float)
        self._others = (np.arange(len(self._corner)) != self._pivot).astype(float)

    def forward(self, value: Any, *inputs: Any) -> TensorVariable:
        free = self._coordinates(value / inputs[2])
        # 1 and not 0, since nutpie will not start where a slope is 0.
        return pt.switch(self._fixed, 1.0, free) if self._fixed.any() else free

    def _coordinates(self, theta: Any) -> TensorVariable:
        above = theta[..., : self._count] - self._lower
        free = pt.log(above) - pt.log1p(-above * self._inverse_width)
        if not self.region.stationarity:
            return free
        free -= self._shift(theta[..., self._count :])
        above = theta[..., self._count :] - self._corner
        fraction = boundary_gauge(self.region, self.region.split(theta)[0], above)[..., None]
        ratios = pt.log(above / above[..., self._pivot, None])
        return pt.concatenate(
            [free, ratios + (1 - self._others) * pt.special.logit(fraction)], axis=-1
        )

    def backward(self, value: Any, *inputs: Any) -> TensorVariable:
        return self._map(value)[0] * inputs[2]

    def log_jac_det(self, value: Any, *inputs: Any) -> TensorVariable:
        log_jacobian = self._map(value)[1] + pt.log(inputs[2]).sum(axis=-1)
        if self._fixed.any():
            log_jacobian -= 0.5 * (self._fixed * value**2).sum(axis=-1)
        return log_jacobian

    def _map(self, value: Any) -> tuple[TensorVariable, TensorVariable]:
        free = value[..., : self._count]
        if not self.region.stationarity:
            return self._bounded(free)
        laws = self.region.split(self._bounded(free)[0])[0]
        fixed, at = self._fixed[self._count :], self._count + self._pivot
        log_direction = value[..., self._count :] * (self._others * ~fixed)
        # The pivot is fixed only if all are. Its direction then serves to find them outside.
        direction = _zeroed(pt.exp(log_direction), fixed & (self._others > 0))
        logit = pt.specify_broadcastable(value[..., at : at + 1], value.ndim - 1)
        length = pt.sigmoid(logit) / boundary_gauge(self.region, laws, direction)[..., None]
        coefficients = self._corner + _zeroed(direction, fixed) * length
        bounded, log_jacobian = self._bounded(free + self._shift(coefficients))
        # In logarithms the map is a shear, but for d log(r) / d logit(r) = 1 - r.
        radial = int((~fixed).sum()) * pt.log(length) - pt.softplus(logit)
        if fixed.all():
            radial = pt.switch(pt.isnan(length), -np.inf, 0.0)
        log_jacobian += log_direction.sum(axis=-1) + radial.sum(axis=-1)
        return pt.concatenate([bounded, coefficients], axis=-1), log_jacobian

    def _bounded(self, free: Any) -> tuple[TensorVariable, TensorVariable]:
        fixed = self._fixed[: self._count]
        above, log_jacobian = _zeroed(pt.exp(free), fixed), _zeroed(free, fixed).sum(axis=-1)
        if self._inverse_width.any():
            squeeze = 1 + above * self._inverse_width
            above, log_jacobian = above / squeeze, log_jacobian - 2 * pt.log(squeeze).sum(axis=-1)
        return self._lower + above, log_jacobian

    def _shift(self, coefficients: Any) -> Any:
        gammas = np.flatnonzero(self.region.structure.own_table["source"] == 0)
        if not (gammas.size and self._is_mu.any()):
            return 0.0
        feedback = slice(int(gammas[0]), int(gammas[-1]) + 1)
        return self._is_mu * pt.log1p(-coefficients[..., feedback].sum(axis=-1, keepdims=True))

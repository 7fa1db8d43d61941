"""A smooth bijection from all of R^n onto the parameters that a truncated prior allows.

The laws' values, factors, mu and deltas are mapped one by one. The coefficients, measured from
their lower bounds, are ``r * w / M(w)``: a direction w, the region's gauge M, and the fraction r of
the way to the boundary. The free coordinates are logit(r) and the logs of w, relative to beta[1]. A
posterior that is pressed against the boundary is then narrow along one axis only. The data fix ``mu
/ (1 - sum(gamma))`` far better than mu, so mu's coordinate is shifted by that divisor's log.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.gauge import gauge_graph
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
        gauge = pt.maximum(gauge, (direction / (upper - corner)).max(axis=-1))
    return gauge


def contains(region: Region, theta: Any) -> TensorVariable:
    """Tell whether parameter vectors lie inside."""
    inside = ((theta >= np.array(region.lower)) & (theta <= np.array(region.upper))).all(axis=-1)
    if region.stationarity is None:
        return inside
    if region.stationarity == "weak":
        return inside & (gauge_graph(region.structure, *region.split(theta)) < 1)
    return inside & (region.structure.persistence(*region.split(theta), pt) < 1)


class RegionTransform(Transform):
    """The bijection. The variable's third input holds the unit of each entry."""

    name = "region"
    ndim_supp = 1

    def __init__(self, region: Region) -> None:
        self.region = region
        lower, upper = np.array(region.lower), np.array(region.upper)
        count = region.first_coefficient if region.stationarity else len(lower)
        self._count, self._lower, self._corner = count, lower[:count], lower[count:]
        self._inverse_width: Array = 1 / (upper - lower)[:count]
        self._pivot = region.pivot  # its slot holds logit(r)
        self._is_mu = (np.arange(count) >= region.structure.factors.stop).astype(float)
        self._others = (np.arange(len(self._corner)) != self._pivot).astype(float)

    def forward(self, value: Any, *inputs: Any) -> TensorVariable:
        theta = value / inputs[2]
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
        return self._map(value)[1] + pt.log(inputs[2]).sum(axis=-1)

    def _map(self, value: Any) -> tuple[TensorVariable, TensorVariable]:
        free = value[..., : self._count]
        if not self.region.stationarity:
            return self._bounded(free)
        laws = self.region.split(self._bounded(free)[0])[0]
        log_direction = value[..., self._count :] * self._others
        direction, at = pt.exp(log_direction), self._count + self._pivot
        logit = pt.specify_broadcastable(value[..., at : at + 1], value.ndim - 1)
        length = pt.sigmoid(logit) / boundary_gauge(self.region, laws, direction)[..., None]
        coefficients = self._corner + direction * length
        bounded, log_jacobian = self._bounded(free + self._shift(coefficients))
        # In logarithms the map is a shear, but for d log(r) / d logit(r) = 1 - r.
        radial = len(self._corner) * pt.log(length) - pt.softplus(logit)
        log_jacobian += log_direction.sum(axis=-1) + radial.sum(axis=-1)
        return pt.concatenate([bounded, coefficients], axis=-1), log_jacobian

    def _bounded(self, free: Any) -> tuple[TensorVariable, TensorVariable]:
        above, log_jacobian = pt.exp(free), free.sum(axis=-1)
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

"""Standard errors of a maximum-likelihood estimate."""

from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.mle.estimate import Estimate, search_bounds
from intgarch_bayes.process.factor_likelihood import likelihood_of
from intgarch_bayes.process.likelihood import Likelihood

# The information is singular if its correlation matrix has an eigenvalue below this.
_SINGULAR = 1e-10
# A gradient below this, in units of its own curvature, does not push against a bound.
_IDLE = 1e-5


class StandardErrors(NamedTuple):
    """NaN marks a parameter that is fixed or on its bound, and all if the Hessian is singular."""

    hessian: Vector
    robust: Vector
    singular: bool


def standard_errors(estimate: Estimate) -> StandardErrors:
    """Return the paper's errors, which take a two-stage k as known, and sandwich errors."""
    state = estimate.state
    likelihood = likelihood_of(state.structure, state.sample, state.start)
    theta = estimate.theta
    two_stage = estimate.method == "two_stage"
    lower, upper = search_bounds(likelihood.structure)
    interior = (theta > lower) & (theta < upper) & likelihood.free
    maximized = interior.copy()
    if two_stage:
        maximized[0] = False

    slopes = likelihood.hessian(theta)
    scores = likelihood.daily_scores(theta)
    information = -slopes[maximized][:, maximized]
    # A flat ridge may end on a bound, against which its parameter then does not push.
    idle = (theta <= lower) & (abs(scores.sum(axis=1)) < _IDLE * np.sqrt(abs(slopes.diagonal())))
    tested = maximized | (idle & likelihood.free)
    if _is_singular(-slopes[tested][:, tested]):
        unknown = np.full(len(theta), np.nan)
        return StandardErrors(unknown, unknown, True)
    # A season is estimated against its first member, and reported against its mean.
    jacobian = np.eye(len(theta))
    for _, members in state.structure.relative_groups:
        factors = theta[members]
        jacobian[np.ix_(members, members)] -= factors[:, None] / factors / len(members)
    reported = jacobian[:, maximized]
    plain = np.sqrt((reported @ np.linalg.inv(information) * reported).sum(axis=1))

    if two_stage:
        scores[0], slopes[0] = _first_stage(likelihood, theta)
    influence = np.linalg.solve(slopes[interior][:, interior], scores[interior])
    robust = np.linalg.norm(jacobian[:, interior] @ influence, axis=1)
    plain[plain == 0] = np.nan
    robust[robust == 0] = np.nan
    return StandardErrors(plain, robust, False)


def _is_singular(information: Matrix) -> bool:
    diagonal = information.diagonal()
    if not (np.isfinite(information).all() and (diagonal > 0).all()):
        return True
    correlations = information / np.sqrt(np.outer(diagonal, diagonal))
    return bool((np.linalg.eigvalsh(correlations) < _SINGULAR).any())


def _first_stage(likelihood: Likelihood, theta: Vector) -> tuple[Vector, Vector]:
    """Return k's estimating equation by day, and the gradient of its sum.

    ``E|eps| radius - k |center|`` is a martingale difference, like the scores that it joins.
    """
    structure = likelihood.structure
    center = likelihood.center
    radius = likelihood.radius
    laws = structure.split(theta)[0]
    steps = np.diag(1e-5 * laws)
    above, below = (structure.error_moments(laws + sign * steps)[0] for sign in (1, -1))
    gradient = np.zeros(len(theta))
    gradient[: len(laws)] = radius.sum() * (above - below) / (2 * steps.diagonal())
    gradient[0] = -np.abs(center).sum()
    return structure.error_moments(laws)[0] * radius - theta[0] * np.abs(center), gradient

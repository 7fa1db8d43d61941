"""Finding the maximum-likelihood estimate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from intgarch_bayes.data.regressors import require_variation
from intgarch_bayes.data.rows import Mask
from intgarch_bayes.data.sample import Sample, require_days
from intgarch_bayes.errors import DataError, option
from intgarch_bayes.mle.newton import Optimum, maximize
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.factor_likelihood import FactorLikelihood, likelihood_of
from intgarch_bayes.process.kinds import NO_KINDS
from intgarch_bayes.process.laws.center.normal import MEAN_ABS_NORMAL
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.recursion import Start, sample_start
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure

METHODS = ("two_stage", "joint")
START_RULES = ("mean", "zero")
FEWEST_DAYS = 30
NOT_CONVERGED = "The search for the maximum of the likelihood did not converge."

# The laws' parameters keep this distance from bounds at which the density ends.
_MARGIN = 1e-3
# Further searches start from these: the persistence, and the weight on the gammas' usual share.
_RESTARTS = ((0.97, 30.0), (0.5, 0.0), (0.999, 1000.0), (0.8, 8.0))
# One peak is trusted when it beats constant volatility by this much log likelihood: with one lag
# of each term, and with windows beside those.
_DECISIVE, _DECISIVE_WITH_WINDOWS = 100.0, 500.0
# A search with factors that takes more steps than this has met a kink.
_STEPS_WITH_FACTORS = 20


@dataclass(frozen=True, eq=False)
class Estimate:
    """A maximum of the likelihood, as a state with one draw, and how it was reached."""

    state: State
    method: str
    loglik: float
    converged: bool

    @property
    def theta(self) -> Array:
        return self.state.theta[0]


def unseen_kinds(state: State) -> list[str]:
    """Return the kinds that no day with a move is of, and of which the data so tell nothing."""
    if not (kinds := state.structure.kinds):
        return []
    seen = state.marks[: len(state.sample)][state.sample.columns["radius"] > 0].any(axis=0)
    seen |= _fixed_kinds(state.structure)
    return [label for label, is_seen in zip(kinds.labels, seen, strict=True) if not is_seen]


def _fixed_kinds(structure: Structure) -> Mask:
    """Tell for each kind of day whether both its factors are fixed, so that it needs no data."""
    return np.isfinite(structure.fixed[structure.factors]).reshape(2, -1).all(axis=0)


def require_all_kinds(found: Estimate) -> None:
    """Refuse an estimate that holds a factor which the data did not set."""
    if unseen := unseen_kinds(found.state):
        raise DataError(
            f"No fitted day is one of {unseen[0]!r}, so maximum likelihood cannot estimate its "
            "factors. Check its dates, or leave it out. A Bayesian fit gives them their prior."
        )
    kinds, estimated = found.state.structure.kinds, ~_fixed_kinds(found.state.structure)
    if estimated.any():
        columns = (found.state.marks @ kinds.centering)[:, estimated]
        rank = np.linalg.matrix_rank(columns - columns.mean(axis=0))
        if rank < estimated.sum() - len(kinds.groups):
            raise DataError(
                f"The factors of {', '.join(kinds.labels)} cannot be told apart: an event falls on "
                "all days, or on just the days of another kind. Leave one out."
            )


def fitting_start(structure: Structure, sample: Sample, rule: str = "mean") -> Start:
    """Check that a sample can be fitted, and return its start values."""
    check_choice("start", rule, START_RULES)
    require_days(
        sample, max(FEWEST_DAYS, 3 * (len(structure.labels) - 2 * len(structure.kinds.labels)))
    )
    require_variation(sample.columns, structure.regressors)
    start = sample_start(structure, sample)
    if start.h <= 1e-12 * start.radius:
        raise DataError("Every center is 0, so the data have no scale to fit.")
    return start if rule == "mean" else start._replace(h=np.float64(0))


def search_bounds(structure: Structure) -> tuple[Array, Array]:
    """Return the bounds of the search. Both are a fixed entry's value; stationarity is none."""
    lower, upper = structure.lower_bounds.copy(), np.full(len(structure.labels), np.inf)
    for i, parameter in enumerate(structure.law_parameters):
        lower[i] = max(parameter.lower + _MARGIN, parameter.search_floor)
        upper[i] = parameter.search_limit
    lower[structure.factors] = _MARGIN
    free = np.isnan(structure.fixed)
    return np.where(free, lower, structure.fixed), np.where(free, upper, structure.fixed)


def estimate(
    structure: Structure,
    sample: Sample,
    method: str | None = None,
    start: str = "mean",
    guess: Array | None = None,
) -> Estimate:
    """Maximize the likelihood, from a guess such as yesterday's estimate, or from scratch."""
    k_is_fixed = "k" in structure.fixing
    if method is None:  # the paper's, for the paper's model
        published = len(structure.law_parameters) == 1 and not (
            structure.coupled or structure.kinds or k_is_fixed
        )
        method = "two_stage" if published else "joint"
    start_values = fitting_start(structure, sample, start)
    if structure.kinds:
        structure = replace(structure, kinds=structure.kinds.seen_in(sample))
    likelihood = likelihood_of(structure, sample, start_values)
    check_choice("method", method, METHODS)
    if method == "two_stage" and structure.coupled:
        raise ValueError(
            f"The first stage takes k from independent errors. Use {option('method', 'joint')}."
        )
    if method == "two_stage" and structure.kinds:
        raise ValueError(
            f"The first stage takes all days as alike. Use {option('method', 'joint')}."
        )
    if method == "two_stage" and k_is_fixed:
        raise ValueError(
            f"The first stage estimates k, which is fixed. Use {option('method', 'joint')}."
        )
    means, best = sample_start(structure, sample), None
    if guess is not None and len(guess) == len(structure.labels):  # a season may have grown
        best = _climb(likelihood, guess, method, means)
    if best is None or not best.converged:
        best = _search(likelihood, method, means)
    state = State(
        structure, structure.normalized(best.theta[None]), sample, likelihood.start
    ).measured()
    return Estimate(state, method, best.value, best.converged)


def _search(likelihood: Likelihood, method: str, means: Start) -> Optimum:
    structure = likelihood.structure
    if isinstance(likelihood, FactorLikelihood):  # the peaks are those of the ordinary days
        plain, (factors, days) = replace(structure, kinds=NO_KINDS), likelihood.rough_factors()
        found = _search(
            Likelihood(plain, days, likelihood.start), method, sample_start(plain, days)
        )
        theta = np.insert(found.theta, structure.factors.start, factors)
        return _climb(likelihood, theta, method, means)
    best = _climb(likelihood, usual_parameters(structure, means), method, means)
    constant = best.theta.copy()
    count = len(structure.law_parameters)
    constant[count], constant[count + 1 :] = means.radius / best.theta[0], 0.0
    # Several peaks arise where the data say little about h, or where lags can trade places.
    decisive = _DECISIVE if structure.memory == 1 else _DECISIVE_WITH_WINDOWS
    one_lag = structure.table["first"].max() == 1
    if best.converged and one_lag and best.value - likelihood(constant)[0] > decisive:
        return best
    for guess in _further_guesses(structure, means):
        other = _climb(likelihood, guess, method, means, best if best.converged else None)
        if other.value > best.value + (-1e-6 if other.converged > best.converged else 1e-6):
            best = other
    return best


def _further_guesses(structure: Structure, means: Start) -> Iterator[Array]:
    order = structure.feedback.stop - structure.feedback.start
    for persistence, weight in _RESTARTS[: 1 if order == 0 else None]:
        for lag in range(order if weight and order else 1):
            weights = weight * (np.arange(order) == lag)
            yield usual_parameters(structure, means, persistence, weights)


def usual_parameters(
    structure: Structure, means: Start, persistence: float = 0.9, weights: float | Array = 1.0
) -> Array:
    """Return a guess from a sample's ``means``; weights scale gammas."""
    laws = structure.guess.copy()
    laws[0] = moment_k(structure, laws, means)
    shares = np.array([t.guess / len(t.lags) for t in structure.terms for _ in t.lags])
    shares[structure.feedback] *= weights
    units = np.array(structure.shock_means(laws))[structure.table["source"]]
    units[: len(structure.regressors)] = np.array(means.regressors) * laws[0] / means.radius
    coefficients = persistence * shares / shares.sum() / units
    return np.concatenate([laws, [(1 - persistence) * means.radius / laws[0]], coefficients])


def moment_k(structure: Structure, laws: Array, means: Start) -> float:
    """Return the first stage's k, from the mean absolute center and the mean radius."""
    return structure.error_moments(laws)[0] * means.radius / (MEAN_ABS_NORMAL * means.h)


def _climb(
    likelihood: Likelihood, theta: Array, method: str, means: Start, known: Optimum | None = None
) -> Optimum:
    structure = likelihood.structure
    bounds = search_bounds(structure)
    free = likelihood.free.copy()
    theta = np.where(np.isnan(structure.fixed), theta, structure.fixed)
    if structure.kinds:
        found = maximize(likelihood, theta, bounds, free, steps=_STEPS_WITH_FACTORS)
        if found.converged:
            return found
        # A peak may lie on a kink in a gap factor, where the gradient never vanishes.
        theta, free[structure.positions["gap_factor"]] = found.theta, False
    if method == "joint":
        return maximize(likelihood, theta, bounds, free, known=known)
    free[0] = False
    # Normal centers need one round. With other laws E|eps|, and so k, moves with the second stage.
    for _ in range(100):
        theta = np.append(moment_k(structure, structure.split(theta)[0], means), theta[1:])
        found = maximize(likelihood, theta, bounds, free)
        theta = found.theta
        if abs(moment_k(structure, structure.split(theta)[0], means) / theta[0] - 1) < 1e-9:
            return found
    return found._replace(converged=False)

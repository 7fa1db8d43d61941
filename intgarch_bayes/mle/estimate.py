"""Finding the maximum-likelihood estimate."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from intgarch_bayes.arrays import Vector
from intgarch_bayes.data.regressors import require_variation
from intgarch_bayes.data.sample import Sample, require_days
from intgarch_bayes.errors import DataError, option, spelled, warn
from intgarch_bayes.mle.newton import Optimum, maximize
from intgarch_bayes.process.factor_likelihood import (
    FactorLikelihood,
    likelihood_of,
    require_identified,
)
from intgarch_bayes.process.laws.center.normal import MEAN_ABS_NORMAL
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.prior import Prior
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
# One peak is trusted when it beats constant volatility by this much log likelihood. It takes more
# where windows and gamma compete for the slow part of volatility.
_DECISIVE = 100.0
_DECISIVE_WITH_WINDOWS = 500.0
# Log likelihoods that differ by less than this are those of one peak.
_SAME_PEAK = 1e-6
# Where the likelihood has kinks, a search that takes more steps than this has met one.
_STEPS_TO_A_KINK = 20


@dataclass(frozen=True, eq=False)
class Estimate:
    """A maximum of the likelihood, as a state with one draw, and how it was reached."""

    state: State
    method: str
    loglik: float
    converged: bool

    @property
    def theta(self) -> Vector:
        return self.state.theta[0]


def warn_of_unused_priors(priors: Mapping[str, Prior] | None) -> None:
    """Warn of the priors that maximum likelihood passes over: all but fixed values."""
    unused = [name for name, prior in (priors or {}).items() if prior.fixed is None]
    if unused:
        warn(
            f"Maximum likelihood uses no priors, so those of {', '.join(unused)} have no effect. "
            f"To use them, make a Bayesian fit with {spelled('fit()', '--bayes')}.",
            UserWarning,
            topic="Unused priors",
        )


def require_all_kinds(found: Estimate) -> None:
    """Refuse an estimate that holds a factor which the data did not set."""
    require_identified(found.state.structure, found.state.sample)


def fitting_start(structure: Structure, sample: Sample, rule: str = "mean") -> Start:
    """Check that a sample can be fitted, and return its start values."""
    check_choice("start", rule, START_RULES)
    parameters = len(structure.labels) - len(structure.labels[structure.effect_entries])
    require_days(sample, max(FEWEST_DAYS, 3 * parameters))
    require_variation(sample.columns, structure.regressors)
    start = sample_start(structure, sample)
    if start.h <= 1e-12 * start.radius:
        raise DataError("Every center is 0, so the data have no scale to fit.")
    return start if rule == "mean" else start._replace(h=np.float64(0))


def search_bounds(structure: Structure) -> tuple[Vector, Vector]:
    """Return the bounds of the search. Both are a fixed entry's value; stationarity is none."""
    lower = structure.lower_bounds.copy()
    upper = np.full(len(lower), np.inf)
    lower[structure.effect_entries] += _MARGIN
    for i, parameter in enumerate(structure.law_parameters):
        lower[i] = max(parameter.lower + _MARGIN, parameter.search_floor)
        upper[i] = parameter.search_limit
    free = np.isnan(structure.fixed)
    return np.where(free, lower, structure.fixed), np.where(free, upper, structure.fixed)


def estimate(
    structure: Structure,
    sample: Sample,
    method: str | None = None,
    start: str = "mean",
    guess: Vector | None = None,
) -> Estimate:
    """Maximize the likelihood, from a guess such as yesterday's estimate, or from scratch."""
    start_values = fitting_start(structure, sample, start)
    structure = structure.seen_in(sample)
    method = _checked_method(structure, method)
    likelihood = likelihood_of(structure, sample, start_values)
    means = sample_start(structure, sample)
    best = None
    if guess is not None and len(guess) == len(structure.labels):  # a season may have grown
        best = _climb(likelihood, guess, method, means)
    if best is None or not best.converged:
        best = _search(likelihood, method, means)
    state = State(structure, structure.normalized(best.theta[None]), sample, start_values)
    return Estimate(state.measured(), method, best.value, best.converged)


def _checked_method(structure: Structure, method: str | None) -> str:
    """Return the method to use. By default, the paper's model gets the paper's two stages."""
    obstacle = None
    if structure.coupled:
        obstacle = "takes k from independent errors"
    elif structure.has_effects:
        obstacle = "takes all days as alike"
    elif "k" in structure.fixing:
        obstacle = "estimates k, which is fixed"
    if method is None:
        published = len(structure.law_parameters) == 1 and obstacle is None
        return "two_stage" if published else "joint"
    check_choice("method", method, METHODS)
    if method == "two_stage" and obstacle:
        raise ValueError(f"The first stage {obstacle}. Use {option('method', 'joint')}.")
    return method


def _search(likelihood: Likelihood, method: str, means: Start) -> Optimum:
    """Find the highest peak. With effects, find that of roughly ordinary days, and climb on."""
    structure = likelihood.structure
    slow_part_is_in_h = structure.memory > 1 and not structure.has_lasting_effects
    decisive = _DECISIVE_WITH_WINDOWS if slow_part_is_in_h else _DECISIVE
    if not isinstance(likelihood, FactorLikelihood):
        return _highest_peak(likelihood, method, means, decisive)
    effects, days = likelihood.rough_effects()
    plain = structure.without_effects()
    ordinary = Likelihood(plain, days, likelihood.start)
    peak = _highest_peak(ordinary, method, sample_start(plain, days), decisive)
    theta = np.insert(peak.theta, structure.effect_entries.start, effects)
    return _climb(likelihood, theta, method, means)


def _highest_peak(likelihood: Likelihood, method: str, means: Start, decisive: float) -> Optimum:
    structure = likelihood.structure
    best = _climb(likelihood, usual_parameters(structure, means), method, means)
    if _is_decisive(likelihood, best, means, decisive):
        return best
    for guess in _further_guesses(structure, means):
        other = _climb(likelihood, guess, method, means, best if best.converged else None)
        lead = -_SAME_PEAK if other.converged and not best.converged else _SAME_PEAK
        if other.value > best.value + lead:
            best = other
    return best


def _is_decisive(likelihood: Likelihood, peak: Optimum, means: Start, enough: float) -> bool:
    """Tell whether a peak is so high that no other need be looked for.

    Several peaks arise where the data say little about h, or where lags can trade places.
    """
    structure = likelihood.structure
    if not peak.converged or structure.table["first"].max() > 1:
        return False
    constant = peak.theta.copy()
    constant[structure.mu_entry] = means.radius / peak.theta[0]
    constant[structure.mu_entry + 1 :] = 0.0
    return peak.value - likelihood(constant)[0] > enough


def _further_guesses(structure: Structure, means: Start) -> Iterator[Vector]:
    gammas = structure.feedback.stop - structure.feedback.start
    if not gammas:
        yield usual_parameters(structure, means, _RESTARTS[0][0])
        return
    for persistence, weight in _RESTARTS:
        for lag in range(gammas if weight else 1):
            weights = np.zeros(gammas)
            weights[lag] = weight
            yield usual_parameters(structure, means, persistence, weights)


def usual_parameters(
    structure: Structure, means: Start, persistence: float = 0.9, weights: float | Vector = 1.0
) -> Vector:
    """Return a guess from a sample's ``means``; weights scale gammas."""
    laws = structure.guess.copy()
    laws[0] = moment_k(structure, laws, means)
    shares = np.array([t.guess / len(t.lags) for t in structure.terms for _ in t.lags])
    shares[structure.feedback] *= weights
    units = np.array(structure.shock_means(laws))[structure.table["source"]]
    units[: len(structure.regressors)] = np.array(means.regressors) * laws[0] / means.radius
    coefficients = persistence * shares / shares.sum() / units
    return np.concatenate([laws, [(1 - persistence) * means.radius / laws[0]], coefficients])


def moment_k(structure: Structure, laws: Vector, means: Start) -> float:
    """Return the first stage's k, from the mean absolute center and the mean radius."""
    return structure.error_moments(laws)[0] * means.radius / (MEAN_ABS_NORMAL * means.h)


def _climb(
    likelihood: Likelihood, theta: Vector, method: str, means: Start, known: Optimum | None = None
) -> Optimum:
    structure = likelihood.structure
    bounds = search_bounds(structure)
    free = likelihood.free.copy()
    theta = np.where(np.isnan(structure.fixed), theta, structure.fixed)
    if likelihood.kinked.any():
        found = maximize(likelihood, theta, bounds, free, steps=_STEPS_TO_A_KINK)
        if found.converged:
            return found
        # A peak may lie on a kink, where the gradient never vanishes.
        theta = found.theta
        free[likelihood.kinked] = False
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

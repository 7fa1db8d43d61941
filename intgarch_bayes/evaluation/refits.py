"""How Int-GARCH's parameters keep up with the days: by maximum likelihood, or by reweighting.

The third way, for a PyMC model of a user's own, is in ``own``.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np

from intgarch_bayes.arrays import Indices, Matrix, Vector
from intgarch_bayes.errors import FitError
from intgarch_bayes.evaluation.history import Filtered, History, Window
from intgarch_bayes.evaluation.settings import BacktestSettings
from intgarch_bayes.mle.estimate import NOT_CONVERGED, Estimate, estimate, require_all_kinds
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import describe

if TYPE_CHECKING:
    from intgarch_bayes.sampling.running import Groups

# Now and then the search starts afresh, in case another peak has become the highest.
_WARM_STARTS = 50
# A posterior is sampled anew beyond this Pareto shape, below this share of effective draws, or
# after this many days.
_HIGHEST_SHAPE = 0.6
_LOWEST_SHARE = 0.3
_LONGEST_CARRY = 250
# Up to so many days after an update, forecasts use the draws' h as it was computed for the weights.
# Later ones, and those in sample, filter about so many draws through all days.
_SHORT_WAIT = 50
_FEW_DRAWS = 200
_MOST_DIVERGENT = 0.05


class Refitter(Protocol):
    """One way to set a model's parameters from a stretch of days."""

    @property
    def refits(self) -> int:
        """How often the parameters were estimated anew."""

    def refit(self, first: int, last: int, origins: range) -> Iterable[Filtered]:
        """Fit the rows from ``first`` to ``last``, and return what to forecast each origin from."""


class ByLikelihood:
    """Climbs from the last estimate."""

    def __init__(self, spec: Specification, history: History) -> None:
        self._structure = describe(spec)
        self._history = history
        self._guess: Vector | None = None
        self.refits = 0

    def maximize(self, first: int, last: int) -> Estimate:
        """Return the estimate from these rows, even if the search did not converge."""
        guess = self._guess if self.refits % _WARM_STARTS else None
        found = estimate(self._structure, self._history.between(first, last), guess=guess)
        self._guess = found.theta
        self.refits += 1
        return found

    def refit(self, first: int, last: int, origins: range) -> list[Filtered]:
        found = self.maximize(first, last)
        require_all_kinds(found)
        if not found.converged:
            raise FitError(NOT_CONVERGED)
        return [Filtered.of(Window(found.state, self._history, first, last), origins)]


# Samples the rows from a first to a last with these options. It returns the draws, and the share of
# them that diverged.
Sampler = Callable[[int, int, dict[str, object]], tuple[Window, float]]


class ByReweighting:
    """Carries one posterior forward by importance sampling, until its weights degrade."""

    def __init__(self, sample: Sampler, settings: BacktestSettings) -> None:
        self._sample = sample
        self._settings = settings
        self._posterior: Posterior | None = None
        self.refits = 0

    def refit(self, first: int, last: int, origins: range) -> list[Filtered]:
        posterior, rows = self.draws(first, last)
        return [posterior.filtered(posterior.window.state, rows, origins)]

    def draws(self, first: int, last: int) -> tuple["Posterior", Indices]:
        """Return a posterior, and those of its draws that stand for the one of these rows."""
        if self._posterior is not None:
            weights = self._posterior.weights(first, last)
            if weights is not None:
                return self._posterior, _resampled(weights)
        self._posterior = None
        options = {"progressbar": False, **self._settings.sampler_options}
        options["random_seed"] = self._settings.rng(last)
        fitted, divergent = self._sample(first, last, options)
        self.refits += 1
        if divergent > _MOST_DIVERGENT:
            raise FitError(f"{divergent:.0%} of the draws diverged.")
        wait = None if self._settings.start is None else self._settings.refit_every
        self._posterior = Posterior.of(fitted, first, wait)
        return self._posterior, np.arange(len(fitted.state.theta))


def preset_sampler(spec: Specification, history: History) -> Sampler:
    """Return the sampler of an ``IntGARCHModel``, which starts from its maximum likelihood."""
    from intgarch_bayes.sampling.chains import sample_posterior

    likelihood = ByLikelihood(spec, history)

    def sample(first: int, last: int, options: dict[str, object]) -> tuple[Window, float]:
        state, groups = sample_posterior(spec, likelihood.maximize(first, last).state, options)
        return Window(state, history, first, last), divergent_share(groups)

    return sample


def divergent_share(groups: "Groups") -> float:
    """Return the share of a sampler's draws that diverged. Some samplers know no such thing."""
    if "sample_stats" not in groups or "diverging" not in groups["sample_stats"]:
        return 0.0
    return float(groups["sample_stats"]["diverging"].mean())


def last_day_served(last_fitted: int, refit_every: int) -> int:
    """Return the last day that a posterior may be filtered through before it is replaced."""
    return last_fitted + _LONGEST_CARRY + max(refit_every, _SHORT_WAIT)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws, with their h and their log densities on the days that may enter or leave the window.

    A day's values depend on no later day, so working them out early leaks nothing.
    """

    window: Window
    first_row: int  # of the table that it was sampled from
    wait: int | None  # the days from one update to the next, if there are any
    mean_h: Vector
    recent_h: Matrix  # (last days, draws)
    entering: Matrix  # the log densities of the days after the fitted ones, (days, draws)
    leaving: Matrix  # those of the first days

    @classmethod
    def of(cls, fitted: Window, first_row: int, wait: int | None) -> Self:
        """Filter the draws of a new posterior through the days that it may be carried."""
        window = fitted.through(fitted.last_fitted + _LONGEST_CARRY + _SHORT_WAIT)
        state = window.state
        kept = _LONGEST_CARRY + _SHORT_WAIT + state.structure.memory
        mean_h, early_h, recent_h = _filter(state, _LONGEST_CARRY, kept)
        later_days = len(state.sample) - len(fitted.state.sample)
        later_h = recent_h[len(recent_h) - later_days :]
        entering = state.log_density(slice(len(fitted.state.sample), None), later_h)
        leaving = state.log_density(slice(len(early_h)), early_h)
        return cls(window, first_row, wait, mean_h, recent_h, entering, leaving)

    def weights(self, first: int, last: int) -> Vector | None:
        """Return the draws' weights for other rows, or None if they cannot stand for those."""
        from intgarch_bayes.bayes.compat import smooth_log_weights

        entered = last - self.window.last_fitted
        left = first - self.first_row
        if entered > _LONGEST_CARRY or left > len(self.leaving):
            return None
        log_weights = self.entering[:entered].sum(axis=0) - self.leaving[:left].sum(axis=0)
        if np.ptp(log_weights) == 0:  # days without a move say nothing about the parameters
            return np.ones(len(log_weights))
        try:
            smoothed, shape = smooth_log_weights(log_weights)
        except ValueError:  # too few distinct draws to fit a tail to
            return None
        weights = np.exp(smoothed)
        effective = weights.sum() ** 2 / (weights @ weights)
        if shape < _HIGHEST_SHAPE and effective > _LOWEST_SHARE * len(weights):
            return weights
        return None

    def filtered(self, state: State, rows: Indices, origins: range) -> Filtered:
        """Return some draws of its state, or of one that knows other things of the coming days."""
        if self.wait is None or self.wait > _SHORT_WAIT:
            few = rows[:: max(len(rows) // _FEW_DRAWS, 1)]
            return Filtered.of(self.window.with_state(state.take(few)), origins)
        window = self.window.with_state(state.take(rows)).through(origins[-1] + 1)
        days = len(window.state.sample)
        end = len(self.recent_h) - (len(self.mean_h) - days)
        remembered = state.structure.table["last"][state.structure.feedback].max(initial=0)
        h = self.recent_h[max(end - remembered - self.wait - 1, 0) : end, rows]
        return Filtered(window, origins, h, self.mean_h[:days])


def _resampled(weights: Vector) -> Indices:
    """Choose draws by systematic resampling, so that what follows needs no weights."""
    totals = weights.cumsum()
    points = (np.arange(len(weights)) + 0.5) / len(weights)
    return np.searchsorted(totals, points * totals[-1])


def _filter(state: State, first_days: int, last_days: int) -> tuple[Vector, Matrix, Matrix]:
    """Return the mean h of all days, and each draw's h on the first and the last days."""
    means = []
    early = np.empty((0, len(state.theta)))
    recent = early
    for days, h in state.blocks():
        means.append(h.mean(axis=1))
        if days.start < first_days:
            early = np.concatenate([early, h])[:first_days]
        if days.stop > len(state.sample) - last_days:
            recent = np.concatenate([recent, h])[-last_days:]
    return np.concatenate(means), early, recent

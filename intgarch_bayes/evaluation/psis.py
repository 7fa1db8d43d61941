"""Int-GARCH in a Bayesian backtest: one posterior, carried forward by importance sampling."""

from typing import Any

import numpy as np

from intgarch_bayes.bayes.compat import smooth_log_weights
from intgarch_bayes.errors import FitError
from intgarch_bayes.evaluation.intgarch import MLERunner
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.state import State
from intgarch_bayes.sampling.chains import sample_posterior
from intgarch_bayes.sampling.running import Groups

# The posterior is sampled anew beyond this Pareto shape, below this share of effective draws,
# or after this many days.
_HIGHEST_SHAPE, _LOWEST_SHARE, _LONGEST_CARRY = 0.6, 0.3, 250
# Up to so many days after an update, forecasts use the draws' h as it was computed for the weights.
_SHORT_WAIT = 50
_MOST_DIVERGENT = 0.05


class BayesRunner(MLERunner):
    """Weights the draws by the days that entered the window since, and those that left it."""

    _draws: State | None = None

    def refit(self, first: int, last: int) -> None:
        weights = self._carried_weights(first, last)
        if weights is None:
            self._sample_anew(first, last)
            weights = np.ones(len(self._gains.T))
        # Systematic resampling, so that what follows needs no weights.
        totals, count = weights.cumsum(), len(weights)
        self._rows = np.searchsorted(totals, (np.arange(count) + 0.5) / count * totals[-1])

    def _carried_weights(self, first: int, last: int) -> Array | None:
        if self._draws is None or last - self._last > _LONGEST_CARRY:
            return None
        left = first - self._first
        if left > len(self._losses):
            return None
        log_weights = self._gains[: last - self._last].sum(axis=0) - self._losses[:left].sum(axis=0)
        if np.ptp(log_weights) == 0:  # days without a move say nothing about the parameters
            return np.ones(len(log_weights))
        try:
            smoothed, shape = smooth_log_weights(log_weights)
        except ValueError:  # too few distinct draws to fit a tail to
            return None
        weights = np.exp(smoothed)
        effective = weights.sum() ** 2 / (weights @ weights)
        return (
            weights if shape < _HIGHEST_SHAPE and effective > _LOWEST_SHARE * len(weights) else None
        )

    def _posterior(self, first: int, last: int, options: dict[str, Any]) -> tuple[State, Groups]:
        return sample_posterior(self._spec, self._maximize(first, last).state, options)

    def _last_served(self, last: int) -> int:
        """Return the last day that a posterior of the days up to ``last`` is filtered through."""
        rows = len(self._sample) + self._skipped
        return min(
            last + _LONGEST_CARRY + max(self._settings.refit_every or rows, _SHORT_WAIT), rows
        )

    def _sample_anew(self, first: int, last: int) -> None:
        self._draws = None
        options = {"progressbar": False} | self._settings.sampler_options
        fitted, groups = self._posterior(first, last, options | {"random_seed": self._rng(last)})
        diverging = groups["sample_stats"].get("diverging", 0) if "sample_stats" in groups else 0
        if (divergent := float(np.mean(diverging))) > _MOST_DIVERGENT:
            raise FitError(f"{divergent:.0%} of the draws diverged.")

        # Each day's log density depends on no later day, so computing them early leaks nothing.
        state = self._through(fitted, last + _LONGEST_CARRY + _SHORT_WAIT)
        kept = _LONGEST_CARRY + _SHORT_WAIT + state.structure.memory
        self._mean_h, early, self._recent = _visit(state, _LONGEST_CARRY, kept)
        later = self._recent[len(self._recent) - (len(state.sample) - len(fitted.sample)) :]
        self._gains = state.log_density(slice(len(fitted.sample), None), later)
        self._losses = state.log_density(slice(len(early)), early)
        self._draws = state

    def predict(self, origins: range, horizon: int) -> tuple[Array, dict[str, Array]]:
        assert self._draws is not None
        state = self._draws.take(self._rows)
        wait = None if self._settings.start is None else self._settings.refit_every
        if wait is None or wait > _SHORT_WAIT:
            # In sample, or long after the last refit: fewer draws, filtered through all days.
            self._fitted = state.take(slice(None, None, max(len(self._rows) // 200, 1)))
            return super().predict(origins, horizon)
        state = self._through(state, origins[-1] + 1)
        h = self._recent[: len(state.sample) - len(self._mean_h) or None]
        h = h[-self._spec.w - wait - 1 :, self._rows]
        return self._predict_from(state, h, self._mean_h[: len(state.sample)], origins, horizon)


def _visit(state: State, first_days: int, last_days: int) -> tuple[Array, Array, Array]:
    """Return the mean h of all days, and each draw's h on the first and the last days."""
    means, early, recent = [], np.empty((0, len(state.theta))), np.empty((0, len(state.theta)))
    for days, h in state.blocks():
        means.append(h.mean(axis=1))
        if days.start < first_days:
            early = np.concatenate([early, h])[:first_days]
        if days.stop > len(state.sample) - last_days:
            recent = np.concatenate([recent, h])[-last_days:]
    return np.concatenate(means), early, recent

"""Int-GARCH in a backtest, by maximum likelihood."""

from dataclasses import replace

import numpy as np
import pandas as pd

from intgarch_bayes.data.checks import check_closes
from intgarch_bayes.data.sample import Sample, as_sample, needed_prices, sample_from_prices
from intgarch_bayes.data.tables import read_rows
from intgarch_bayes.errors import FitError
from intgarch_bayes.evaluation.one_step import Errors, one_step_scores
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.mle.estimate import NOT_CONVERGED, Estimate, estimate
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import describe

_ORIGINS_TOGETHER = 500
# Now and then the search starts afresh, in case another peak has become the highest.
_WARM_STARTS = 50
# Simulated errors serve until a law's parameter has moved by this share: about their own noise.
_SIMULATED, _LAWS_MOVED = 30_000, 0.01


class MLERunner:
    """Refits from the last estimate, and filters in between."""

    def __init__(self, spec: Specification, table: pd.DataFrame, settings: Settings) -> None:
        self._spec, self._settings, self._sample = spec, settings, _read(table, spec.anchor)
        self._skipped = len(table) - len(self._sample)  # the first price gives no return
        self._estimate: Estimate | None = None
        self._simulated: tuple[Array, Errors] | None = None
        self.refits = 0

    def _end(self, day: int) -> int:
        """Return how many returns are known on this day."""
        return day + 1 - self._skipped

    def _maximize(self, first: int, last: int) -> Estimate:
        guess = self._estimate.theta if self._estimate and self.refits % _WARM_STARTS else None
        self._first, self._last, window = first, last, self._sample[first : self._end(last)]
        self._estimate = found = estimate(describe(self._spec), window, guess=guess)
        self.refits += 1
        return found

    def _through(self, state: State, day: int) -> State:
        return replace(state, sample=self._sample[self._first : self._end(day)])

    def _rng(self, day: int) -> np.random.Generator:
        return np.random.default_rng([self._settings.random_seed, day])

    def refit(self, first: int, last: int) -> None:
        found = self._maximize(first, last)
        if not found.converged:
            raise FitError(NOT_CONVERGED)
        self._fitted = found.state

    def predict(self, origins: range, horizon: int) -> tuple[Array, dict[str, Array]]:
        state = self._through(self._fitted, max(origins[-1] + 1, self._last))
        h = state.last_h(len(state.sample))
        return self._predict_from(state, h, h.mean(axis=1), origins, horizon)

    def _predict_from(
        self, state: State, h: Array, mean_h: Array, origins: range, horizon: int
    ) -> tuple[Array, dict[str, Array]]:
        """Forecast with equally weighted draws, from a state that holds each origin's next day.

        ``mean_h`` covers the state's days. ``h`` holds each draw's, and ends with it.
        """
        ends = [self._end(day) - self._first for day in origins]
        together, variances, next_h = max(_ORIGINS_TOGETHER // len(state.theta), 1), [], []
        for position in range(0, len(ends), together):
            expected = state.expected(state.drive(horizon, ends[position : position + together], h))
            variances.append((state.variance_factor[:, None] * expected**2).mean(axis=1))
            next_h.append(expected[..., 0])
        h_next = np.concatenate(next_h)
        errors = self._errors(state, h_next[0], mean_h, origins[0])
        scores = one_step_scores(state, slice(ends[0], ends[-1] + 1), h_next, errors)
        return np.concatenate(variances), scores

    def _errors(self, state: State, h_next: Array, mean_h: Array, day: int) -> Errors:
        level, usual = self._settings.var_level, state.laws.mean(axis=0)
        if self._settings.innovations == "empirical":
            fitted = slice(self._end(self._last) - self._first)
            eps, eta = state.sample.returns[fitted].T / mean_h[fitted]
            return Errors(eps, eta, level)
        if self._simulated is None or np.abs(usual / self._simulated[0] - 1).max() > _LAWS_MOVED:
            rows = np.arange(_SIMULATED) % len(h_next)
            days = state.structure.draw_days(self._rng(day), _SIMULATED, state.laws[rows])
            spread = h_next[rows] / h_next.mean()  # the uncertainty of h itself
            self._simulated = usual, Errors(days["center"] * spread, days["radius"] * spread, level)
        return self._simulated[1]


def _read(table: pd.DataFrame, anchor: str) -> Sample:
    if "high" not in table:
        return as_sample(table, anchor)
    rows = read_rows(table, needed_prices(anchor))
    if anchor == "close":
        check_closes(rows)
    return sample_from_prices(rows, anchor)

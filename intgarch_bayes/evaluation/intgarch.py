"""Int-GARCH in a backtest, by maximum likelihood."""

import numpy as np
import pandas as pd

from intgarch_bayes.data.prices import check_closes
from intgarch_bayes.data.returns import Sample, as_sample, sample_from_prices
from intgarch_bayes.data.tables import read_rows
from intgarch_bayes.errors import FitError
from intgarch_bayes.evaluation.one_step import Errors, one_step_scores
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.mle.estimate import Estimate, default_method, estimate, fitting_start
from intgarch_bayes.process import filtering
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.simulation import expected_scale
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.maximum import NOT_CONVERGED

_ORIGINS_TOGETHER = 500
# Now and then the search starts afresh, in case another peak has become the highest.
_WARM_STARTS = 50
# Simulated errors serve until a law's parameter has moved by this share: about their own noise.
_SIMULATED, _LAWS_MOVED = 30_000, 0.01


class MLERunner:
    """Refits from the last estimate, and filters in between."""

    def __init__(self, spec: Specification, table: pd.DataFrame, settings: Settings) -> None:
        self._spec, self._structure, self._settings = spec, describe(spec), settings
        self._returns = _read(table, spec.anchor).returns
        self._skipped = len(table) - len(self._returns)  # the first price gives no return
        self._estimate: Estimate | None = None
        self._simulated: tuple[Array, Errors] | None = None
        self.refits = 0

    def _end(self, day: int) -> int:
        """Return how many returns are known on this day."""
        return day + 1 - self._skipped

    def _window(self, first: int, last: int) -> Sample:
        end = self._end(last)
        return Sample(pd.RangeIndex(first, end), self._returns[first:end])

    def _maximize(self, first: int, last: int) -> Estimate:
        structure, window = self._structure, self._window(first, last)
        guess = self._estimate.theta if self._estimate and self.refits % _WARM_STARTS else None
        self._first, self._last, self._start = first, last, fitting_start(structure, window)
        found = estimate(structure, window.returns, self._start, default_method(structure), guess)
        self._estimate = found
        self.refits += 1
        return found

    def _rng(self, day: int) -> np.random.Generator:
        return np.random.default_rng([self._settings.random_seed, day])

    def refit(self, first: int, last: int) -> None:
        found = self._maximize(first, last)
        if not found.converged:
            raise FitError(NOT_CONVERGED)
        self._theta = found.theta[None]

    def predict(self, origins: range, horizon: int) -> tuple[Array, dict[str, Array]]:
        return self._filter_and_predict(self._theta, origins, horizon)

    def _filter_and_predict(
        self, theta: Array, origins: range, horizon: int
    ) -> tuple[Array, dict[str, Array]]:
        returns = self._returns[self._first : self._end(max(origins[-1], self._last))]
        h = filtering.scale_matrix(self._structure, theta, returns, self._start)
        return self._predict_from(theta, h, h.mean(axis=1), origins, horizon)

    def _predict_from(
        self, theta: Array, h: Array, mean_h: Array, origins: range, horizon: int
    ) -> tuple[Array, dict[str, Array]]:
        """Forecast with equally weighted draws.

        ``mean_h`` runs from the window's first day. ``h`` holds each draw's, and ends with it.
        """
        structure, returns = self._structure, self._returns[self._first :]
        ends = np.array(origins) + 1 - self._skipped - self._first
        dropped, together = len(mean_h) - len(h), max(_ORIGINS_TOGETHER // len(theta), 1)
        factor = structure.variance_factor(structure.split(theta)[0])[:, None]
        variances, next_h = [], []
        for position in range(0, len(ends), together):
            some = ends[position : position + together]
            histories = [
                filtering.history_of(structure, returns[:end], h[: end - dropped], self._start)
                for end in some
            ]
            repeated = np.concatenate([theta] * len(some))
            expected = expected_scale(structure, repeated, np.concatenate(histories), horizon)
            expected = expected.reshape(len(some), len(theta), horizon)
            variances.append((factor * expected * expected).mean(axis=1))
            next_h.append(expected[..., 0])

        laws, h_next = structure.split(theta)[0], np.concatenate(next_h)
        errors = self._errors(laws, h_next[0], mean_h, origins[0])
        scores = one_step_scores(structure, laws, h_next, returns[ends], errors)
        return np.concatenate(variances), scores

    def _errors(self, laws: Array, h_next: Array, mean_h: Array, day: int) -> Errors:
        level = self._settings.var_level
        if self._settings.innovations == "empirical":
            fitted = self._returns[self._first : self._end(self._last)]
            eps, eta = fitted.T / mean_h[: len(fitted)]
            return Errors(eps, eta, level)
        usual = laws.mean(axis=0)
        if self._simulated is None or np.abs(usual / self._simulated[0] - 1).max() > _LAWS_MOVED:
            rows = np.arange(_SIMULATED) % len(laws)
            eps, eta = self._structure.draw_errors(self._rng(day), _SIMULATED, laws[rows])
            spread = h_next[rows] / h_next.mean()  # the uncertainty of h itself
            self._simulated = usual, Errors(eps * spread, eta * spread, level)
        return self._simulated[1]


def _read(table: pd.DataFrame, anchor: str) -> Sample:
    if "high" not in table:
        return as_sample(table, anchor)
    rows = read_rows(table, ["high", "low", "close"] if anchor == "close" else ["high", "low"])
    if anchor == "close":
        check_closes(rows)
    return sample_from_prices(rows, anchor)

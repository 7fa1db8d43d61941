"""Int-GARCH in a backtest, by maximum likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data import PARTS, Needs
from intgarch_bayes.data.quality.checks import check_closes, require_opens
from intgarch_bayes.data.sample import Sample, as_sample, read_needed, sample_from_prices
from intgarch_bayes.errors import FitError
from intgarch_bayes.evaluation.assets import close_returns
from intgarch_bayes.evaluation.one_step import Errors, one_step_scores
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.evaluation.tails import (
    PATHS,
    balanced_days,
    joined,
    risk_columns,
    runs,
)
from intgarch_bayes.mle.estimate import NOT_CONVERGED, Estimate, estimate, require_all_kinds
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import Days, State
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.forecasts.simulation import FULL_POOL, Innovations, smoothed

_ORIGINS_TOGETHER = 500
# Now and then the search starts afresh, in case another peak has become the highest.
_WARM_STARTS = 50
# Simulated errors serve until a law's parameter has moved by this share: about their own noise.
_SIMULATED, _LAWS_MOVED = 30_000, 0.01


class MLERunner:
    """Refits from the last estimate, and filters in between."""

    def __init__(self, spec: Specification, table: pd.DataFrame, settings: Settings) -> None:
        self._spec, self._settings = spec, settings
        sample = _read(table, describe(spec).needs)
        dates = sample.dates if spec.seasons else sample.dates.astype(object)  # quicker to slice
        self._sample = Sample(dates, sample.columns)
        self._skipped = len(table) - len(self._sample)  # the first price gives no return
        self._closes = close_returns(table)[self._skipped :]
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
        require_all_kinds(found)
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

        ``mean_h`` has one value for each of the state's days. ``h`` is (last days, draws).
        """
        settings, pieces = self._settings, []
        ends = [self._end(day) - self._first for day in origins]
        resample = Innovations.of(state, settings.innovations, RECENT).resample
        some = runs(len(ends), settings)
        if len(state.theta) == 1 and not (resample or settings.risk):
            some = (slice(x, x + _ORIGINS_TOGETHER) for x in range(0, len(ends), _ORIGINS_TOGETHER))
        state, ordinary = self._with_coming(state, horizon), state.ordinary()
        for run in some:
            drive, day = state.drive(horizon, ends[run], h), origins[run][0]
            expected, days = state.expected(drive), slice(ends[run][0], ends[run][-1] + 1)
            # In sample, the fit has seen later days too.
            known = max(days.start, self._end(self._last) - self._first)
            recent = slice(max(known - RECENT, 0), known)
            pool = {name: x[recent] / mean_h[recent] for name, x in ordinary.items()}
            size = max(len(pool["radius"]), FULL_POOL)
            if resample:
                past = pool if known >= FULL_POOL else _resampled(pool, 1, self._rng(day))
                errors = Errors(past, settings.var_level, size)
            else:
                errors = self._drawn_errors(state, expected[0, :, 0], day)
            piece = one_step_scores(state, days, expected[..., 0], errors)
            targets = np.add.outer(ends[run], np.arange(horizon))
            effects = state.effects(targets).map(lambda x: x.swapaxes(0, 1))
            piece["variance"], within = (x.mean(axis=1) for x in state.variances(expected, effects))
            piece |= {"range_variance": within} if state.has_effects else {}
            if settings.risk and "close" in pool:
                closes = _closes(state, drive, effects, pool, resample, self._rng(day))
                piece |= risk_columns(closes, settings, size if resample else None)
            elif settings.risk:  # no closes in the model: past ones are scaled to the expected h
                before = state.effects(np.arange(recent.start, recent.stop))
                closes = self._closes[self._first :][recent] / mean_h[recent] / _stretch(before, 0)
                past = {"close": closes[~np.isnan(closes)]}
                drawn = _resampled(past, horizon, self._rng(day))["close"]
                scale = expected.mean(axis=1) * _stretch(effects, 1)
                piece |= risk_columns(
                    scale[:, None] * drawn, settings, max(len(past["close"]), FULL_POOL)
                )
            pieces.append(piece)
        columns = joined(pieces)
        return columns.pop("variance"), columns

    def _with_coming(self, state: State, horizon: int) -> State:
        """Return the state that knows the kinds of the days after its last, as a user would."""
        if not (kinds := state.structure.kinds):
            return state
        later = self._sample[self._first + len(state.sample) :][:horizon]
        marks = kinds.marks(later.dates, later.columns)  # days beyond the table are never scored
        return replace(state, coming=np.pad(marks, [(0, horizon - len(marks)), (0, 0)]))

    def _drawn_errors(self, state: State, h_next: Array, day: int) -> Errors:
        level, usual = self._settings.var_level, state.laws.mean(axis=0)
        if self._simulated is None or np.abs(usual / self._simulated[0] - 1).max() > _LAWS_MOVED:
            rows = np.arange(_SIMULATED) % len(h_next)
            days = state.structure.draw_days(self._rng(day), _SIMULATED, state.laws[rows])
            spread = h_next[rows] / h_next.mean()  # the uncertainty of h itself
            self._simulated = usual, Errors({x: days[x] * spread for x in PARTS}, level, _SIMULATED)
        return self._simulated[1]


def _stretch(effects: Effects, draws: int) -> Any:
    """Return the range factor times the gap factor, each averaged over the axis ``draws``."""
    effects = effects.map(lambda x: x.mean(axis=draws))
    return effects.range_factor * effects.gap_factor


def _resampled(pool: Days, steps: int, rng: np.random.Generator) -> Days:
    """Resample past days, smoothed as a forecast's are. Each column is (paths, steps)."""
    known = len(next(iter(pool.values())))
    chosen = balanced_days(known, steps, rng)
    return smoothed({name: values[chosen] for name, values in pool.items()}, known, rng)


def _closes(
    state: State, drive: Array, effects: Effects, pool: Days, resample: bool, rng: Any
) -> Array:
    """Simulate the returns from close to close, of shape (origins, paths, steps)."""
    if resample:
        days = _resampled(pool, drive.shape[-1], rng)
    else:
        days = state.draw((PATHS, drive.shape[-1]), rng, pool)
    h = state.follow(days, drive)
    if not state.has_effects:
        return h * days["close"]
    rows = state.pick(h.shape[1])
    effects = effects.map(lambda x: x[:, rows] if x.shape[1] > 1 else x)
    return effects.apply({name: h * days[name] for name in (*PARTS, "close")})["close"]


def _read(table: pd.DataFrame, needs: Needs) -> Sample:
    if "high" not in table:
        return as_sample(table, needs)
    rows = read_needed(table, needs.prices, needs)
    if needs.anchor == "close":
        check_closes(rows)
    if "open" in needs.candle:
        require_opens(rows)
    return sample_from_prices(rows, needs)

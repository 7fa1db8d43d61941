"""Int-GARCH's forecasts from past origins, whichever way its parameters were set."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.data import PARTS
from intgarch_bayes.evaluation import tails
from intgarch_bayes.evaluation.history import Filtered
from intgarch_bayes.evaluation.losses import crps_under
from intgarch_bayes.evaluation.outcome import Predictions
from intgarch_bayes.evaluation.refits import Refitter
from intgarch_bayes.evaluation.settings import BacktestSettings
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.state import Days, State
from intgarch_bayes.results.forecasts.simulation import Innovations
from intgarch_bayes.risk.measures import value_at_risk
from intgarch_bayes.risk.pool import PastDays, Pool, balanced_days

_NEXT_DAY = (
    "value_at_risk",
    "lower",
    "log_score",
    "center_crps",
    "radius_crps",
    "center_pit",
    "radius_pit",
)
# Origins that need no pool are limited only by memory.
_ORIGINS_WITHOUT_POOL = 500
# Errors drawn from the laws serve until a law's parameter has moved by about their own noise.
_DRAWN_ERRORS = 30_000
_LAWS_MOVED = 0.01
_GAP_DIGITS = 3  # gap factors that agree so far share a quantile


class _Errors:
    """Standardized centers and radii that stand for ``size`` days, sorted to score many."""

    def __init__(self, days: Days, var_level: float, size: int) -> None:
        center = days["center"].ravel()
        radius = days["radius"].ravel()
        self.center_crps = crps_under(center)
        self.radius_crps = crps_under(radius)
        # The value at risk of the lower end, as a function of the day's gap factor.
        self.bound = cache(lambda gap: value_at_risk(radius - gap * center, var_level, pool=size))


class _DrawnErrors(NamedTuple):
    laws: Vector
    errors: _Errors


class IntGARCHPredictor:
    """Forecasts as ``Fit.forecast`` does, from many origins at once.

    Neighbouring origins share their random numbers, and the past days that the first resamples.
    """

    def __init__(self, refitter: Refitter, settings: BacktestSettings) -> None:
        self._refitter = refitter
        self._settings = settings
        self._drawn: _DrawnErrors | None = None

    @property
    def refits(self) -> int:
        return self._refitter.refits

    def predict(self, first: int, last: int, origins: range) -> Predictions:
        fits = self._refitter.refit(first, last, origins)
        return Predictions.joined([run for fit in fits for run in self._runs(fit)])

    def _runs(self, fit: Filtered) -> Iterator[Predictions]:
        settings = self._settings
        window = fit.window
        state = window.foreseeing(settings.steps)
        resample = Innovations.of(state, settings.innovations, RECENT).resample
        past = None
        if resample or settings.risk or state.structure.sharpe is not None:
            past = PastDays.of(window.state, fit.mean_h)
        length = tails.run_length(settings)
        if past is None and len(state.theta) == 1:
            length = _ORIGINS_WITHOUT_POOL
        for origins in tails.runs(fit.origins, length):
            day = origins[0]
            run = tails.Run.of(state, [window.known_on(x) for x in origins], fit.h, settings.steps)
            variance, within_the_day = state.variances(run.expected_h, run.effects)
            variances = {"variance": variance.mean(axis=1)}
            if state.has_effects:
                variances["range_variance"] = within_the_day.mean(axis=1)
            pool = None
            if past is not None:  # in sample, the fit has seen later days too
                pool = past.pool(window.known_on(max(day, window.last_fitted)))
            if 1 in settings.horizons:
                errors = self._errors(run, pool, resample, day)
                next_day = _next_day_scores(state, run.ends, run.expected_h[..., 0], errors)
            else:
                next_day = dict.fromkeys(_NEXT_DAY, np.full(len(origins), np.nan))
            risk = {}
            if pool is not None and settings.risk:
                risk = tails.intgarch_risk(fit, run, pool, settings, day, resample=resample)
            yield Predictions(variances, next_day, risk)

    def _errors(self, run: tails.Run, pool: Pool | None, resample: bool, day: int) -> _Errors:
        level = self._settings.var_level
        if pool is not None and resample:
            days = pool.days
            if pool.is_smoothed:
                rng = self._settings.rng(day)
                days = pool.take(balanced_days(len(pool), tails.PATHS, 1, rng), rng)
            return _Errors(days, level, pool.size)
        state = run.state
        laws = state.laws.mean(axis=0)
        if self._drawn is None or np.abs(laws / self._drawn.laws - 1).max() > _LAWS_MOVED:
            h = run.expected_h[0, :, 0]
            rows = np.arange(_DRAWN_ERRORS) % len(h)
            drawn = state.structure.draw_days(self._settings.rng(day), len(rows), state.laws[rows])
            if pool is not None:
                drawn = pool.with_drift(drawn)
            spread = h[rows] / h.mean()  # the uncertainty of h itself
            days = {part: drawn[part] * spread for part in PARTS}
            self._drawn = _DrawnErrors(laws, _Errors(days, level, _DRAWN_ERRORS))
        return self._drawn.errors


def _next_day_scores(
    state: State, ends: list[int], h: Matrix, errors: _Errors
) -> dict[str, Vector]:
    """Score the day after each origin, given its h as (origins, draws).

    The log score and the PIT values are exact, and always those of the model's laws. CRPS and
    value at risk come from ``errors``.
    """
    days = slice(ends[0], ends[-1] + 1)
    center, radius = (state.sample.columns[part][days] for part in PARTS)
    effects = state.effects(np.array(ends)).map(lambda x: x.mean(axis=0))
    scale = h.mean(axis=1) * effects.range_factor
    gaps = np.broadcast_to(effects.gap_factor, len(scale))
    center_scale = scale * gaps
    bounds = np.array([errors.bound(gap) for gap in gaps.round(_GAP_DIGITS).tolist()])
    density = state.log_density(days, h)
    peak = density.max(axis=1)
    log_score = peak + np.log(np.exp(density - peak[:, None]).mean(axis=1))
    center_pit, radius_pit = state.pit(days, h)
    return {
        "value_at_risk": scale * bounds - effects.drift,
        "lower": center - radius,
        "log_score": np.where(radius > 0, log_score, np.nan),  # a day without a move has no density
        "center_crps": center_scale * errors.center_crps((center - effects.drift) / center_scale),
        "radius_crps": scale * errors.radius_crps(radius / scale),
        "center_pit": center_pit,
        "radius_pit": radius_pit,
    }

"""Value at risk and expected shortfall from many origins, by simulating closes."""

from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np

from intgarch_bayes.arrays import Array, Cube, Indices, Matrix
from intgarch_bayes.evaluation.history import Filtered
from intgarch_bayes.evaluation.outcome import risk_column
from intgarch_bayes.evaluation.settings import BacktestSettings
from intgarch_bayes.process.compiling import kernel_input
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.paths import day_sizes, draw_from_laws
from intgarch_bayes.process.recursion import scales_from_origins
from intgarch_bayes.process.state import Days, State
from intgarch_bayes.risk.measures import MEASURES, tail_measures
from intgarch_bayes.risk.pool import FULL_POOL, Pool, balanced_days, smoothing_factors

PATHS = 9000
# Up to so many origins share their paths' days, if all their simulated days fit in memory.
_TOGETHER = 21
_MOST_VALUES = 5_000_000


def run_length(settings: BacktestSettings) -> int:
    """Return how many origins share their random numbers, and the days before the first."""
    if not settings.risk:
        return _TOGETHER
    return min(max(_MOST_VALUES // (PATHS * settings.steps), 1), _TOGETHER)


def runs(origins: range, length: int) -> list[range]:
    """Cut origins into runs."""
    return [origins[at : at + length] for at in range(0, len(origins), length)]


def risk_of(
    gains: Iterable[Matrix], settings: BacktestSettings, pool_size: int | None
) -> dict[str, Matrix]:
    """Return each level's measures as (origins, horizons).

    ``gains`` holds each step's log returns, as (origins, paths). ``pool_size`` is the number of
    past days that they were resampled from, if any.
    """
    sign = -1 if settings.position == "long" else 1
    periods = []
    total = None
    for step, gain in enumerate(gains, start=1):
        if total is None:
            total = gain.copy()
        else:
            total += gain
        if step in settings.horizons:
            periods.append(sign * total)
    loss = np.stack(periods, axis=1)
    columns = {}
    for level in settings.risk:
        measures = tail_measures(loss, level, -1, pool=pool_size)
        for name, values in zip(MEASURES, measures, strict=True):
            columns[risk_column(level, name)] = values
    return columns


class Run(NamedTuple):
    """What neighbouring origins know and expect. Arrays are (origins, draws, steps)."""

    state: State
    ends: list[int]  # how many of the state's days each origin knows
    drive: Cube
    expected_h: Cube
    effects: Effects

    @classmethod
    def of(cls, state: State, ends: list[int], h: Matrix, steps: int) -> Self:
        """Look ahead from each origin. ``h`` is as for ``State.drive``."""
        drive = state.drive(steps, ends, h)
        expected_h = drive if steps == 1 else state.expected(drive)  # the next day's h is known
        return cls(state, ends, drive, expected_h, state.ahead(steps, ends))


def intgarch_risk(
    fit: Filtered, run: Run, pool: Pool, settings: BacktestSettings, day: int, *, resample: bool
) -> dict[str, Matrix]:
    """Return ``risk_of`` a run of origins, the first of which is ``day``."""
    rng = settings.rng(day)
    if "close" not in pool.days:
        gains, size = _rescaled_closes(fit, run, pool, rng)
        return risk_of(gains, settings, size)
    if resample:
        chosen = balanced_days(len(pool), PATHS, settings.steps, rng)
        gains = _closes(run, pool, pool.take(chosen, rng), pool.first + chosen)
        return risk_of(gains, settings, pool.size)
    days, relived = draw_from_laws(run.state, (PATHS, settings.steps), rng, pool.days, pool.first)
    return risk_of(_closes(run, pool, pool.with_drift(days), relived), settings, None)


def _closes(run: Run, pool: Pool, days: Days, relived: Indices) -> Iterator[Matrix]:
    """Yield each step's real closes, as (origins, paths).

    ``days`` are standardized, and they relive the past days with these numbers.
    """
    state = run.state
    paths, steps = relived.shape
    along = state.along(relived, run.ends)
    by_step = {name: kernel_input(values.T) for name, values in days.items()}
    shocks = np.array([source(by_step) for source in state.structure.sources[1:]])
    shocks[state.settled(steps)] = 0.0
    rows = state.pick(paths)

    def by_path(values: Array) -> Array:
        return values[:, rows] if values.shape[1] > 1 else values

    drive = by_path(run.drive) if along.drive is None else by_path(run.drive) + along.drive
    scales = scales_from_origins(
        state.structure.table,
        kernel_input(drive.swapaxes(1, 2)),
        kernel_input(state.coefficients[rows].T),
        shocks,
        kernel_input(pool.limits(run.drive)[:, 0]),
        day_sizes(by_step),
    )
    stretch = np.ones(steps) if along.stretch is None else along.stretch.T
    for step in range(steps):
        effects = run.effects.map(itemgetter((..., step))).map(by_path)
        # This is ``Effects.apply`` for the close alone, which saves most of its work.
        close = by_step["close"][step]
        if np.any(effects.gap_factor != 1):
            close = close + (effects.gap_factor - 1) * by_step["center"][step]
        gain = scales[:, step] * (close * stretch[step])
        if np.any(effects.range_factor != 1):
            gain *= effects.range_factor
        if np.any(effects.drift):
            gain += effects.drift * (by_step["radius"][step] > 0)
        yield gain


def _rescaled_closes(
    fit: Filtered, run: Run, pool: Pool, rng: np.random.Generator
) -> tuple[Iterator[Matrix], int]:
    """Do as ``_closes`` for a model that reads none, and return the size of their pool too.

    Past closes are scaled to the expected h, which they cannot feed back into.
    """
    steps = run.drive.shape[-1]
    past = pool.first + np.arange(len(pool))
    real = fit.window.history.closes[fit.window.first + past]
    past = past[~np.isnan(real)]
    ordinary = real[~np.isnan(real)] / _mean_factor(run.state.effects(past), draws=0)
    chosen = balanced_days(len(past), PATHS, steps, rng)
    drawn = (ordinary / fit.mean_h[past])[chosen] * smoothing_factors(len(past), chosen.shape, rng)
    limits = np.maximum(pool.limits(run.drive)[:, 0], np.abs(ordinary).max())
    h = run.expected_h.mean(axis=1)
    factors = np.broadcast_to(_mean_factor(run.effects, draws=1), h.shape)
    stretch = run.state.along(past[chosen], run.ends).stretch

    def gains() -> Iterator[Matrix]:
        for step in range(steps):
            limit = limits[:, step, None]
            gain = np.clip(h[:, step, None] * drawn[:, step], -limit, limit)
            gain *= factors[:, step, None]
            yield gain if stretch is None else gain * stretch[:, step]

    return gains(), max(len(past), FULL_POOL)


def _mean_factor(effects: Effects, draws: int) -> Array:
    """Return the range factor times the gap factor, each averaged over the axis ``draws``."""
    means = effects.map(lambda x: x.mean(axis=draws))
    return np.asarray(means.range_factor * means.gap_factor)

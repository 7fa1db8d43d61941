"""Simulating the days that follow a state, from the model's laws or from its own past."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.arrays import Array, Matrix, Seed
from intgarch_bayes.data import CANDLE
from intgarch_bayes.data.dates.calendar import days_per_year
from intgarch_bayes.errors import MomentError
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.paths import Drawn, draw_from_laws, run_paths
from intgarch_bayes.process.specification import check_choice, whole_number
from intgarch_bayes.process.state import Days, State
from intgarch_bayes.results.forecasts.forecast import Component, Forecast, Origin
from intgarch_bayes.risk.cautions import warn_of_disagreement, warn_of_flat_days
from intgarch_bayes.risk.pool import PastDays, Pool

INNOVATIONS = ("model", "empirical")
_FEWEST_DAYS = 20
# By default, long horizons get fewer paths: so many simulated days in all, within these bounds.
_SIMULATED_DAYS = 2_000_000
_FEWEST_PATHS = 1000
_MOST_PATHS = 20_000
_ARRAYS_HELD = 14
_DRAWS_SHOWN = 200
_DAYS_KEPT = 20_000


class Innovations(NamedTuple):
    """A kind of innovations, and how many last days are resampled or lend their shapes."""

    kind: str
    recent: int

    @classmethod
    def of(cls, state: State, kind: str | None, recent: int) -> "Innovations":
        """Check a user's choice, or take the model's own."""
        kind = INNOVATIONS[state.structure.resamples] if kind is None else kind
        check_choice("innovations", kind, INNOVATIONS)
        return cls(kind, whole_number("recent", recent, _FEWEST_DAYS))

    @property
    def resample(self) -> bool:
        return self.kind == "empirical"


def path_count(state: State, horizon: int, paths: int | None) -> int:
    """Return the number of paths, or refuse one that would not fit in memory."""
    if paths is None:
        paths = min(max(_SIMULATED_DAYS // horizon, _FEWEST_PATHS), _MOST_PATHS)
    held = max(whole_number("paths", paths, 1), len(state.theta) // 2) * _ARRAYS_HELD * horizon
    check_size("This forecast", held, "Ask for a shorter horizon or fewer paths.")
    return paths


def forecast(
    state: State, targets: pd.Index, innovations: Innovations, paths: int, random_seed: Seed
) -> Forecast:
    """Simulate the days that follow a state."""
    horizon = len(targets)
    few = state.thinned(_DRAWS_SHOWN)
    has_closes = "close" in state.sample.columns
    uses_pool = innovations.resample or has_closes or bool(state.structure.regressors)
    pool = PastDays.of(state if uses_pool else few).pool(recent=innovations.recent)
    rng = np.random.default_rng(random_seed)
    if innovations.resample:
        chosen = rng.integers(len(pool), size=(paths, horizon))
        drawn = Drawn(pool.take(chosen, rng), pool.first + chosen)
    else:
        days, relived = draw_from_laws(state, (paths, horizon), rng, pool.days, pool.first)
        drawn = Drawn(pool.with_drift(days), relived)

    drive = state.drive(horizon)[0]
    # The published model's intervals add up to no price, and its laws stay as the paper has them.
    limits = pool.limits(drive) if innovations.resample or has_closes else np.inf
    with np.errstate(over="ignore", invalid="ignore"):
        draws = _draws(state, drawn, drive, limits)
        points = _points(state, drive)
    if not (np.isfinite(draws["variance"]).all() and np.isfinite(points["variance"]).all()):
        raise MomentError(f"The process is not stationary, and explodes within {horizon:,} steps.")
    warn_of_disagreement(few, pool, resampled=innovations.resample)
    warn_of_flat_days(state)

    steps = pd.RangeIndex(1, horizon + 1, name="step")
    origin = state.sample.dates[-1]
    year = days_per_year(state.sample.dates)
    dataset = xr.Dataset(
        {name: (("path", "step"), values) for name, values in draws.items()},
        {"step": steps.to_numpy(), "target": ("step", targets.to_numpy()), "origin": origin},
        {"innovations": innovations.kind, "recent": innovations.recent, "days_per_year": year},
    )
    table = pd.DataFrame({"origin": origin, "target": targets, **points}, steps)
    component = _component(pool, drawn.days, innovations)
    return Forecast(dataset, table, _origin(few, horizon), (component,))


def _draws(state: State, drawn: Drawn, drive: Matrix, limits: Array | float) -> dict[str, Matrix]:
    """Return the variables of ``Forecast.draws``."""
    h, real, effects, columns = run_paths(state, drawn, drive, limits)
    variance = state.variances(h, effects, state.pick(len(h)))[0]
    draws = {
        **columns,
        "h": h,
        "variance": variance,
        "center": real["center"],
        "radius": real["radius"],
        "lower": real["center"] - real["radius"],
        "upper": real["center"] + real["radius"],
        **_totals(state, variance),
    }
    if "close" in real:
        for name in CANDLE:  # rounding must not put an open or a close outside its range
            draws[name] = real[name].clip(draws["lower"], draws["upper"])
        draws["cumulative_return"] = draws["close"].cumsum(axis=1)
    return draws


def _points(state: State, drive: Matrix) -> dict[str, Array]:
    """Return the paper's point forecasts by step, as means over the draws."""
    h = state.expected(drive)
    variance, range_variance = state.variances(h, state.coming_effects(drive.shape[-1]))
    variance = variance.mean(axis=0)
    return {
        "h": h.mean(axis=0),
        "variance": variance,
        "volatility": np.sqrt(variance),
        **_totals(state, variance),
        "range_variance": range_variance.mean(axis=0),
    }


def _totals(state: State, variance: Array) -> dict[str, Array]:
    return {
        "cumulative_variance": variance.cumsum(axis=-1),
        "annualized_volatility": np.sqrt(days_per_year(state.sample.dates) * variance),
    }


def _component(pool: Pool, days: Days, innovations: Innovations) -> Component:
    if innovations.resample:
        return Component(1.0, pool, None)
    paths = _DAYS_KEPT // days["radius"].shape[1] + 1
    return Component(1.0, pool, {name: x[:paths].flatten() for name, x in days.items()})


def _origin(state: State, horizon: int) -> Origin:
    prices = state.sample.prices
    anchor = state.structure.anchor
    last_close = float(prices.columns["close"][-1]) if prices and anchor == "close" else None
    variance = [state.fitted_variances(days, h)[0].mean(axis=1) for days, h in state.blocks()]
    events = state.marked(np.arange(len(state.sample) + horizon))
    return Origin(
        state.sample, np.concatenate(variance), anchor, last_close, events, state.in_percent
    )

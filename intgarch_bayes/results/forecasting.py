"""Making a forecast from the last observed state."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data import CANDLE
from intgarch_bayes.data.calendar import days_per_year
from intgarch_bayes.data.regressors import as_scale
from intgarch_bayes.errors import MomentError
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.daily_mu import DailyMu
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.process.state import State
from intgarch_bayes.results.forecast import Forecast
from intgarch_bayes.results.innovations import Innovations

# By default, long horizons get fewer paths: so many simulated days in all, within these bounds.
_SIMULATED_DAYS, _FEWEST_PATHS, _MOST_PATHS = 2_000_000, 1000, 20_000
_ARRAYS_HELD = 14


def path_count(state: State, horizon: int, paths: int | None) -> int:
    """Return the number of paths, or refuse one that would not fit in memory."""
    if paths is None:
        paths = min(max(_SIMULATED_DAYS // horizon, _FEWEST_PATHS), _MOST_PATHS)
    held = max(whole_number("paths", paths, 1), len(state.theta) // 2) * _ARRAYS_HELD * horizon
    check_size("This forecast", held, "Ask for a shorter horizon or fewer paths.")
    return paths


def with_future(state: State, future: Any, targets: pd.Index) -> State:
    """Return the state that knows a user's values of regressors or pm.Data on the target days."""
    future = {} if future is None else future
    if not isinstance(future, Mapping | pd.DataFrame):
        raise ValueError('future must map names to values, such as {"vix": [0.02, 0.03]}.')
    if state.daily is not None:
        return replace(state, daily=_with_data(state.daily, future, targets))
    if not list(future):
        return state
    known = {}
    for given, values in future.items():
        if (name := str(given).lower()) not in state.structure.regressors:
            listed = ", ".join(state.structure.regressors) or "none"
            raise ValueError(f"future names {given!r}, but the model's regressors are: {listed}.")
        values = by_step(given, values, targets)
        if (values < 0).any() or np.isinf(values).any():
            raise ValueError(f"future[{given!r}] must be finite, and not negative.")
        known[name] = as_scale(name, values)
    return replace(state, future=known)


def _with_data(daily: DailyMu, future: Any, targets: pd.Index) -> DailyMu:
    """Carry a varying mu on. Unlike a regressor's, a day's value moves that same day's h."""
    if not daily.obstacle and (unknown := [name for name in future if name not in daily.data]):
        raise ValueError(
            f"future names {unknown[0]!r}, but the pm.Data by day that mu depends on are: "
            f"{', '.join(daily.data)}."
        )
    daily.require(future)
    later = {n: by_step(n, future[n], targets, x.shape[1:]) for n, x in daily.data.items()}
    return daily.followed_by(later, len(daily.dates))


def by_step(name: str, values: Any, targets: pd.Index, each: tuple[int, ...] = ()) -> Array:
    """Return a value of shape ``each`` for each target: from one, a sequence, or one by date."""
    if isinstance(values, pd.Series | pd.DataFrame) and isinstance(values.index, pd.DatetimeIndex):
        dates = values.index.tz_localize(None)
        if not dates.isin(targets).any() or len(dates[dates <= targets[-1]].difference(targets)):
            raise ValueError(
                f"future[{name!r}] must be on the forecast's own days, from {targets[0]:%Y-%m-%d} "
                "on. Set those with calendar= or dates=, or give the values as a list."
            )
        values = values.set_axis(dates).reindex(targets)
    values = np.asarray(values, dtype=float)
    if not each and values.shape == (len(targets) - 1,):  # the last one moves no forecast
        values = np.r_[values, np.nan]
    if each and values.shape not in [each, (len(targets), *each)]:
        raise ValueError(
            f"future[{name!r}] needs the shape {each}, or {(len(targets), *each)} with steps "
            f"first, not {values.shape}."
        )
    if not each and values.shape not in [(), (len(targets),)]:
        raise ValueError(
            f"future[{name!r}] must be one number, or one for each of the {len(targets)} steps, "
            f"not {values.size}."
        )
    return np.broadcast_to(values, (len(targets), *each))


def forecast(
    state: State, targets: pd.Index, source: Innovations, paths: int, random_seed: Any
) -> Forecast:
    """Simulate the days that follow a state."""
    horizon, year = len(targets), days_per_year(state.sample.dates)
    days = source.simulate(state, paths, horizon, np.random.default_rng(random_seed))
    h, center, radius = days["h"], days["center"], days["radius"]
    with np.errstate(over="ignore", invalid="ignore"):
        factor = state.variance_factor[:, None]
        variance = factor[state.pick(paths)] * h * h
        expected = state.expected(state.drive(horizon))[0]
        mean_variance = (factor * expected * expected).mean(axis=0)
    if not (np.isfinite(variance).all() and np.isfinite(mean_variance).all()):
        raise MomentError(f"The process is not stationary, and explodes within {horizon:,} steps.")

    steps = pd.RangeIndex(1, horizon + 1, name="step")
    origin = state.sample.dates[-1]
    variables = {"h": h, "variance": variance, "center": center, "radius": radius}
    variables |= {"lower": center - radius, "upper": center + radius} | _totals(variance, year)
    if "close" in days:  # rounding must not put an open or a close outside its range
        variables |= {x: days[x].clip(variables["lower"], variables["upper"]) for x in CANDLE}
        variables["cumulative_return"] = variables["close"].cumsum(axis=1)
    draws = xr.Dataset(
        {name: (("path", "step"), values) for name, values in variables.items()},
        {"step": steps.to_numpy(), "target": ("step", targets.to_numpy()), "origin": origin},
        {"innovations": source.kind, "recent": source.recent, "days_per_year": year},
    )
    points = {"origin": origin, "target": targets, "h": expected.mean(axis=0)}
    points |= {"variance": mean_variance, "volatility": np.sqrt(mean_variance)}
    return Forecast(draws, pd.DataFrame(points | _totals(mean_variance, year), steps), state)


def _totals(variance: Array, year: float) -> dict[str, Array]:
    return {
        "cumulative_variance": variance.cumsum(axis=-1),
        "annualized_volatility": np.sqrt(year * variance),
    }

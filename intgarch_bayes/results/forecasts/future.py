"""What a user knows of the days to come."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.regressors import as_scale
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.daily_mu import DailyMu
from intgarch_bayes.process.schedule import coming_marks
from intgarch_bayes.process.state import State


def with_future(state: State, future: Any, targets: pd.Index, *, guessed: bool = False) -> State:
    """Return the state that knows the events, regressors or pm.Data of the target days.

    ``guessed`` says that the targets ignore holidays.
    """
    future = {} if future is None else future
    if not isinstance(future, Mapping | pd.DataFrame):
        raise ValueError('future must map names to values, such as {"vix": [0.02, 0.03]}.')
    if kinds := state.structure.kinds:
        state = replace(state, coming=coming_marks(kinds, state.sample, future, targets, guessed))
        events = [name.lower() for name in kinds.events]
        future = {name: x for name, x in future.items() if str(name).lower() not in events}
    if state.daily is not None:
        return replace(state, daily=_with_data(state.daily, future, targets))
    if not list(future):
        return state
    known = {}
    for given, values in future.items():
        if (name := str(given).lower()) not in state.structure.regressors:
            listed = ", ".join(state.structure.needs.further) or "none"
            raise ValueError(
                f"future names {given!r}, but the model's events and regressors are: {listed}."
            )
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

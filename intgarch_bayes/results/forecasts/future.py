"""What a user knows of the days to come."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.dates.detection import DATE_COLUMNS, as_dates
from intgarch_bayes.data.regressors import as_scale
from intgarch_bayes.data.rows import refuse, show_dates
from intgarch_bayes.data.tables import column_names, from_arrow, read_rows
from intgarch_bayes.errors import DataError
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.formulas import Formulas
from intgarch_bayes.process.schedule import coming_marks
from intgarch_bayes.process.state import State


def with_future(state: State, future: Any, targets: pd.Index, *, guessed: bool = False) -> State:
    """Return the state that knows the events, regressors or pm.Data of the target days.

    ``guessed`` says that the targets ignore holidays.
    """
    future = {} if future is None else _indexed_by_date(from_arrow(future))
    if not isinstance(future, Mapping | pd.DataFrame):
        raise ValueError('future must map names to values, such as {"vix": [0.02, 0.03]}.')
    if kinds := state.structure.kinds:
        state = replace(state, coming=coming_marks(kinds, state.sample, future, targets, guessed))
        events = [name.lower() for name in kinds.events]
        future = {name: x for name, x in future.items() if str(name).lower() not in events}
    if state.daily is not None:
        return replace(state, daily=_with_data(state, state.daily, future, targets))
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


def _with_data(state: State, daily: Formulas, future: Any, targets: pd.Index) -> Formulas:
    """Carry a user's formulas on. Unlike a regressor's, a day's value acts on that same day."""
    later = {}
    for name, values in future.items():
        if name in daily.named:
            later[name] = _by_draw(name, values, targets, len(state.theta))
        elif name in daily.data:
            each = daily.data[name].shape[1:]
            single = math.prod(each) == 1 and np.ndim(values) < 2  # as the column of an HSGP
            values = by_step(name, values, targets, () if single else each)
            later[name] = values.reshape(len(targets), *each)
        else:
            known = ", ".join([*daily.data, *daily.named])
            hints = "".join(f" {x!r} has no formula: {why}" for x, why in daily.reasons.items())
            raise ValueError(f"future names {name!r}, but what may be given is: {known}.{hints}")
    return daily.followed_by(later, len(targets))


def _by_draw(name: str, values: Any, targets: pd.Index, draws: int) -> Array:
    """Return later values as draws by steps. One row serves all draws."""
    if np.ndim(values) < 2:
        return by_step(name, values, targets)[None]
    if labelled := [x for x in ("chain", "draw", "sample") if x in getattr(values, "dims", ())]:
        values = values.transpose(*labelled, ...)
    values = np.asarray(values, dtype=float)
    if values.shape[-1] != len(targets) or values.size not in (len(targets), draws * len(targets)):
        raise ValueError(
            f"future[{name!r}] needs a row of {len(targets)} steps for each of the {draws:,} "
            f"posterior draws, or one for all, but has the shape {values.shape}."
        )
    return values.reshape(-1, len(targets))


def with_later_data(state: State, table: pd.DataFrame) -> State:
    """Return the state whose formulas reach its last day, from the columns named as its pm.Data."""
    daily, dates = state.daily, state.sample.dates
    if daily is None:
        return state
    known = len(daily.dates)
    if list(dates[:known]) != list(daily.dates):  # in pandas 2, equals also compares their units
        changed = dates[dates <= daily.dates[-1]].symmetric_difference(daily.dates)
        raise DataError(
            f"The repair adds or leaves out a known day ({show_dates(changed)}), but this fit's "
            "model holds values by day. Repair the prices, and sample again."
        )
    if known == len(dates):
        return state
    for name, reason in daily.reasons.items():
        raise ValueError(f"This fit cannot be updated, as {name!r} has no formula: {reason}")
    for name, values in daily.data.items():
        if values.size > len(values):
            raise ValueError(
                f"update reads each pm.Data from one column, but {name!r} has several values a day."
            )
        if name.lower() not in column_names(table):
            raise ValueError(
                f"The pm.Data {name!r} must be known on the new days. Add the column {name!r} to "
                "the table."
            )
    given = read_rows(table, [name.lower() for name in daily.data]).frame()
    if isinstance(dates, pd.DatetimeIndex) and dates.normalize().is_unique:
        given.index, dates = pd.DatetimeIndex(given.index).normalize(), dates.normalize()
    given, later = given.groupby(level=0).first().reindex(dates), {}
    for name, old in daily.data.items():
        values = given[name.lower()].to_numpy()
        differs = abs(values[:known] - old.ravel()) > 1e-6 * np.abs(old).max()
        remedy = "It must be lagged and scaled as it was for the model."
        refuse(dates[:known], differs, f"The column {name!r} differs from the pm.Data", remedy)
        refuse(dates[known:], np.isnan(values[known:]), f"The column {name!r} has no value")
        later[name] = values[known:].reshape(-1, *old.shape[1:])
    longer = daily.followed_by(later, len(dates) - known)
    return replace(state, daily=replace(longer, dates=state.sample.dates))


def _indexed_by_date(values: Any) -> Any:
    """Move a table's column of dates to its index."""
    if not isinstance(values, pd.DataFrame):
        return values
    named = [name for name in values if str(name).lower() in DATE_COLUMNS]
    named = [name for name in named if as_dates(pd.Index(values[name])) is not None]
    return values.set_index(named) if len(named) == 1 else values


def _on_targets(name: str, values: Any, targets: pd.Index) -> Any:
    """Put values that have dates, of whatever type, in the order of the targets."""
    values = _indexed_by_date(from_arrow(values))
    if isinstance(values, Mapping) or (getattr(values, "indexes", None) and values.ndim < 3):
        values = pd.Series(values) if isinstance(values, Mapping) else values.to_pandas()
    if (
        not isinstance(values, pd.Series | pd.DataFrame)
        or (dates := as_dates(values.index)) is None
    ):
        return values
    if not isinstance(targets, pd.DatetimeIndex):
        raise ValueError(f"future[{name!r}] has dates, but the fit has none. Give a list.")
    if isinstance(values.index, pd.PeriodIndex):
        targets = targets.to_period(values.index.freq).to_timestamp()
    elif (days := targets.normalize()).is_unique and dates.normalize().is_unique:
        dates, targets = dates.normalize(), days  # vendors stamp one day differently
    refuse(dates, dates.duplicated(), f"future[{name!r}] has several values")
    if not dates.isin(targets).any() or len(dates[dates <= targets[-1]].difference(targets)):
        raise ValueError(
            f"future[{name!r}] must be on the forecast's own days, from {targets[0]:%Y-%m-%d} "
            "on. Set those with calendar= or dates=, or give the values as a list."
        )
    return values.set_axis(dates).reindex(targets)


def by_step(name: str, values: Any, targets: pd.Index, each: tuple[int, ...] = ()) -> Array:
    """Return a value of shape ``each`` for each target: from one, a sequence, or one by date."""
    values = np.asarray(_on_targets(name, values, targets), dtype=float)
    if not each and values.shape == (len(targets), 1):
        values = values[:, 0]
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
            f"not {values.size if values.ndim == 1 else values.shape}."
        )
    return np.broadcast_to(values, (len(targets), *each))

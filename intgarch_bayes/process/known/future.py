"""Reading what a user gives as ``future``: values by name, with or without dates."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Matrix
from intgarch_bayes.data.dates.detection import DATE_COLUMNS, as_dates
from intgarch_bayes.data.rows import refuse
from intgarch_bayes.data.tables import from_arrow


def by_name(future: object, names: Collection[str], hints: Collection[str]) -> dict[str, object]:
    """Return a user's entries under the model's own spelling of their names."""
    if future is None:
        return {}
    future = _indexed_by_date(from_arrow(future))
    if not isinstance(future, Mapping | pd.DataFrame):
        raise ValueError('future must map names to values, such as {"vix": [0.02, 0.03]}.')
    spellings = {name.lower(): name for name in names}
    entries: dict[str, object] = {}
    for given, values in future.items():
        name = str(given) if given in names else spellings.get(str(given).lower())
        if name is None:
            listed = ", ".join(names) or "none"
            refusal = f"future names {given!r}, but what may be given is: {listed}."
            raise ValueError(" ".join([refusal, *hints]))
        if name in entries:
            raise ValueError(f"future names {name!r} twice.")
        entries[name] = values
    return entries


def axes_of(values: Any) -> int:
    """Count the axes of a user's values."""
    return int(np.ndim(values))


def by_step(name: str, values: object, targets: pd.Index, each: tuple[int, ...] = ()) -> Array:
    """Return a value of shape ``each`` for each target: from one, a sequence, or one by date."""
    numbers = np.asarray(_on_targets(name, values, targets), dtype=float)
    steps = len(targets)
    if each:
        if numbers.shape not in [each, (steps, *each)]:
            raise ValueError(
                f"future[{name!r}] needs the shape {each}, or {(steps, *each)} with steps "
                f"first, not {numbers.shape}."
            )
        return np.broadcast_to(numbers, (steps, *each))
    if numbers.shape == (steps, 1):
        numbers = numbers[:, 0]
    if numbers.shape == (steps - 1,):  # the last one moves no forecast
        numbers = np.append(numbers, np.nan)
    if numbers.shape not in [(), (steps,)]:
        raise ValueError(
            f"future[{name!r}] must be one number, or one for each of the {steps} steps, "
            f"not {numbers.size if numbers.ndim == 1 else numbers.shape}."
        )
    return np.broadcast_to(numbers, steps)


def by_draw(name: str, values: Any, targets: pd.Index, draws: int) -> Matrix:
    """Return later values as draws by steps. One row serves all draws."""
    if axes_of(values) < 2:
        return by_step(name, values, targets)[None]
    labelled = [axis for axis in ("chain", "draw", "sample") if axis in getattr(values, "dims", ())]
    if labelled:
        values = values.transpose(*labelled, ...)
    numbers = np.asarray(values, dtype=float)
    steps = len(targets)
    if numbers.shape[-1] != steps or numbers.size not in (steps, draws * steps):
        raise ValueError(
            f"future[{name!r}] needs a row of {steps} steps for each of the {draws:,} "
            f"posterior draws, or one for all, but has the shape {numbers.shape}."
        )
    return numbers.reshape(-1, steps)


def _indexed_by_date(values: object) -> object:
    """Move a table's column of dates to its index."""
    if not isinstance(values, pd.DataFrame):
        return values
    named = [name for name in values if str(name).lower() in DATE_COLUMNS]
    dated = [name for name in named if as_dates(pd.Index(values[name])) is not None]
    return values.set_index(dated) if len(dated) == 1 else values


def _as_pandas(values: Any) -> object:
    """Return values with labels as a series or a table, and any others as they are."""
    values = _indexed_by_date(from_arrow(values))
    if isinstance(values, Mapping):
        return pd.Series(values)
    if getattr(values, "indexes", None) and values.ndim < 3:  # an array of xarray
        return values.to_pandas()
    return values


def _on_targets(name: str, values: object, targets: pd.Index) -> object:
    """Put values that have dates, of whatever type, in the order of the targets."""
    values = _as_pandas(values)
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    dates = as_dates(values.index)
    if dates is None:
        return values
    if not isinstance(targets, pd.DatetimeIndex):
        raise ValueError(f"future[{name!r}] has dates, but the fit has none. Give a list.")
    if isinstance(values.index, pd.PeriodIndex):
        targets = targets.to_period(values.index.freq).to_timestamp()
    elif targets.normalize().is_unique and dates.normalize().is_unique:
        # Vendors stamp one day differently.
        dates = dates.normalize()
        targets = targets.normalize()
    refuse(dates, dates.duplicated(), f"future[{name!r}] has several values")
    if not dates.isin(targets).any() or len(dates[dates <= targets[-1]].difference(targets)):
        raise ValueError(
            f"future[{name!r}] must be on the forecast's own days, from {targets[0]:%Y-%m-%d} "
            "on. Set those with calendar= or dates=, or give the values as a list."
        )
    return values.set_axis(dates).reindex(targets)

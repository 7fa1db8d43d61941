"""Observed intervals as tensors."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Variable

from intgarch_bayes.data import Needs
from intgarch_bayes.data.sample import Sample, as_sample, require_days
from intgarch_bayes.data.tables import column_names, holds_intervals
from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.mle.estimate import estimate
from intgarch_bayes.process.structure import Structure


def read_observed(observed: Any, parts: list[str]) -> Any:
    """Check a table or an array of intervals, and return an array; a tensor passes as it is."""
    if isinstance(observed, Variable):
        if isinstance(observed, SharedVariable) and observed.get_value().size:
            read_observed(observed.get_value(), parts)
        return observed
    if isinstance(observed, pd.DataFrame):
        if not holds_intervals(observed):
            raise DataError("IntGARCH observes center and radius: pass interval_returns(prices).")
        if (candle := tuple(parts[2:])) and not set(candle) <= set(column_names(observed)):
            raise DataError("These terms read a candle: pass interval_returns with candle=True.")
        sample = as_sample(observed, Needs(observed.attrs.get("anchor", "range"), candle))
        require_days(sample, 1)
        if not (len(sample) == len(observed) and observed.index.is_monotonic_increasing):
            # Anything else that the model holds by day would no longer line up.
            raise DataError(
                "The observed intervals must be oldest first, with no row to drop. "
                "interval_returns gives such a table."
            )
        return np.column_stack([sample.columns[part] for part in parts])
    if isinstance(observed, xr.DataArray) and observed.ndim > 1:
        ordered_dates(observed.indexes.get(observed.dims[-2]))
    masked = np.ma.array(observed, dtype=float)
    values = np.asarray(masked)
    if values.ndim < 2 or values.shape[-1] != len(parts) or not values.size:
        raise DataError(f"Observed days need the shape (days, {len(parts)}), not {values.shape}.")
    if np.ma.is_masked(masked):
        raise DataError(
            f"Day {np.argwhere(masked.mask)[0, -2]} (counting from 0) is masked. Each day moves "
            "the h of all later ones, so none can be imputed: leave such days out."
        )
    faulty = ~(np.isfinite(values).all(axis=-1) & ((values[..., 1] > 0) | ~values.any(axis=-1)))
    if faulty.any():
        raise DataError(
            "Observed intervals need finite centers and positive radii, in that order. "
            f"Day {np.argwhere(faulty)[0, -1]} (counting from 0) has {values[faulty][0].tolist()}."
        )
    if not values.any(axis=(-2, -1)).all():
        raise DataError("A series needs at least one day on which its price moves.")
    return values


def ordered_dates(labels: Any) -> pd.Index | None:
    """Return the labels of days as dates or numbers, if they are such; they must be in order."""
    if labels is None:
        return None
    index = pd.Index(list(labels))
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime", "string"):
        with suppress(ValueError):
            index = pd.to_datetime(index, format="ISO8601")
    if isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None)
    elif index.inferred_type != "integer":
        return None
    if not index.is_monotonic_increasing:
        raise DataError(
            "The days must be oldest first, but their dates are not. Sort the table, and all else "
            "that the model holds by day."
        )
    return index if index.is_unique else None


def dates_along(model: Any, dims: Any, days: Any = None) -> pd.Index | None:
    """Return the ``ordered_dates`` of a variable's dims, or of its days' own as pm.Data."""
    if model is None:
        return None
    own = model.named_vars_to_dims.get(days.name) if isinstance(days, Variable) else None
    found = [ordered_dates(model.coords.get(x[-2])) for x in (dims, own) if x and len(x) > 1]
    return next((dates for dates in found if dates is not None), None)


def with_shapes_of(structure: Structure, days: Any) -> Structure:
    """Return the structure that knows one series' candles, and how often it does not move.

    Random walks stand in where the days are too few to fit, are several series, or are unknown.
    """
    days = days.get_value() if isinstance(days, SharedVariable) else days
    if not isinstance(days, np.ndarray) or not days.size:
        return structure
    moving = float(np.mean(days[..., 1] > 0))
    if days.ndim > 2:
        if moving < 1:
            warn(
                "Some days have no move at all. Draws of several series in one variable never "
                "have such days, so give each series a variable of its own, or use from_pymc."
            )
        return structure
    if structure.borrows:
        columns = dict(zip(structure.parts, np.array(days.T, float, order="C"), strict=True))
        with suppress(DataError):
            return estimate(structure, Sample(pd.RangeIndex(len(days)), columns)).state.structure
    return replace(structure, moving=moving)

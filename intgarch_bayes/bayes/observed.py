"""Observed intervals as tensors."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorType

from intgarch_bayes.arrays import Array, Matrix
from intgarch_bayes.data import Needs
from intgarch_bayes.data.rows import refuse
from intgarch_bayes.data.sample import Sample, as_sample, require_days
from intgarch_bayes.data.tables import ArrowFrame, column_names, from_arrow, holds_intervals
from intgarch_bayes.errors import DataError, held_warnings, warn
from intgarch_bayes.mle.estimate import estimate
from intgarch_bayes.process.structure import Structure

Days: TypeAlias = pd.DataFrame | xr.DataArray | TensorLike

_LEAVE = "IntGARCH drops no day: leave it out of the table, and of all else that is held by day."


def read_observed(observed: Days, parts: list[str]) -> TensorLike:
    """Check a table or an array of intervals, and return an array; a tensor passes as it is."""
    if isinstance(observed, Variable):
        if isinstance(observed, SharedVariable) and observed.get_value().size:
            read_observed(observed.get_value(), parts)
        return observed
    observed = from_arrow(observed)
    if isinstance(observed, pd.DataFrame):
        return _checked_table(observed, parts)
    if isinstance(observed, list | tuple) and any(
        isinstance(x, pd.DataFrame | ArrowFrame) for x in observed
    ):
        observed = [read_observed(series, parts) for series in observed]
    if isinstance(observed, xr.DataArray) and observed.ndim > 1:
        ordered_dates(observed.indexes.get(observed.dims[-2]))
    return _checked_array(np.ma.array(observed, dtype=float), parts)


def _checked_table(table: pd.DataFrame, parts: list[str]) -> Matrix:
    if not holds_intervals(table):
        raise DataError("IntGARCH observes center and radius: pass interval_returns(prices).")
    candle = tuple(parts[2:])
    if candle and not set(candle) <= set(column_names(table)):
        raise DataError("These terms read a candle: pass interval_returns with candle=True.")
    # No row may be dropped or moved, since all else that the model holds by day would not be.
    values = table.set_axis(column_names(table), axis=1)[parts[:2]]
    refuse(table.index, values.isna().any(axis=1).to_numpy(), "A value is missing", _LEAVE)
    refuse(table.index, table.index.duplicated(), "A day is repeated", _LEAVE)
    with held_warnings() as held:  # none may speak of a dropped row
        sample = as_sample(table, Needs(table.attrs.get("anchor", "range"), candle))
    if not (len(sample) == len(table) and table.index.is_monotonic_increasing):
        raise DataError(
            "The observed intervals must be oldest first, each with a finite center and a "
            "positive radius. interval_returns gives such a table."
        )
    for warning in held:
        warning.give()
    require_days(sample, 1)
    return np.column_stack([sample.columns[part] for part in parts])


def _checked_array(masked: np.ma.MaskedArray, parts: list[str]) -> Array:
    values = np.asarray(masked)
    if values.ndim < 2 or values.shape[-1] != len(parts) or not values.size:
        raise DataError(f"Observed days need the shape (days, {len(parts)}), not {values.shape}.")
    if np.ma.is_masked(masked):
        raise DataError(
            f"Day {np.argwhere(masked.mask)[0, -2]} (counting from 0) is masked. Each day moves "
            "the h of all later ones, so none can be imputed: leave such days out."
        )
    still = ~values.any(axis=-1)
    faulty = ~(np.isfinite(values).all(axis=-1) & ((values[..., 1] > 0) | still))
    if faulty.any():
        raise DataError(
            "Observed intervals need finite centers and positive radii, in that order. "
            f"Day {np.argwhere(faulty)[0, -1]} (counting from 0) has {values[faulty][0].tolist()}."
        )
    if not values.any(axis=(-2, -1)).all():
        raise DataError("A series needs at least one day on which its price moves.")
    return values


class Labels(NamedTuple):
    """What a table tells of observed days besides their values."""

    anchor: str | None
    dates: pd.Index | None


def labels_of(observed: object, anchor: str | None = None) -> Labels:
    """Return the anchor and the dates of a table. Bare days have only the anchor given."""
    observed = from_arrow(observed)
    if not isinstance(observed, pd.DataFrame):
        return Labels(anchor, None)
    return Labels(observed.attrs.get("anchor", anchor), ordered_dates(observed.index))


class CheckedFilter:
    """Stands in for a variable's ``type.filter_variable``, to check what ``pm.observe`` is given.

    That is the only call in which a distribution sees the table, before its dates are dropped.
    """

    def __init__(self, tensor_type: TensorType, parts: list[str]) -> None:
        self._plain = tensor_type.clone()
        self._parts = parts

    def __call__(self, given: object, allow_convert: bool = True) -> Variable:
        if isinstance(given, Variable):
            return self._plain.filter_variable(given, allow_convert)
        labelled = isinstance(given, pd.DataFrame | ArrowFrame | xr.DataArray | list)
        days = self._plain.filter_variable(read_observed(given, self._parts) if labelled else given)
        days.tag.labels = labels_of(given)
        return days

    def __reduce__(self) -> tuple[object, ...]:
        # PyTensor pickles types into its cache, which must open without this package.
        return getattr, (self._plain, "filter_variable")


def ordered_dates(labels: Iterable[Hashable] | None) -> pd.Index | None:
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


def dates_along(
    model: pm.Model | None, dims: Sequence[str] | None, days: object = None
) -> pd.Index | None:
    """Return the ``ordered_dates`` of a variable's dims, or of its days' own as pm.Data."""
    if model is None:
        return None
    own = model.named_vars_to_dims.get(days.name) if isinstance(days, Variable) else None
    found = [ordered_dates(model.coords.get(x[-2])) for x in (dims, own) if x and len(x) > 1]
    return next((dates for dates in found if dates is not None), None)


def with_shapes_of(structure: Structure, days: object) -> Structure:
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
                "have such days, so give each series a variable of its own, or use from_pymc.",
                topic="Days without a move",
            )
        return structure
    if structure.reads_further_columns:
        columns = dict(zip(structure.parts, np.array(days.T, float, order="C"), strict=True))
        with suppress(DataError):
            return estimate(structure, Sample(pd.RangeIndex(len(days)), columns)).state.structure
    return replace(structure, moving=moving)

"""Columns that a model reads at each close beside the prices: regressors and levels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Vector
from intgarch_bayes.data.rows import Rows, refuse, show_date
from intgarch_bayes.errors import DataError, warn

# The longest usual closure of a market, as for the lunar new year, in rows of another's calendar.
LONGEST_HOLIDAY = 10


def regressor_columns(rows: Rows, names: Sequence[str], first: int = 0) -> dict[str, Vector]:
    """Return the regressors from row ``first`` on."""
    columns = {}
    for name in map(str.lower, names):
        values = _carried_over(rows, name, "regressor", first)[first:]
        remedy = "Regressors add to a scale: take an absolute value, or the size of a fall."
        refuse(rows.dates[first:], values < 0, f"The regressor {name!r} is negative", remedy)
        columns[name] = as_scale(name, values)
    return columns


def level_columns(rows: Rows, names: Sequence[str], first: int = 0) -> dict[str, Vector]:
    """Return the levels on all rows. Before row ``first``, an unknown one is that row's."""
    columns = {}
    for name in map(str.lower, names):
        values = _carried_over(rows, name, "level", first)
        remedy = (
            "A level enters by its logarithm, so it must be above 0. Where the value is unknown, "
            "leave it empty."
        )
        refuse(rows.dates, values <= 0, f"The level {name!r} is 0 or negative", remedy)
        if np.isnan(values[:first]).any():
            values = pd.Series(values).bfill().to_numpy()
        columns[name] = values
    return columns


def _carried_over(rows: Rows, name: str, role: str, first: int) -> Vector:
    """Return a column with its value carried over holidays. From row ``first`` on, it is whole."""
    given = rows.columns[name]
    rows_known = np.flatnonzero(~np.isnan(given))
    if len(rows_known) == len(given):
        return given
    values = pd.Series(given).ffill(limit=LONGEST_HOLIDAY).to_numpy()
    remedy = (
        f"A value is carried over at most {LONGEST_HOLIDAY} rows, and never back in time. "
        f"Cut the table to the days that the {role} covers."
    )
    missing = np.isnan(values[first:])
    refuse(rows.dates[first:], missing, f"The {role} {name!r} has no value", remedy)
    if len(values) > first and np.isnan(given[-1]):
        warn(
            f"The {role} {name!r} has no value on the last day, so the forecast uses that "
            f"of {show_date(rows.dates[rows_known[-1]])}.",
            topic="Stale columns",
        )
    return values


def as_scale(name: str, values: Vector) -> Vector:
    """Return a regressor as it enters h, which is no variance: ``rv`` enters as its root."""
    return np.sqrt(values) if name == "rv" else values


def require_variation(columns: dict[str, Vector], names: Sequence[str]) -> None:
    """Refuse a regressor whose coefficient the data cannot tell from mu."""
    for name in names:
        if not np.ptp(columns[name.lower()][:-1]) > 0:
            raise DataError(f"The regressor {name!r} is constant, so it only repeats mu.")

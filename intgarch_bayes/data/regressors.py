"""Columns that enter h beside an asset's own prices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from intgarch_bayes.data.rows import Floats, Rows, refuse, show_date
from intgarch_bayes.errors import DataError, warn

# The longest usual closure of a market, as for the lunar new year, in rows of another's calendar.
LONGEST_HOLIDAY = 10


def regressor_columns(rows: Rows, names: Sequence[str], first: int = 0) -> dict[str, Floats]:
    """Return the regressors from row ``first`` on, with a holiday's value carried over it."""
    columns, dates = {}, rows.dates[first:]
    for name in map(str.lower, names):
        values = pd.Series(rows.columns[name]).ffill(limit=LONGEST_HOLIDAY).to_numpy()[first:]
        remedy = (
            f"A value is carried over at most {LONGEST_HOLIDAY} rows, and never back in time. "
            "Cut the table to the days that the regressor covers."
        )
        refuse(dates, np.isnan(values), f"The regressor {name!r} has no value", remedy)
        remedy = "Regressors add to a scale: take an absolute value, or the size of a fall."
        refuse(dates, values < 0, f"The regressor {name!r} is negative", remedy)
        if len(values) and np.isnan(rows.columns[name][-1]):
            warn(
                f"The regressor {name!r} has no value on the last day, so the forecast uses that "
                f"of {show_date(rows.dates[~np.isnan(rows.columns[name])][-1])}."
            )
        columns[name] = as_scale(name, values)
    return columns


def as_scale(name: str, values: Floats) -> Floats:
    """Return a regressor as it enters h, which is no variance: ``rv`` enters as its root."""
    return np.sqrt(values) if name == "rv" else values


def require_variation(columns: dict[str, Floats], names: Sequence[str]) -> None:
    """Refuse a regressor whose coefficient the data cannot tell from mu."""
    for name in names:
        if not np.ptp(columns[name.lower()][:-1]) > 0:
            raise DataError(f"The regressor {name!r} is constant, so it only repeats mu.")

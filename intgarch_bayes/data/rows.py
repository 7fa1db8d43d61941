"""Dated columns of numbers, and how messages name their dates and count them."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.arrays import Mask, Vector
from intgarch_bayes.errors import DataError

# What a row is known by: its date, or its number in a table without dates.
Label: TypeAlias = pd.Timestamp | int
_DATES_SHOWN = 3


class Rows(NamedTuple):
    """Numeric columns on a common index."""

    dates: pd.Index
    columns: dict[str, Vector]

    def take(self, which: slice | Sequence[int] | NDArray[np.bool_ | np.integer]) -> "Rows":
        if isinstance(which, np.ndarray) and which.dtype == bool and which.all():
            return self
        return Rows(self.dates[which], {name: x[which] for name, x in self.columns.items()})

    def values(self, *names: str) -> list[Vector]:
        """Return some columns, in the order of their names."""
        return [self.columns[name] for name in names]

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns, index=self.dates)


def show_date(date: object) -> str:
    """Write a date without its time of day, if that is midnight."""
    return str(date).removesuffix(" 00:00:00")


def show_dates(dates: pd.Index) -> str:
    """List the first few of some dates."""
    more = f" and {len(dates) - _DATES_SHOWN:,} more" if len(dates) > _DATES_SHOWN else ""
    return ", ".join(map(show_date, dates[:_DATES_SHOWN])) + more


def counted(count: int, noun: str) -> str:
    """Write a number of things, as in "1 day" or "1,500 days"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def refuse(dates: pd.Index, faulty: Mask, cause: str, remedy: str = "") -> None:
    """Raise a DataError that names the cause and the dates, if any row is faulty."""
    if faulty.any():
        raise DataError(f"{cause} on {show_dates(dates[faulty].unique())}. {remedy}".strip())

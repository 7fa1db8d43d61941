"""Putting assets with different calendars on the days that they share."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.dates.calendar import target_dates
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError
from intgarch_bayes.process.compiling import Array

FEWEST_DAYS = 60
_NAMES_SHOWN = 4


def listed(items: Iterable[Any]) -> str:
    """Name the first few of some things."""
    names = list(map(str, items))
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more


def comparable(dates: Mapping[Any, pd.Index]) -> dict[Any, pd.Index]:
    """Return each asset's days without their hours, which differ among vendors and markets."""
    undated = [name for name, own in dates.items() if not isinstance(own, pd.DatetimeIndex)]
    if 0 < len(undated) < len(dates):
        raise DataError(
            f"The days of {listed(undated)} have no dates, so they cannot be matched with those "
            "of the other assets. Give every table dates."
        )
    days = {name: x.normalize() for name, x in dates.items() if isinstance(x, pd.DatetimeIndex)}
    return days if days and all(own.is_unique for own in days.values()) else dict(dates)


def shared(calendars: Iterable[pd.Index]) -> pd.Index:
    """Return the days that are in every calendar."""
    common, *others = calendars
    for own in others:
        common = common[own.get_indexer(common) >= 0]
    return common


class Calendar:
    """The common days: those on which every asset has a close.

    A portfolio's day runs from one common day to the next, and holds one or more days of each
    asset. So no return is lost, and no price is filled in.
    """

    def __init__(self, dates: Mapping[Any, pd.Index]) -> None:
        self._own = comparable(dates)
        self._check_origins()
        self.dates = shared(self._own.values()).rename("date")
        if len(self.dates) < FEWEST_DAYS:
            shortest = min(self._own, key=lambda name: len(self._own[name]))
            raise DataError(
                f"Too few common days: the assets share {len(self.dates)}, and a portfolio needs "
                f"at least {FEWEST_DAYS}. The shortest history is that of {shortest}, with "
                f"{len(self._own[shortest]):,} days."
            )
        # The position of each common day among each asset's own.
        self.positions = [own.get_indexer(self.dates) for own in self._own.values()]

    def _check_origins(self) -> None:
        names: dict[Any, list[Any]] = {}
        for name, own in self._own.items():
            names.setdefault(own[-1], []).append(name)
        if len(names) > 1:
            ends = listed(f"{show_date(day)} ({listed(names[day])})" for day in sorted(names))
            remedy = "Update the earlier fits with later prices, or end all tables on one day."
            if not isinstance(min(names), pd.Timestamp):
                remedy = "Tables without dates are matched by their row numbers."
            raise DataError(f"The fits must end on the same day, but end on {ends}. {remedy}")

    def align(self, asset: int, returns: Array, volatility: Array) -> tuple[Array, Array]:
        """Return an asset's log return up to each common day, and the volatility of that return.

        The volatility is that known on the common day before, stretched over the asset's own days
        in between.
        """
        last = self.positions[asset]
        first = np.r_[last[0], last[:-1] + 1]
        return np.add.reduceat(returns, first), volatility[first] * np.sqrt(last - first + 1)

    def ahead(self, horizon: int) -> tuple[pd.Index, Array]:
        """Return the next common days, and how many own days each holds, by asset and step."""
        targets = target_dates(self.dates, horizon)
        counts = np.ones((len(self._own), horizon))
        for row, own, positions in zip(counts, self._own.values(), self.positions, strict=True):
            longest = int(np.diff(positions[-FEWEST_DAYS:]).max())
            if longest > 1:
                following = target_dates(own, longest * horizon)
                row[:] = np.diff(following.searchsorted(targets, "right"), prepend=0).clip(1)
        return targets, counts

    def notes(self) -> list[str]:
        """Say what was done to the calendars, if they differ."""
        notes, pairs = [], list(zip(self._own, self.positions, strict=True))
        if any(positions[0] for _, positions in pairs):
            latest = max(self._own, key=lambda name: self._own[name][0])
            notes.append(
                f"The common days begin on {show_date(self.dates[0])}, as {latest} has no earlier "
                "ones. The days before serve only each asset's own volatility."
            )
        extra = {name: x[-1] - x[0] + 1 - len(x) for name, x in pairs}
        if counts := [f"{count:,} of {name}" for name, count in extra.items() if count]:
            notes.append(
                f"Days on which another asset has no close ({listed(counts)}) count towards the "
                "next common day."
            )
        return notes

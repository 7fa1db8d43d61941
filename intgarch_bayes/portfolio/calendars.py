"""Putting assets with different calendars on the days that they share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.data.dates.calendar import open_days, target_dates
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.process.compiling import Array

FEWEST_DAYS = 60
_NAMES_SHOWN, _LONGEST_HOLIDAY = 4, 15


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


class Ahead(NamedTuple):
    """An asset's own days to come, and the position among them at which each step begins."""

    days: pd.Index
    firsts: NDArray[np.intp]
    guessed: bool  # without knowing of holidays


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
        # By asset: its own days, and where among them each common day ends and begins.
        self.own = list(self._own.values())
        self.positions = [own.get_indexer(self.dates) for own in self.own]
        self.firsts = [np.r_[last[0], last[:-1] + 1] for last in self.positions]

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

    def totals(self, values: Sequence[Array]) -> Array:
        """Add up each asset's values by own day to values by common day, as (days, assets)."""
        return np.column_stack(list(map(np.add.reduceat, values, self.firsts)))

    def volatilities(self, own: Sequence[Array]) -> Array:
        """Return the volatilities of common days, as (days, assets), given those of own days.

        Both include the day to come. Each is that known on the common day before, stretched over
        the asset's own days in between.
        """
        columns = []
        for values, firsts, (days, *_) in zip(own, self.firsts, self.ahead(1)[1], strict=True):
            bounds = np.r_[firsts, len(values) - 1, len(values) - 1 + len(days)]
            columns.append(values[bounds[:-1]] * np.sqrt(np.diff(bounds)))
        return np.column_stack(columns)

    def ahead(self, horizon: int, exchanges: Any = None) -> tuple[pd.Index, list[Ahead]]:
        """Return the next common days, and each asset's own days up to the last of those."""
        codes = self._codes(exchanges)
        sessions: dict[str, pd.Index] = {}
        targets, count = target_dates(self.dates, horizon), horizon
        while codes:  # one exchange's holiday makes the others look further
            sessions = {x: target_dates(self.dates, count, None, x) for x in set(codes.values())}
            if len(targets := shared(sessions.values())) >= horizon:
                break
            if count > 2 * horizon + _LONGEST_HOLIDAY:
                raise ValueError(f"{listed(sessions)} have too few days in common.")
            count += horizon - len(targets)
        targets, ahead = targets[:horizon], []
        for (name, own), positions in zip(self._own.items(), self.positions, strict=True):
            longest, days = int(np.diff(positions[-FEWEST_DAYS:]).max()), targets
            if name in codes:
                days = sessions[codes[name]]
            elif longest > 1 or codes:
                days = target_dates(own, (longest + 1) * count + _LONGEST_HOLIDAY)
            days = days[days <= targets[-1]].union(targets) if days is not targets else days
            firsts = np.r_[0, days.get_indexer(targets[:-1]) + 1]
            ahead.append(Ahead(days, firsts, guessed=not codes))
        return targets, ahead

    def _codes(self, exchanges: Any) -> dict[Any, str]:
        """Return each asset's exchange. One code for all leaves out assets that never close."""
        if isinstance(exchanges, str):
            if not isinstance(self.dates, pd.DatetimeIndex) or all(open_days(self.dates)):
                return dict.fromkeys(self._own, exchanges)
            return {name: exchanges for name, x in self._own.items() if not all(open_days(x))}
        if not isinstance(exchanges := {} if exchanges is None else exchanges, Mapping) or not all(
            name in self._own and isinstance(code, str) for name, code in exchanges.items()
        ):
            raise ValueError(
                "calendar must be an exchange's code, such as 'XNYS', or map some of the assets "
                f"({listed(map(repr, self._own))}) to codes, not {exchanges!r}."
            )
        return dict(exchanges)

    def warn(self) -> None:
        """Give the ``notes`` as a warning."""
        if notes := self.notes():
            warn(" ".join(["The calendars differ.", *notes]))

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

"""The market's days, on which assets with different calendars are put side by side.

A market day runs from one close to the next, and holds some days of each asset. If an asset is
closed for a weekend or a holiday, the others' days count towards the next one, so that no return is
lost. An asset that is not yet listed, halted, thin or delisted holds nobody up. It has no day of
its own in that market day, which is then filled in for it.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Indices, Mask, Matrix, Vector
from intgarch_bayes.data.dates.calendar import bar_name, open_days, target_dates
from intgarch_bayes.data.rows import Label, show_date
from intgarch_bayes.errors import DataError

Name = TypeVar("Name", bound=Hashable)
Result = TypeVar("Result")

FEWEST_DAYS = 60
NAMES_SHOWN = 4
# A gap of more rows is a halt. Among bars within a day, where nights are gaps, time decides.
_LONGEST_CLOSURE = 5
_LONGEST_INTRADAY_CLOSURE = pd.Timedelta(days=7)
# No exchange has so many holidays in so many days. An asset that misses more is thin.
_MOST_HOLIDAYS = 25
_YEAR = 250
# A day stands if fewer than this share of the assets miss it. Else a large book would keep few.
_FEW_ASSETS = 0.05
# So many further days are looked at, to find those on which all exchanges open.
_SPARE_DAYS = 15


def listed(items: Iterable[object]) -> str:
    """Name the first few of some things."""
    names = list(map(str, items))
    shown = ", ".join(names[:NAMES_SHOWN])
    if len(names) <= NAMES_SHOWN:
        return shown
    return f"{shown} and {len(names) - NAMES_SHOWN:,} more"


def comparable(dates: Mapping[Name, pd.Index]) -> dict[Name, pd.Index]:
    """Return each asset's days without their hours, which differ among vendors and markets."""
    undated = [name for name, own in dates.items() if not isinstance(own, pd.DatetimeIndex)]
    if 0 < len(undated) < len(dates):
        raise DataError(
            f"The days of {listed(undated)} have no dates, so they cannot be matched with those "
            "of the other assets. Give every table dates."
        )
    if undated:
        return dict(dates)
    days = dict(zip(dates, _for_each(lambda own: own.normalize(), dates.values()), strict=True))
    return days if all(own.is_unique for own in days.values()) else dict(dates)


def _for_each(work: Callable[[pd.Index], Result], calendars: Iterable[pd.Index]) -> list[Result]:
    """Apply a function to each calendar. Most assets have the same one, which is done once."""
    done: dict[tuple[str, bytes], Result] = {}
    results = []
    for own in calendars:
        key = (str(own.dtype), own.to_numpy().tobytes())
        if key not in done:
            done[key] = work(own)
        results.append(done[key])
    return results


def shared(calendars: Iterable[pd.Index]) -> pd.Index:
    """Return the days that are in every calendar."""
    common, *others = calendars
    for own in others:
        common = common[own.get_indexer(common) >= 0]
    return common


def last_day(dates: Mapping[Name, pd.Index]) -> Label:
    """Return the day at which a book of these assets stands, in the form of ``comparable``.

    It is the newest day, unless that is a holiday for half of the assets or a weekend for any.
    """
    own = list(comparable(dates).values())
    days = market_days(own, np.ones(len(own), dtype=bool))
    if not len(days):
        raise DataError("The files have no day in common.")
    return days[-1]


def market_days(own: Sequence[pd.Index], needed: Mask) -> pd.Index:
    """Return the days on which no asset is closed, from the first of the needed assets on."""
    days = own[0].append(list(own[1:])).unique().sort_values()
    if not isinstance(days, pd.DatetimeIndex):
        return shared(own)
    bar = bar_name(own[0])
    has, weekend, closed, ended = np.stack(_for_each(lambda x: _attendance(x, days, bar), own), 1)

    holidays = (closed & ~ended)[needed].sum(axis=0)
    few = _FEW_ASSETS * (has | closed)[needed].sum(axis=0) if bar == "day" else 1
    is_holiday = (holidays > 0) & (holidays >= few)
    is_holiday |= (closed & ~np.logical_or.accumulate(has, axis=1)).any(axis=0)  # a late first day
    # Files that end a little early are stale if they are the fewer, and else wait for a holiday.
    is_awaited = (closed & ended).sum(axis=0) >= has.sum(axis=0)
    is_wanted = has[needed].any(axis=0) | ended[needed].all(axis=0)
    kept = ~weekend.any(axis=0) & ~is_holiday & ~is_awaited
    if (kept & is_wanted).sum() >= FEWEST_DAYS:
        return days[kept & is_wanted]
    return days[kept]


def _attendance(own: pd.Index, days: pd.DatetimeIndex, bar: str) -> Mask:
    """Mark in four rows the days that an asset has, its weekends, its closures, and its end."""
    has = own.get_indexer(days) >= 0
    weekend = np.zeros(len(days), dtype=bool)
    if bar == "day":
        weekend = ~has & ~np.array(open_days(own))[days.day_of_week]
    return np.array([has, weekend, _closures(own, days, ~has & ~weekend, bar), days > own[-1]])


def _closures(own: pd.Index, days: pd.DatetimeIndex, missed: Mask, bar: str) -> Mask:
    """Mark those of an asset's missed days that may be holidays."""
    if not missed.any():
        return missed
    gaps = own.searchsorted(days)  # days in one gap get one number
    if bar.endswith("minute bar"):
        edges = own.insert(0, days[0]).append(days[-1:])
        return missed & (edges[gaps + 1] - edges[gaps] <= _LONGEST_INTRADAY_CLOSURE)
    brief = missed & (np.bincount(gaps, missed)[gaps] <= _LONGEST_CLOSURE)
    if bar != "day":
        return brief
    in_last_year = np.convolve(brief, np.ones(_YEAR))[: len(days)]
    return brief & (in_last_year <= _MOST_HOLIDAYS)


class Steps(NamedTuple):
    """How an asset's own days make up market days: where each begins, and how many it holds."""

    firsts: Indices
    counts: Indices

    @property
    def lasts(self) -> Indices:
        """The last own day up to the end of each market day, or -1 if there is none yet."""
        return self.firsts + self.counts - 1

    def sums(self, values: Array | Mask) -> Array:
        """Add up values by own day, which lie along the last axis, to values by market day."""
        values = values[..., : self.lasts[-1] + 1]
        padded = np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)
        return np.where(self.counts > 0, np.add.reduceat(padded, self.firsts, axis=-1), 0.0)

    def cut(self, days: slice) -> "Steps":
        """Return some of the market days, with the own days numbered from their start."""
        firsts = self.firsts[days]
        return Steps(firsts - firsts[0], self.counts[days])


class Ahead(NamedTuple):
    """An asset's own days to come, and how they make up the steps of a forecast."""

    days: pd.Index
    steps: Steps
    guessed: bool  # without knowing of holidays


class Calendar:
    """The market's days.

    Attributes
    ----------
    dates : pandas.Index
    own : list of pandas.Index
        Each asset's days, in the form of ``comparable``.
    steps : list of Steps
        How those make up the market's days.
    """

    def __init__(self, dates: Mapping[Hashable, pd.Index], needed: Mask) -> None:
        self._own = comparable(dates)
        self.own = list(self._own.values())
        self.dates = market_days(self.own, needed).rename("date")
        self._check_ends()
        if len(self.dates) < FEWEST_DAYS:
            shortest = min(self._own, key=lambda name: len(self._own[name]))
            raise DataError(
                f"Too few common days: the assets share {len(self.dates)}, and a portfolio needs "
                f"at least {FEWEST_DAYS}. The shortest history is that of {shortest}, with "
                f"{len(self._own[shortest]):,} days."
            )
        self.steps = _for_each(self._steps, self.own)

    def _steps(self, own: pd.Index) -> Steps:
        edges = np.r_[own.searchsorted(self.dates[0]), own.searchsorted(self.dates, "right")]
        return Steps(edges[:-1], np.diff(edges))

    @property
    def firsts(self) -> list[Indices]:
        """By asset, the own day with which each market day begins."""
        return [steps.firsts for steps in self.steps]

    @cached_property
    def weeks(self) -> list[list[bool]]:
        """By asset, the days of the week on which it trades. Other bars than days have all."""
        if not isinstance(self.dates, pd.DatetimeIndex) or bar_name(self.dates) != "day":
            return [[True] * 7] * len(self.own)
        return _for_each(open_days, self.own)

    @cached_property
    def week(self) -> list[bool]:
        """The days of the week on which all assets trade."""
        return np.all(self.weeks, axis=0).tolist()

    def _check_ends(self) -> None:
        names: dict[Label, list[Hashable]] = {}
        for name, own in self._own.items():
            names.setdefault(own[-1], []).append(name)
        if len(names) == 1 or max(names) in self.dates:
            return
        ends = listed(f"{show_date(day)} ({listed(names[day])})" for day in sorted(names))
        remedy = "Update the earlier fits with later prices, or end all tables on one day."
        if not isinstance(self.dates, pd.DatetimeIndex):
            remedy = "Tables without dates are matched by their row numbers."
        raise DataError(f"The fits must end on the same day, but end on {ends}. {remedy}")

    def sums(self, values: Iterable[Vector]) -> Matrix:
        """Add up each asset's values by own day to values by market day, as (days, assets)."""
        return np.column_stack([x.sums(own) for x, own in zip(self.steps, values, strict=True)])

    def scales(self, values: Iterable[Vector]) -> Matrix:
        """Return the scales of market days, as (days, assets), given those of own days.

        Both include the day to come. Each is the scale that was known on the market day before,
        times the root of the number of own days in between.
        """
        columns = []
        for own, steps, ahead in zip(values, self.steps, self._tomorrow, strict=True):
            firsts = np.r_[steps.firsts, len(own) - 1]
            counts = np.r_[steps.counts, len(ahead.days)]
            columns.append(own[firsts] * np.sqrt(np.maximum(counts, 1)))
        return np.column_stack(columns)

    @cached_property
    def _tomorrow(self) -> list[Ahead]:
        return self.ahead(1)[1]

    def ahead(self, horizon: int, exchanges: object = None) -> tuple[pd.Index, list[Ahead]]:
        """Return the next market days, and each asset's own days up to the last of those."""
        codes = self._codes(exchanges)
        sessions = self._sessions(set(codes.values()), horizon)
        targets = target_dates(self.dates, horizon)
        if sessions:
            targets = shared(sessions.values())[:horizon]
        daily = Steps(np.arange(horizon), np.ones(horizon, dtype=np.intp))
        ahead = []
        for (name, own), steps in zip(self._own.items(), self.steps, strict=True):
            longest = int(steps.counts[1 - FEWEST_DAYS :].max())
            if name in codes:
                days = sessions[codes[name]]
            elif own[-1] == self.dates[-1] and (longest > 1 or codes):
                days = target_dates(own, (longest + 2) * horizon + _SPARE_DAYS)
            else:
                ahead.append(Ahead(targets, daily, guessed=not codes))
                continue
            days = days[days <= targets[-1]].union(targets)
            edges = np.r_[0, days.get_indexer(targets) + 1]
            ahead.append(Ahead(days, Steps(edges[:-1], np.diff(edges)), guessed=not codes))
        return targets, ahead

    def _sessions(self, codes: set[str], horizon: int) -> dict[str, pd.Index]:
        """Return the coming days of each exchange, until all have been open on so many."""
        count = horizon
        while codes:
            sessions = {code: target_dates(self.dates, count, None, code) for code in codes}
            lacking = horizon - len(shared(sessions.values()))
            if lacking <= 0:
                return sessions
            if count > 2 * horizon + _SPARE_DAYS:
                raise ValueError(f"{listed(sessions)} have too few days in common.")
            count += lacking
        return {}

    def _codes(self, exchanges: object) -> dict[Hashable, str]:
        """Return each asset's exchange. One code for all leaves out assets that never close."""
        if exchanges is None:
            return {}
        if isinstance(exchanges, str):
            if not isinstance(self.dates, pd.DatetimeIndex) or all(open_days(self.dates)):
                return dict.fromkeys(self._own, exchanges)
            return {name: exchanges for name, x in self._own.items() if not all(open_days(x))}
        if not isinstance(exchanges, Mapping) or not all(
            name in self._own and isinstance(code, str) for name, code in exchanges.items()
        ):
            raise ValueError(
                "calendar must be an exchange's code, such as 'XNYS', or map some of the assets "
                f"({listed(map(repr, self._own))}) to codes, not {exchanges!r}."
            )
        return dict(exchanges)

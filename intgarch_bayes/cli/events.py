"""The flags that name days known in advance."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.errors import warn

if TYPE_CHECKING:
    import pandas as pd

    from intgarch_bayes.files.events.reader import Schedule

Dates = dict[str, list["pd.Timestamp"]]  # by the name of their event


@dataclass
class Events:
    """Files of events, and the close that decides which bar each falls on."""

    events: Annotated[
        list[str] | None,
        Option(
            metavar="[NAME=]FILE",
            help="Past and coming dates of an event, such as earnings.  [may be repeated]",
        ),
    ] = None
    closes_at: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help='Later events go to the next day; or "16:00 America/New_York".  [default: 16:00]',
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.closes_at and not self.events:
            raise ValueError("--closes-at places the times of --events, so it needs that flag.")

    @property
    def files(self) -> list[tuple[str, Path]]:
        """The name that the user gave each file's events, if any, and the file."""
        files = []
        for item in self.events or ():
            name, _, path = item.partition("=")
            if not path or Path(item).expanduser().exists():  # a path may hold the sign too
                name = ""
                path = item
            files.append((name.strip().lower(), Path(path)))
        return files

    @functools.cached_property
    def _schedules(self) -> "list[tuple[str, Schedule]]":
        from intgarch_bayes.files import read_schedule

        return [(name, read_schedule(path)) for name, path in self.files]

    @property
    def record(self) -> list[dict[str, object]]:
        """How each file was read, for JSON."""
        return [
            {
                "file": schedule.file,
                "events": len(schedule.events),
                "columns": schedule.columns,
                "left_out": schedule.left_out,
            }
            for _, schedule in self._schedules
        ]

    @property
    def lines(self) -> list[str]:
        """How each file was read, in words."""
        return [_what_was_read(schedule) for _, schedule in self._schedules]

    def of(self, ticker: str | None, *guesses: str, required: bool = True) -> Dates:
        """Return an asset's dates.

        Without a ``ticker``, it is the first of the ``guesses`` that a file names. A file of
        tickers that lacks the asset is an error if it is ``required``, and else is passed over.
        """
        dates: Dates = {}
        for name, schedule in self._schedules:
            asset = ticker or next(filter(schedule.names, guesses), None)
            for kind, times in schedule.of(asset, required=required).items():
                dates.setdefault(name or kind, []).extend(times)
        return dates

    def marker(self, dates: Dates) -> "Callable[[pd.DataFrame], pd.DataFrame]":
        """Return the function that gives prices a column for each event."""
        if not dates:
            return lambda prices: prices
        return functools.partial(ig.with_events, events=dates, closes_at=self.closes_at)

    def for_fit(self, fit: "ig.Fit", dates: Dates) -> "tuple[Events, Dates]":
        """Return the flags and the dates that continue a saved fit, or refuse what cannot."""
        names = fit.model.events
        if not names:
            if self.events:
                raise ValueError("This fit has no events, so --events is of no use. Fit again.")
            return self, {}
        kept = fit.data.attrs["closes_at"]
        if self.closes_at and not _is_same_close(self.closes_at, kept):
            raise ValueError(f"This fit was made with --closes-at {kept}, and must keep it.")
        _require(names, list(dates))
        return Events(self.events, kept), {name: dates[name.lower()] for name in names}


def _what_was_read(schedule: "Schedule") -> str:
    from intgarch_bayes.data.rows import counted

    columns = [f"{role} {' and '.join(map(repr, x))}" for role, x in schedule.columns.items()]
    text = f"Read {counted(len(schedule.events), 'event')} from {schedule.file}. "
    text += f"Columns: {', '.join(columns)}."
    if not schedule.tickers:
        text += " No column names assets."
    for reason, count in schedule.left_out.items():
        text += f" Left out {counted(count, 'row')}: {reason}."
    return text


def _is_same_close(given: str, kept: str) -> bool:
    from intgarch_bayes.data.dates.clock import Clock

    clock = Clock.read(given)
    kept_clock = Clock.read(kept)
    return clock.close == kept_clock.close and clock.zone in (None, kept_clock.zone)


def _require(wanted: Sequence[str], given: Sequence[str]) -> None:
    lacking = [name for name in wanted if name.lower() not in given]
    if lacking:
        have = f", and --events gives only {', '.join(given)}" if given else ""
        raise ValueError(
            f"This fit needs the dates of the event {lacking[0]!r}{have}. "
            f"Give --events {lacking[0]}=FILE."
        )
    unused = [name for name in given if name not in map(str.lower, wanted)]
    if unused:
        warn(
            f"This fit has no factors for {', '.join(unused)}, so those days count as ordinary.",
            topic="Event files",
        )

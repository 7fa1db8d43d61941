"""The kinds of the days to come, from a user's dates, so that no event is missed in silence."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.dates.calendar import bar_name, target_dates
from intgarch_bayes.data.dates.holidays import is_holiday
from intgarch_bayes.data.events import event_times, mark, usual_waits
from intgarch_bayes.data.rows import Mask, show_date, show_dates
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import option, spelled, warn
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.kinds import Kinds

# So many known bars show how long a bar is, and are compared with a schedule.
_RECENT = 120


def coming_marks(
    kinds: Kinds,
    sample: Sample,
    future: Mapping[Any, Any],
    targets: pd.Index,
    guessed: bool = False,
) -> Array:
    """Return an array of (targets, kinds), with 1 where a day is of a kind.

    ``future`` holds each event's dates. ``guessed`` says that the targets ignore holidays.
    """
    given, events = {str(name).lower(): dates for name, dates in future.items()}, {}
    for name in kinds.events:
        if name.lower() not in given:
            remedy = spelled(f"future={{{name!r}: dates}}, or an empty list", "--events FILE, even")
            raise ValueError(
                f"This needs the coming dates of the event {name!r}. Give {remedy} if none comes."
            )
        if isinstance(targets, pd.DatetimeIndex):
            times = event_times(name, given[name.lower()], kinds.closes_at)
            events[name.lower()] = _marked(name, times, kinds, sample, targets, guessed)
        elif np.asarray(days := given[name.lower()]).dtype.kind in "iu" or not np.size(days):
            events[name.lower()] = targets.isin(np.ravel(days))
        else:
            raise ValueError(f"The days have no dates, so the event {name!r} takes their numbers.")
    marks = kinds.marks(targets, events)
    _warn_of_strangers(kinds, targets)
    return marks


def _marked(
    name: str,
    times: pd.DatetimeIndex,
    kinds: Kinds,
    sample: Sample,
    targets: pd.Index,
    guessed: bool,
) -> Any:
    """Tell which targets an event falls on, and warn of a schedule that may miss one."""
    if not len(sample):
        return mark(targets, times, kinds.closes_at)
    known, was = sample.dates[-_RECENT:], sample.columns[name.lower()] == 1
    bars = known.append(targets)
    bars = bars.append(target_dates(bars, 1)) if guessed else bars
    past, coming = np.split(mark(bars, times, kinds.closes_at), [len(known)])
    if (unmarked := past & ~was[-_RECENT:])[1:].any():
        warn(
            f"The event {name!r} fell on {show_dates(known[1:][unmarked[1:]])}, which the fit "
            "holds as an ordinary day, and so takes for turmoil. Mark it in the prices."
        )
    if guessed and bar_name(known) == "day":
        for eve in bars[len(known) : -1][coming[1:]]:
            if is_holiday(eve, 1, sample.dates):
                warn(
                    f"{show_date(eve)} may be a holiday. If so, the event {name!r} comes a step "
                    f"sooner than forecast. Name the exchange with {option('calendar')}."
                )
    schedule = sample.dates[was].append(times).sort_values()
    waits = usual_waits(schedule)
    if len(times) and len(waits) and targets[-1] - schedule[-1] >= waits[len(waits) // 4]:
        _warn_of_end(name, waits, schedule[-1], targets[-1])
    return coming[: len(targets)]


def warn_of_update(kinds: Kinds, sample: Sample, known: int) -> None:
    """Warn if the days after so many known ones lack an event that is overdue, or factors."""
    if len(sample) <= known:
        return
    _warn_of_strangers(kinds, sample.dates[known:])
    for name in kinds.events:
        warn_if_overdue(name, sample.dates, sample.columns[name.lower()] == 1, known)


def warn_if_overdue(name: str, dates: pd.Index, marks: Mask, known: int) -> None:
    """Warn if an event keeps a rhythm on so many known days, and then stays away for too long."""
    earlier = dates[:known][marks[:known]]
    if isinstance(dates, pd.DatetimeIndex) and len(waits := usual_waits(earlier)):
        stops = dates[marks][len(earlier) - 1 :].append(dates[-1:])
        longest = waits[-1 - (len(waits) > 6)]  # the very longest may hold a missed date
        if (late := np.flatnonzero(stops[1:] - stops[:-1] > 1.1 * longest)).size:
            _warn_of_end(name, waits, stops[late[0]], stops[late[0] + 1])


def _warn_of_end(name: str, waits: pd.TimedeltaIndex, last: pd.Timestamp, until: Any) -> None:
    warn(
        f"The dates of the event {name!r} seem to have run out: it comes about every "
        f"{waits.median().days} days, but none follows {last:%Y-%m-%d}. The days up to "
        f"{show_date(until)} are taken as ordinary. Add the later dates."
    )


def _warn_of_strangers(kinds: Kinds, dates: pd.Index) -> None:
    if kinds.seasons and (labels := kinds.strangers(dates)):
        warn(
            f"The fitted days had too few bars of {show_dates(pd.Index(labels))}, so these get no "
            "factors. If the clock or the trading hours have changed, fit again."
        )

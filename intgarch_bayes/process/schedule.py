"""The kinds of the days to come, from a user's dates, so that no event is missed in silence."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask, Matrix
from intgarch_bayes.data.dates.calendar import bar_name, target_dates
from intgarch_bayes.data.dates.holidays import is_holiday
from intgarch_bayes.data.events import TOPIC, event_times, mark, usual_waits
from intgarch_bayes.data.rows import show_date, show_dates
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import option, spelled, warn
from intgarch_bayes.process.kinds import Kinds

# So many known bars show how long a bar is, and are compared with a schedule.
_RECENT = 120


def coming_marks(
    kinds: Kinds,
    sample: Sample,
    future: Mapping[str, object],
    targets: pd.Index,
    guessed: bool = False,
) -> Matrix:
    """Return an array of (targets, kinds), with 1 where a day is of a kind.

    ``future`` holds each event's dates. ``guessed`` says that the targets ignore holidays.
    """
    events: dict[str, Mask] = {}
    for name in kinds.events:
        if name not in future:
            remedy = spelled(f"future={{{name!r}: dates}}, or an empty list", "--events FILE, even")
            raise ValueError(
                f"This needs the coming dates of the event {name!r}. Give {remedy} if none comes."
            )
        if isinstance(targets, pd.DatetimeIndex):
            times = event_times(name, future[name], kinds.closes_at)
            events[name.lower()] = _marked(name, times, kinds, sample, targets, guessed)
            continue
        numbers = np.ravel(np.asarray(future[name]))
        if numbers.size and numbers.dtype.kind not in "iu":
            raise ValueError(f"The days have no dates, so the event {name!r} takes their numbers.")
        events[name.lower()] = targets.isin(numbers)
    marks = kinds.marks(targets, events)
    _warn_of_new_bars(kinds, targets)
    return marks


def _marked(
    name: str,
    times: pd.DatetimeIndex,
    kinds: Kinds,
    sample: Sample,
    targets: pd.Index,
    guessed: bool,
) -> Mask:
    """Tell which targets an event falls on, and warn of a schedule that may miss one."""
    if not len(sample):
        return mark(targets, times, kinds.closes_at)
    known = sample.dates[-_RECENT:]
    was = sample.columns[name.lower()] == 1
    bars = known.append(targets)
    if guessed:  # a holiday may bring the bar after the last into the forecast
        bars = bars.append(target_dates(bars, 1))
    past, coming = np.split(mark(bars, times, kinds.closes_at), [len(known)])
    unmarked = known[1:][(past & ~was[-_RECENT:])[1:]]
    if len(unmarked):
        warn(
            f"The event {name!r} fell on {show_dates(unmarked)}, which the fit holds as an "
            "ordinary day, and so takes for turmoil. Mark it in the prices.",
            topic=TOPIC,
        )
    if guessed and bar_name(known) == "day":
        for eve in bars[len(known) : -1][coming[1:]]:
            if is_holiday(eve, 1, sample.dates):
                warn(
                    f"{show_date(eve)} may be a holiday. If so, the event {name!r} comes a step "
                    f"sooner than forecast. Name the exchange with {option('calendar')}.",
                    topic=TOPIC,
                )
    # Older pandas warns of joining an empty index of another type.
    filled = [dates for dates in (sample.dates[was], times) if len(dates)] or [times]
    schedule = filled[0].append(filled[1:]).sort_values()
    waits = usual_waits(schedule)
    if len(times) and len(waits) and targets[-1] - schedule[-1] >= waits[len(waits) // 4]:
        _warn_of_end(name, waits, schedule[-1], targets[-1])
    return coming[: len(targets)]


def warn_of_update(kinds: Kinds, sample: Sample, known: int) -> None:
    """Warn if the days after so many known ones lack an event that is overdue, or factors."""
    if len(sample) <= known:
        return
    _warn_of_new_bars(kinds, sample.dates[known:])
    for name in kinds.events:
        warn_if_overdue(name, sample.dates, sample.columns[name.lower()] == 1, known)


def warn_if_overdue(name: str, dates: pd.Index, marks: Mask, known: int) -> None:
    """Warn if an event keeps a rhythm on so many known days, and then stays away for too long."""
    if not isinstance(dates, pd.DatetimeIndex):
        return
    earlier = dates[:known][marks[:known]]
    waits = usual_waits(earlier)
    if not len(waits):
        return
    stops = dates[marks][len(earlier) - 1 :].append(dates[-1:])
    longest = waits[-2] if len(waits) > 6 else waits[-1]  # the very longest may hold a missed date
    late = np.flatnonzero(stops[1:] - stops[:-1] > 1.1 * longest)
    if late.size:
        _warn_of_end(name, waits, stops[late[0]], stops[late[0] + 1])


def _warn_of_end(
    name: str, waits: pd.TimedeltaIndex, last: pd.Timestamp, until: pd.Timestamp
) -> None:
    warn(
        f"The dates of the event {name!r} seem to have run out: it comes about every "
        f"{waits.median().days} days, but none follows {last:%Y-%m-%d}. The days up to "
        f"{show_date(until)} are taken as ordinary. Add the later dates.",
        topic=TOPIC,
    )


def _warn_of_new_bars(kinds: Kinds, dates: pd.Index) -> None:
    labels = kinds.without_factors(dates)
    if labels:
        warn(
            f"The fitted days had too few bars of {show_dates(pd.Index(labels))}, so these get no "
            "factors. If the clock or the trading hours have changed, fit again.",
            topic="Bars without factors",
        )

"""Whether the prices bear out the days that an event is marked on.

Most free calendars give no hour. A report after the close is then marked a day early, and the wild
day passes for an ordinary one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from intgarch_bayes.arrays import Indices, Vector
from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.events import TOPIC
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import warn

# A neighbour is the wild day if it is so many times as large as the marked one, beyond this chance.
_LARGER = 1.3
_CHANCE = 0.005
_FEWEST_MARKS = 4
# A firm may change its hour, so its last reports are also judged by themselves.
_LAST_MARKS = 10
_REMEDIES = {
    "after": 'If the news comes after the close, give its time, as in "2024-01-25 16:05", or '
    '"amc" in a file\'s column of times.',
    "before": "Give the first day that can trade on the news, and check the times' zone.",
}


class Mistiming(NamedTuple):
    """What is wrong with an event's dates, and how to mend it."""

    message: str
    remedy: str


def mistimings(sample: Sample, events: Sequence[str]) -> list[Mistiming]:
    """Return a finding for each event whose marks seem to be a bar off."""
    found = []
    for name in events:
        marks = sample.columns[name.lower()] == 1
        # Only a mark between two unmarked days can be compared with them.
        rows = np.flatnonzero(marks[1:-1] & ~marks[:-2] & ~marks[2:]) + 1
        found += _mistiming(sample, name, rows) or _mistiming(sample, name, rows[-_LAST_MARKS:])
    return found


def warn_of_mistimings(sample: Sample, events: Sequence[str]) -> None:
    """Give the ``mistimings`` as warnings."""
    for found in mistimings(sample, events):
        warn(f"{found.message} {found.remedy}", topic=TOPIC)


def _mistiming(sample: Sample, name: str, rows: Indices) -> list[Mistiming]:
    if len(rows) < _FEWEST_MARKS:
        return []
    logs = _log_spans(sample)
    for side, shift in {"after": 1, "before": -1}.items():
        excess = logs[rows + shift] - logs[rows]
        ratio = np.exp(excess.mean())
        # A marked day that is merely calm, as a half day is, has two larger neighbours.
        lopsided = np.exp(np.mean(logs[rows + shift] - logs[rows - shift])) > _LARGER
        if ratio > _LARGER and lopsided and _chance_of_mean(excess) < _CHANCE:
            bar = bar_name(sample.dates)
            message = (
                f"The marks of the event {name!r} seem to be a {bar} off: at the last {len(rows)} "
                f"of them, the {bar} {side} was {ratio:.1f} times as wild as the marked one. So "
                f"the risk of that {bar} is too low."
            )
            return [Mistiming(message, _REMEDIES[side])]
    return []


def _log_spans(sample: Sample) -> Vector:
    """Return the log of each day's range, stretched to reach the close before."""
    radius = sample.columns["radius"]
    spans = radius + np.maximum(radius, np.abs(sample.columns["center"]))
    return np.log(np.maximum(spans, np.median(spans[spans > 0]) / 4))


def _chance_of_mean(values: Vector) -> float:
    """Return the one-sided p-value of Student's test that the mean is 0."""
    error = values.std(ddof=1) / np.sqrt(len(values))
    return float(special.stdtr(len(values) - 1, -values.mean() / error)) if error else 0.0

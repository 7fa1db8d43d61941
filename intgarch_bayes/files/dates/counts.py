"""Dates written as a count of days or seconds since some origin."""

import numpy as np

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.grid import TOPIC, evenly_spaced, quote_option
from intgarch_bayes.files.spellings import ORIGINS

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
UNITS = (*_PER_SECOND, *ORIGINS)

_DAY = 86400
_YEAR = 365.25 * _DAY
# No day number is this large, and no count of seconds since 1973 is this small.
_SMALLEST_TIME = 1e8


def parse_counts(values: np.ndarray, unit: str | None) -> np.ndarray:
    """Day numbers or Unix times as times. Without a `unit`, their size must show it."""
    known = values[~np.isnan(values)]
    if not known.size:
        return np.full(len(values), np.datetime64("NaT", "us"))
    size = np.median(np.abs(known[evenly_spaced(len(known), 10_001)]))
    if unit in _PER_SECOND:
        seconds = values / _PER_SECOND[unit]
    elif unit is not None:
        # Stata and SAS count times of day from the same origin, in milliseconds and seconds.
        elapsed = np.round(values * _DAY) if size < _SMALLEST_TIME else values / _scale(size)
        seconds = elapsed + _origin(unit)
    elif 10_000 <= size < 80_000:
        _check_origin(known)
        seconds = np.round(values * _DAY) + _origin("excel")
    elif size < _SMALLEST_TIME:
        seconds = values * np.nan
    else:
        seconds = _unix_seconds(values, size)
    seconds[np.abs(seconds) > 130 * _YEAR] = np.nan
    if unit is None and np.fmax.reduce(seconds) - np.fmin.reduce(seconds) > 10 * _YEAR:
        # Any numeral is some date, so a damaged one shows only by lying far from all others.
        ordered = np.sort(seconds[np.isfinite(seconds)])
        for gap in np.flatnonzero(np.diff(ordered) > 10 * _YEAR):
            early = gap < len(ordered) / 2 - 1
            seconds[(seconds <= ordered[gap]) == early] = np.nan
    return np.round(seconds * 1e6).astype("timedelta64[us]") + np.datetime64(0, "us")


def _unix_seconds(values: np.ndarray, size: np.floating) -> np.ndarray:
    # Exchanges change units within a file, which is safe to follow for times since 2001.
    seconds = values / _scale(size)
    if not ((seconds >= 1e9) & (seconds < 1e10)).all():
        own = values / _scale(values)
        seconds = seconds if (own < 1e9).any() else own
    last = np.fmax.reduce(seconds)
    if _next_year() < last < _next_year() - _origin("stata"):
        warn(
            f"Read the dates as Unix times, which run to {np.datetime64(int(last), 's')}. If they "
            f"count from 1960, as in Stata and SAS, pass {quote_option('date_format', 'stata')}.",
            topic=TOPIC,
        )
    return seconds


def _check_origin(days: np.ndarray) -> None:
    """Day numbers are a spreadsheet's for certain only if other origins put them in the future."""
    late = np.quantile(days, 0.9) * _DAY
    rivals = [name for name in ("stata", "r") if late + _origin(name) < _next_year()]
    if not rivals:
        return
    first = np.timedelta64(int(days[0]), "D")
    readings = ", ".join(
        f"{np.datetime64(ORIGINS[name]) + first} with {quote_option('date_format', name)}"
        for name in ("excel", *rivals)
    )
    if len(days) < 10 or any(_days_off(days, name) <= _days_off(days, "excel") for name in rivals):
        raise DataError(f"its dates are day numbers of unknown origin: {days[0]:g} is {readings}")
    warn(
        "Read the day numbers as Excel's, which puts them on weekdays, but their origin is in "
        f"doubt: {days[0]:g} is {readings}.",
        topic=TOPIC,
    )


def _days_off(days: np.ndarray, origin: str) -> float:
    """How many rows fall on weekends. Saturdays count half, as exchanges once opened on them."""
    weekday = (np.floor(days + _origin(origin) / _DAY) + 3) % 7
    return float((weekday == 6).sum() + (weekday == 5).sum() / 2)


def _origin(name: str) -> int:
    return int(np.datetime64(ORIGINS[name], "s").astype(np.int64))


def _next_year() -> float:
    return float(np.datetime64("today", "s").astype(np.int64) + _YEAR)


def _scale(values: np.ndarray | np.floating) -> np.ndarray:
    return np.array([1, 1e3, 1e6, 1e9])[np.digitize(np.abs(values), [1e10, 1e13, 1e16])]

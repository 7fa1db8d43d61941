"""What positions lose if some assets move by given amounts, or if a past period comes again."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, spelled, warn
from intgarch_bayes.portfolio.backtest import period_gains
from intgarch_bayes.portfolio.calendars import listed
from intgarch_bayes.portfolio.losses import show_loss
from intgarch_bayes.portfolio.panel import Panel
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.results.display.table import CaptionedTable

FOLLOWS = "follows the others"
# Assets whose correlation is within about this of 1 count as one, whose move is their mean.
_SAME = 1e-6


def stress(panel: Panel, moves: Any, period: Any, unit: str) -> CaptionedTable:
    """Return the table of ``Portfolio.stress``."""
    if (moves is None) == (period is None):
        raise ValueError(
            'Give either moves={"AXP": -0.1} or period=("2020-02-20", "2020-03-23"), but not both.'
        )
    if period is None:
        given, source = _given(moves, panel.sizes.index), "given"
        title = "Stress: " + listed(f"{x} {100 * float(move):+.4g}%" for x, move in moves.items())
    else:
        (given, title), source = _replayed(panel, period), "replayed"
    move, follows = _followed(panel, given), np.isnan(given)
    table = pd.DataFrame({"move": move, "loss": 0.0 - panel.sizes * move})
    table["source"] = np.where(follows, FOLLOWS, source)
    total = table["loss"].sum()
    notes = [f"The positions {'gain' if total < 0 else 'lose'} {show_loss(abs(total), unit)}."]
    if period is not None and follows.any():
        notes.append(
            f"{listed(table.index[follows])} did not trade throughout that period, and "
            f"follow{'s' * int(follows.sum() == 1)} the others by today's covariance."
        )
    return CaptionedTable.of(table, [title], notes)


def _given(moves: object, assets: pd.Index) -> Array:
    """Return the user's moves by asset, with NaN for the others."""
    what = spelled("moves", "--move")
    if not isinstance(moves, Mapping | pd.Series) or not len(moves):
        raise ValueError(f'{what} must map assets to simple returns, as in {{"AXP": -0.1}}.')
    if unknown := [name for name, _ in moves.items() if name not in assets]:
        raise ValueError(
            f"{what} names {listed(map(repr, unknown))}, but the assets are "
            f"{listed(map(repr, assets))}."
        )
    if len(given := dict(moves.items())) < len(moves):
        raise ValueError(f"{what} names an asset more than once.")
    for name, move in given.items():
        if not (isinstance(move, Real) and -1 <= float(move) < math.inf):
            raise ValueError(
                f"The move of {name} must be a simple return, such as -0.1 for a fall of 10%, "
                f"not {move!r}."
            )
    return np.array([given.get(name, np.nan) for name in assets], dtype=float)


def _followed(panel: Panel, moves: Array) -> Array:
    """Fill the unknown moves with their regression on the known ones."""
    known, history = ~np.isnan(moves), panel.history
    if known.all():
        return moves
    volatility, correlation = history.volatility[-1], history.correlation[:, known]
    slopes = np.linalg.lstsq(correlation[known], (moves / volatility)[known], _SAME)[0]
    return np.where(known, moves, np.maximum(volatility * (correlation @ slopes), -1))


def _replayed(panel: Panel, period: Any) -> tuple[Array, str]:
    """Return each asset's move over a period, or NaN if it has none, and a title."""
    first, last = _ends(period, panel.calendar.dates)
    moves, traded = np.full(len(panel.assets), np.nan), []
    for number, (asset, days) in enumerate(zip(panel.assets, panel.calendar.own, strict=True)):
        inside = np.flatnonzero((days >= first) & (days <= last))
        # The period's first return needs a close from before it.
        if len(inside) and (days[0] <= first or asset.rows.dates[0] < first):
            moves[number] = np.expm1(asset.returns[inside].sum())
            traded += [days[inside[0]], days[inside[-1]]]
    if not traded:
        earliest = min(days[0] for days in panel.calendar.own)
        raise DataError(
            f"No asset traded throughout the period from {show_date(period[0])} to "
            f"{show_date(period[1])}. The returns run from {show_date(earliest)} to "
            f"{show_date(panel.calendar.dates[-1])}."
        )
    if _ends(period[1:] * 2, panel.calendar.dates)[0] > (origin := panel.calendar.dates[-1]):
        warn(f"The period is replayed only up to the last day of the fits, {show_date(origin)}.")
    days = " to ".join(map(show_date, dict.fromkeys([min(traded), max(traded)])))
    return moves, f"Replay of {days}"


def _ends(period: Any, dates: pd.Index) -> tuple[Any, Any]:
    """Read a first and a last day. As in pandas, "2020-03" stands for the whole month."""
    dated = isinstance(dates, pd.DatetimeIndex)
    try:
        first, last = period if isinstance(period, tuple | list) else ()
        if dated:
            first, last = _span(first)[0], _span(last)[1]
        if (dated or isinstance(first, Real)) and first <= last:
            return first, last
    except (TypeError, ValueError):
        pass
    example = spelled('("2020-02-20", "2020-03-23")', "2020-02-20:2020-03-23")
    raise ValueError(
        f"{spelled('period', '--replay')} must be a first and a last day, in that order, such as "
        f"{example if dated else 'two row numbers'}, not {period!r}."
    )


def _span(day: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the first and the last moment that a date stands for."""
    # pandas would take a number for nanoseconds, and 01/02/2024 for January.
    if isinstance(day, Real) or (isinstance(day, str) and not day.strip()[:4].isdecimal()):
        raise ValueError
    if not isinstance(day, str | pd.Period):
        time = pd.Timestamp(day).tz_localize(None)
        if time != time.normalize():
            return time, time
        day = str(time.date())
    span = pd.Period(day)
    return span.start_time, span.end_time.floor("s")


def worst_period(panel: Panel, length: int) -> tuple[Any, Any]:
    """Return the first and the last of the run of common days that would cost most today."""
    first = int(period_gains(panel.returns, panel.history.weights, length).argmin())
    dates = panel.calendar.dates
    # A common day begins with the earliest own day that counts towards it.
    pairs = zip(panel.calendar.own, panel.calendar.firsts, strict=True)
    return min(days[firsts[first]] for days, firsts in pairs), dates[first + length - 1]

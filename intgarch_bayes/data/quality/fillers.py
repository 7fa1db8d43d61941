"""The rules that find what no day of trading made: copied bars, copied prices, and stubs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask, Vector
from intgarch_bayes.data import BAR
from intgarch_bayes.data.dates.calendar import bar_name, whole_days
from intgarch_bayes.data.quality.faults import SLIVER, Fault
from intgarch_bayes.data.quality.usual_ranges import RANGE_A_MOVE
from intgarch_bayes.data.rows import Rows, show_date

# A close within this share of the range from its open may be a copy. It is one if so many of so
# many days in a row are like that, which even prices with few ticks a day never are.
_NEAR = 0.05
_MOST = 24
_OF_DAYS = 30
# A weekday is a stub if its usual range, over so many weeks, is below this share of the others'.
_STUB = 0.5
_WEEKS = 51
# Saturdays and Sundays that both reach this share are days of a market that never closes.
_OPEN_WEEKEND = 0.15
# Fewer stubs than this are no pattern, and matter only among the last rows.
_FEWEST_STUBS = 3
_LAST_ROWS = 21


def filler_rows(rows: Rows) -> list[Fault]:
    """Return the rows that are no days of trading, among rows with positive highs and lows."""
    if len(rows.dates) < 2:
        return []
    copies = _copied_bars(rows)
    faults = [
        Fault(int(i), "copy", "the bar repeats the one before", BAR) for i in np.flatnonzero(copies)
    ]
    others = np.flatnonzero(~copies)
    stubs = _stubs(rows.take(others) if faults else rows)
    return faults + [x._replace(row=int(others[x.row])) for x in stubs]


def _copied_bars(rows: Rows) -> Mask:
    """Find bars with a range that repeat the one before far more often than chance explains."""
    high, low = rows.values("high", "low")
    same_high = high[1:] == high[:-1]
    same_low = low[1:] == low[:-1]
    copies = np.r_[False, same_high & same_low & (high > low)[1:]]
    if not copies.any():
        return copies
    ends = [rows.columns[name] for name in ("open", "close") if name in rows.columns]
    ends = [x for x in ends if (x > 0).any()]
    for prices in ends:
        copies[1:] &= np.nan_to_num(prices[1:]) == np.nan_to_num(prices[:-1])
    # How often just one price repeats shows how coarse the prices are.
    chance = 1.5 * (np.count_nonzero(same_high ^ same_low) + 1) / len(high)
    if copies.sum() >= max(10 * len(high) * chance ** (2 + len(ends)), 3 - 2 * len(ends)):
        return copies
    if not isinstance(rows.dates, pd.DatetimeIndex):
        return np.zeros_like(copies)
    weekdays = rows.dates.day_of_week.to_numpy()
    ranged = np.bincount(weekdays, high > low)
    return copies & (np.bincount(weekdays, copies) > np.maximum(0.9 * ranged, 2))[weekdays]


def _stubs(rows: Rows) -> Iterator[Fault]:
    """Find the bars of a sixth or seventh day of the week, with few hours of trading or none."""
    if not isinstance(rows.dates, pd.DatetimeIndex):
        return
    days = whole_days(rows.dates).astype(int) + 3  # since a Monday
    weekdays = days % 7
    weeks = days // 7 - days[0] // 7
    if weekdays.max() < 5 or bar_name(rows.dates) != "day":
        return
    high, low = np.log(rows.values("high", "low"))
    moves = np.abs(np.diff(high + low, prepend=high[0] + low[0])) / 2
    if "close" in rows.columns:
        moves[1:][rows.columns["close"][1:] == rows.columns["close"][:-1]] = 0
    width = pd.Series(np.where(high > low, high - low, RANGE_A_MOVE * moves))
    usual = width[(weekdays < 4) & (width > 0)].rolling(13, 1, center=True).median()
    shares = (width / usual.reindex(width.index).ffill().bfill()).to_numpy()
    by_week = np.full((weeks[-1] + 1, 7), np.nan)
    by_week[weeks, weekdays] = shares
    short, regular = (x[weeks, weekdays] for x in _short_weekdays(pd.DataFrame(by_week)))
    recent = (np.arange(len(days)) >= len(days) - _LAST_ROWS) & ~((high > low) & (shares < SLIVER))
    for row in np.flatnonzero(short & (regular | recent)).tolist():
        name = rows.dates[row].day_name()
        reason = (
            f"a {name} with {'little' if high[row] > low[row] else 'no'} trading is no whole day"
        )
        # Until the next day comes, a wide stub is all that shows the weekend's news.
        gap = max(high[row] - low[row - 1], high[row - 1] - low[row]) - width[max(row - 1, 0)]
        news = row == len(days) - 1 and max(gap, width[row]) > usual.iloc[-1]
        yield Fault(row, "stub", reason, () if news else BAR)


def _short_weekdays(shares: pd.DataFrame) -> tuple[Mask, Mask]:
    """Tell, by week and weekday, where a row would be a stub, and where such rows are regular.

    ``shares`` has that shape, and holds each day's range as a share of the usual one.
    """
    presence = shares.notna().rolling(_WEEKS, 1, center=True)
    usually_there = presence.mean().to_numpy() > 0.5
    regular = presence.sum().to_numpy() >= _FEWEST_STUBS
    short = np.array(shares.rolling(_WEEKS, 1, center=True).median() < _STUB)
    # The usual share, where a missing row counts as 0.
    full = shares.fillna(0).rolling(_WEEKS, 1, center=True).median().to_numpy()
    # One Sunday's range says little, but a market of five weekdays has no whole day then.
    short[:, 6] |= ~regular[:, 6] & (len(shares) > 2 * _FEWEST_STUBS)
    short &= ((full > _OPEN_WEEKEND).sum(axis=1) < 7)[:, None]
    # A thin stock may have no move on most weekdays. Only a week that begins on Sunday lacks one.
    short[:, :4] = False
    short[:, 4] &= full[:, 6] > _STUB
    return short & ((usually_there & ~short).sum(axis=1) >= 5)[:, None], regular


def ends_together(rows: Rows) -> Mask:
    """Tell which bars have a range, and close about where they open."""
    ranges = rows.columns["high"] - rows.columns["low"]
    return np.abs(rows.columns["close"] - rows.columns["open"]) < _NEAR * ranges


def copied_prices(rows: Rows) -> Iterator[Fault]:
    """Find runs of days whose closes repeat their opens, or whose opens repeat their closes."""
    if not {"open", "close"} <= rows.columns.keys():
        return
    opens, high, low, close = rows.values(*BAR)
    # With two prices a day, as in thin trading, open and close are often the same by chance.
    inner = np.flatnonzero((low < opens) & (opens < high) & (close > 0))
    near = ends_together(rows)[inner]
    copied = _beyond_chance(near, (opens == close)[inner])
    if not copied.any():
        return
    together = ends_together(rows) | (high == low)
    for first, end in _runs(copied):
        days = inner[first:end][near[first:end]]
        start = int(days[0])
        stop = int(days[-1]) + 1
        while start > 0 and together[start - 1]:
            start -= 1
        while stop < len(close) and together[stop]:
            stop += 1
        # A true open lies in or near the range of the day before, and a true close in the next.
        earlier = slice(start, stop - 1)
        later = slice(start + 1, stop)
        usual = np.median((high / low - 1)[days])
        as_opens = _outside(opens[later], high[earlier], low[earlier], usual)
        as_closes = _outside(opens[earlier], high[later], low[later], usual)
        copy, source = ("close", "open") if as_opens <= as_closes else ("open", "close")
        last = show_date(rows.dates[stop - 1])
        reason = f"the {copy} repeats the {source} for {stop - start:,} rows, to {last}"
        yield Fault(start, "copy", reason, (copy,), rows=stop - start)


def _beyond_chance(near: Mask, equal: Mask) -> Mask:
    """Mark the runs of days whose two ends are near, or equal, more often than chance explains."""
    copied = np.zeros(len(near), dtype=bool)
    counts = np.cumsum(np.r_[0, near])
    for first in np.flatnonzero(counts[_OF_DAYS:] - counts[:-_OF_DAYS] >= _MOST).tolist():
        copied[first : first + _OF_DAYS] = True
    if (equal[2:] & equal[1:-1] & equal[:-2]).any():
        for first, end in _runs(equal):
            elsewhere = equal[~copied].sum() - equal[first:end][~copied[first:end]].sum()
            chance = (elsewhere + 1) / (max((~copied).sum() - (end - first), 0) + 2)
            copied[first:end] |= end - first > 2 and len(equal) * chance ** (end - first) < 0.001
    return copied


def _outside(prices: Vector, high: Vector, low: Vector, most: float) -> float:
    """Add up how far prices lie outside some ranges, as shares, each counting at most so much."""
    return float(np.nansum(np.maximum(prices / high - 1, 1 - prices / low).clip(0, most)))


def _runs(flags: Mask) -> list[list[int]]:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()

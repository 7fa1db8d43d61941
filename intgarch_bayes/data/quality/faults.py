"""The rule that finds bad ticks, splits and holes among possible prices.

A price is suspect when it lies more than four usual ranges from the days around it. The usual range
is the largest of three medians: of the 60 days before, the 5 before and the 5 after. A crash widens
those ranges, and so passes; a fault leaves them as they were.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intgarch_bayes.data import BAR
from intgarch_bayes.data.dates.holidays import LONGEST_HOLIDAY, holes
from intgarch_bayes.data.rows import Floats, Mask, Rows, show_date

RANGES = 4.0
# A whole day may span this many times as far, since a crash runs in one direction.
_WILD = 3
_LONG, _SHORT = 60, 5
DAYS_AFTER = _SHORT
# A day's range is about so many times its move, by their medians.
RANGE_A_MOVE = 2.3
SLIVER = 1 / 50
# Markets leave such gaps so rarely that they are judged three times as strictly.
_LARGE_GAP = 0.25
# The move of a known event is named from this size on, which is nearly that of a 3-for-2 split.
_LARGE_NEWS = np.log(1.4)
# A price in the wrong unit is off by one of these factors.
_SLIPS = np.log([10, 100, 1000, 10000])
_USUAL_RATIOS = [5 / 4, 3 / 2, 2, 3, 4, 5, 10, 20, 100, 1000]
_RATIOS = np.array([*_USUAL_RATIOS, 4 / 3, 5 / 2, 6, 7, 8, 9, 15, 25, 50])


class Fault(NamedTuple):
    """A suspect row, and what would mend it."""

    row: int
    kind: str
    reason: str
    wrong: tuple[str, ...] = ()  # the prices to replace; all of them for a row to leave out
    factor: float = 1.0  # what all earlier prices must be multiplied by
    usual: float = 0.0
    rows: int = 1

    @property
    def mendable(self) -> bool:
        """Whether a repair can do anything about it."""
        return bool(self.wrong) or self.factor != 1

    @property
    def last(self) -> int:
        """The last row that the fault covers."""
        return self.row + self.rows - 1

    def among(self, positions: NDArray[np.intp]) -> "Fault":
        """Return the fault in a longer table, given where each of this one's rows lies there."""
        first, last = positions[[self.row, self.last]].tolist()
        return self._replace(row=first, rows=last - first + 1)


def find_faults(rows: Rows, ranges: float = RANGES, events: Sequence[str] = ()) -> list[Fault]:
    """Return the faults of rows with positive highs and lows. Opens and closes help if known."""
    if len(rows.dates) < 2:
        return []
    bars = _Bars(rows, ranges, events)
    faults = list(_holes(bars))
    if np.count_nonzero(bars.span) > _SHORT:
        gaps = _gaps(bars, {fault.row for fault in faults})
        steps = {fault.row: bars.move(fault.row) for fault in [*faults, *gaps]}
        faults += [*_paired(bars, gaps), *_ticks(bars, steps), *_slivers(bars)]
        for find in (_stray_closes, _wild_days):
            faults += find(bars, {fault.row for fault in faults} | set(steps))
    return sorted([*faults, *_stale(bars)], key=lambda fault: fault.row)


class _Bars:
    """Log prices, and how far each day reaches."""

    def __init__(self, rows: Rows, ranges: float, events: Sequence[str]) -> None:
        (self.dates, self.prices), self.ranges = rows, ranges
        self.log = {
            name: np.log(np.where(x > 0, x, np.nan))
            for name, x in rows.columns.items()
            if name in BAR
        }
        high, low = self.log["high"], self.log["low"]
        self.close = self.log.get("close", high + np.nan)
        self.top, self.bottom = np.fmax(high, self.close), np.fmin(low, self.close)
        self.range, self.gap = self.top - self.bottom, np.zeros(len(high))
        apart = np.maximum(self.bottom[1:] - self.top[:-1], self.bottom[:-1] - self.top[1:])
        self.gap[1:] = np.maximum(apart, 0)
        marks = [rows.columns[name.lower()] == 1 for name in events]
        self.event = np.any([np.zeros(len(high), dtype=bool), *marks], axis=0)
        self.span = np.where(self.range > 0, self.range + self.gap, RANGE_A_MOVE * self.gap)

    def move(self, row: int) -> float:
        """Return the step from the middle of the day before to the middle of this one."""
        middles = (self.log["high"][row - 1 : row + 1] + self.log["low"][row - 1 : row + 1]) / 2
        return float(middles[1] - middles[0])

    def overnight(self, row: int) -> float:
        """Return the step from the close before to the open, as well as it is known."""
        step = self.log["open"][row] - self.close[row - 1] if "open" in self.log else np.nan
        near = abs(step - self.move(row)) <= self.range[row - 1 : row + 1].sum()
        return float(step) if near else self.move(row)

    def medians(self, rows: NDArray[np.intp]) -> Floats:
        """Return the three median ranges around some days. Days without a move do not count."""
        moving, unknown = np.flatnonzero(self.span > 0), np.full(_LONG, np.nan)
        padded = np.concatenate([unknown, self.span[moving], unknown])
        before, after = (moving.searchsorted(rows, side) + _LONG for side in ("left", "right"))
        medians, earliest = [], np.maximum(before - _LONG, _LONG)  # early days share the first 60
        for first, days in [(earliest, _LONG), (before - _SHORT, _SHORT), (after, _SHORT)]:
            window = np.sort(padded[first[:, None] + np.arange(days)])
            known = np.isfinite(window).sum(axis=1)
            median = window[np.arange(len(rows)), (known - 1) // 2]
            medians.append(np.where(known > 2, median, np.nan))
        return np.array(medians)

    @cached_property
    def _least_limit(self) -> Floats:
        """A quick lower bound of each day's limit: a median of five is never below all of three."""
        x = self.span
        least, three = np.zeros(len(x)), np.minimum(np.minimum(x[:-2], x[1:-1]), x[2:])
        least[3:] = three[:-1]
        least[:-3] = np.maximum(least[:-3], three[1:])
        return self.ranges * least

    def _last_trend(self, rows: NDArray[np.intp]) -> Floats:
        """Return how far the day before ran within its range, if these days start from there."""
        close, before = self.close[rows - 1], self.close[rows - 2]
        borne_out = (rows > 1) & _bears_out(self.top[rows], self.bottom[rows], close, before)
        return np.where(borne_out, np.minimum(abs(close - before), self.range[rows - 1]) / 2, 0)

    def beyond(self, distance: Floats) -> Iterator[tuple[int, float]]:
        """Yield the days whose distance breaks the rule, each with its usual range."""
        if len(rows := np.flatnonzero(distance > self._least_limit)):
            usual = np.fmax(np.fmax.reduce(self.medians(rows)), self._last_trend(rows))
            far = distance[rows] > self.ranges * usual
            yield from zip(rows[far].tolist(), usual[far].tolist(), strict=True)


def _bears_out(high: Floats, low: Floats, close: Floats, close_before: Floats) -> Mask:
    """Tell whether days trade at the last close, or keep most of the move that led to it."""
    away, back = (np.maximum(x - high, low - x) for x in (close, close_before))
    return (away <= 0) | (away < back)


def _change(step: float) -> str:
    if abs(step) > np.log(2):
        return f"{'rise' if step > 0 else 'fall'} by a factor of {np.exp(abs(step)):.4g}"
    return f"{'rise' if step > 0 else 'fall'} by {abs(np.expm1(step)):.1%}"


def _holes(bars: _Bars) -> Iterator[Fault]:
    for row in holes(bars.dates):
        if abs(step := bars.move(row)) > 1e-6:  # where the prices join, no move is misplaced
            since = bars.dates[row - 1]
            reason = f"no rows since {show_date(since)}, and the prices {_change(step)} in one step"
            # The move over a few missing days is recent news, which joining would erase.
            long = bars.dates[row] - since > LONGEST_HOLIDAY
            yield Fault(row, "hole", reason, factor=float(np.exp(step * long)))


def _gaps(bars: _Bars, explained: set[int]) -> list[Fault]:
    """Find days far from the one before. Real news would also widen the day's own range."""
    size = bars.gap * np.where(bars.gap > _LARGE_GAP, 3, 1)
    faults, gaps = [], dict(bars.beyond(size * (size > bars.ranges * bars.range)))
    for row, usual in gaps.items():
        if row in explained:
            continue
        step = bars.overnight(row)
        # A price that is locked at its daily limit steps the same way on several days.
        locked = any(bars.move(x) * step > 0 for x in (row - 1, row + 1) if x in gaps)
        misses = np.abs(np.log(_RATIOS) - abs(step))
        reason = f"the prices {_change(step)} overnight, {bars.gap[row] / usual:.0f} usual ranges"
        near = misses < min(2 * usual + 0.01, abs(step) / 4)
        # Later days would show news by their wider ranges. Until then, a split must be plain.
        if row >= len(size) - 3:
            plain = abs(step) > np.log(1.75) or misses.min() < usual + 0.002
            near &= plain and bars.range[row] < _WILD * usual
        if bars.event[row]:
            reason += ", on the day of an event, but so far that it may be a split"
            faults.append(Fault(row, "jump", reason))
        elif not locked and near.any():  # a rare ratio must fit much better than a usual one
            misses[len(_USUAL_RATIOS) :] += usual
            factor = float(_RATIOS[near][misses[near].argmin()] ** np.sign(step))
            faults.append(Fault(row, "split", f"{reason}, as in a split", factor=factor))
        else:
            faults.append(Fault(row, "jump", f"{reason}, which fits no usual split"))
    return faults


def _paired(bars: _Bars, gaps: list[Fault]) -> Iterator[Fault]:
    """Tell a gap that stays from bars that jump out and, within two days, back."""
    while gaps:
        first, *gaps = gaps
        step = bars.move(first.row)
        back = bars.move(gaps[0].row) if gaps and gaps[0].row - first.row <= 2 else 0.0
        comes_back = abs(step + back) < abs(step) / 2
        if bars.event[first.row] and abs(bars.overnight(first.row)) < _LARGE_NEWS:
            if comes_back:
                second = gaps.pop(0).row
                yield Fault(second, "jump", f"the prices {_change(back)} overnight, after an event")
        elif comes_back:
            for row in range(first.row, gaps.pop(0).row):
                yield Fault(row, "tick", f"all prices {_change(step)}, and come back", BAR)
        else:
            yield first


def _ticks(bars: _Bars, steps: dict[int, float]) -> Iterator[Fault]:
    """Find prices beyond three of the four nearest days, once gaps are closed."""
    level = np.zeros(len(bars.top))
    level[list(steps)] = list(steps.values())
    level = level.cumsum()
    top, bottom = bars.top - level, bars.bottom - level
    ends = [_outside_the_table(bars, level, *days) for days in [(0, 1, "open"), (-1, -2, "close")]]
    ceiling, floor = _second_highest(top, *ends), -_second_highest(-bottom, -ends[0], -ends[1])
    high, low, close = (x - level for x in (bars.log["high"], bars.log["low"], bars.close))
    before = np.where((low <= close) & (close <= high), np.r_[np.nan, close[:-1]], np.nan)
    real = np.where(_bears_out(high[1:], low[1:], close[:-1], before[:-1]), close[:-1], np.nan)
    ceiling[:-1], floor[:-1] = np.fmax(ceiling[:-1], real), np.fmin(floor[:-1], real)
    for row, usual in bars.beyond(np.maximum(top - ceiling, floor - bottom)):
        distances = {
            name: max(x[row] - level[row] - ceiling[row], floor[row] - x[row] + level[row]) / usual
            for name, x in bars.log.items()
        }
        wrong = tuple(name for name in BAR if distances.get(name, 0) > bars.ranges)
        worst = max(wrong, key=distances.__getitem__)
        if bars.event[row] and distances[worst] * usual < _LARGE_NEWS:
            continue
        if row == len(top) - 1 and (unrefuted := _unrefuted(bars, wrong, usual)):
            if not (wrong := tuple(name for name in wrong if name not in unrefuted)):
                worst = "close" if "close" in unrefuted else worst
                move = _change(bars.log[worst][row] - (bars.top + bars.bottom)[row - 1] / 2)
                reason = f"the prices {move} to the {worst}, and no later day has spoken against it"
                yield from [Fault(row, "jump", reason)] * (row not in steps)
                continue
            worst = max(wrong, key=distances.__getitem__)
        reason = (
            f"the {worst}, {bars.prices[worst][row]:.6g}, lies {distances[worst]:.0f} usual ranges "
            "beyond the days around it"
        )
        yield Fault(row, "tick", reason, wrong, usual=usual)


def _unrefuted(bars: _Bars, far: tuple[str, ...], usual: float) -> list[str]:
    """Return the last row's far prices that may be news: neither its close nor a unit says no."""
    before, close = (bars.top[-2] + bars.bottom[-2]) / 2, bars.close[-1]
    moves = {name: x[-1] - before for name, x in bars.log.items()}
    slips = [x for x in far if np.abs(abs(moves[x]) - _SLIPS).min() < 2 * usual + 0.01]
    if np.isnan(close):
        return [x for x in far if x not in slips]
    if "close" in slips or not bars.log["low"][-1] <= close <= bars.log["high"][-1]:
        return []
    return [
        x
        for x in far
        if x not in slips and 0 < moves[x] * moves["close"] < _WILD * moves["close"] ** 2
    ]


def _outside_the_table(bars: _Bars, level: Floats, row: int, inner: int, name: str) -> float:
    """Guess where the unseen day beside the first or the last row lies: at its open or close."""
    beside = (bars.top[inner] + bars.bottom[inner]) / 2 - level[inner] + level[row]
    nearest = np.clip(beside, bars.log["low"][row], bars.log["high"][row])
    price = bars.log[name][row] if name in bars.log else np.nan
    price = price if bars.log["low"][row] <= price <= bars.log["high"][row] else np.nan
    recent = bars.span[-_LONG:] if row else bars.span[:_LONG]
    limit = _WILD * bars.ranges * np.sort(recent)[len(recent) * 3 // 4]
    return float((price if abs(price - nearest) <= limit else nearest) - level[row])


def _second_highest(values: Floats, before: float, after: float) -> Floats:
    """Return it among each day's four neighbours, so that two bad days cannot hide each other."""
    x = np.concatenate([[before, before], values, [after, after]])
    high, low = np.maximum(x[:-1], x[1:]), np.minimum(x[:-1], x[1:])
    return np.maximum(np.minimum(high[:-3], high[3:]), np.maximum(low[:-3], low[3:]))


def _stray_closes(bars: _Bars, explained: set[int]) -> Iterator[Fault]:
    """Find closes that lie more than half a usual range outside their own day's range."""
    high, low = bars.log["high"], bars.log["low"]
    outside = np.maximum(bars.close - high, low - bars.close) * (high > low)
    for row, usual in bars.beyond(2 * RANGES * outside):
        if row not in explained:
            reason = f"the close, {bars.prices['close'][row]:.6g}, lies outside the day's range"
            yield Fault(row, "tick", reason, ("close",), usual=usual)


def _wild_days(bars: _Bars, explained: set[int]) -> Iterator[Fault]:
    """Find days that are far too wide, though the days around them bear their prices out."""
    for row, usual in bars.beyond(bars.span / _WILD):
        if not ({row - 1, row} & explained or (bars.event[row] and bars.span[row] < _LARGE_NEWS)):
            yield Fault(row, "jump", f"the day spans {bars.span[row] / usual:.0f} usual ranges")


def _slivers(bars: _Bars) -> Iterator[Fault]:
    """Find bars of a few stray trades, as on a weekend."""
    beside = np.maximum(np.append(bars.span[1:], 0), np.append(0, bars.span[:-1]))
    if len(rows := np.flatnonzero((bars.range > 0) & (bars.range < 2 * SLIVER * beside))):
        shares = bars.range[rows] / np.fmin.reduce(bars.medians(rows))
        for row, share in zip(rows.tolist(), shares, strict=True):
            if share < SLIVER:
                yield Fault(row, "sliver", f"the range is 1/{1 / share:.0f} of the usual", BAR)


def _stale(bars: _Bars) -> Iterator[Fault]:
    """Find runs of repeated bars that are too long for how often this asset stands still."""
    same = (bars.top[1:] == bars.top[:-1]) & (bars.bottom[1:] == bars.bottom[:-1])
    if not (same[1:] & same[:-1]).any():
        return
    edges = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
    for first, end in edges.tolist():
        days = end - first
        elsewhere = (same.sum() - days + 1) / (len(same) - days + 2)
        if days > 1 and len(same) * elsewhere**days < 0.01:
            reason = f"the prices stand still for {days:,} rows, to {show_date(bars.dates[end])}"
            yield Fault(first + 1, "stale", reason, rows=days)

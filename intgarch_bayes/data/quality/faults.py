"""The rules that find bad ticks, splits and holes among possible prices.

A price is suspect when it lies more than four usual ranges from the days around it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Indices, Vector
from intgarch_bayes.data import BAR
from intgarch_bayes.data.dates.holidays import LONGEST_HOLIDAY, holes
from intgarch_bayes.data.quality.usual_ranges import DAYS_AFTER, DAYS_BEFORE, LogBars, bears_out
from intgarch_bayes.data.rows import Rows, show_date

RANGES = 4.0
# A whole day may span this many times as far, since a crash runs in one direction.
_WILD = 3
SLIVER = 1 / 50
# Markets leave such gaps so rarely that they are judged three times as strictly.
_LARGE_GAP = 0.25
# The move of a known event is named from this size on, which is nearly that of a 3-for-2 split.
_LARGE_NEWS = np.log(1.4)
# A price in the wrong unit is off by one of these factors.
_SLIPS = np.log([10, 100, 1000, 10000])
_USUAL_RATIOS = [5 / 4, 3 / 2, 2, 3, 4, 5, 10, 20, 100, 1000]
_RATIOS = np.array([*_USUAL_RATIOS, 4 / 3, 5 / 2, 6, 7, 8, 9, 15, 25, 50])
# A split leaves the day's range and its trading below these multiples of the last days' medians.
_ORDINARY_RANGE = 2.5
_ORDINARY_TRADING = 3.0
_ORDINARY_DAYS = 20
# Reports often leave a gap of under so many ranges. Without a volume, it then needs a calm day.
_GAP_OF_NEWS = 8
_CALM_RANGE = 1.5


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

    def among(self, positions: Indices) -> "Fault":
        """Return the fault in a longer table, given where each of this one's rows lies there."""
        first, last = positions[[self.row, self.last]].tolist()
        return self._replace(row=first, rows=last - first + 1)


def find_faults(rows: Rows, ranges: float = RANGES, events: Sequence[str] = ()) -> list[Fault]:
    """Return the faults of rows with positive highs and lows. Opens and closes help if known."""
    if len(rows.dates) < 2:
        return []
    bars = LogBars(rows, ranges, events)
    faults = list(_holes(bars))
    if np.count_nonzero(bars.span) > DAYS_AFTER:
        gaps = _gaps(bars, {fault.row for fault in faults})
        steps = {fault.row: bars.move(fault.row) for fault in [*faults, *gaps]}
        faults += [*_paired(bars, gaps), *_ticks(bars, steps), *_slivers(bars)]
        for find in (_stray_closes, _wild_days):
            faults += find(bars, {fault.row for fault in faults} | set(steps))
    return sorted([*faults, *_stale(bars)], key=lambda fault: fault.row)


def _change(step: float) -> str:
    if abs(step) > np.log(2):
        return f"{'rise' if step > 0 else 'fall'} by a factor of {np.exp(abs(step)):.4g}"
    return f"{'rise' if step > 0 else 'fall'} by {abs(np.expm1(step)):.1%}"


def _holes(bars: LogBars) -> Iterator[Fault]:
    for row in holes(bars.dates):
        if abs(step := bars.move(row)) > 1e-6:  # where the prices join, no move is misplaced
            since = bars.dates[row - 1]
            reason = f"no rows since {show_date(since)}, and the prices {_change(step)} in one step"
            # The move over a few missing days is recent news, which joining would erase.
            long = bars.dates[row] - since > LONGEST_HOLIDAY
            yield Fault(row, "hole", reason, factor=float(np.exp(step)) if long else 1.0)


def _gaps(bars: LogBars, explained: set[int]) -> list[Fault]:
    """Find days far from the one before. Real news would also widen the day's own range."""
    size = bars.gap * np.where(bars.gap > _LARGE_GAP, 3, 1)
    gaps = dict(bars.beyond(np.where(size > bars.ranges * bars.range, size, 0)))
    faults = []
    for row, usual in gaps.items():
        if row in explained:
            continue
        step = bars.overnight(row)
        # A price that is locked at its daily limit steps the same way on several days.
        locked = any(bars.move(x) * step > 0 for x in (row - 1, row + 1) if x in gaps)
        factor = None if locked else _split_factor(bars, row, usual)
        reason = f"the prices {_change(step)} overnight, {bars.gap[row] / usual:.0f} usual ranges"
        if bars.event[row]:
            reason += ", on the day of an event, but so far that it may be a split"
            faults.append(Fault(row, "jump", reason))
        elif factor is None:
            faults.append(Fault(row, "jump", f"{reason}, which fits no usual split"))
        elif sign := _sign_of_news(bars, row, usual):
            faults.append(Fault(row, "jump", f"{reason}, with {sign} for a split"))
        else:
            faults.append(Fault(row, "split", f"{reason}, as in a split", factor=factor))
    return faults


def _split_factor(bars: LogBars, row: int, usual: float) -> float | None:
    """Return the ratio of a split that fits the gap before a day, if any does."""
    step = bars.overnight(row)
    misses = np.abs(np.log(_RATIOS) - abs(step))
    near = misses < min(2 * usual + 0.01, abs(step) / 4)
    # Later days would show news by their wider ranges. Until then, a split must be plain.
    is_recent = row >= len(bars.gap) - 3
    is_plain = abs(step) > np.log(1.75) or misses.min() < usual + 0.002
    if not near.any() or (is_recent and not is_plain):
        return None
    misses[len(_USUAL_RATIOS) :] += usual  # a rare ratio must fit much better than a usual one
    return float(_RATIOS[near][misses[near].argmin()] ** np.sign(step))


def _sign_of_news(bars: LogBars, row: int, usual: float) -> str:
    """Say what tells a day from that of a split, which trades as the days before it did."""
    volume = bars.prices.get("volume", np.zeros(len(bars.gap)))
    is_doubtful = not volume[row] > 0 and bars.gap[row] < _GAP_OF_NEWS * usual
    if _times_usual(bars.range, row) > (_CALM_RANGE if is_doubtful else _ORDINARY_RANGE):
        return "too wide a range"
    traded_value = volume * np.exp((bars.top + bars.bottom) / 2)
    # Some vendors adjust the volume and not the prices. Then it is the volume that stays usual.
    if min(_times_usual(traded_value, row), _times_usual(volume, row)) > _ORDINARY_TRADING:
        return "too much trading"
    return ""


def _times_usual(values: Vector, row: int) -> float:
    """Return a day's value over the median of the positive ones before it, or 0 without those."""
    earlier = values[:row][values[:row] > 0][-_ORDINARY_DAYS:]
    return float(values[row] / np.median(earlier)) if len(earlier) else 0.0


def _paired(bars: LogBars, gaps: list[Fault]) -> Iterator[Fault]:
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


def _ticks(bars: LogBars, steps: dict[int, float]) -> Iterator[Fault]:
    """Find prices beyond three of the four nearest days, once gaps are closed."""
    level = np.zeros(len(bars.top))
    level[list(steps)] = list(steps.values())
    level = level.cumsum()
    floor, ceiling = _reach_of_neighbours(bars, level)
    for row, usual in bars.beyond(np.maximum(bars.top - ceiling, floor - bars.bottom)):
        distances = {
            name: max(x[row] - ceiling[row], floor[row] - x[row]) / usual
            for name, x in bars.log.items()
        }
        far = tuple(name for name in BAR if distances.get(name, 0) > bars.ranges)
        if not far or (bars.event[row] and max(distances[x] for x in far) * usual < _LARGE_NEWS):
            continue
        unrefuted = _unrefuted(bars, far, usual) if row == len(level) - 1 else []
        wrong = tuple(name for name in far if name not in unrefuted)
        worst = max(wrong or far, key=distances.__getitem__)
        if wrong:
            reason = (
                f"the {worst}, {bars.prices[worst][row]:.6g}, lies {distances[worst]:.0f} usual "
                "ranges beyond the days around it"
            )
            yield Fault(row, "tick", reason, wrong, usual=usual)
        elif row not in steps:
            worst = "close" if "close" in unrefuted else worst
            move = _change(bars.log[worst][row] - (bars.top + bars.bottom)[row - 1] / 2)
            reason = f"the prices {move} to the {worst}, and no later day has spoken against it"
            yield Fault(row, "jump", reason)


def _reach_of_neighbours(bars: LogBars, level: Vector) -> tuple[Vector, Vector]:
    """Return how low and how high the days around each one go. ``level`` adds up the gaps."""
    before = _outside_the_table(bars, level, 0, 1, "open")
    after = _outside_the_table(bars, level, -1, -2, "close")
    ceiling = _second_highest(bars.top - level, before, after)
    floor = -_second_highest(level - bars.bottom, -before, -after)
    # A close that the next day bears out is real, however far it lies.
    high = bars.log["high"] - level
    low = bars.log["low"] - level
    close = bars.close - level
    close_before = np.where((low <= close) & (close <= high), np.r_[np.nan, close[:-1]], np.nan)
    is_real = bears_out(high[1:], low[1:], close[:-1], close_before[:-1])
    real = np.r_[np.where(is_real, close[:-1], np.nan), np.nan]
    return np.fmin(floor, real) + level, np.fmax(ceiling, real) + level


def _unrefuted(bars: LogBars, far: tuple[str, ...], usual: float) -> list[str]:
    """Return the last row's far prices that may be news: neither its close nor a unit says no."""
    before = (bars.top[-2] + bars.bottom[-2]) / 2
    close = bars.close[-1]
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


def _outside_the_table(bars: LogBars, level: Vector, row: int, inner: int, name: str) -> float:
    """Guess where the unseen day beside the first or the last row lies: at its open or close."""
    beside = (bars.top[inner] + bars.bottom[inner]) / 2 - level[inner] + level[row]
    nearest = np.clip(beside, bars.log["low"][row], bars.log["high"][row])
    price = bars.log[name][row] if name in bars.log else np.nan
    price = price if bars.log["low"][row] <= price <= bars.log["high"][row] else np.nan
    recent = bars.span[-DAYS_BEFORE:] if row else bars.span[:DAYS_BEFORE]
    limit = _WILD * bars.ranges * np.sort(recent)[len(recent) * 3 // 4]
    return float((price if abs(price - nearest) <= limit else nearest) - level[row])


def _second_highest(values: Vector, before: float, after: float) -> Vector:
    """Return it among each day's four neighbours, so that two bad days cannot hide each other."""
    padded = np.concatenate([[before, before], values, [after, after]])
    higher = np.maximum(padded[:-1], padded[1:])
    lower = np.minimum(padded[:-1], padded[1:])
    return np.maximum(np.minimum(higher[:-3], higher[3:]), np.maximum(lower[:-3], lower[3:]))


def _stray_closes(bars: LogBars, explained: set[int]) -> Iterator[Fault]:
    """Find closes that lie more than half a usual range outside their own day's range."""
    high = bars.log["high"]
    low = bars.log["low"]
    outside = np.where(high > low, np.maximum(bars.close - high, low - bars.close), 0)
    for row, usual in bars.beyond(2 * RANGES * outside):
        if row not in explained:
            reason = f"the close, {bars.prices['close'][row]:.6g}, lies outside the day's range"
            yield Fault(row, "tick", reason, ("close",), usual=usual)


def _wild_days(bars: LogBars, explained: set[int]) -> Iterator[Fault]:
    """Find days that are far too wide, though the days around them bear their prices out."""
    for row, usual in bars.beyond(bars.span / _WILD):
        if not ({row - 1, row} & explained or (bars.event[row] and bars.span[row] < _LARGE_NEWS)):
            yield Fault(row, "jump", f"the day spans {bars.span[row] / usual:.0f} usual ranges")


def _slivers(bars: LogBars) -> Iterator[Fault]:
    """Find bars of a few stray trades, as on a weekend."""
    beside = np.maximum(np.append(bars.span[1:], 0), np.append(0, bars.span[:-1]))
    rows = np.flatnonzero((bars.range > 0) & (bars.range < 2 * SLIVER * beside))
    if not len(rows):
        return
    shares = bars.range[rows] / np.fmin.reduce(bars.medians(rows))
    for row, share in zip(rows.tolist(), shares, strict=True):
        if share < SLIVER:
            yield Fault(row, "sliver", f"the range is 1/{1 / share:.0f} of the usual", BAR)


def _stale(bars: LogBars) -> Iterator[Fault]:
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

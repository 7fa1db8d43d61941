"""The checks that rows of prices, or of intervals, must pass."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask
from intgarch_bayes.data import Needs
from intgarch_bayes.data.dates.calendar import whole_days
from intgarch_bayes.data.events import carry_events
from intgarch_bayes.data.quality.faults import RANGES, Fault, find_faults
from intgarch_bayes.data.quality.fillers import copied_prices, filler_rows
from intgarch_bayes.data.quality.usual_ranges import DAYS_AFTER
from intgarch_bayes.data.rows import Label, Rows, refuse, show_date, show_dates
from intgarch_bayes.errors import DataError, spelled, warn

# Outside the range by less than this share of the price, a close is only rounded.
_ROUNDING = 1e-4
# Closes this many ranges outside, this often or this long in a row, are on another basis.
_FAR_RANGES = 0.5
_FAR_SHARE = 0.05
_FAR_RUN = 5
# Impossible rows are slips if they are this few, or this rare; more are a fault of the table.
_FEW = 3
_RARE = 0.01
_MOSTLY_FLAT = 0.25
# Any fault moves today's h for so many days. A wrong price also sits in the tail of the resampled
# days for longer, where a real jump belongs.
_REMEMBERED = 125
_RESAMPLED = 1500

_REMEDIES = {
    "the high is below the low": "If the two columns are swapped, rename them.",
    "a price is negative": "Log returns need positive prices: leave out that period.",
    "the radius is negative": "It is half of an interval's width.",
}
Causes = dict[tuple[str, str], Mask]


def unusable_prices(rows: Rows, needed: Sequence[str]) -> Causes:
    """Return the rows that give no return, by kind and cause."""
    prices = np.stack([rows.columns[name] for name in needed])
    negative = (prices < 0).any(axis=0)
    known = (prices > 0).all(axis=0)
    inverted = rows.columns["high"] < rows.columns["low"]
    return {
        ("impossible", "a price is negative"): negative,
        ("impossible", "the high is below the low"): inverted & known,
        ("missing", "a price is missing or 0"): ~known & ~negative,
    }


def usable_prices(rows: Rows, needed: Sequence[str]) -> Rows:
    """Drop the rows that give no return, and refuse a table with many impossible ones."""
    return _drop(rows, unusable_prices(rows, needed))


def usable(rows: Rows, needed: Sequence[str]) -> Mask:
    """Tell which rows give a return."""
    return ~np.any(list(unusable_prices(rows, needed).values()), axis=0)


def mendable_prices(rows: Rows, needs: Needs) -> Rows:
    """Return one row a date, usable or not, and refuse what no repair can mend."""
    sound = usable(rows, needs.prices)
    days = rows.dates
    rows = _drop(rows.take(sound | ~(days.isin(days[sound]) | days.duplicated())), {})
    if needs.anchor == "close":
        check_closes(rows.take(usable(rows, needs.prices)))
    if "open" in needs.candle:
        check_opens(rows.take(usable(rows, needs.prices)))
    return rows


def warn_of_lost_events(given: Rows, kept: Rows, names: Sequence[str]) -> None:
    """Warn of events on rows that were left out, if no later row can take them."""
    if not len(kept.dates):
        return
    for name in map(str.lower, names):
        lost = (given.columns[name] == 1) & (given.dates > kept.dates[-1])
        if lost.any():
            warn(
                f"The event {name!r} on {show_dates(given.dates[lost])} is left out with its row. "
                "It belongs to the next bar, so include that row again with the later days.",
                topic="Rows left out",
            )


def checked_intervals(rows: Rows) -> Rows:
    """Drop the centers and radii that cannot be used, and refuse many impossible ones."""
    center, radius = rows.values("center", "radius")
    causes = {("impossible", "the radius is negative"): radius < 0}
    return _drop(rows, causes | {("missing", "a value is missing"): np.isnan(center + radius)})


def faults_for(rows: Rows, needs: Needs, ranges: float = RANGES) -> list[Fault]:
    """Return the faults of the prices that a model reads."""
    if needs.anchor == "range" and "close" in rows.columns:
        # An unused close only helps to tell a crash from a tick, and may be an adjusted one.
        high, low, close = rows.values("high", "low", "close")
        close = np.where((low <= close) & (close <= high), close, np.nan)
        rows = Rows(rows.dates, rows.columns | {"close": close})
    fillers = filler_rows(rows)
    if not fillers:
        return _faults_of_days(rows, needs, ranges)
    days = np.delete(np.arange(len(rows.dates)), [x.row for x in fillers])
    others = carry_events(rows, rows.take(days), needs.events)
    faults = [x.among(days) for x in _faults_of_days(others, needs, ranges)]
    # The move over a row that is no day is real.
    faults = [x for x in faults if x.kind != "hole" or x.row - 1 in days]
    return sorted(fillers + faults, key=lambda fault: fault.row)


def _faults_of_days(rows: Rows, needs: Needs, ranges: float) -> list[Fault]:
    copies = list(copied_prices(rows)) if needs.anchor == "close" else []
    return sorted(copies + find_faults(rows, ranges, needs.events), key=lambda fault: fault.row)


def warn_of_faults(rows: Rows, needs: Needs, known: Rows | None = None) -> None:
    """Name the suspect rows, but for those that were as suspect among the known ones."""
    faults = faults_for(rows, needs)
    if faults and known is not None:
        since = known.dates[-DAYS_AFTER:][0]
        told = {(known.dates[x.last], x.kind) for x in faults_for(known, needs)}
        ends = [rows.dates[x.last] for x in faults]
        faults = [
            x
            for x, end in zip(faults, ends, strict=True)
            if end >= since and (end, x.kind) not in told
        ]
    if not faults:
        return
    message = f"Suspect prices, used as they are: {describe_faults(rows.dates, faults)}."
    if any(fault.mendable for fault in faults):
        mend = spelled("repair(prices)" if known is None else "repair=True", "--repair")
        message += f" To mend them, use {mend}."
    warn(message, topic="Suspect prices", moves_today=moves_today(rows, faults))


def moves_today(rows: Rows, faults: Sequence[Fault]) -> bool:
    """Tell whether any fault is late enough to move a forecast from the last row."""
    for fault in faults:
        reach = _RESAMPLED if fault.kind in ("tick", "split", "hole") else _REMEMBERED
        if len(rows.dates) - fault.last <= reach:
            return True
    return False


def warn_of_prices(rows: Rows, needs: Needs) -> None:
    """Give the warnings that need a whole table of usable prices."""
    warn_of_faults(rows, needs)
    _warn_of_flat_days(rows)
    _warn_of_order(rows)


def _warn_of_order(rows: Rows) -> None:
    """Warn of undated rows that run backwards: a close belongs in the next day's range."""
    if isinstance(rows.dates, pd.DatetimeIndex) or "close" not in rows.columns:
        return
    high, low, close = rows.values("high", "low", "close")
    ahead = np.count_nonzero((low[1:] <= close[:-1]) & (close[:-1] <= high[1:]))
    behind = np.count_nonzero((low[:-1] <= close[1:]) & (close[1:] <= high[:-1]))
    if behind - ahead > max(2.5 * np.sqrt(len(close) / 2), len(close) / 10):
        warn(
            "The table has no dates, and seems to have its newest row first: closes lie in the "
            "range of the row before, not after. It is taken as oldest first. Give it dates.",
            topic="Dates that may be off",
        )


def _warn_of_flat_days(rows: Rows) -> None:
    """Warn if the ranges, which the model lives on, are mostly unknown."""
    flat = rows.columns["high"] == rows.columns["low"]
    if flat.sum() > _MOSTLY_FLAT * len(flat):
        warn(
            f"The high equals the low on {flat.mean():.0%} of the days. Their ranges are "
            "estimated from their moves, so forecasts are less sharp than with true ranges.",
            topic="Thin assets",
        )


def check_candles(rows: Rows, names: Sequence[str]) -> None:
    """Refuse opens and closes beside centers and radii that are not log returns of those days."""
    center, radius = rows.values("center", "radius")
    for name in names:
        outside = ~(np.abs(rows.columns[name] - center) <= radius + _ROUNDING)
        remedy = "It must be a log return, as from interval_returns(prices, 'close', candle=True)."
        refuse(rows.dates, outside, f"The {name} lies outside its day's interval", remedy)


def require_opens(rows: Rows) -> None:
    """Refuse a column of opens that holds none."""
    if len(rows.dates) and not (rows.columns["open"] > 0).any():
        raise DataError(
            "The column 'open' holds no price, and the wick needs it. "
            f"The preset {spelled('IntGARCHModel.calibrated()', '--calibrated')} does without."
        )


def check_opens(rows: Rows) -> None:
    """Do as ``require_opens``, and warn of missing ones."""
    require_opens(rows)
    missing = rows.dates[~(rows.columns["open"] > 0)]
    if len(missing):
        warn(
            f"The open is missing on {show_dates(missing)}; the last close stands in.",
            topic="Suspect prices",
            moves_today=_is_recent(rows, missing),
        )


def warn_of_stray_closes(rows: Rows) -> None:
    """Warn of what ``check_closes`` lets pass."""
    stray = check_closes(rows)
    if len(stray):
        warn(
            f"The close lies outside its day's range on {show_dates(stray)}; it is used as it is.",
            topic="Suspect prices",
            moves_today=_is_recent(rows, stray),
        )


def _is_recent(rows: Rows, dates: pd.Index) -> bool:
    return bool(dates[-1] >= rows.dates[-_REMEMBERED:][0])


def check_closes(rows: Rows) -> pd.Index:
    """Refuse closes on another basis than the range, and return the dates of stray ones."""
    high, low, close = rows.values("high", "low", "close")
    distance = np.maximum(close - high, low - close) - _ROUNDING * close
    far = (distance > _FAR_RANGES * (high - low)) & (high > low)
    longest_run = np.diff(np.flatnonzero(np.r_[True, ~far, True])).max() - 1
    if far.sum() > max(_FAR_SHARE * len(far), 2) or longest_run >= _FAR_RUN:
        refuse(
            rows.dates,
            far,
            "The close is far outside its day's range",
            "It looks like an adjusted close beside raw highs and lows: use the raw close.",
        )
    return rows.dates[distance > 0]


def _drop(rows: Rows, unusable: Causes) -> Rows:
    """Drop unusable rows and exact repeats with one warning; refuse rows that conflict."""
    keep = np.ones(len(rows.dates), dtype=bool)
    causes = []

    def drop(cause: str, faulty: Mask) -> None:
        faulty = faulty & keep
        if faulty.any():
            causes.append(f"{faulty.sum():,} {cause} ({show_dates(rows.dates[faulty])})")
            keep[faulty] = False

    for (kind, cause), faulty in unusable.items():
        count = faulty.sum()
        if kind == "impossible" and count > max(min(_FEW, len(keep) / 10), _RARE * len(keep)):
            how_often = f"In {count:,} of {len(keep):,} rows, {cause}"
            refuse(rows.dates, faulty, how_often, _REMEDIES[cause])
        drop(f"where {cause}", faulty)
    days = _calendar_days(rows.dates)
    if not days.is_unique:
        # Feeds revise a day's volume, which only helps to tell a split from news.
        table = rows.frame().drop(columns="volume", errors="ignore")
        repeated = table.set_index(days).reset_index().duplicated().to_numpy()
        drop("repeated", repeated)
        refuse(rows.dates[keep], days[keep].duplicated(), "Rows for one date conflict")
    if not causes:
        return rows
    text = f"Dropped {(~keep).sum():,} of {len(keep):,} rows: {'; '.join(causes)}."
    if keep.any() and (last := rows.dates[keep][-1]) < rows.dates[-1]:
        text += f" The last usable day is {show_date(last)}, not {show_date(rows.dates[-1])}."
    warn(text, topic="Rows left out", moves_today=_is_recent(rows, rows.dates[~keep]))
    return rows.take(keep)


def see_daily_bars() -> str:
    """Say where to learn how intraday bars become daily ones."""
    page = "The manual's page on intraday data shows how to make daily bars."
    return spelled("See daily_bars.", page)


def _calendar_days(dates: pd.Index) -> pd.Index:
    """Return what makes two rows the same period: their day, unless the table is intraday."""
    if not isinstance(dates, pd.DatetimeIndex):
        return dates
    if (np.diff(dates.to_numpy()) >= np.timedelta64(1, "D")).all():
        return dates
    days = whole_days(dates).astype(np.int64)
    if np.count_nonzero(np.diff(days)) + 1 < len(days) / 2 and len(set(days)) < dates.nunique() / 2:
        warn(
            f"The table has several rows a day, and each counts as one step. {see_daily_bars()}",
            topic="Intraday bars",
        )
        return dates
    return pd.Index(days)


def describe_faults(dates: pd.Index, faults: list[Fault], most: int = 6) -> str:
    """Name the latest faults, which matter most to a forecast."""
    weekly, others = in_brief([(x.kind, dates[x.row], x.reason) for x in faults])
    shown = [f"{kind} on {days} ({reason})" for kind, days, reason in weekly + others[-most:]]
    earlier = [day for _, day, _ in others[:-most]]
    if earlier:
        listed = ", ".join(earlier[-2 * most :])
        shown.append(f"and {len(earlier):,} earlier, the last of them on {listed}")
    return "; ".join(shown)


Lines = list[tuple[str, str, str]]


def in_brief(items: Sequence[tuple[str, Label, str]]) -> tuple[Lines, Lines]:
    """Return kind, dates and text for the kinds that come every week, and for the other items."""
    groups: dict[tuple[str, str], list[Label]] = {}
    others = []
    for kind, date, text in items:
        if kind in ("copy", "stub"):
            groups.setdefault((kind, text), []).append(date)
        else:
            others.append((kind, show_date(date), text))
    weekly = [(kind, show_dates(pd.Index(x[::-1])), text) for (kind, text), x in groups.items()]
    return weekly, others

"""The checks that rows of prices, or of intervals, must pass."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from intgarch_bayes.data import Needs
from intgarch_bayes.data.dates.calendar import whole_days
from intgarch_bayes.data.events import carry_events
from intgarch_bayes.data.quality.faults import DAYS_AFTER, RANGES, Fault, find_faults
from intgarch_bayes.data.quality.fillers import copied_prices, filler_rows
from intgarch_bayes.data.rows import Label, Mask, Rows, refuse, show_date, show_dates
from intgarch_bayes.errors import DataError, spelled, warn

# Outside the range by less than this share of the price, a close is only rounded.
_ROUNDING = 1e-4
# Closes this many ranges outside, this often or this long in a row, are on another basis.
_FAR_RANGES, _FAR_SHARE, _FAR_RUN = 0.5, 0.05, 5
# Impossible rows are slips if they are this few, or this rare; more are a fault of the table.
_FEW, _RARE = 3, 0.01
_MOSTLY_FLAT = 0.25

_REMEDIES = {
    "the high is below the low": "If the two columns are swapped, rename them.",
    "a price is negative": "Log returns need positive prices: leave out that period.",
    "the radius is negative": "It is half of an interval's width.",
}
Causes = dict[tuple[str, str], Mask]


def unusable_prices(rows: Rows, needed: Sequence[str]) -> Causes:
    """Return the rows that give no return, by kind and cause."""
    high, low, *_ = prices = np.stack([rows.columns[name] for name in needed])
    negative, known = (prices < 0).any(axis=0), (prices > 0).all(axis=0)
    return {
        ("impossible", "a price is negative"): negative,
        ("impossible", "the high is below the low"): (high < low) & known,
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
    sound, days = usable(rows, needs.prices), rows.dates
    rows = _drop(rows.take(sound | ~(days.isin(days[sound]) | days.duplicated())), {})
    if needs.anchor == "close":
        check_closes(rows.take(usable(rows, needs.prices)))
    if "open" in needs.candle:
        check_opens(rows.take(usable(rows, needs.prices)))
    return rows


def warn_of_lost_events(given: Rows, kept: Rows, names: Sequence[str]) -> None:
    """Warn of events on rows that were left out, if no later row can take them."""
    for name in map(str.lower, names) if len(kept.dates) else ():
        if (lost := (given.columns[name] == 1) & (given.dates > kept.dates[-1])).any():
            warn(
                f"The event {name!r} on {show_dates(given.dates[lost])} is left out with its row. "
                "It belongs to the next bar, so include that row again with the later days."
            )


def checked_intervals(rows: Rows) -> Rows:
    """Do the same for centers and radii."""
    center, radius = rows.columns["center"], rows.columns["radius"]
    causes = {("impossible", "the radius is negative"): radius < 0}
    return _drop(rows, causes | {("missing", "a value is missing"): np.isnan(center + radius)})


def faults_for(rows: Rows, needs: Needs, ranges: float = RANGES) -> list[Fault]:
    """Return the faults of the prices that a model reads."""
    if needs.anchor == "range" and "close" in rows.columns:
        # An unused close only helps to tell a crash from a tick, and may be an adjusted one.
        high, low, close = (rows.columns[name] for name in ("high", "low", "close"))
        close = np.where((low <= close) & (close <= high), close, np.nan)
        rows = Rows(rows.dates, rows.columns | {"close": close})
    if not (fillers := filler_rows(rows)):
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
    if (faults := faults_for(rows, needs)) and known is not None:
        since = known.dates[-DAYS_AFTER:][0]
        told = {(known.dates[x.last], x.kind) for x in faults_for(known, needs)}
        ends = [rows.dates[x.last] for x in faults]
        faults = [
            x
            for x, end in zip(faults, ends, strict=True)
            if end >= since and (end, x.kind) not in told
        ]
    if faults:
        mend = spelled("repair(prices)" if known is None else "repair=True", "--repair")
        remedy = f" To mend them, use {mend}." * any(fault.mendable for fault in faults)
        warn(f"Suspect prices, used as they are: {describe_faults(rows.dates, faults)}.{remedy}")


def warn_of_prices(rows: Rows, needs: Needs) -> None:
    """Give the warnings that need a whole table of usable prices."""
    warn_of_faults(rows, needs)
    _warn_of_flat_days(rows)
    _warn_of_order(rows)


def _warn_of_order(rows: Rows) -> None:
    """Warn of undated rows that run backwards: a close belongs in the next day's range."""
    if isinstance(rows.dates, pd.DatetimeIndex) or "close" not in rows.columns:
        return
    high, low, close = (rows.columns[name] for name in ("high", "low", "close"))
    ahead = np.count_nonzero((low[1:] <= close[:-1]) & (close[:-1] <= high[1:]))
    behind = np.count_nonzero((low[:-1] <= close[1:]) & (close[1:] <= high[:-1]))
    if behind - ahead > max(2.5 * np.sqrt(len(close) / 2), len(close) / 10):
        warn(
            "The table has no dates, and seems to have its newest row first: closes lie in the "
            "range of the row before, not after. It is taken as oldest first. Give it dates."
        )


def _warn_of_flat_days(rows: Rows) -> None:
    """Warn if the ranges, which the model lives on, are mostly unknown."""
    if (flat := rows.columns["high"] == rows.columns["low"]).sum() > _MOSTLY_FLAT * len(flat):
        warn(
            f"The high equals the low on {flat.mean():.0%} of the days. Their ranges are "
            "estimated from their moves, so forecasts are less sharp than with true ranges."
        )


def check_candles(rows: Rows, names: Sequence[str]) -> None:
    """Refuse opens and closes beside centers and radii that are not log returns of those days."""
    center, radius = rows.columns["center"], rows.columns["radius"]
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
    if (missing := ~(rows.columns["open"] > 0)).any():
        warn(f"The open is missing on {show_dates(rows.dates[missing])}; the last close stands in.")


def warn_of_stray_closes(rows: Rows) -> None:
    """Warn of what ``check_closes`` lets pass."""
    if len(stray := check_closes(rows)):
        warn(f"The close lies outside its day's range on {show_dates(stray)}; it is used as it is.")


def check_closes(rows: Rows) -> pd.Index:
    """Refuse closes on another basis than the range, and return the dates of stray ones."""
    high, low, close = (rows.columns[name] for name in ("high", "low", "close"))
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
        if (faulty := faulty & keep).any():
            causes.append(f"{faulty.sum():,} {cause} ({show_dates(rows.dates[faulty])})")
            keep[faulty] = False

    for (kind, cause), faulty in unusable.items():
        count = faulty.sum()
        if kind == "impossible" and count > max(min(_FEW, len(keep) / 10), _RARE * len(keep)):
            cause, remedy = f"In {count:,} of {len(keep):,} rows, {cause}", _REMEDIES[cause]
            refuse(rows.dates, faulty, cause, remedy)
        drop(f"where {cause}", faulty)
    days = _calendar_days(rows.dates)
    if not days.is_unique:
        repeated = rows.frame().set_index(days).reset_index().duplicated().to_numpy()
        drop("repeated", repeated)
        refuse(rows.dates[keep], days[keep].duplicated(), "Rows for one date conflict")
    if not causes:
        return rows
    text = f"Dropped {(~keep).sum():,} of {len(keep):,} rows: {'; '.join(causes)}."
    if keep.any() and (last := rows.dates[keep][-1]) < rows.dates[-1]:
        text += f" The last usable day is {show_date(last)}, not {show_date(rows.dates[-1])}."
    warn(text)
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
        warn(f"The table has several rows a day, and each counts as one step. {see_daily_bars()}")
        return dates
    return pd.Index(days)


def describe_faults(dates: pd.Index, faults: list[Fault], most: int = 6) -> str:
    """Name the latest faults, which matter most to a forecast."""
    many, others = in_brief([(x.kind, dates[x.row], x.reason) for x in faults])
    shown = [f"{kind} on {days} ({reason})" for kind, days, reason in many + others[-most:]]
    if earlier := [day for _, day, _ in others[:-most]]:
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
    return [
        (kind, show_dates(pd.Index(x[::-1])), text) for (kind, text), x in groups.items()
    ], others

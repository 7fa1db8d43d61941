"""Adding later days to a sample.

A repair must last although the vendor's table keeps its fault, and must give way if later days bear
the prices out. So a sample keeps the prices as they were given, and each update mends those anew.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask, Vector
from intgarch_bayes.data import BAR, PARTS, Needs
from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.dates.holidays import skipped_days
from intgarch_bayes.data.events import warn_of_other_close
from intgarch_bayes.data.overlap import common_log_factor, conflicts, log_factors, scaled, shared
from intgarch_bayes.data.quality.checks import see_daily_bars, usable, warn_of_faults
from intgarch_bayes.data.quality.faults import DAYS_AFTER
from intgarch_bayes.data.quality.repairing import Repair, mended, warn_of_repairs
from intgarch_bayes.data.rows import Label, Rows, show_date, show_dates
from intgarch_bayes.data.sample import Sample, as_sample, read_prices_for, sample_from_prices
from intgarch_bayes.data.tables import Table, as_frame, holds_intervals
from intgarch_bayes.errors import DataError, option, warn

# The column of given prices that is 1 where a row may be mended.
MENDABLE = "may_be_mended"
# Usual radii that differ by this factor are in other units. So wide a radius is no decimal return.
_OTHER_UNITS = 25
_NO_DECIMAL = 0.25
# An event that is marked anew within so many rows of a known mark has probably been moved.
_MOVED_ROWS = 3
# A regressor or a level that changes by this share is revised, and not only rounded anew.
_REVISED = 1e-3


def extend(known: Sample, table: Table, needs: Needs, *, repair: bool = False) -> Sample:
    """Append the days of a table that follow a sample.

    Days that both have must agree, up to one factor on all prices. The last one may be revised.
    """
    table = as_frame(table)
    if needs.events:
        warn_of_other_close(table, known.closes_at)
    if known.prices is not None and not holds_intervals(table):
        new = read_prices_for(table, needs, to_mend=repair)
        longer = _with_prices(known.prices, known.given, new, needs, repair)
    elif repair:
        raise DataError("Only prices can be repaired, and the fit or the table holds intervals.")
    else:
        longer = _with_intervals(known, as_sample(table, needs), needs)
    return longer if longer is known else replace(longer, closes_at=known.closes_at)


def _with_prices(known: Rows, given: Rows | None, new: Rows, needs: Needs, repair: bool) -> Sample:
    remembers = repair or given is not None
    given = given or _marked(known, np.zeros(len(known.dates), dtype=bool))
    earlier = _mended(given, needs)[1] if remembers else []
    new = _aligned(given, new)
    dates = new.dates
    # A row that cannot be used says nothing about a day that is known.
    new = new.take(usable(new, needs.prices) | ~new.dates.isin(given.dates))
    if remembers:
        new = _with_folded_stub(given, new)
    sound = given.take(usable(given, needs.prices))
    sound_new = new.take(usable(new, needs.prices))
    revisable = pd.Index([known.dates[-1], given.dates[-1], *(x.date for x in earlier)])
    factor = common_log_factor(sound, sound_new, needs.prices, revisable)
    differing = conflicts(scaled(sound, factor), sound_new, needs.prices).difference(revisable)
    stray = _stray(given, sound_new)
    if not (len(differing) or len(stray)):
        new = new.take(~_is_stray(given, new))  # flat or unusable, and left out before
        # A fault in the last known days may only show with the days after it.
        since = known.dates[-DAYS_AFTER:][0]
        longer = _merged(scaled(given, factor), new, revisable, needs)
    elif remembers:  # the fit, or else the table, may have been through ``repair``
        since = min(new.dates[0], known.dates[-DAYS_AFTER:][0])
        factors = log_factors(sound, sound_new, given.dates)
        longer = _merged(scaled(given, factors), new, given.dates, needs)
    else:
        raise _conflict(
            differing, stray, f"If the fit's prices were repaired, pass {option('repair', True)}. "
        )
    allowed = longer.columns[MENDABLE] == 1
    if repair:
        allowed |= (longer.dates >= since) | ~longer.dates.isin(given.dates)
    longer = _marked(longer, allowed)
    prices, repairs = _mended(longer, needs)
    if len(differing) or len(stray):
        _require_same_past(known, longer, needs, earlier + repairs)
    _warn_of_skipped_days(known.dates, given.dates[-1], dates)
    _report(earlier, repairs)
    warn_of_faults(prices, needs, known=known)
    return replace(sample_from_prices(prices, needs), given=longer if remembers else None)


def _marked(rows: Rows, mendable: Mask) -> Rows:
    return Rows(rows.dates, rows.columns | {MENDABLE: mendable.astype(float)})


def _mended(given: Rows, needs: Needs) -> tuple[Rows, list[Repair]]:
    columns = dict(given.columns)
    allowed = columns.pop(MENDABLE) == 1
    return mended(Rows(given.dates, columns), needs, allowed)


def _report(earlier: list[Repair], repairs: list[Repair]) -> None:
    """Warn of the repairs that are new, and of those that no longer stand."""
    made = {(x.date, x.kind, x.last) for x in earlier}
    warn_of_repairs([x for x in repairs if (x.date, x.kind, x.last) not in made])
    standing = {(x.date, x.kind) for x in repairs}
    undone = [x for x in earlier if (x.date, x.kind) not in standing]
    if undone:
        listed = "; ".join(f"{x.kind} on {show_date(x.date)}" for x in undone)
        warn(
            f"Took back {len(undone):,} repair(s) that the new table does not call for: {listed}.",
            topic="Repairs taken back",
        )


def _require_same_past(known: Rows, longer: Rows, needs: Needs, made: list[Repair]) -> None:
    """Refuse given prices that, mended as on the last known day, do not give the known ones."""
    past, repairs = _mended(longer.take(longer.dates <= known.dates[-1]), needs)
    revisable = pd.Index([known.dates[-1], *(y for x in made + repairs for y in (x.date, x.last))])
    # Which closes count as copies depends on how many of them are seen together.
    copies = any(x.kind == "copy" and x.last > x.date for x in made + repairs)
    names = ["high", "low"] if copies else needs.prices
    factor = common_log_factor(known, past, names, revisable)
    differing = conflicts(scaled(known, factor), past, names).difference(revisable)
    stray = _stray(known, past).difference(revisable)
    if len(stray) or len(differing):
        raise _conflict(differing, stray)


def _with_folded_stub(known: Rows, new: Rows) -> Rows:
    """Give a table that begins after a weekend its first bar as the fit has it, with its stub."""
    old, first = shared(known, new.take(slice(1)))
    if not (len(old.dates) and isinstance(known.dates, pd.DatetimeIndex)):
        return new
    names = [x for x in BAR if x in old.columns and x in first.columns]
    ratios = {x: first.columns[x][0] / old.columns[x][0] for x in names}
    unit = ratios.get("close", 1.0)
    within = ratios["high"] <= unit * (1 + 1e-9) and ratios["low"] >= unit * (1 - 1e-9)
    settled = old.dates[0] < known.dates[-1]
    opened_later = not np.isclose(ratios["open"], unit, 1e-9) if "open" in ratios else settled
    if not (within and opened_later and old.dates[0].day_of_week == 0):
        return new
    bar = {x: np.r_[unit * old.columns[x], new.columns[x][1:]] for x in names}
    return Rows(new.dates, new.columns | bar)


def _with_intervals(known: Sample, later: Sample, needs: Needs) -> Sample:
    new = _aligned(known.rows, later.rows)
    if later.prices is not None and later.prices.dates[0] > known.dates[-1]:
        raise DataError(
            "This fit holds intervals but no prices, so the new ones must include its last day, "
            f"{show_date(known.dates[-1])}."
        )
    _require_same_units(known.rows, new)
    stray = _stray(known.rows, new)
    differing = conflicts(known.rows, new, PARTS)
    if len(stray) or len(differing):
        raise _conflict(differing, stray)
    common = {name: x for name, x in known.columns.items() if name in new.columns}
    rows = _merged(Rows(known.dates, common), new, known.dates[-1:], needs)
    _warn_of_skipped_days(known.dates, known.dates[-1], new.dates)
    if all(np.array_equal(x, common[name]) for name, x in rows.columns.items()):
        return known
    if known.prices is not None:
        warn(
            "The new days are intervals, so the updated fit no longer knows the last prices.",
            topic="Prices replaced by intervals",
            moves_today=False,
        )
    return Sample(*rows, before=known.before)


def _require_same_units(known: Rows, new: Rows) -> None:
    """Refuse decimal returns for a fit to percent, and the reverse."""
    radii = [x[x > 0][-60:] for x in (known.columns["radius"], new.columns["radius"])]
    if not all(map(len, radii)):
        return
    old = np.median(radii[0])
    later = np.median(radii[1])
    smaller = later < old / (5 if old > _NO_DECIMAL > later else _OTHER_UNITS)
    if (smaller or later > _OTHER_UNITS * old) and max(old, later) > _NO_DECIMAL / 10:
        raise DataError(
            f"The fit and the new days seem to be in different units: a usual radius is {old:.2g} "
            f"in the fit, and {later:.2g} in the new days. Prices give decimal returns. For a fit "
            "to percent, pass 100 times their interval_returns."
        )


def _aligned(known: Rows, new: Rows) -> Rows:
    """Return the new rows from the known ones' first day on, a known day with its known time."""
    dates = new.dates
    dated = isinstance(known.dates, pd.DatetimeIndex)
    if dated != isinstance(dates, pd.DatetimeIndex):
        raise DataError("Either the fit or the new table has dates, and the other has none.")
    if dated and known.dates.normalize().is_unique:  # vendors stamp one day differently
        if not dates.normalize().is_unique:
            raise DataError(
                f"The fit has one row a day, and the new table several. {see_daily_bars()}"
            )
        positions = known.dates.normalize().get_indexer(dates.normalize())
        dates = dates.where(positions < 0, known.dates[positions])
    new = new._replace(dates=dates).take(dates >= known.dates[0])
    if not len(new.dates):
        raise DataError(f"The new table has no usable day from {show_date(known.dates[0])} on.")
    _require_same_bars(known.dates, new.dates)
    return new


def _require_same_bars(known: pd.Index, new: pd.Index) -> None:
    """Refuse rows that last another time. Rows that lie further apart may be a few skipped ones."""
    joined = known[-1:].append(new[new > known[-1]])
    if len(joined) < 2 or bar_name(known) == bar_name(joined):
        return
    usual = np.median(np.diff(known[-100:]))
    waits = np.median(np.diff(joined[-100:]))
    if 2.5 * waits < usual or (len(joined) > 5 and waits > 4 * usual):
        raise DataError(
            f"Each row of the fit is a {bar_name(known)}, but each of the new table a "
            f"{bar_name(joined)}. Give bars of the same length."
        )


def _is_stray(known: Rows, new: Rows) -> Mask:
    return (new.dates <= known.dates[-1]) & ~new.dates.isin(known.dates)


def _stray(known: Rows, new: Rows) -> pd.Index:
    """Return the new days that lie among the known ones without being one of them."""
    # A fit that an earlier release saved has no day with high = low.
    flat = new.columns["high"] == new.columns["low"] if "high" in new.columns else np.False_
    return new.dates[_is_stray(known, new) & ~flat]


def _conflict(differing: pd.Index, stray: pd.Index, remedy: str = "") -> DataError:
    if len(stray):
        cause = f"the fit, which has no day on {show_dates(stray)}."
    else:
        cause = (
            f"the fit's own on {show_dates(differing)}. They differ by more than one common factor."
        )
    return DataError(
        f"The new rows conflict with {cause} {remedy}If the history was revised, fit it again."
    )


def _merged(known: Rows, new: Rows, revisable: pd.Index, needs: Needs) -> Rows:
    """Return the rows of both. A known day keeps its prices, unless it is revisable."""
    dates = known.dates.append(new.dates[~new.dates.isin(known.dates)]).sort_values()
    settled = dates.isin(known.dates) & ~dates.isin(revisable)
    events = [name.lower() for name in needs.events]
    columns = {}
    # The volume tells a split from a crash, so it is kept whichever table has it.
    unknown = {"volume": np.full(len(known.dates), np.nan)} if "volume" in new.columns else {}
    for name, values in (unknown | known.columns).items():
        old = np.full(len(dates), np.nan)
        old[dates.get_indexer(known.dates)] = values
        later = np.full(len(dates), np.nan)
        later[dates.get_indexer(new.dates)] = new.columns.get(name, np.nan)
        # What the new table lacks, such as an open, stays.
        newest = np.where(np.isnan(later), old, later)
        if name in events:  # the new table's schedule may hold only the later events
            columns[name] = np.fmax(old, later)
            _warn_of_marks(name, dates, old, later)
        elif name in needs.measured:  # it may be late, or revised
            columns[name] = newest
            revised = (np.abs(later - old) > _REVISED * old) & (dates < known.dates[-1])
            if revised.any():
                role = "level" if name in map(str.lower, needs.levels) else "regressor"
                warn(
                    f"The {role} {name!r} takes new values on {show_dates(dates[revised])}.",
                    topic="Revised columns",
                )
        elif name == "volume":
            columns[name] = newest
        else:
            columns[name] = np.where(settled, old, newest)
    return Rows(dates, columns)


def _warn_of_marks(name: str, dates: pd.Index, old: Vector, later: Vector) -> None:
    """Warn if the new table and the fit disagree about an event. Each is NaN beyond its days."""
    added = (old != 1) & (later == 1)
    late = added & (old == 0)
    if late.any():
        message = f"The event {name!r} is now also marked on {show_dates(dates[late])}."
        warn(message, topic="Revised event dates")
    for row in np.flatnonzero((old == 1) & (later == 0)):
        # The new table may still mark a row that a repair of the fit's prices left out.
        near = slice(max(row - _MOVED_ROWS, 0), row + _MOVED_ROWS + 1)
        if added[row : near.stop].any() or late[near].any():
            warn(
                f"The event {name!r} keeps its mark on {show_date(dates[row])}, which the new "
                "table lacks. If it was moved, fit again.",
                topic="Revised event dates",
            )


def _warn_of_skipped_days(known: pd.Index, last: Label, new: pd.Index) -> None:
    """Warn of days that are missing after the last one given, which may have been left out."""
    if last != known[-1]:
        known = known.insert(len(known), last)
    skipped = skipped_days(known, new[new > last], joined=last in new)
    if skipped:
        spans = ", and ".join(f"from {show_date(a)} to {show_date(b)}" for a, b in skipped[-5:])
        warn(
            f"Days seem to be missing {spans}, so the forecast does not know how wide they were. "
            "If the market was open, add them.",
            topic="Missing days",
        )

"""Adding later days to a sample."""

import numpy as np
import pandas as pd

from intgarch_bayes.data import PARTS, TOLERANCE, Needs
from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.dates.holidays import skipped_days
from intgarch_bayes.data.flat_days import Floats
from intgarch_bayes.data.quality.checks import see_daily_bars, warn_of_faults
from intgarch_bayes.data.quality.faults import WHOLE
from intgarch_bayes.data.quality.repairing import mended
from intgarch_bayes.data.rows import Rows, refuse, show_date, show_dates
from intgarch_bayes.data.sample import Sample, as_sample, read_prices_for, sample_from_prices
from intgarch_bayes.data.tables import holds_intervals
from intgarch_bayes.errors import DataError, warn

_REFIT = "If the history was revised, fit it again."


def extend(known: Sample, table: pd.DataFrame, needs: Needs, *, repair: bool = False) -> Sample:
    """Append the days of a table that follow a sample.

    Days that both have must agree, up to one factor on all prices. The last one may be revised.
    """
    if known.prices is not None and not holds_intervals(table):
        new = _aligned(known.prices, read_prices_for(table, needs))
        old = _rescaled(known.prices, new, needs.prices)
        prices = _append(old, new, needs.prices, needs)
        prices = mended(prices, needs, len(old.dates))[0] if repair else prices
        warn_of_faults(prices, needs, known=old)
        return sample_from_prices(prices, needs)
    if repair:
        raise DataError("Only prices can be repaired, and the fit or the table holds intervals.")
    later = as_sample(table, needs)
    new = _aligned(known.rows, later.rows)
    if later.prices is not None and later.prices.dates[0] > known.dates[-1]:
        raise DataError(
            "This fit holds intervals but no prices, so the new ones must include its last day, "
            f"{show_date(known.dates[-1])}."
        )
    common = {name: x for name, x in known.columns.items() if name in new.columns}
    rows = _append(Rows(known.dates, common), new, PARTS, needs)
    if all(np.array_equal(x, common[name]) for name, x in rows.columns.items()):
        return known
    if known.prices is not None:
        warn("The new days are intervals, so the updated fit no longer knows the last prices.")
    return Sample(*rows)


def _aligned(known: Rows, new: Rows) -> Rows:
    """Return the new rows from the known ones' first day on, a known day with its known time."""
    dates, dated = new.dates, isinstance(known.dates, pd.DatetimeIndex)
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
    stray = (new.dates <= known.dates[-1]) & ~new.dates.isin(known.dates)
    # A fit that an earlier release saved has no day with high = low.
    flat = new.columns["high"] == new.columns["low"] if "high" in new.columns else np.False_
    refuse(new.dates, stray & ~flat, "The new rows conflict with the fit, which has no day", _REFIT)
    return new.take(~stray)


def _require_same_bars(known: pd.Index, new: pd.Index) -> None:
    """Refuse rows that last another time. Rows that lie further apart may be a few skipped ones."""
    joined = known[-1:].append(new[new > known[-1]])
    if len(joined) < 2 or bar_name(known) == bar_name(joined):
        return
    usual, waits = (np.median(np.diff(x[-100:])) for x in (known, joined))
    if 2.5 * waits < usual or (len(joined) > 5 and waits > 4 * usual):
        raise DataError(
            f"Each row of the fit is a {bar_name(known)}, but each of the new table a "
            f"{bar_name(joined)}. Give bars of the same length."
        )


def _shared(known: Rows, new: Rows) -> tuple[Rows, Rows]:
    """Return both versions of the days that the two have."""
    shared = new.take(new.dates <= known.dates[-1])
    return known.take(known.dates.get_indexer(shared.dates)), shared


def _rounding(prices: Floats) -> Floats:
    """Return the share of each price that rounding can explain, to cents or further."""
    for step in 10.0 ** -np.arange(2, 7):
        if np.allclose(prices / step, np.round(prices / step), rtol=0, atol=0.01):
            return step / prices
    return 0 * prices


def _rescaled(known: Rows, new: Rows, names: list[str]) -> Rows:
    """Return the known prices in the units of the new ones, as after a dividend or a split."""
    old, shared = _shared(known, new)
    if not len(old.dates):
        return known
    settled = old.dates < known.dates[-1]
    if settled.any():
        shift = np.median([np.log(shared.columns[x] / old.columns[x])[settled] for x in names])
    else:
        shift = _shift_of_one_bar(old, shared)
    if abs(shift) <= TOLERANCE:
        return known
    scaled = {name: x * np.exp(shift) for name, x in known.columns.items() if name in WHOLE}
    return Rows(known.dates, known.columns | scaled)


def _shift_of_one_bar(old: Rows, new: Rows) -> float:
    """Return the log factor of a bar that may also be revised: the one that most prices share."""
    names = [x for x in WHOLE if all(x in y.columns and y.columns[x][0] > 0 for y in (old, new))]
    before, after = (np.array([x.columns[name][0] for name in names]) for x in (old, new))
    ratios = np.log(after / before)
    if np.abs(ratios).min() <= TOLERANCE:
        return 0.0
    alike = np.abs(ratios - ratios[:, None]) <= TOLERANCE + _rounding(before) + _rounding(after)
    if np.ptp(before[best := alike[alike.sum(axis=1).argmax()]]) > 0:
        return float(ratios[best].mean())
    warn(
        f"All prices of {show_date(old.dates[0])} differ from the fit's, and are taken as revised. "
        "If the history was adjusted, include more of the known days."
    )
    return 0.0


def _append(known: Rows, new: Rows, compared: list[str], needs: Needs) -> Rows:
    old, shared = _shared(known, new)
    last, differs = known.dates[-1], np.zeros(len(old.dates), dtype=bool)
    positions = known.dates.get_indexer(old.dates)
    for name in compared:
        before, after = old.columns[name], shared.columns[name]
        if name in PARTS:
            differs |= np.abs(after - before) > TOLERANCE
        else:
            # Once prices are adjusted, their rounding no longer shows; it is small beside a range.
            hidden = np.median(np.log(known.columns["high"] / known.columns["low"])) / 20
            noise = np.maximum(1.5 * _rounding(after), hidden)
            differs |= np.abs(np.log(after / before)) > TOLERANCE + noise
    remedy = f"They differ by more than one common factor. {_REFIT}"
    differs &= old.dates < last
    refuse(old.dates, differs, "The new rows conflict with the fit's own", remedy)

    later = new.take(new.dates >= last)
    kept = known.take(known.dates < last) if last in later.dates else known
    columns = {}
    for name, values in known.columns.items():
        added = later.columns.get(name, np.full(len(later.dates), np.nan))
        columns[name] = np.r_[kept.columns[name], added]
        if np.isnan(columns[name][len(values) - 1]):  # such as an open that the new table lacks
            columns[name][len(values) - 1] = values[-1]
    for name in map(str.lower, needs.regressors):  # their values may come late, or be revised
        before, after = old.columns[name], shared.columns[name]
        columns[name][positions] = np.where(np.isnan(after), before, after)
        if (revised := (np.abs(after - before) > 1e-3 * before) & (old.dates < last)).any():
            warn(f"The regressor {name!r} takes new values on {show_dates(old.dates[revised])}.")

    following = new.dates[new.dates > last]
    if skipped := skipped_days(known.dates, following, joined=last in new.dates):
        spans = ", and ".join(f"from {show_date(a)} to {show_date(b)}" for a, b in skipped[-5:])
        warn(
            f"Days seem to be missing {spans}, so the forecast does not know how wide they were. "
            "If the market was open, add them."
        )
    return Rows(kept.dates.append(later.dates), columns)

"""Adding later days to a sample."""

import numpy as np
import pandas as pd

from intgarch_bayes.data import PARTS, Needs
from intgarch_bayes.data.checks import warn_of_splits
from intgarch_bayes.data.rows import Rows, refuse, show_date
from intgarch_bayes.data.sample import Sample, sample_from_prices
from intgarch_bayes.errors import DataError, warn

# Differences in a log return that rounding in a file can explain.
_TOLERANCE = 1e-6
_LONGEST_HOLIDAY = pd.Timedelta(days=12)


def extend(known: Sample, new: Sample, needs: Needs) -> Sample:
    """Append the days of ``new`` that follow ``known``; the days they share must agree."""
    if isinstance(known.dates, pd.DatetimeIndex) != isinstance(new.dates, pd.DatetimeIndex):
        raise DataError("Either the fit or the new table has dates, and the other has none.")
    if known.prices is not None and new.prices is not None:
        prices = _append(known.prices, new.prices, needs.prices)
        joint = len(known.prices.dates)
        warn_of_splits(prices.take(slice(joint - 1, joint + 1)))
        return sample_from_prices(prices, needs)
    if new.prices is not None and len(new.prices.dates) and new.prices.dates[0] > known.dates[-1]:
        raise DataError(
            "This fit holds intervals but no prices, so the new ones must include its last day, "
            f"{show_date(known.dates[-1])}."
        )
    common = {name: x for name, x in known.columns.items() if name in new.columns}
    rows = _append(Rows(known.dates, common), new.rows, PARTS)
    if len(rows.dates) == len(known):
        return known
    if known.prices is not None:
        warn("The new days are intervals, so the updated fit no longer knows the last prices.")
    return Sample(*rows)


def _same_stamps(known: pd.Index, new: pd.Index) -> pd.Index:
    """Give a day that is known its known time, since vendors stamp one day differently."""
    if not isinstance(known, pd.DatetimeIndex) or not known.normalize().is_unique:
        return new
    positions = known.normalize().get_indexer(new.normalize())
    return new.where(positions < 0, known[positions])


def _append(known: Rows, new: Rows, compared: list[str]) -> Rows:
    last, new = known.dates[-1], new._replace(dates=_same_stamps(known.dates, new.dates))
    shared = new.take((new.dates >= known.dates[0]) & (new.dates <= last))
    later = new.take(new.dates > last)
    if not len(shared.dates) and not len(later.dates):
        raise DataError(f"The new table has no usable day from {show_date(known.dates[0])} on.")

    positions = known.dates.get_indexer(shared.dates)
    remedy = "If the history was revised or adjusted, fit it again."
    refuse(
        shared.dates, positions < 0, "The new rows conflict with the fit, which has no day", remedy
    )
    differs = np.zeros(len(positions), dtype=bool)
    for name in compared:
        values, old = shared.columns[name], known.columns[name][positions]
        differs |= np.abs(values - old if name in PARTS else np.log(values / old)) > _TOLERANCE
    refuse(shared.dates, differs, "The new rows conflict with the fit's own", remedy)

    if len(later.dates) and isinstance(last, pd.Timestamp):
        usual = max(_LONGEST_HOLIDAY, 2 * (last - known.dates[-2]))
        if later.dates[0] - last > usual:
            warn(f"Days seem to be missing from {show_date(last)} to {show_date(later.dates[0])}.")
    unknown = np.full(len(later.dates), np.nan)  # opens, which a table may lack
    columns = {
        name: np.r_[x, later.columns.get(name, unknown)] for name, x in known.columns.items()
    }
    return Rows(known.dates.append(later.dates), columns)

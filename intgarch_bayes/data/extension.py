"""Adding later days to a sample."""

import numpy as np
import pandas as pd

from intgarch_bayes.data.returns import PARTS, Sample, sample_from_prices
from intgarch_bayes.data.tables import Rows, refuse, show_date
from intgarch_bayes.errors import DataError, warn

# Differences in a log return that rounding in a file can explain.
_TOLERANCE = 1e-6
_LONGEST_HOLIDAY = pd.Timedelta(days=12)


def extend(known: Sample, new: Sample, anchor: str) -> Sample:
    """Append the days of ``new`` that follow ``known``; the days they share must agree."""
    if isinstance(known.dates, pd.DatetimeIndex) != isinstance(new.dates, pd.DatetimeIndex):
        raise DataError("Either the fit or the new table has dates, and the other has none.")
    if known.prices is not None and new.prices is not None:
        prices = _append(known.prices, new.prices, logs=True)
        return sample_from_prices(prices, anchor)
    if new.prices is not None and len(new.prices.dates) and new.prices.dates[0] > known.dates[-1]:
        raise DataError(
            "This fit was made from intervals, so the new prices must include its last day, "
            f"{show_date(known.dates[-1])}."
        )
    rows = _append(_as_rows(known), _as_rows(new), logs=False)
    if len(rows.dates) == len(known):
        return known
    return Sample(rows.dates, np.column_stack(list(rows.columns.values())))


def _as_rows(sample: Sample) -> Rows:
    return Rows(sample.dates, dict(zip(PARTS, sample.returns.T, strict=True)))


def _append(known: Rows, new: Rows, *, logs: bool) -> Rows:
    last = known.dates[-1]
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
    for name, values in shared.columns.items():
        old = known.columns[name][positions]
        differs |= np.abs(np.log(values / old) if logs else values - old) > _TOLERANCE
    refuse(shared.dates, differs, "The new rows conflict with the fit's own", remedy)

    if len(later.dates) and isinstance(last, pd.Timestamp):
        usual = max(_LONGEST_HOLIDAY, 2 * (last - known.dates[-2]))
        if later.dates[0] - last > usual:
            warn(f"Days seem to be missing from {show_date(last)} to {show_date(later.dates[0])}.")
    columns = {name: np.r_[known.columns[name], x] for name, x in later.columns.items()}
    return Rows(known.dates.append(later.dates), columns)

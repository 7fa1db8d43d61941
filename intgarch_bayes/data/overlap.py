"""The days that a fit and a later table both have: whether they agree, and in which units."""

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Vector
from intgarch_bayes.data import BAR, PARTS, TOLERANCE
from intgarch_bayes.data.rows import Rows, show_date
from intgarch_bayes.errors import warn


def shared(known: Rows, new: Rows) -> tuple[Rows, Rows]:
    """Return both versions of the days that the two have."""
    positions = known.dates.get_indexer(new.dates)
    return known.take(positions[positions >= 0]), new.take(positions >= 0)


def conflicts(known: Rows, new: Rows, names: list[str]) -> pd.Index:
    """Return the days before the last known one on which the new rows have other values."""
    old, both = shared(known, new)
    differs = np.zeros(len(old.dates), dtype=bool)
    for name in names:
        before = old.columns[name]
        after = both.columns[name]
        if name in PARTS:
            differs |= np.abs(after - before) > TOLERANCE
        else:
            # Once prices are adjusted, their rounding no longer shows; it is small beside a range.
            hidden = np.median(np.log(known.columns["high"] / known.columns["low"])) / 20
            noise = np.maximum(1.5 * _rounding(after), hidden)
            differs |= np.abs(np.log(after / before)) > TOLERANCE + noise
    return old.dates[differs & (old.dates < known.dates[-1])]


def scaled(prices: Rows, log_factor: float | Vector) -> Rows:
    """Return the rows with their four prices multiplied."""
    if np.abs(log_factor).max() <= TOLERANCE:
        return prices
    columns = {name: x * np.exp(log_factor) for name, x in prices.columns.items() if name in BAR}
    return Rows(prices.dates, prices.columns | columns)


def common_log_factor(known: Rows, new: Rows, names: list[str], revisable: pd.Index) -> float:
    """Return what takes known prices to the units of new ones, as after a dividend or a split."""
    old, both = shared(known, new)
    if not len(old.dates):
        return 0.0
    settled = ~old.dates.isin(revisable)
    if settled.any():
        return float(np.median([np.log(both.columns[x] / old.columns[x])[settled] for x in names]))
    return _log_factor_of_one_bar(old.take([-1]), both.take([-1]))


def log_factors(known: Rows, new: Rows, dates: pd.Index) -> Vector:
    """Return it for each of some dates, where only one of the two is adjusted for a split."""
    old, both = shared(known, new)
    high, low = (np.log(both.columns[x] / old.columns[x]) for x in ("high", "low"))
    noise = TOLERANCE + sum(_rounding(x.columns["low"]) for x in (old, both))
    whole = pd.Series(high, old.dates)[np.abs(high - low) <= noise]
    return whole.reindex(dates).bfill().ffill().fillna(0).to_numpy()


def _rounding(prices: Vector) -> Vector:
    """Return the share of each price that rounding can explain, to cents or further."""
    for step in 10.0 ** -np.arange(2, 7):
        if np.allclose(prices / step, np.round(prices / step), rtol=0, atol=0.01):
            return step / prices
    return np.zeros_like(prices)


def _log_factor_of_one_bar(old: Rows, new: Rows) -> float:
    """Return the log factor of a bar that may also be revised: the one that most prices share."""
    names = [x for x in BAR if all(x in y.columns and y.columns[x][0] > 0 for y in (old, new))]
    before = np.concatenate(old.values(*names))
    after = np.concatenate(new.values(*names))
    ratios = np.log(after / before)
    if np.abs(ratios).min() <= TOLERANCE:
        return 0.0
    alike = np.abs(ratios - ratios[:, None]) <= TOLERANCE + _rounding(before) + _rounding(after)
    best = alike[alike.sum(axis=1).argmax()]
    if np.ptp(before[best]) > 0:
        return float(ratios[best].mean())
    warn(
        f"All prices of {show_date(old.dates[0])} differ from the fit's, and are taken as revised. "
        "If the history was adjusted, include more of the known days.",
        topic="Revised values",
    )
    return 0.0

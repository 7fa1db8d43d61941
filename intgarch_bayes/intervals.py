"""Arithmetic, metrics and sample statistics of intervals.

An interval is a center and a radius. Every function takes a table with those two columns,
or an array with them along its last axis. Statistics run over the axis before it, and divide by
the number of days. Tables come back as tables, on the same dates.

Examples
--------
>>> add([1.0, 0.5], scale([2.0, 1.0], -2)).tolist()
[-3.0, 2.5]
>>> float(rho_2([0.0, 1.0], [3.0, 5.0]))
5.0
"""

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft

from intgarch_bayes.arrays import Array
from intgarch_bayes.data.tables import Table, from_arrow
from intgarch_bayes.errors import DataError

__all__ = [
    "acf",
    "add",
    "correlation",
    "covariance",
    "mean",
    "rho_2",
    "rho_k",
    "rho_w",
    "scale",
    "variance",
]

_PARTS = ["center", "radius"]
Intervals: TypeAlias = Table | pd.Series | ArrayLike
# A table or a Series where the intervals had dates, and otherwise an array.
Result: TypeAlias = pd.DataFrame | pd.Series | Array


def _values(x: Intervals) -> Array:
    x = from_arrow(x)
    if isinstance(x, pd.DataFrame | pd.Series):
        named = x.rename(columns=_lower) if isinstance(x, pd.DataFrame) else x.rename(_lower)
        if not all(part in named for part in _PARTS):
            raise DataError("A table of intervals needs center and radius; see interval_returns.")
        x = named[_PARTS]
    values = np.asarray(x, dtype=float)
    if values.shape[-1:] != (2,):
        raise DataError(
            f"Intervals need a last axis of center and radius, not shape {values.shape}."
        )
    if not np.isfinite(values).all() or (values[..., 1] < 0).any():
        raise DataError("Intervals must be finite, with no missing value and no negative radius.")
    return values


def _lower(name: object) -> str:
    return str(name).lower()


def _series(x: Intervals) -> Array:
    values = _values(x)
    if values.ndim < 2 or not values.shape[-2]:
        raise DataError("A sample statistic needs a series of intervals.")
    return values


def _dates(*operands: Intervals) -> pd.Index | None:
    indexes = [x.index for x in map(from_arrow, operands) if isinstance(x, pd.DataFrame)]
    # Not Index.equals, for which pandas 2 tells equal dates apart by their unit.
    if any(list(index) != list(indexes[0]) for index in indexes[1:]):
        raise DataError("The two tables are on different dates. Align them first.")
    return indexes[0] if indexes else None


def _like(values: Array, dates: pd.Index | None) -> Result:
    if dates is None:
        return values
    return pd.DataFrame(values, dates, _PARTS) if values.ndim == 2 else pd.Series(values, dates)


def add(x: Intervals, y: Intervals) -> Result:
    """Return the Minkowski sum: centers add, and so do radii."""
    dates = _dates(x, y)
    return _like(_values(x) + _values(y), dates)


def scale(x: Intervals, factor: ArrayLike) -> Result:
    """Return the product with a number, or with one number for each interval."""
    factor = np.asarray(factor, dtype=float)
    return _like(_values(x) * np.stack([factor, np.abs(factor)], axis=-1), _dates(x))


def rho_2(x: Intervals, y: Intervals) -> Result:
    """Return the L2 distance: the root of the squared differences of centers and of radii."""
    return rho_k(x, y, np.eye(2))


def rho_w(x: Intervals, y: Intervals, weight: float = 1 / 3) -> Result:
    """Return the distance that weights the radii's squared difference.

    Parameters
    ----------
    x, y : table or array of intervals
    weight : float
        The integral of (2 lambda - 1)^2 under a symmetric measure W on [0, 1], so in (0, 1].
        The default is that of the uniform measure.
    """
    if not 0 < weight <= 1:
        raise ValueError(f"weight must lie in (0, 1], not {weight!r}.")
    return rho_k(x, y, np.diag([1.0, weight]))


def rho_k(x: Intervals, y: Intervals, matrix: ArrayLike) -> Result:
    """Return the distance given by a quadratic form in the differences of center and radius.

    Parameters
    ----------
    x, y : table or array of intervals
    matrix : array of shape (2, 2)
        Symmetric and positive definite, in the order center, radius.
    """
    form = np.asarray(matrix, dtype=float)
    if form.shape != (2, 2) or not np.allclose(form, form.T) or np.linalg.eigvalsh(form)[0] <= 0:
        raise ValueError("matrix must be 2 by 2, symmetric and positive definite.")
    dates = _dates(x, y)
    difference = (_values(x) - _values(y)) @ np.linalg.cholesky(form)
    return _like(np.linalg.norm(difference, axis=-1), dates)


def mean(x: Intervals) -> Result:
    """Return the Aumann mean: the interval of the mean center and the mean radius."""
    result = _series(x).mean(axis=-2)
    return pd.Series(result, _PARTS) if isinstance(from_arrow(x), pd.DataFrame) else result


def _deviations(x: Intervals) -> Array:
    values = _series(x)
    return values - values.mean(axis=-2, keepdims=True)


def covariance(x: Intervals, y: Intervals) -> Result:
    """Return the covariance of the centers plus that of the radii."""
    _dates(x, y)
    return (_deviations(x) * _deviations(y)).sum(axis=-1).mean(axis=-1)


def variance(x: Intervals) -> Result:
    """Return the mean squared L2 distance from the Aumann mean."""
    return covariance(x, x)


def correlation(x: Intervals, y: Intervals) -> Result:
    """Return the covariance divided by both standard deviations."""
    return covariance(x, y) / np.sqrt(variance(x) * variance(y))


def acf(x: Intervals, max_lag: int = 20, of: str = "interval") -> Result:
    """Return the sample autocorrelations at lags 0 to ``max_lag``.

    Parameters
    ----------
    x : table or array of intervals
    max_lag : int
        Less than the number of days.
    of : {"interval", "center", "radius"}
        The series whose ACF is wanted.

    Returns
    -------
    pandas.Series or numpy.ndarray
        A Series by lag for one series; for several, an array with lags along its last axis.
    """
    parts = {"interval": slice(0, 2), "center": slice(0, 1), "radius": slice(1, 2)}
    if of not in parts:
        raise ValueError(f"of must be 'interval', 'center' or 'radius', not {of!r}.")
    deviations = _deviations(x)[..., parts[of]]
    days = deviations.shape[-2]
    if not isinstance(max_lag, int | np.integer) or not 0 <= max_lag < days:
        raise ValueError(f"max_lag must be a whole number from 0 to {days - 1}, not {max_lag!r}.")
    length = fft.next_fast_len(days + max_lag, real=True)
    power = (np.abs(fft.rfft(deviations, length, axis=-2)) ** 2).sum(axis=-1)
    covariances = fft.irfft(power, length)[..., : max_lag + 1]
    if (covariances[..., 0] == 0).any():
        raise DataError(f"The {of} is constant, so it has no autocorrelation.")
    result = covariances / covariances[..., :1]
    if result.ndim > 1:
        return result
    return pd.Series(result, pd.RangeIndex(max_lag + 1, name="lag"), name=of)

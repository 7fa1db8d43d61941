"""The covariance of the assets' returns over the days to come, for an optimiser."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Indices, Mask, Matrix
from intgarch_bayes.data.dates.calendar import bar_name, whole_days
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, MomentError, blaming, warn
from intgarch_bayes.portfolio.market import FEWEST_DAYS, Market, Outlook
from intgarch_bayes.portfolio.market.variances import variance_corrections
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.fits.base import Fit

# So many origins are worked out together.
_TOGETHER = 250


def covariance(
    fits: Mapping[Hashable, Fit],
    *,
    horizon: int = 1,
    dates: object = None,
    future: Mapping[Hashable, object] | None = None,
) -> pd.DataFrame:
    """Return the covariance of the assets' log returns over the next ``horizon`` days.

    The fits give the variances, and whole candles the correlation, as in
    ``Portfolio(correlation="candles")``. An asset's own event adds to its variance alone. Over
    several days, the correlation allows for markets that close at different hours.

    Parameters
    ----------
    fits : mapping
        A fit by asset, as for ``Portfolio``. They may be young, halted or without opens.
    horizon : int
        The number of days. The result is not annualized.
    dates : sequence of dates, optional
        Give the covariance as it stood at the close of each of these days. The fits keep their
        parameters, so for a test out of sample, fit earlier days and ``update``.
    future : mapping, optional
        As for ``Portfolio.forecast``. Fits with events need their coming dates, if the horizon
        reaches beyond the last day.

    Returns
    -------
    pandas.DataFrame
        A positive definite table of assets by assets. With ``dates``, its index is date and asset,
        as in pandas' ``rolling().cov()``, and an asset is NaN before its first return.

    Warns
    -----
    DataWarning
        If days are filled in for an asset, or if calendars differ.
    UserWarning
        If a fit was estimated from days after one of the ``dates``.

    References
    ----------
    Rogers, L. C. G. and Zhou, F. (2008). Estimating correlation from high, low, opening and closing
    prices. Annals of Applied Probability 18.

    Examples
    --------
    >>> import intgarch_bayes as ig
    >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
    >>> month = ig.covariance({"SPX": fit}, horizon=21)
    >>> print(f"{(12 * month.loc['SPX', 'SPX']) ** 0.5:.0%} a year")
    25% a year
    """
    horizon = whole_number("horizon", horizon, 1)
    market = Market(fits, "candles")
    market.warn()
    names = market.names
    if dates is None:
        (matrix,) = covariances(market, np.array([len(market)]), horizon, future)
        return pd.DataFrame(matrix, names, names.rename(None))

    labels, days = origins_of(dates, market)
    check_size("This table", 2 * len(days) * len(names) ** 2, "Ask for fewer dates at a time.")
    ascending, places = np.unique(days, return_inverse=True)
    blocks = np.empty((len(ascending), len(names), len(names)))
    for block, matrix in zip(blocks, covariances(market, ascending, horizon, future), strict=True):
        block[:] = matrix
    index = pd.MultiIndex.from_product([labels, names], names=["date", "asset"])
    return pd.DataFrame(blocks[places].reshape(-1, len(names)), index, names.rename(None))


def origins_of(dates: object, market: Market) -> tuple[pd.Index, Indices]:
    """Read a user's dates, and return them with the number of market days up to each."""
    given = list(dates) if isinstance(dates, Iterable) and not isinstance(dates, str) else [dates]
    labels = _labels(given, is_dated=isinstance(market.dates, pd.DatetimeIndex))
    stamps = labels
    if isinstance(labels, pd.DatetimeIndex):
        stamps = labels.tz_localize(None)
        if bar_name(market.dates) == "day":
            stamps = stamps.normalize()
    days = np.array([(market.dates <= stamp).sum() for stamp in stamps])
    outside = (days < FEWEST_DAYS) | (stamps >= market.calendar.ahead(1)[0][0])
    if outside.any():
        raise DataError(
            f"These fits give a covariance from {show_date(market.dates[FEWEST_DAYS - 1])}, their "
            f"{FEWEST_DAYS}th day, to {show_date(market.dates[-1])}, and not on "
            f"{show_date(labels[outside][0])}."
        )
    if days.min() < market.fitted_days:
        warn(
            f"The covariance is in sample before {show_date(market.dates[market.fitted_days - 1])}"
            ": parameters were estimated from the days up to then. For a fair test, fit only "
            "earlier days, and add the rest with update.",
            UserWarning,
            topic="In sample",
            moves_today=False,
        )
    return labels, days


def _labels(given: list[object], *, is_dated: bool) -> pd.Index:
    are_numbers = [isinstance(label, Real) for label in given]
    if given and not is_dated and all(are_numbers):
        return pd.Index(given)
    if given and is_dated and not any(are_numbers):
        try:
            # Only the order year, month, day leaves no doubt.
            labels = pd.to_datetime(given, format="ISO8601")
        except (TypeError, ValueError):
            labels = pd.DatetimeIndex([pd.NaT])
        if not labels.hasnans:
            return labels
    example = 'such as ["2024-03-07"]' if is_dated else "as row numbers, since the fits have none"
    raise ValueError(f"dates must list at least one date, {example}.")


def covariances(market: Market, days: Indices, horizon: int, future: object) -> Iterator[Matrix]:
    """Yield the covariance of the periods that begin with each of some ascending market days."""
    today = len(market)
    assets = len(market.names)
    check_size("This horizon", 8 * assets * horizon, "Ask for a shorter one.")
    outlook = None
    if future is not None or days[-1] + horizon > today:
        outlook = market.outlook(horizon, future)
    if days[-1] == today and outlook is not None and horizon > 1:  # one day cannot explode
        outlook.warn_of_forecasts()
    corrections = variance_corrections(market)
    first_days = market.traded.argmax(axis=0)
    past = days[days < today]
    together = max(_TOGETHER // horizon, 10)
    groups = [past[first : first + together] for first in range(0, len(past), together)]
    for group in [*groups, days[len(past) :]]:
        if not len(group):
            continue
        totals = np.empty((len(group), assets))
        shared = np.empty((len(group), horizon, assets))
        for number, name in enumerate(market.names):
            with blaming(name):
                found = _variances(market, number, group, horizon, outlook)
            totals[:, number], shared[..., number] = found
        for day, total, by_step in zip(group, totals, shared, strict=True):
            deviations = np.sqrt(by_step * corrections[day])
            correlation = market.lags.over(horizon, day, market.correlation(day))
            matrix = correlation * (deviations.T @ deviations)
            np.fill_diagonal(matrix, total * corrections[day])
            matrix[first_days >= day] = np.nan
            matrix[:, first_days >= day] = np.nan
            yield matrix


def _variances(
    market: Market, number: int, days: Indices, horizon: int, outlook: Outlook | None
) -> tuple[Matrix, Matrix]:
    """Return an asset's variance over each period, and by step the part that others may share."""
    asset = market.assets[number]
    leg = None if outlook is None else outlook.legs[number]
    if days[0] == len(market):
        assert leg is not None
        ends = np.array([len(asset.dates)])
        edges = np.r_[0, leg.counts.cumsum()][None]
    else:
        ends = market.calendar.steps[number].firsts[days]
        edges = _own_days(market, number, days, horizon)
    is_own = _own_events(market, number, outlook, edges.max())

    totals = np.empty(len(days))
    shared = np.empty((len(days), horizon))
    for count in np.unique(edges[:, -1]).tolist():
        rows = edges[:, -1] == count
        origins = ends[rows].tolist() if days[0] < len(market) else []
        with np.errstate(over="ignore", invalid="ignore"):
            real, ordinary = asset.variances(origins, count, leg and leg.ahead)
        if not np.isfinite(real).all():
            raise MomentError(f"The fit is not stationary, and explodes within {horizon:,} steps.")
        totals[rows] = real.sum(axis=1)
        alone = is_own[ends[rows, None] + np.arange(count)]
        running = np.where(alone, np.minimum(real, ordinary), real).cumsum(axis=1)
        shared[rows] = np.diff(np.take_along_axis(running, edges[rows, 1:] - 1, 1), prepend=0)
    return totals, shared


def _own_days(market: Market, number: int, days: Indices, horizon: int) -> Indices:
    """Count an asset's own days up to each step, as (origins, 1 + steps).

    Like a forecast, this goes by the days of the week, and knows of no later holiday.
    """
    steps = np.arange(horizon + 1)
    own_week = market.calendar.weeks[number]
    market_week = market.calendar.week
    if own_week == market_week:
        return np.tile(steps, (len(days), 1))
    origins = whole_days(market.dates[days - 1])[:, None]
    targets = np.busday_offset(origins, steps, "backward", weekmask=market_week)
    one_day = np.timedelta64(1, "D")
    counts = np.busday_count(origins + one_day, targets + one_day, weekmask=own_week)
    return np.maximum(counts, steps)


def _own_events(market: Market, number: int, outlook: Outlook | None, beyond: int) -> Mask:
    """Mark the asset's own days with an event that no other shares, and so many days beyond."""
    known = len(market.assets[number].dates)
    steps = market.calendar.steps[number]
    is_own = np.zeros(known + beyond, dtype=bool)
    past = market.is_own_event[:, number].repeat(steps.counts)
    is_own[known - len(past) : known] = past
    if outlook is not None:
        leg = outlook.legs[number]
        coming = leg.is_own_event.repeat(leg.counts)[:beyond]
        is_own[known : known + len(coming)] = coming
    return is_own

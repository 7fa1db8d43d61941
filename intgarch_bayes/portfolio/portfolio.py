"""The front of the portfolio layer."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.evaluation.losses import OF_RISK
from intgarch_bayes.evaluation.risk_scores import risk_scores
from intgarch_bayes.portfolio import losses
from intgarch_bayes.portfolio.calendars import FEWEST_DAYS, Calendar, listed
from intgarch_bayes.portfolio.forecast import PortfolioForecast, one_tail
from intgarch_bayes.portfolio.history import History
from intgarch_bayes.portfolio.simulation import path_count, simulate
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.portfolio_asset import PortfolioAsset


class Portfolio:
    """Several assets held together, each with a fit of its own.

    The fits give each asset's volatility. Their correlation moves from day to day, by Engle's
    dynamic conditional correlation. Risk comes from the last 1,500 days, rescaled to both.

    Parameters
    ----------
    fits : mapping
        A fit by asset, Bayesian or not. All must have ``anchor="close"``, know their closes, and
        end on the same day.
    weights : mapping or pandas.Series
        By asset, its share of the portfolio's value; negative for a short position. The rest is
        cash, which earns nothing. A fit without a weight has weight 0.

    Raises
    ------
    DataError
        If the fits end on different days, or share fewer than 60.

    Warns
    -----
    DataWarning
        If calendars differ. Only days on which every asset has a close are used, and the returns
        of other days count towards the next of those.
    """

    def __init__(self, fits: Mapping[Any, Fit], weights: "Mapping[Any, float] | pd.Series") -> None:
        if not isinstance(fits, Mapping) or not fits:
            raise ValueError('fits must map at least one name to a fit, as in {"AXP": fit}.')
        self._weights = checked_weights(weights, list(fits))
        self._assets = [PortfolioAsset(name, fit) for name, fit in fits.items()]
        self._calendar = calendar = Calendar({x.name: x.dates for x in self._assets})
        pairs = [calendar.align(i, x.returns, x.volatility) for i, x in enumerate(self._assets)]
        returns, volatility = map(np.column_stack, zip(*pairs, strict=True))
        coming = np.sqrt(calendar.ahead(1)[1][:, 0]) * [x.volatility[-1] for x in self._assets]
        self._history = History(returns, np.vstack([volatility, coming]), self._weights.to_numpy())
        if notes := calendar.notes():
            warn(" ".join(["The calendars differ.", *notes]))

    @property
    def weights(self) -> pd.Series:
        """Each asset's share of the value."""
        return self._weights.copy()

    def correlation(self) -> pd.DataFrame:
        """Return the correlation of the next day's returns, by asset and asset."""
        assets = self._weights.index
        return pd.DataFrame(self._history.correlation, assets, assets.rename(None), copy=True)

    def forecast(
        self, horizon: int = 1, *, random_seed: Any = None, paths: int | None = None
    ) -> PortfolioForecast:
        """Simulate the days to come, with the positions held as they are at the origin.

        On each day of a path, all assets relive the same past day, so crashes stay joint.

        Parameters
        ----------
        horizon : int
            The number of common days.
        random_seed : int or numpy.random.Generator, optional
        paths : int, optional
            By default 20,000, and fewer for many assets or days: 10,000 for 500 over 10 days.

        Returns
        -------
        PortfolioForecast
            It has ``draws``, ``risk(level)`` and ``contributions(level)``.
        """
        horizon = whole_number("horizon", horizon, 1)
        paths = path_count(len(self._assets), horizon, paths)
        calendar, history = self._calendar, self._history
        targets, counts = calendar.ahead(horizon)
        rng = np.random.default_rng(random_seed)
        gains = simulate(self._assets, calendar, history, counts, paths, rng)
        pool = min(len(history), RECENT)
        return PortfolioForecast.of(gains, self._weights.index, calendar.dates[-1], targets, pool)

    def backtest(self, level: float = 0.01, *, start: Any = None) -> pd.DataFrame:
        """Return each past day's one-day risk, from the days before it, beside its loss.

        The weights are restored at every close, and the fits keep their parameters. For a test out
        of sample, fit the days before ``start`` and add the rest with ``fit.update``.

        Parameters
        ----------
        level : float
            The probability of a breach. 0.99 is read as 0.01.
        start : date, optional
            The first day, or its number if the fits have no dates. By default, the first that no
            fit was estimated from. If there is none, the first with enough days before it.

        Returns
        -------
        pandas.DataFrame
            ``value_at_risk``, ``expected_shortfall`` and ``loss`` by date, as log losses. Its
            ``attrs`` hold the ``level`` and the number of ``days_in_sample``.

        Warns
        -----
        UserWarning
            If a fit was estimated from some of these days.
        """
        tail, dates = one_tail(level), self._calendar.dates
        fitted = max(
            int(positions.searchsorted(asset.fitted_days))
            for asset, positions in zip(self._assets, self._calendar.positions, strict=True)
        )
        first = _first_day(dates, start, tail, fitted)
        table = pd.DataFrame(self._history.backtest(first, tail), dates[first:])
        table.attrs = {"level": tail, "days_in_sample": max(fitted - first, 0)}
        losses.warn_of_thin_tail(min(first, RECENT), tail)
        if first < fitted:
            warn(
                f"This backtest is in sample up to {show_date(dates[fitted - 1])}: parameters were "
                "estimated from those days, which flatters it. For a fair test, fit only the days "
                "before its start.",
                UserWarning,
            )
        if ruined := int(np.isinf(table).any(axis=1).sum()):
            losses.warn_of_ruin(f"in the scenarios or the outcome of {ruined:,} days")
        return table

    def risk_scores(self, level: float = 0.01, *, start: Any = None) -> pd.Series:
        """Score ``backtest``, which takes the same arguments.

        Returns
        -------
        pandas.Series
            The scores that ``Backtest.risk_scores`` gives a single asset.
        """
        return scores(self.backtest(level, start=start))

    def _report(self) -> CaptionedTable:
        dates, count = self._calendar.dates, len(self._weights)
        heading = (
            f"Portfolio of {count:,} asset{'s' * (count > 1)}; {len(dates):,} common days "
            f"from {show_date(dates[0])} to {show_date(dates[-1])}"
        )
        cash = round(1 - self._weights.sum(), 12) + 0.0
        note = f"Cash has weight {cash:.4g}. The volatility is that of the next day's return."
        table = self._weights.to_frame().assign(volatility=self._history.volatility[-1])
        return CaptionedTable.of(table, [heading], [note, *self._calendar.notes()])

    def __repr__(self) -> str:
        return repr(self._report())

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()


def scores(backtest: pd.DataFrame) -> pd.Series:
    """Score the table of ``Portfolio.backtest``."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect hedge has a shortfall of 0
        found = risk_scores(backtest.clip(upper=losses.HUGE), backtest.attrs["level"])
    if np.isinf(backtest).any(axis=None):  # breaches can still be counted, but not weighed
        found |= dict.fromkeys(["shortfall_pvalue", *OF_RISK], np.nan)
    return pd.Series(found, name="score")


def checked_weights(weights: Any, assets: list[Any]) -> pd.Series:
    """Return a weight for each asset, in their order."""
    if not isinstance(weights, Mapping | pd.Series) or not len(weights):
        raise ValueError('weights must map names to shares, as in {"AXP": 0.6, "KO": 0.4}.')
    given = dict(weights.items())
    if len(given) < len(weights):
        raise ValueError("weights names an asset more than once.")
    if unknown := [name for name in given if name not in assets]:
        raise ValueError(
            f"weights names {listed(map(repr, unknown))}, but the assets are "
            f"{listed(map(repr, assets))}."
        )
    for name, weight in given.items():
        if not (isinstance(weight, Real) and math.isfinite(weight)):
            raise ValueError(f"The weight of {name} must be a finite number, not {weight!r}.")
    index = pd.Index(assets, name="asset", tupleize_cols=False)
    return pd.Series([given.get(name, 0) for name in assets], index, dtype=float, name="weight")


def _first_day(dates: pd.Index, start: Any, tail: float, fitted: int) -> int:
    """Return the position at which a backtest begins."""
    if tail * RECENT < 1:
        raise ValueError(f"The {RECENT:,} days that are resampled cannot show a tail of {tail:g}.")
    least = max(math.ceil(1 / tail), FEWEST_DAYS)
    if len(dates) <= least:
        raise DataError(
            f"Too few common days: a backtest at a level of {tail:g} needs more than {least:,}, "
            f"and the assets share {len(dates):,}."
        )
    if start is None:
        ample = max(min(math.ceil(2 / tail), RECENT), least)
        return max(fitted if fitted < len(dates) else 0, ample if ample < len(dates) else least)
    first = position_of(start, dates)
    if not least <= first < len(dates):
        raise DataError(
            f"A backtest at a level of {tail:g} needs {least:,} common days before it, so it can "
            f"start from {show_date(dates[least])} to {show_date(dates[-1])}, not on "
            f"{show_date(start)}."
        )
    return first


def position_of(start: Any, dates: pd.Index) -> int:
    """Return how many days come before a user's start."""
    if not isinstance(dates, pd.DatetimeIndex):
        return int(dates.searchsorted(whole_number("Without dates, start", start, 0)))
    try:
        day = pd.NaT if isinstance(start, Real) else pd.Timestamp(start)
    except (TypeError, ValueError):
        day = pd.NaT
    if pd.isna(day):
        raise ValueError(f"start must be a date, such as '2012-01-03', not {start!r}.")
    return int((dates < day.tz_localize(None)).sum())

"""The front of the portfolio layer."""

import math
import os
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from importlib import import_module
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from intgarch_bayes.data.alignment import check_alignment
from intgarch_bayes.data.rows import counted, show_date
from intgarch_bayes.portfolio.backtest import backtest, scores
from intgarch_bayes.portfolio.calendars import FEWEST_DAYS, listed
from intgarch_bayes.portfolio.correlation import pairs_by_day
from intgarch_bayes.portfolio.forecast import PortfolioForecast, one_tail, simulate
from intgarch_bayes.portfolio.losses import chosen_unit, show_loss
from intgarch_bayes.portfolio.panel import Panel
from intgarch_bayes.portfolio.simulation import outlook, path_count
from intgarch_bayes.portfolio.stress import stress
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.portfolio_asset import PortfolioAsset

Sizes: TypeAlias = Mapping[Any, float] | pd.Series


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
    asymmetric : bool
        Let the portfolio's falls raise its risk beyond what the assets' volatilities explain, as
        they do when correlations rise. The strength is estimated from its own earlier days.

    Raises
    ------
    DataError
        If the fits end on different days, share fewer than 60, or have bars of different lengths.

    Warns
    -----
    DataWarning
        If an asset's dates seem to be a day off, or if calendars differ. Only days on which every
        asset has a close are used, and the returns of other days count towards the next of those.

    References
    ----------
    Engle, R. (2002). Dynamic conditional correlation. Journal of Business & Economic Statistics.

    Examples
    --------
    >>> from intgarch_bayes import IntGARCHModel, load_sp500
    >>> fit = IntGARCHModel.candlestick().fit_mle(load_sp500().loc["2017":])
    >>> half = Portfolio({"S&P 500": fit}, {"S&P 500": 0.5})
    >>> half.forecast(2, random_seed=1).risk(0.05, unit="fraction").columns.tolist()
    ['target', 'value_at_risk', 'expected_shortfall']
    """

    def __init__(
        self, fits: Mapping[Any, Fit], weights: Sizes, *, asymmetric: bool = False
    ) -> None:
        self._hold(fits, weights, "weight", asymmetric=asymmetric)

    @classmethod
    def from_positions(cls, fits: Mapping[Any, Fit], amounts: Sizes) -> Self:
        """Return a book of positions, whose risk, contributions, backtest and stress are in money.

        The book may be worth 0 or less. It is asymmetric. All amounts and prices are taken to be
        in one currency: there is no risk from exchange rates.

        Parameters
        ----------
        fits : mapping
            As for ``Portfolio``.
        amounts : mapping or pandas.Series
            By asset, the position's market value at the last close; negative for a short one.

        Examples
        --------
        >>> from intgarch_bayes import IntGARCHModel, load_sp500
        >>> fit = IntGARCHModel.candlestick().fit_mle(load_sp500().loc["2017":])
        >>> book = Portfolio.from_positions({"S&P 500": fit}, {"S&P 500": -200_000})
        >>> book.stress(moves={"S&P 500": 0.1})["loss"].item()
        20000.0
        """
        book = cls.__new__(cls)
        book._hold(fits, amounts, "amount", asymmetric=True)
        return book

    def _hold(self, fits: Mapping[Any, Fit], sizes: Sizes, kind: str, *, asymmetric: bool) -> None:
        if not isinstance(fits, Mapping) or not fits:
            raise ValueError('fits must map at least one name to a fit, as in {"AXP": fit}.')
        sizes, self._money = checked_sizes(sizes, list(fits), kind), kind == "amount"
        assets = [PortfolioAsset(name, fit) for name, fit in fits.items()]
        check_alignment({asset.name: asset.rows for asset in assets})
        self._panel = Panel(assets, sizes, asymmetric=asymmetric)
        self._panel.calendar.warn()

    @property
    def weights(self) -> pd.Series:
        """Each asset's share of the value or, in a book from ``from_positions``, its amount."""
        return self._panel.sizes.copy()

    def correlation(self) -> pd.DataFrame:
        """Return the correlations of the next day's returns, with a row and a column by asset."""
        assets = self._panel.sizes.index
        return pd.DataFrame(self._panel.history.correlation, assets, assets.rename(None), copy=True)

    def correlations(self) -> pd.DataFrame:
        """Return each past day's correlations, from the days before it.

        Returns
        -------
        pandas.DataFrame
            By date, from the 61st common day on, with a column for each pair of assets, such as
            ``table["AXP", "KO"]``. The asset that comes first in the portfolio is named first.
        """
        assets, dates = self._panel.sizes.index, self._panel.calendar.dates[FEWEST_DAYS:]
        first, second = np.triu_indices(len(assets), 1)
        remedy = "Make a Portfolio of the assets that you need: their correlations are the same."
        check_size("This table", 2 * len(dates) * len(first), remedy)
        pairs = pd.MultiIndex.from_arrays([assets[first], assets[second]], names=["asset", "other"])
        return pd.DataFrame(pairs_by_day(self._panel.history.standardized), dates, pairs)

    def forecast(
        self,
        horizon: int = 1,
        *,
        random_seed: int | np.random.Generator | None = None,
        paths: int | None = None,
        calendar: str | Mapping[Any, str] | None = None,
        future: Mapping[Any, Any] | None = None,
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
        calendar : str or mapping, optional
            An exchange's code, such as ``"XNYS"``, whose holidays the targets skip, or a code by
            asset. This needs the package ``exchange-calendars``.
        future : mapping, optional
            By asset, what its own ``forecast`` takes, as in ``{"AXP": {"earnings": dates}}``. Every
            asset that is held and whose fit has events needs their coming dates.

        Returns
        -------
        PortfolioForecast
            It has ``draws``, ``risk(level)`` and ``contributions(level)``.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> book = ig.Portfolio.from_positions({"SPX": fit}, {"SPX": 1_000_000})
        >>> book.forecast(5, paths=1000, random_seed=1).draws["value"].shape
        (1000, 5)
        """
        horizon = whole_number("horizon", horizon, 1)
        count = path_count(len(self._panel.assets), horizon, paths)
        ahead = outlook(self._panel, horizon, future, calendar)
        rng = np.random.default_rng(random_seed)
        return simulate(ahead, count, rng, money=self._money, extend=paths is None)

    def backtest(
        self, level: float = 0.01, *, start: Any = None, horizon: int = 1, unit: str | None = None
    ) -> pd.DataFrame:
        """Return the risk of each past period, from the days before it, beside its loss.

        Each period begins with today's weights or amounts, and the fits keep their parameters. For
        a test out of sample, fit the days before ``start`` and add the rest with ``fit.update``.

        Parameters
        ----------
        level : float
            The probability of a breach. 0.99 is read as 0.01.
        start : date, optional
            The first day, or its number if the fits have no dates. By default, the first that no
            fit was estimated from. If there is none, the first with enough days before it.
        horizon : int
            The days in a period. One begins on every day, so longer ones overlap. Their risk is
            simulated, from about 3,000 paths each.
        unit : {"log", "fraction"}, optional
            As for ``PortfolioForecast.risk``.

        Returns
        -------
        pandas.DataFrame
            ``value_at_risk``, ``expected_shortfall`` and ``loss``, dated by each period's last day.
            Its ``attrs`` hold the ``level`` and the number of ``days_in_sample``.

        Warns
        -----
        UserWarning
            If a fit was estimated from some of these days.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices = ig.load_sp500().loc["2016":]
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(prices.loc[:"2017"]).update(prices)
        >>> days = ig.Portfolio({"SPX": fit}, {"SPX": 1}).backtest(0.05)
        >>> print((days["loss"] > days["value_at_risk"]).sum(), "breaches in", len(days), "days")
        16 breaches in 251 days
        """
        horizon, unit = whole_number("horizon", horizon, 1), chosen_unit(unit, money=self._money)
        return backtest(self._panel, one_tail(level), start, horizon, unit)

    def risk_scores(
        self, level: float = 0.01, *, start: Any = None, horizon: int = 1, unit: str | None = None
    ) -> pd.Series:
        """Score ``backtest``, which takes the same arguments.

        Returns
        -------
        pandas.Series
            The scores that ``Backtest.risk_scores`` gives a single asset.
        """
        return scores(self.backtest(level, start=start, horizon=horizon, unit=unit))

    def stress(
        self, *, moves: Sizes | None = None, period: tuple[Any, Any] | None = None
    ) -> pd.DataFrame:
        """Return what today's positions lose under given moves, or if a past period comes again.

        Parameters
        ----------
        moves : mapping, optional
            Simple returns by asset, such as ``{"AXP": -0.1}``. The other assets follow: each makes
            the move that the covariance of an ordinary next day expects of it.
        period : pair of dates, optional
            The first and the last day to replay. Each asset moves from its close before the first
            to its close of the last. One that was not listed yet, or did not trade, follows.

        Returns
        -------
        pandas.DataFrame
            By asset: its ``move``, a simple return; its ``loss``, as a share of the portfolio's
            value or in money; and the ``source`` of the move, which is "given", "replayed" or
            "follows the others". The losses add up to the portfolio's.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> book = ig.Portfolio.from_positions({"SPX": fit}, {"SPX": 1_000_000})
        >>> book.stress(period=("2018-02-02", "2018-02-05"))["loss"].round(-2).tolist()
        [61300.0]
        """
        return stress(self._panel, moves, period, "money" if self._money else "fraction")

    def report(
        self,
        path: str | os.PathLike[str],
        horizon: int = 10,
        *,
        level: float = 0.01,
        stress: Sequence[Mapping[str, Any]] = (),
        start: Any = None,
        backtest_horizon: int = 1,
        **options: Any,
    ) -> None:
        """Write one HTML page on the risk, which needs no other file and no network.

        It holds the risk and where it comes from, the coming events, stress tests, the backtest,
        the versions and the seed. Warnings go on the page, those on the fits' prices included.

        Parameters
        ----------
        path : str or path-like
            An old file is replaced.
        horizon : int
        level : float
        stress : sequence of mappings
            Arguments of ``stress``, such as ``[{"moves": {"AXP": -0.1}}]``. The page always replays
            the worst past day, and the worst past period of the horizon's length.
        start, backtest_horizon : optional
            The ``start`` and the ``horizon`` of ``backtest``.
        **options
            Those of ``forecast``: ``random_seed``, ``paths``, ``calendar`` and ``future``.
        """
        options |= {"stress": stress, "start": start, "backtest_horizon": backtest_horizon}
        # The report draws pictures, so it lies above this layer, and is loaded only on demand.
        import_module("intgarch_bayes.report.book").write(self, path, horizon, level, **options)

    def _display(self) -> CaptionedTable:
        sizes, calendar = self._panel.sizes, self._panel.calendar
        heading = (
            f"{'Book' if self._money else 'Portfolio'} of {counted(len(sizes), 'asset')}; "
            f"{len(calendar.dates):,} common days "
            f"from {show_date(calendar.dates[0])} to {show_date(calendar.dates[-1])}"
        )
        table = sizes.to_frame().assign(volatility=self._panel.history.volatility[-1])
        note = f"Cash has weight {round(1 - sizes.sum(), 12) + 0.0:.4g}."
        if self._money:
            table["amount"] = [show_loss(amount, "money") for amount in sizes]
            net, gross = (show_loss(x.sum(), "money") for x in (sizes, sizes.abs()))
            note = f"Net {net} and gross {gross}, all taken to be in one currency."
        day = "the next day's return" if self._panel.known is None else "an ordinary next day"
        notes = [f"{note} The volatility is that of {day}.", *calendar.notes()]
        return CaptionedTable.of(table, [heading], notes)

    def __repr__(self) -> str:
        return repr(self._display())

    def _repr_html_(self) -> str:
        return self._display()._repr_html_()


def checked_sizes(sizes: Sizes, assets: list[Hashable], kind: str) -> pd.Series:
    """Return a ``kind`` of size, "weight" or "amount", for each asset, in their order."""
    if not isinstance(sizes, Mapping | pd.Series) or not len(sizes):
        raise ValueError(
            'weights must map names to shares, as in {"AXP": 0.6, "KO": 0.4}.'
            if kind == "weight"
            else 'amounts must map names to money, as in {"AXP": 500_000, "KO": -300_000}.'
        )
    given = dict(sizes.items())
    if len(given) < len(sizes):
        raise ValueError(f"{kind}s names an asset more than once.")
    if unknown := [name for name in given if name not in assets]:
        raise ValueError(
            f"{kind}s names {listed(map(repr, unknown))}, but the assets are "
            f"{listed(map(repr, assets))}."
        )
    for name, size in given.items():
        if not (isinstance(size, Real | Decimal) and math.isfinite(size)):
            raise ValueError(f"The {kind} of {name} must be a finite number, not {size!r}.")
    index = pd.Index(assets, name="asset", tupleize_cols=False)
    return pd.Series([float(given.get(name, 0)) for name in assets], index, name=kind)

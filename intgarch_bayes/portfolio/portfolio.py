"""The front of the portfolio layer."""

import os
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any, Self

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Seed
from intgarch_bayes.errors import held_warnings
from intgarch_bayes.evaluation.bounds import Bounds
from intgarch_bayes.portfolio.arguments import Currencies, Payoffs, Sizes
from intgarch_bayes.portfolio.backtest import backtest
from intgarch_bayes.portfolio.book import Book, Exchanges, Fits, Future
from intgarch_bayes.portfolio.explain import explain
from intgarch_bayes.portfolio.forecast import PortfolioForecast, simulate
from intgarch_bayes.portfolio.losses import chosen_unit
from intgarch_bayes.portfolio.market import FEWEST_DAYS, path_count
from intgarch_bayes.portfolio.periods import Day
from intgarch_bayes.portfolio.stress import stress
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.risk.measures import tail_probability


class Portfolio:
    """Several assets held together, each with a fit of its own.

    The fits give each asset's volatility. Their correlation moves from day to day. Risk comes from
    the last 1,500 days, rescaled to both.

    Parameters
    ----------
    fits : mapping
        A fit by asset, Bayesian or not. All must have ``anchor="close"`` and know their closes.
    weights : mapping or pandas.Series
        By asset, its share of the portfolio's value; negative for a short position. The rest is
        cash, which earns nothing. A fit without a weight has weight 0.
    asymmetric : bool
        Let the portfolio's falls raise its risk beyond what the assets' volatilities explain, as
        they do when correlations rise. The strength is estimated from its own earlier days.
    correlation : {"dcc", "candles"}
        Engle's dynamic conditional correlation of the closes, or the correlation of ``covariance``,
        which reads whole candles and is the better choice. It needs no ``asymmetric``.

    Raises
    ------
    DataError
        If the fits have fewer than 60 days, or bars of different lengths, or if many are stale.

    Warns
    -----
    DataWarning
        If an asset's dates seem to be a day off, if calendars differ, or if the days of a young,
        halted or stale asset are filled in.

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
        self, fits: Fits, weights: Sizes, *, asymmetric: bool = False, correlation: str = "dcc"
    ) -> None:
        self._hold(lambda: Book.of_weights(fits, weights, correlation, asymmetric=asymmetric))

    @classmethod
    def from_positions(
        cls,
        fits: Fits,
        amounts: Sizes | pd.DataFrame,
        *,
        currencies: Currencies | None = None,
        payoffs: Payoffs | None = None,
        correlation: str = "dcc",
    ) -> Self:
        """Return a book of positions, whose risk, contributions, backtest and stress are in money.

        The book may be worth 0 or less. With ``correlation="dcc"`` it is asymmetric.

        Parameters
        ----------
        fits : mapping
            As for ``Portfolio``. An exchange rate is one more fit.
        amounts : mapping, pandas.Series or pandas.DataFrame
            By asset, the position's market value at the last close, in the book's currency;
            negative for a short one. A table of dates by assets gives the values at each date's
            close, which move with their prices until the next row. An asset that is sold gets 0.
        currencies : mapping, optional
            For each foreign asset, the name of the fit whose close is the price of its currency,
            such as ``"EURUSD"`` in a book of dollars, or ``"1/USDJPY"`` for an inverted quote.
        payoffs : mapping, optional
            Further positions by name, each ``(asset, function)``. ``function(price, step)`` gives
            the position's value, in the asset's currency, for an array of that asset's prices.
            ``step`` counts the days from today, which is 0.
        correlation : {"dcc", "candles"}
            As for ``Portfolio``.

        Examples
        --------
        >>> from intgarch_bayes import IntGARCHModel, load_sp500
        >>> fit = IntGARCHModel.candlestick().fit_mle(load_sp500().loc["2017":])
        >>> book = Portfolio.from_positions({"S&P 500": fit}, {"S&P 500": -200_000})
        >>> book.stress(moves={"S&P 500": 0.1})["loss"].item()
        20000.0
        """
        portfolio = cls.__new__(cls)
        portfolio._hold(lambda: Book.of_amounts(fits, amounts, currencies, payoffs, correlation))
        return portfolio

    def _hold(self, make_book: Callable[[], Book]) -> None:
        """Make the book, and keep its warnings for the report."""
        with held_warnings() as self._notices:
            self._book = make_book()
            self._book.market.warn(self._book.needed_today)
        self._book.joint  # noqa: B018  # this refuses a faulty payoff now, not at its first use
        for notice in self._notices:
            notice.give()

    @property
    def weights(self) -> pd.Series:
        """Each asset's share of the value or, in a book, its amount at the last close."""
        book = self._book
        name = "amount" if book.money else "weight"
        return pd.Series(book.today.amounts, book.market.names, name=name, copy=True)

    def correlation(self) -> pd.DataFrame:
        """Return the correlations of the next day's returns, with a row and a column by asset."""
        market = self._book.market
        return pd.DataFrame(market.correlation(), market.names, market.names.rename(None))

    def correlations(self) -> pd.DataFrame:
        """Return each past day's correlations, from the days before it.

        Returns
        -------
        pandas.DataFrame
            By date, from the 61st common day on, with a column for each pair of assets, such as
            ``table["AXP", "KO"]``. The asset that comes first in the portfolio is named first.
        """
        market = self._book.market
        dates = market.dates[FEWEST_DAYS:]
        first, second = np.triu_indices(len(market.names), 1)
        remedy = "Make a Portfolio of only the assets that you need."
        check_size("This table", 2 * len(dates) * len(first), remedy)
        names = [market.names[first], market.names[second]]
        pairs = pd.MultiIndex.from_arrays(names, names=["asset", "other"])
        return pd.DataFrame(market.correlations(), dates, pairs)

    def forecast(
        self,
        horizon: int = 1,
        *,
        random_seed: Seed = None,
        paths: int | None = None,
        calendar: Exchanges | None = None,
        future: Future | None = None,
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
            It has ``draws``, ``risk``, ``contributions``, ``drawdown`` and ``touch``.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> book = ig.Portfolio.from_positions({"SPX": fit}, {"SPX": 1_000_000})
        >>> book.forecast(5, paths=1000, random_seed=1).draws["value"].shape
        (1000, 5)
        """
        horizon = whole_number("horizon", horizon, 1)
        count = path_count(len(self._book.parts), horizon, paths)
        outlook = self._book.outlook(horizon, future, calendar)
        outlook.warn_of_forecasts()
        rng = np.random.default_rng(random_seed)
        return simulate(self._book, outlook, count, rng, extend=paths is None)

    def explain(
        self,
        since: Day,
        level: float = 0.01,
        *,
        unit: str | None = None,
        calendar: Exchanges | None = None,
        future: Future | None = None,
    ) -> pd.Series:
        """Split the change in the one-day value at risk since an earlier close by its causes.

        Each cause gets its Shapley value, its mean effect over all orders of the causes. The fits
        keep their parameters. Sizes without dates count as the same on both days, as in
        ``backtest``, and a payoff is valued at the earlier price as if that were today's.

        Parameters
        ----------
        since : date
            The last close up to this day is compared with the last of all.
        level : float
        unit : {"log", "fraction"}, optional
            As for ``PortfolioForecast.risk``.
        calendar, future : optional
            As for ``forecast``.

        Returns
        -------
        pandas.Series
            The value at risk ``before`` and ``after``. Between them, and adding up to the change:
            ``trades``; ``prices``, which change what the same holdings are worth; ``volatility``;
            ``correlation``; ``events``, seasons included; and ``other``, which is the days that
            have entered and left those that are resampled.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> book = ig.Portfolio.from_positions({"SPX": fit}, {"SPX": 1_000_000})
        >>> book.explain(since="2018-09-28").iloc[1:-1].idxmax()
        'volatility'
        """
        chosen = chosen_unit(unit, money=self._book.money)
        outlook = self._book.outlook(1, future, calendar)
        return explain(self._book, outlook, since, tail_probability(level), chosen)

    def backtest(
        self,
        level: float = 0.01,
        *,
        start: Day | None = None,
        horizon: int = 1,
        unit: str | None = None,
    ) -> pd.DataFrame:
        """Return the risk of each past period, from the days before it, beside its loss.

        Each period begins with today's weights or amounts or, given amounts by date, with those of
        its eve. They are held to its end. The fits keep their parameters: for a test out of sample,
        fit the days before ``start`` and add the rest with ``fit.update``.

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
            If a fit was estimated from some of these days, or if the book has payoffs. Their past
            is not known, so they are left out, and named in ``attrs["left_out"]``.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices = ig.load_sp500().loc["2016":]
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(prices.loc[:"2017"]).update(prices)
        >>> days = ig.Portfolio({"SPX": fit}, {"SPX": 1}).backtest(0.05)
        >>> print((days["loss"] > days["value_at_risk"]).sum(), "breaches in", len(days), "days")
        16 breaches in 251 days
        """
        horizon = whole_number("horizon", horizon, 1)
        chosen = chosen_unit(unit, money=self._book.money)
        return backtest(self._book, tail_probability(level), start, horizon, chosen)

    def risk_scores(
        self,
        level: float = 0.01,
        *,
        start: Day | None = None,
        horizon: int = 1,
        unit: str | None = None,
    ) -> pd.Series:
        """Score ``backtest``, which takes the same arguments.

        Returns
        -------
        pandas.Series
            The scores that ``Backtest.risk_scores`` gives a single asset. Days on which nothing was
            held do not count.
        """
        table = self.backtest(level, start=start, horizon=horizon, unit=unit)
        return Bounds.of_backtest(table).scores()

    def stress(
        self, *, moves: Sizes | None = None, period: tuple[Day, Day] | None = None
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
            "follows the others". The losses add up to the portfolio's. An exchange rate's loss is
            its currency's part. A payoff has its asset's move, and is valued at step 0.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> book = ig.Portfolio.from_positions({"SPX": fit}, {"SPX": 1_000_000})
        >>> book.stress(period=("2018-02-02", "2018-02-05"))["loss"].round(-2).tolist()
        [61300.0]
        """
        return stress(self._book, moves, period)

    def report(
        self,
        path: str | os.PathLike[str],
        horizon: int = 10,
        *,
        level: float = 0.01,
        stress: Sequence[Mapping[str, Any]] = (),
        start: Day | None = None,
        backtest_horizon: int = 1,
        since: Day | None = None,
        currency: str | None = None,
        limit: float | None = None,
        **options: Any,
    ) -> None:
        """Write one HTML page on the risk, which needs no other file and no network.

        It holds the risk, its change and where it comes from, the coming events, stress tests, the
        backtest, the versions and the seed. Warnings go on the page, those on the fits included.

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
        since : date, optional
            The close from which the change in risk is explained. By default, the last but one.
        currency : str, optional
            The name of the book's currency, for the reader.
        limit : float, optional
            A limit on the horizon's value at risk, which the page sets beside it.
        **options
            Those of ``forecast``: ``random_seed``, ``paths``, ``calendar`` and ``future``.
        """
        options |= {"stress": stress, "start": start, "backtest_horizon": backtest_horizon}
        options |= {"since": since, "currency": currency, "limit": limit}
        # The report draws pictures, so it lies above this layer, and is loaded only on demand.
        import_module("intgarch_bayes.report.book").write(self, path, horizon, level, **options)

    def __repr__(self) -> str:
        return repr(self._book.display())

    def _repr_html_(self) -> str:
        return self._book.display()._repr_html_()

"""``covariance`` as an estimator of skfolio, which is an extra."""

from collections.abc import Hashable, Mapping
from typing import Self

import numpy as np
import pandas as pd

from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError
from intgarch_bayes.portfolio.covariance import covariance
from intgarch_bayes.portfolio.market import listed
from intgarch_bayes.results.fits.base import Fit

try:
    from skfolio.moments import BaseCovariance
except ModuleNotFoundError as error:
    raise ImportError('This needs a package: pip install "intgarch-bayes[skfolio]".') from error

# So many dates show how long a row of returns is.
_FEWEST_ROWS = 5


class CandleCovariance(BaseCovariance):
    """The covariance from fits of candles, for skfolio's optimisers and walk-forward tests.

    The returns given to ``fit`` choose the assets, by their columns, and the day, by their last
    date. The covariance is that of ``intgarch_bayes.covariance`` at that day's close, and rests on
    no later price.

    Parameters
    ----------
    fits : mapping
        A fit by asset. They keep their parameters, so for a test out of sample, fit the days before
        it and add the rest with ``update``.
    horizon : int
        The number of days that the weights are held. The covariance is the mean of a day's.
    future : mapping, optional
        As for ``covariance``. It is read only for the assets among the columns.

    Attributes
    ----------
    covariance_ : numpy.ndarray
        Assets by assets, in the order of the columns.

    Examples
    --------
    >>> import intgarch_bayes as ig
    >>> prices = ig.load_sp500().loc["2016":]
    >>> fits = {"SPX": ig.IntGARCHModel.candlestick().fit_mle(prices)}
    >>> returns = prices["close"].pct_change().dropna().to_frame("SPX")
    >>> CandleCovariance(fits).fit(returns).covariance_.shape
    (1, 1)
    """

    def __init__(
        self,
        fits: Mapping[Hashable, Fit],
        *,
        horizon: int = 1,
        future: Mapping[Hashable, object] | None = None,
    ) -> None:
        super().__init__(nearest=False)
        self.fits = fits
        self.horizon = horizon
        self.future = future

    def __sklearn_clone__(self) -> Self:
        # Fits never change, so a clone need not copy them, as scikit-learn would.
        return type(self)(self.fits, horizon=self.horizon, future=self.future)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return f"CandleCovariance(fits of {listed(self.fits)}; horizon={self.horizon})"

    def fit(self, X: pd.DataFrame, y: None = None, **fit_params: object) -> Self:
        """Take the covariance of the assets of ``X`` at its last date.

        Parameters
        ----------
        X : pandas.DataFrame
            Returns by date and asset. Only its labels are read.
        y : None
            Ignored.

        Returns
        -------
        CandleCovariance
            This estimator, with ``covariance_``.
        """
        fits = self._fits_of(X)
        self.n_features_in_ = len(fits)
        if all(isinstance(name, str) for name in fits):
            self.feature_names_in_ = np.array(list(fits), dtype=object)
        future = self.future
        if isinstance(future, Mapping):
            future = {x: told for x, told in future.items() if x in fits or x not in self.fits}
        last = X.index.max()
        table = covariance(fits, horizon=self.horizon, dates=[last], future=future)
        unlisted = table.columns[np.isnan(np.diag(table))]
        if len(unlisted):
            raise DataError(
                f"There are no returns of {listed(unlisted)} up to {show_date(last)}. Leave out "
                "such columns, as skfolio's SelectComplete does."
            )
        self._set_covariance(table.to_numpy() / self.horizon)
        return self

    def _fits_of(self, returns: object) -> dict[Hashable, Fit]:
        """Return the fits of the columns, in their order."""
        if not isinstance(returns, pd.DataFrame) or returns.empty:
            raise ValueError(
                "CandleCovariance needs the returns as a DataFrame of dates by assets, since their "
                "labels choose the day and the fits. In a Pipeline, use "
                'set_output(transform="pandas").'
            )
        if not isinstance(self.fits, Mapping):
            raise ValueError('fits must map names to fits, as in {"AXP": fit}.')
        if returns.columns.has_duplicates:
            raise ValueError("The returns name an asset more than once.")
        unknown = [name for name in returns.columns if name not in self.fits]
        if unknown:
            raise ValueError(
                f"The returns hold {listed(map(repr, unknown))}, but the fits are of "
                f"{listed(map(repr, self.fits))}."
            )
        fits = {name: self.fits[name] for name in returns.columns}
        first = next(iter(fits.values()))
        if len(returns) >= _FEWEST_ROWS and isinstance(first, Fit):
            given = bar_name(returns.index.sort_values())
            fitted = bar_name(first.data.index)
            if given != fitted:
                raise DataError(f"Each return is of a {given}, but each fitted row of a {fitted}.")
        return fits

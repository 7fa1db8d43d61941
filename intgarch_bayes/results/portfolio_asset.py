"""What a portfolio may ask of a fit, beyond its public methods."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.errors import option, spelled
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.results.fits.base import Fit

# So many draws give the mean of h to about a thousandth, and hundreds of posteriors fit in memory.
_DRAWS = 200


class PortfolioAsset:
    """One asset's closes and volatility.

    Attributes
    ----------
    name : object
    dates : pandas.Index
    fitted_days : int
        How many of the first days the parameters were estimated from.
    returns : numpy.ndarray
        Each day's log return from close to close.
    volatility : numpy.ndarray
        Each day's, from the days before it, and then that of the day to come.
    """

    def __init__(self, name: object, fit: Fit) -> None:
        if not isinstance(fit, Fit):
            raise ValueError(
                f"{name} needs a fit, not a {type(fit).__name__}. "
                "Make one with IntGARCHModel.candlestick().fit_mle(prices)."
            )
        self._state = state = fit._state.thinned(_DRAWS)
        sample = state.sample
        if state.structure.anchor != "close" or "close" not in sample.columns:
            raise ValueError(
                f"The fit of {name} knows no closes, and a portfolio adds up returns from close to "
                f"close. Fit prices with {option('anchor', 'close')}, as "
                f"{spelled('IntGARCHModel.candlestick()', '--candlestick')} does."
            )
        self.name = name
        self.dates: pd.Index = sample.dates
        self.fitted_days = len(fit._estimate.state.sample)
        self.returns = sample.columns["close"]
        if sample.prices is not None:  # a close outside its day's range is still what was earned
            self.returns = np.diff(np.log(sample.prices.columns["close"]))
        h = [h.mean(axis=1) for _, h in state.blocks()]
        self._unit = np.sqrt(state.variance_factor.mean())
        self.volatility = self._unit * np.concatenate([*h, [state.drive(1).mean()]])

    def follow(self, days: NDArray[np.intp]) -> Array:
        """Return the volatility of paths that relive the days at these positions, by step."""
        drawn = {name: values[days] for name, values in self._state.standardized.items()}
        return self._unit * self._state.follow(drawn)

"""What pictures and the command may ask of a fit or a forecast, beyond its public methods."""

from dataclasses import replace

import numpy as np
import pandas as pd

from intgarch_bayes.data import PARTS
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.results import days
from intgarch_bayes.results.fit import Fit
from intgarch_bayes.results.forecast import Forecast


def parameter_draws(fit: Fit, most: int) -> pd.DataFrame:
    """Return at most so many draws, by name."""
    return pd.DataFrame(fit._state.thinned(most).theta, columns=fit._state.structure.labels)


def second_moment_at(fit: Fit, draws: pd.DataFrame) -> Array:
    """Return E(x^2) for each row of parameters."""
    return replace(fit._state, theta=np.array(draws)).second_moment


def days_before(forecast: Forecast, count: int) -> pd.DataFrame:
    """Return the last observed days, with their fitted variance."""
    state = forecast._state.thinned(200)
    return (
        state.sample.rows.frame()[PARTS]
        .join(days.volatility(state, 0.9, bands=False))
        .iloc[-count:]
    )


def knows_prices(forecast: Forecast) -> bool:
    """Tell whether a forecast can be given as prices."""
    state = forecast._state
    return state.sample.prices is not None and state.structure.anchor == "close"


def prices_before(forecast: Forecast, count: int) -> pd.DataFrame:
    """Return the last observed candles of a forecast that :func:`knows_prices`."""
    sample = forecast._state.sample
    assert sample.prices is not None
    table = sample.prices.frame()
    opens = table["close"].shift() * np.exp(np.r_[np.nan, sample.columns["open"]])
    return table.assign(open=opens).iloc[1:].iloc[-count:]

"""What a portfolio may ask of a fit, beyond its public methods."""

import copy
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.data.rows import Mask
from intgarch_bayes.errors import option, spelled
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.state import State
from intgarch_bayes.results.diagnostics.cautions import warn_of_forecast
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.forecasts.future import with_future

# So many draws give the mean of h to about a thousandth, and hundreds of posteriors fit in memory.
_DRAWS = 200


class Coming(NamedTuple):
    """An asset that has been told of its next days, and what that settles."""

    asset: "PortfolioAsset"
    drive: Array  # the part of h that the past fixes, (draws, steps)
    effects: tuple[Effects, Array] | None  # and their factor on the volatility, (draws, days)
    marks: dict[str, Mask]


class PortfolioAsset:
    """One asset's closes and volatility. Arrays have one value for each of its ``dates``.

    Attributes
    ----------
    rows : Rows
        The prices, or else the intervals.
    fitted_days : int
        How many of the first days the parameters were estimated from.
    returns, ordinary_returns : numpy.ndarray
        Log returns from close to close: as they were, and with events and seasons taken out.
    centers : numpy.ndarray
        Those of the ordinary days.
    volatility : numpy.ndarray
        Each ordinary day's, from the days before it, and then that of the day to come.
    marks : dict
        By event, whether it fell on each day.
    """

    def __init__(self, name: Hashable, fit: Fit) -> None:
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
        self.name, self.fit, self.has_effects = name, fit, state.has_effects
        self.dates, self.rows = sample.dates, sample.prices or sample.rows
        self.fitted_days = len(fit._estimate.state.sample)
        self.returns = sample.columns["close"]
        if sample.prices is not None:  # a close outside its day's range is still what was earned
            self.returns = np.diff(np.log(sample.prices.columns["close"]))
        ordinary = state.ordinary()
        self.centers = ordinary["center"]
        self.ordinary_returns = self.returns + (ordinary["close"] - sample.columns["close"])
        self.marks = _marks(state, slice(len(sample)))
        h = np.concatenate([h.mean(axis=1) for _, h in state.blocks()])
        try:
            following = state.drive(1).mean()
        except ValueError:  # a mu that varies by day is known only from a forecast's future
            following = h[-1]
        self._unit = np.sqrt(state.variance_factor.mean())
        self.volatility = self._unit * np.r_[h, following]

    def past_effects(self) -> tuple[Effects, Array]:
        """Return each day's effects and their factor on its volatility, as means over the draws."""
        effects, scale = _effects(self._state, np.arange(len(self.dates)))
        return effects.map(lambda x: x.mean(axis=0)), scale.mean(axis=0)

    def coming(
        self,
        future: Mapping[str, Any] | None,
        days: pd.Index,
        lasts: NDArray[np.intp],
        *,
        guessed: bool,
    ) -> Coming:
        """Read a user's ``future`` of these days, of which ``lasts`` end the portfolio's steps."""
        state, told = with_future(self._state, future, days, guessed=guessed), copy.copy(self)
        told._state = replace(state, future={name: x[lasts] for name, x in state.future.items()})
        numbers = len(self.dates) + np.arange(len(days))
        effects = _effects(state, numbers) if self.has_effects else None
        return Coming(told, told._state.drive(len(lasts))[0], effects, _marks(state, numbers))

    def warn_of_forecast(self, horizon: int) -> None:
        """Warn as the fit's own forecast would."""
        warn_of_forecast(self._state, horizon)

    def drives(self, steps: int, origins: NDArray[np.intp]) -> Array:
        """Return the drives from origins that know so many days each: (origins, draws, steps)."""
        h = np.concatenate([h for _, h in self._state.blocks()])
        return self._state.drive(steps, origins.tolist(), h)

    def follow(self, days: NDArray[np.intp], stretch: Array, drive: Array) -> Array:
        """Return the ordinary volatility of paths that relive these days, each stretched so much.

        It is (paths, steps), as ``days`` and ``stretch`` are.
        """
        drawn = {name: stretch * x[days] for name, x in self._state.standardized.items()}
        return self._unit * self._state.follow(drawn, drive)


def _effects(state: State, days: NDArray[np.intp]) -> tuple[Effects, Array]:
    effects = state.effects(days)
    variance = state.variances(np.ones((len(state.theta), len(days))), effects)[0]
    return effects, np.sqrt(variance / state.variance_factor[:, None])


def _marks(state: State, days: slice | NDArray[np.intp]) -> dict[str, Mask]:
    kinds = state.structure.kinds
    return {x.lower(): state.marks[days, kinds.labels.index(x)] == 1 for x in kinds.events}

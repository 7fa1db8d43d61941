"""What a market of several assets may ask of a fit, beyond its public methods.

A *lasting* factor, such as a level from the VIX, counts as part of an asset's volatility. What
passes, as events and seasons do, is left out of it, and comes as ``Factors``.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Indices, Mask, Matrix, Vector
from intgarch_bayes.data.event_timing import warn_of_mistimings
from intgarch_bayes.errors import DataError, blaming, option, spelled
from intgarch_bayes.process import paths
from intgarch_bayes.process.effects import ORDINARY, Effects
from intgarch_bayes.process.known.future import by_name
from intgarch_bayes.process.known.sharing import share_columns
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.state import State
from intgarch_bayes.results.diagnostics.cautions import warn_of_forecast
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.risk.cautions import warn_of_flat_days
from intgarch_bayes.risk.pool import PastDays, day_limit

# So many draws give the mean of h to about a thousandth, and hundreds of posteriors fit in memory.
_DRAWS = 200


class Factors(NamedTuple):
    """What passing effects do to some days. ``scale`` is their factor on the volatility."""

    range_factor: Array
    gap_factor: Array
    drift: Array
    scale: Array


class PortfolioAsset:
    """One asset's closes and volatility. Arrays have one value for each of its ``dates``.

    Attributes
    ----------
    rows : Rows
        The prices, or else the intervals.
    closes : numpy.ndarray or None
        The closing prices, which begin a day earlier.
    fitted_days : int
        How many of the first days the parameters were estimated from.
    returns : numpy.ndarray
        Log returns from close to close.
    ordinary : dict
        Each day's candle, with all effects taken out.
    ordinary_volatility : numpy.ndarray
        Its volatility, from the days before it, and then that of the day to come.
    volatility : numpy.ndarray
        The same with the lasting factor.
    marks : dict
        By event, whether it fell on each day.
    """

    def __init__(self, name: Hashable, fit: Fit) -> None:
        _check(name, fit)
        self.name = name
        self.fit = fit
        self._all_draws = fit._state
        self._state = state = fit._state.thinned(_DRAWS)
        sample = state.sample
        self.dates = sample.dates
        self.rows = sample.prices or sample.rows
        self.fitted_days = len(fit._estimate.state.sample)
        self.has_effects = state.has_effects
        self.has_opens = "open" in self.rows.columns
        self.marks = _marks(state, np.arange(len(sample)))

        self.closes = None if sample.prices is None else sample.prices.columns["close"]
        self.returns = sample.columns["close"]
        if self.closes is not None:  # a close outside its day's range is still what was earned
            self.returns = np.diff(np.log(self.closes))
        self.ordinary = state.ordinary()
        self.ordinary["close"] = self.returns + (self.ordinary["close"] - sample.columns["close"])

        by_draw = np.concatenate([h for _, h in state.blocks()])
        h = by_draw.mean(axis=1)
        self._past = PastDays.of(state, h)
        self._last_h = by_draw[-state.structure.memory :].copy()  # all that a forecast remembers
        self._h = np.r_[h, state.quiet(1).drive(1, h=self._last_h).mean()]
        self._lasting = np.ones(len(self._h))
        if self.has_effects:
            self._lasting *= _scale(state, state.lasting(np.arange(len(self._h)))).mean(axis=0)
        self._unit = np.sqrt(state.variance_factor.mean())
        self.ordinary_volatility = self._unit * self._h
        self.volatility = self.ordinary_volatility * self._lasting

    @property
    def last_close(self) -> float | None:
        """The last price, if the fit knows its prices."""
        return None if self.closes is None else float(self.closes[-1])

    @property
    def daily_sharpe(self) -> float | None:
        """The mean that resampled closes are to get, in their standard deviations."""
        return self._past.daily_sharpe

    def reads(self, name: object) -> bool:
        """Tell whether a forecast's ``future`` takes this name."""
        return str(name).lower() in [known.lower() for known in self._state.future_names]

    def entries(self, future: object) -> dict[str, object]:
        """Return what a user's ``future`` holds, by the model's own names."""
        hints = [hint for kind in self._state.known for hint in kind.future_hints()]
        return by_name(future, self._state.future_names, hints)

    def warn_of_mistimed_events(self) -> None:
        """Warn if the wild days lie beside the marked ones."""
        with blaming(self.name):
            warn_of_mistimings(self._state.sample, self.fit.model.events)

    def limits(self) -> Vector:
        """Return the size that no scenario of each day may exceed, and then that of the next."""
        largest, mean_radius = self._pools
        return day_limit(largest, self._h * mean_radius) * self._lasting

    @cached_property
    def _pools(self) -> tuple[Vector, Vector]:
        """The largest day and the mean standardized radius in the pool of each day."""
        largest = pd.Series(self._past.sizes).rolling(RECENT, min_periods=1).max()
        radius = pd.Series(self._past.standardized["radius"]).rolling(RECENT, min_periods=1).mean()
        # The first day has no pool, and so no limit.
        return np.r_[np.inf, largest], np.r_[1.0, radius]

    def past_factors(self) -> Factors:
        """Return those of each day, as means over the draws."""
        effects = self._state.effects(np.arange(len(self.dates)))
        factors = _factors(self._state, effects, self._lasting[:-1])
        return Factors(*(values.mean(axis=0) for values in factors))

    def surprises(self, days: Indices) -> dict[str, Matrix]:
        """Return how each outside column moved on the days that paths relive."""
        return self._state.surprises(days)

    def told(self, future: object, days: pd.Index, lasts: Indices, guessed: bool) -> "AssetAhead":
        """Read a user's ``future`` of these days, of which ``lasts`` end the market's steps."""
        state = self._all_draws.with_future(future, days, guessed=guessed).thinned(_DRAWS)
        factors = None
        if self.has_effects:
            factors = _factors(state, state.coming_effects(len(days)), self._lasting[-1])
        marks = _marks(state, len(self.dates) + np.arange(len(days)))
        stepped = state.stepping(lasts)
        drive = stepped.drive(len(lasts), h=self._last_h)[0]
        return AssetAhead(self, stepped, (), drive, factors, marks, state)

    def from_origins(self, ends: Indices, steps: int, own_days: int) -> list["AssetAhead"]:
        """Return what was known after each of these numbers of days, of some steps and own days."""
        state = self._state.quiet(max(steps, own_days))
        drives = state.drive(steps, ends.tolist(), self._h_by_draw(ends))
        factors: list[Factors | None] = [None] * len(ends)
        if self.has_effects:
            effects = state.ahead(own_days, ends.tolist())
            together = _factors(state, effects, self._lasting[ends, None, None])
            factors = [Factors(*values) for values in zip(*together, strict=True)]
        return [
            AssetAhead(self, state, (end,), drive, own, {}, state)
            for end, drive, own in zip(ends.tolist(), drives, factors, strict=True)
        ]

    def variances(
        self, ends: Sequence[int], days: int, told: "AssetAhead | None"
    ) -> tuple[Matrix, Matrix]:
        """Return the variances that origins expect of so many own days, as (origins, days).

        The second table leaves out the passing effects. Without ``ends`` the origin is the last
        day. Unless the asset has been ``told`` of the days after that, they hold no events.
        """
        state = self._state.quiet(days) if told is None else told.by_own_day
        if ends:
            if told is not None:  # a scenario is only for the last day
                state = state.back_to(len(self.dates), days)
            drive = state.drive(days, ends, self._h_by_draw(np.array(ends)))
        elif told is not None and told.drive.shape[1] == days:
            drive = told.drive[None]
        else:
            drive = state.drive(days, h=self._last_h)
        # The first day needs no mean shocks, which take longer to find than the fit did.
        expected = drive if days == 1 else state.expected(drive)
        real = state.variances(expected, state.ahead(days, ends))[0].mean(axis=1)
        if not self.has_effects:
            return real, real
        ordinary = state.variances(expected, ORDINARY)[0].mean(axis=1)
        return real, ordinary * self._lasting[list(ends) or [-1], None] ** 2

    def _h_by_draw(self, ends: Indices) -> Matrix:
        if len(self._state.theta) == 1:
            return self._h[:-1, None]
        return self._state.last_h(len(self.dates) - int(ends.min()) + self._state.structure.memory)


@dataclass(frozen=True, eq=False)
class AssetAhead:
    """An asset at an origin, with what is settled about its next steps."""

    asset: PortfolioAsset
    state: State
    ends: tuple[int, ...]  # how many days a past origin knows, or nothing for the last day
    drive: Matrix  # the part of h that is fixed, (draws, steps)
    factors: Factors | None  # (draws, own days)
    marks: Mapping[str, Mask]  # by own day
    by_own_day: State  # ``state`` skips the own days that end no step

    @property
    def first_volatility(self) -> float:
        """The volatility of the first step, if that holds one day without events."""
        return float(self.asset._unit * self.asset._lasting[self._end] * self.drive[:, 0].mean())

    @property
    def _end(self) -> int:
        return self.ends[0] if self.ends else len(self.asset.dates)

    def warn_of_forecast(self) -> None:
        """Warn as the fit's own forecast would."""
        warn_of_forecast(self.state, self.drive.shape[1])
        warn_of_flat_days(self.state)

    def volatility(
        self,
        days: Indices,
        closes: Matrix,
        drift: float,
        stretch: Matrix,
        surprises: Mapping[str, Matrix],
    ) -> Matrix:
        """Return the volatility on paths that relive these own days. All are (paths, steps).

        Each day is moved by ``drift`` and then stretched. ``closes`` is what its close becomes in
        the market, before the stretch. Both are in units of the volatility. A day that would exceed
        the limit on a day's size gets the lower volatility at which it does not.
        """
        asset = self.asset
        standardized = asset._past.standardized
        if drift:
            moved = ("center", "open", "close")
            standardized = standardized | {x: standardized[x] + asset._unit * drift for x in moved}
        drawn = {name: stretch * values[days] for name, values in standardized.items()}

        largest, mean_radius = (values[self._end] for values in asset._pools)
        known_h = np.maximum.accumulate(self.drive.mean(axis=0))
        in_market = {"radius": drawn["radius"], "close": asset._unit * stretch * closes}
        highest = paths.ceilings(in_market, day_limit(largest, known_h * mean_radius))
        along = self.state.along(days, self.ends, surprises)
        drive = self.drive[self.state.pick(len(days))]
        if along.drive is not None:
            drive += along.drive[0]
        h = paths.follow(self.state, drawn, drive, highest)
        volatility = asset._unit * asset._lasting[self._end] * np.minimum(h, highest)
        return volatility if along.stretch is None else volatility * along.stretch


def share_outside_columns(assets: Sequence[PortfolioAsset], needed: Mask) -> list[dict[str, int]]:
    """Let needed assets that read the same column, such as the VIX, give it one law.

    Returns for each asset, by column, the number of the asset whose past moves it on a path.
    """
    numbers = np.flatnonzero(needed).tolist()
    states, found = share_columns([assets[number]._all_draws for number in numbers])
    leaders: list[dict[str, int]] = [{} for _ in assets]
    for number, state, own in zip(numbers, states, found, strict=True):
        leaders[number] = {name: numbers[leader] for name, leader in own.items()}
        if state is not assets[number]._all_draws:
            assets[number]._all_draws = state
            assets[number]._state = state.thinned(_DRAWS)
    return leaders


def _check(name: Hashable, fit: Fit) -> None:
    if not isinstance(fit, Fit):
        raise ValueError(
            f"{name} needs a fit, not a {type(fit).__name__}. "
            "Make one with IntGARCHModel.candlestick().fit_mle(prices)."
        )
    state = fit._state
    if state.structure.anchor != "close" or "close" not in state.sample.columns:
        raise ValueError(
            f"The fit of {name} knows no closes, and a portfolio adds up returns from close to "
            f"close. Fit prices with {option('anchor', 'close')}, as "
            f"{spelled('IntGARCHModel.candlestick()', '--candlestick')} does."
        )
    if state.in_percent:
        raise DataError(
            f"The returns of {name} seem to be in percent, and a portfolio needs decimal log "
            "returns. Fit the prices, or the intervals divided by 100."
        )


def _scale(state: State, effects: Effects) -> Array:
    """Return the factor of some effects on the volatility, as (..., draws, days)."""
    variance = state.variances(np.ones(1), effects)[0]
    return np.sqrt(variance / state.variance_factor[:, None])


def _factors(state: State, effects: Effects, lasting: Array) -> Factors:
    """Take a lasting factor out of some effects."""
    range_factor = effects.range_factor / lasting
    scale = _scale(state, effects) / lasting
    return Factors(*np.broadcast_arrays(range_factor, effects.gap_factor, effects.drift, scale))


def _marks(state: State, days: Indices) -> dict[str, Mask]:
    return {name.lower(): marked for name, marked in state.marked(days).items()}

"""The past days that stand for coming ones, each divided by its own h."""

from dataclasses import dataclass

import numpy as np

from intgarch_bayes.arrays import Array, Indices, Vector
from intgarch_bayes.data import CANDLE
from intgarch_bayes.data.dates.calendar import days_per_year
from intgarch_bayes.errors import warn
from intgarch_bayes.process.paths import day_sizes
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.state import Days, State

# A history of fewer days is smoothed until it stands for so many. The strength is that at which
# the 1% bounds of real prices hold; see benchmarks/short_risk.py.
FULL_POOL = 250
_SMOOTHING = 2.5
# A simulated day may always be so many times the expected radius, however calm the past was.
_EXPECTED_RADII = 10
# It may also be as large as the crash of October 1987, which leaves ordinary assets their tails.
_CRASH = 0.25


@dataclass(frozen=True, eq=False)
class Pool:
    """The ordinary days that one origin resamples.

    Attributes
    ----------
    days : dict
        Each column, divided by the day's h.
    first : int
        The number of its first day in the fit's sample.
    largest : float
        The size of its largest day before that was divided by h, and at least that of a crash.
    daily_sharpe : float or None
        The mean that the closes were given, in their standard deviations. None left them their own.
    """

    days: Days
    first: int
    largest: float
    daily_sharpe: float | None = None

    def __len__(self) -> int:
        return len(self.days["radius"])

    @property
    def is_smoothed(self) -> bool:
        """Whether the whole history is short. A short pool that was asked for is left alone."""
        return self.first == 0 and len(self) < FULL_POOL

    @property
    def size(self) -> int:
        """How many days the resampled ones stand for."""
        return FULL_POOL if self.is_smoothed else len(self)

    def take(self, chosen: Indices, rng: np.random.Generator) -> Days:
        """Return the days at these places in the pool, smoothed if the history is short."""
        days = {name: values[chosen] for name, values in self.days.items()}
        if not self.is_smoothed:
            return days
        factors = smoothing_factors(len(self), chosen.shape, rng)
        return {name: factors * values for name, values in days.items()}

    def with_drift(self, drawn: Days) -> Days:
        """Give the pool's Sharpe ratio to days that were drawn from a model's laws."""
        if self.daily_sharpe is None:
            return drawn
        # Their centers have a mean of 0, but their closes lean as those of the past days do.
        lean = np.mean(drawn["close"] - drawn["center"])
        return _moved(drawn, self.daily_sharpe * drawn["close"].std() - lean)

    def limits(self, drive: Array) -> Array:
        """Return the size that no simulated day may exceed, as (..., 1, steps).

        ``drive`` is (..., draws, steps). Its first step is today's h, and a later one is higher
        only if the user has foretold a rise, which then lifts the limit too.
        """
        known_h = np.maximum.accumulate(drive.mean(axis=-2, keepdims=True), axis=-1)
        return day_limit(self.largest, known_h * self.days["radius"].mean())


@dataclass(frozen=True, eq=False)
class PastDays:
    """All ordinary days of a fit, from which the pool of any origin is cut."""

    standardized: Days
    sizes: Vector  # before they were divided by h, and at least that of a crash
    daily_sharpe: float | None

    @classmethod
    def of(cls, state: State, h: Vector | None = None) -> "PastDays":
        """Take a state's days. ``h`` is each day's, by default its mean over the draws."""
        ordinary = state.ordinary()
        if h is None:
            standardized = state.standardized
        else:
            standardized = {name: values / h for name, values in ordinary.items()}
        sharpe = state.structure.sharpe
        if sharpe is not None:
            sharpe = sharpe / np.sqrt(days_per_year(state.sample.dates))
        crash = 100 * _CRASH if state.in_percent else _CRASH
        return cls(standardized, np.maximum(day_sizes(ordinary), crash), sharpe)

    def pool(self, end: int | None = None, recent: int = RECENT) -> Pool:
        """Return the pool of an origin that knows ``end`` days, by default all."""
        end = len(self.sizes) if end is None else end
        first = max(end - recent, 0)
        days = {name: values[first:end] for name, values in self.standardized.items()}
        if self.daily_sharpe is not None:
            days = _moved(days, drift_shift(days["close"], self.daily_sharpe))
        return Pool(days, first, float(self.sizes[first:end].max()), self.daily_sharpe)


def day_limit(largest: Array | float, expected_radius: Array) -> Array:
    """Return the size that no simulated day may exceed, given the pool's largest real one.

    A takeover bid on a calm day is 70 times its h. Drawn when h is high, it would move the price by
    orders of magnitude, and a short position's shortfall would have no finite value.
    """
    return np.maximum(largest, _EXPECTED_RADII * expected_radius)


def drift_shift(closes: Array, daily_sharpe: float | Vector) -> Array:
    """Return what gives closes (first axis) a Sharpe ratio in place of their own, noisy mean."""
    return daily_sharpe * closes.std(axis=0) - closes.mean(axis=0)


def _moved(days: Days, shift: float | Array) -> Days:
    """Raise the mean close by moving whole candles. A day without a move stays one."""
    moving = days["radius"] > 0
    if not moving.any():
        return days
    shifts = np.where(moving, shift / moving.mean(), 0.0)
    return days | {name: days[name] + shifts for name in ("center", *CANDLE) if name in days}


def smoothing_factors(days: int, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Return random factors that stretch or shrink the days drawn from so short a history.

    Sixty days hold no 1% tail, and a fit to them makes them look tamer than the next ones will be.
    This smoothed bootstrap keeps each day's shape, and so the skew that the laws lack. Its factors
    have mean 1, which leaves the expected h as it is.
    """
    if days >= FULL_POOL:
        return np.ones(shape)
    sigma = _SMOOTHING * np.sqrt(1 / days - 1 / FULL_POOL)
    return rng.lognormal(-(sigma**2) / 2, sigma, shape)


def balanced_days(days: int, paths: int, steps: int, rng: np.random.Generator) -> Indices:
    """Choose days for about so many paths, so that each step takes every day equally often."""
    evenly = np.tile(np.arange(days), max(paths // days, 1))
    return np.column_stack([rng.permutation(evenly) for _ in range(steps)])


def warn_of_thin_tail(days: int, tail: float, remedy: str, *, size: int | None = None) -> None:
    """Warn if so many days, which may stand for ``size``, hardly hold one as bad as the level."""
    if tail * (size or days) < 2:
        warn(
            f"{days:,} days are too few to resample a tail of {tail:g} from: it rests on their "
            f"worst one or two. {remedy}",
            UserWarning,
            topic="Too few days for the level",
        )

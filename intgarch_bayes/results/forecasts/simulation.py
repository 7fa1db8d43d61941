"""Simulating the days that follow a state, from the model's laws or from its own past."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data import CANDLE
from intgarch_bayes.data.dates.calendar import days_per_year
from intgarch_bayes.errors import MomentError
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import check_choice, whole_number
from intgarch_bayes.process.state import Days, State
from intgarch_bayes.results.forecasts.forecast import Forecast, Origin, Source

INNOVATIONS = ("model", "empirical")
_FEWEST_DAYS = 20
# A history of fewer days is smoothed until it stands for so many. The strength is that at which
# the 1% bounds of real prices hold; see benchmarks/short_risk.py.
FULL_POOL, _SMOOTHING = 250, 2.5
# By default, long horizons get fewer paths: so many simulated days in all, within these bounds.
_SIMULATED_DAYS, _FEWEST_PATHS, _MOST_PATHS = 2_000_000, 1000, 20_000
_ARRAYS_HELD = 14
_DRAWS_SHOWN, _DAYS_KEPT = 200, 20_000


class Innovations(NamedTuple):
    """A kind of innovations, and how many last days are resampled or lend their shapes."""

    kind: str
    recent: int

    @classmethod
    def of(cls, state: State, kind: str | None, recent: int) -> "Innovations":
        """Check a user's choice, or take the model's own."""
        kind = INNOVATIONS[state.structure.resamples] if kind is None else kind
        check_choice("innovations", kind, INNOVATIONS)
        return cls(kind, whole_number("recent", recent, _FEWEST_DAYS))

    @property
    def resample(self) -> bool:
        return self.kind == "empirical"


def smoothed(days: Days, known: int, rng: np.random.Generator) -> Days:
    """Stretch or shrink each resampled day at random, if only few days are known.

    Sixty days hold no 1% tail, and a fit to them makes them look tamer than the next ones will be.
    This smoothed bootstrap keeps each day's shape, and so the skew that the laws lack. Its factors
    have mean 1, which leaves the expected h as it is.
    """
    if known >= FULL_POOL:
        return days
    sigma = _SMOOTHING * np.sqrt(1 / known - 1 / FULL_POOL)
    factor = rng.lognormal(-(sigma**2) / 2, sigma, next(iter(days.values())).shape)
    return {name: factor * values for name, values in days.items()}


def path_count(state: State, horizon: int, paths: int | None) -> int:
    """Return the number of paths, or refuse one that would not fit in memory."""
    if paths is None:
        paths = min(max(_SIMULATED_DAYS // horizon, _FEWEST_PATHS), _MOST_PATHS)
    held = max(whole_number("paths", paths, 1), len(state.theta) // 2) * _ARRAYS_HELD * horizon
    check_size("This forecast", held, "Ask for a shorter horizon or fewer paths.")
    return paths


def forecast(
    state: State, targets: pd.Index, source: Innovations, paths: int, random_seed: Any
) -> Forecast:
    """Simulate the days that follow a state."""
    horizon, year = len(targets), days_per_year(state.sample.dates)
    few = state.thinned(_DRAWS_SHOWN)
    borrows = source.resample or "close" in state.sample.columns or state.structure.borrows
    pool = (state if borrows else few).pool(source.recent)
    rng, known = np.random.default_rng(random_seed), len(state.sample)
    days, size = state.draw((paths, horizon), rng, pool, source.resample), len(pool["radius"])
    if source.resample and size == known:  # a shorter pool was asked for as it is
        days, size = smoothed(days, known, rng), max(known, FULL_POOL)
    kept = {name: x[: _DAYS_KEPT // horizon + 1].flatten() for name, x in days.items()}
    with np.errstate(over="ignore", invalid="ignore"):
        h = state.follow(days)
        days, effects, rows = state.real(days, h), state.coming_effects(horizon), state.pick(paths)
        variance = state.variances(h, effects.of_draws(rows), rows)[0]
        expected = state.expected(state.drive(horizon))[0]
        mean_variance, range_variance = (x.mean(axis=0) for x in state.variances(expected, effects))
    if not (np.isfinite(variance).all() and np.isfinite(mean_variance).all()):
        raise MomentError(f"The process is not stationary, and explodes within {horizon:,} steps.")

    steps = pd.RangeIndex(1, horizon + 1, name="step")
    origin, center, radius = state.sample.dates[-1], days["center"], days["radius"]
    variables = {"h": h, "variance": variance, "center": center, "radius": radius}
    variables |= {"lower": center - radius, "upper": center + radius} | _totals(variance, year)
    if "close" in days:  # rounding must not put an open or a close outside its range
        variables |= {x: days[x].clip(variables["lower"], variables["upper"]) for x in CANDLE}
        variables["cumulative_return"] = variables["close"].cumsum(axis=1)
    draws = xr.Dataset(
        {name: (("path", "step"), values) for name, values in variables.items()},
        {"step": steps.to_numpy(), "target": ("step", targets.to_numpy()), "origin": origin},
        {"innovations": source.kind, "recent": source.recent, "days_per_year": year},
    )
    points = {"origin": origin, "target": targets, "h": expected.mean(axis=0)}
    points |= {"variance": mean_variance, "volatility": np.sqrt(mean_variance)}
    table = pd.DataFrame(points | _totals(mean_variance, year), steps)
    table["range_variance"] = range_variance
    sources = (Source(1.0, size if source.resample else None, pool, kept),)
    return Forecast(draws, table, _origin(few), sources)


def _origin(state: State) -> Origin:
    prices, anchored = state.sample.prices, state.structure.anchor == "close"
    last_close = float(prices.columns["close"][-1]) if prices and anchored else None
    variance = [state.fitted_variances(days, h)[0].mean(axis=1) for days, h in state.blocks()]
    events = {name: state.marks[:, i] for i, name in enumerate(state.structure.kinds.events)}
    return Origin(
        state.sample, np.concatenate(variance), state.structure.anchor, last_close, events
    )


def _totals(variance: Array, year: float) -> dict[str, Array]:
    return {
        "cumulative_variance": variance.cumsum(axis=-1),
        "annualized_volatility": np.sqrt(year * variance),
    }

"""Forecast distributions from the last observed state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data.calendar import days_per_year, target_dates
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import MomentError
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import check_choice, check_probability, whole_number
from intgarch_bayes.process.state import State
from intgarch_bayes.results.report import Report

INNOVATIONS = ("model", "empirical")
QUANTILES = (0.05, 0.5, 0.95)

# By default, long horizons get fewer paths: so many simulated days in all, within these bounds.
_SIMULATED_DAYS, _FEWEST_PATHS, _MOST_PATHS = 2_000_000, 1000, 20_000
_ARRAYS_HELD = 16
_SUMMARIZED = ("h", "variance", "center", "radius", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Simulated futures that carry the uncertainty of both parameters and path.

    Attributes
    ----------
    draws : xarray.Dataset
        By ``path`` and ``step``: ``h``, ``variance``, ``center``, ``radius``, the interval's ends
        ``lower`` and ``upper``, ``cumulative_variance`` up to that step, and that day's
        ``annualized_volatility``. Its coordinates hold the ``origin`` and each step's ``target``.
    """

    draws: xr.Dataset
    _expected: pd.DataFrame
    _state: State

    @property
    def origin(self) -> Any:
        """The last observed day."""
        return self._state.sample.dates[-1]

    def summary(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """Return point forecasts and quantiles by step.

        ``h`` and ``variance`` follow the paper's recursion for each draw, and are then averaged,
        so they carry no simulation noise. Beyond one step that ``variance`` is built on E(h)^2,
        and lies below the mean of the simulated variances.

        Parameters
        ----------
        quantiles : sequence of float
            Each gives columns such as ``radius_5%``.
        """
        columns = {}
        for name in _SUMMARIZED:
            for level, values in _quantiles(self.draws[name].to_numpy(), quantiles).items():
                columns[f"{name}_{level}"] = values
        return self._expected.assign(**columns)

    def risk(self, level: float = 0.01) -> pd.DataFrame:
        """Return the value at risk and expected shortfall of the interval's lower end, by step.

        Both are losses, so positive, in log returns of that one day.

        Parameters
        ----------
        level : float
            The probability of a breach. 0.99 is read as 0.01.
        """
        tail, loss = tail_probability(level), -self.draws["lower"].to_numpy()
        if tail * len(loss) < 1:
            raise ValueError(
                f"{len(loss):,} paths cannot show a tail of {tail:g}. Forecast with more paths."
            )
        threshold = np.quantile(loss, 1 - tail, axis=0)
        return self._expected[["target"]].assign(
            value_at_risk=threshold, expected_shortfall=loss.mean(axis=0, where=loss >= threshold)
        )

    def prices(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """Return quantiles of the next day's ``low`` and ``high``, as prices.

        This needs ``anchor="close"``, and a fit that was given prices.
        """
        prices = self._state.sample.prices
        if prices is None or self._state.structure.anchor != "close":
            raise ValueError('Prices can be forecast only from prices, and with anchor="close".')
        first, close = self.draws.isel(step=0), prices.columns["close"][-1]
        ends = {"low": first["lower"].to_numpy(), "high": first["upper"].to_numpy()}
        table = {name: _quantiles(close * np.exp(x), quantiles) for name, x in ends.items()}
        return pd.DataFrame(table).rename_axis("quantile")

    def _report(self) -> Report:
        shown = ["target", "h", "volatility", "annualized_volatility", "lower_5%", "upper_95%"]
        innovations = self.draws.attrs["innovations"]
        heading = (
            f"Forecast from {show_date(self.origin)}: "
            f"{self.draws.sizes['path']:,} paths, {innovations} innovations"
        )
        return Report.of(self.summary()[shown], [heading])

    def __repr__(self) -> str:
        return repr(self._report())

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()


def tail_probability(level: float) -> float:
    """Read both 0.01 and 0.99 as a tail of 1%."""
    check_probability("level", level)
    return round(min(level, 1 - level), 12)


def _quantiles(values: Array, levels: Sequence[float]) -> dict[str, Any]:
    levels = np.atleast_1d(levels).tolist()
    for level in levels:
        check_probability("A quantile", level)
    labels = [f"{100 * level:g}%" for level in levels]
    return dict(zip(labels, np.quantile(values, levels, axis=0), strict=True))


def forecast(
    state: State, horizon: int, innovations: str, paths: int | None, dates: Any, random_seed: Any
) -> Forecast:
    """Simulate the days that follow a state."""
    horizon = whole_number("horizon", horizon, 1)
    check_choice("innovations", innovations, INNOVATIONS)
    if paths is None:
        paths = min(max(_SIMULATED_DAYS // horizon, _FEWEST_PATHS), _MOST_PATHS)
    paths = whole_number("paths", paths, 1)
    held = max(paths, len(state.theta) // 2) * _ARRAYS_HELD * horizon
    check_size("This forecast", held, "Ask for a shorter horizon or fewer paths.")
    targets = target_dates(state.sample.dates, horizon, dates)
    year, factor = days_per_year(state.sample.dates), state.variance_factor[:, None]
    pool = state.standardized if innovations == "empirical" else None
    days = state.simulate(paths, horizon, np.random.default_rng(random_seed), pool)
    h, center, radius = days["h"], days["center"], days["radius"]

    with np.errstate(over="ignore", invalid="ignore"):
        variance = factor[state.pick(paths)] * h * h
        expected = state.expected(state.drive(horizon))[0]
        mean_variance = (factor * expected * expected).mean(axis=0)
    if not (np.isfinite(variance).all() and np.isfinite(mean_variance).all()):
        raise MomentError(f"The process is not stationary, and explodes within {horizon:,} steps.")

    steps = pd.RangeIndex(1, horizon + 1, name="step")
    origin = state.sample.dates[-1]
    variables = {"h": h, "variance": variance, "center": center, "radius": radius}
    variables |= {"lower": center - radius, "upper": center + radius} | _totals(variance, year)
    draws = xr.Dataset(
        {name: (("path", "step"), values) for name, values in variables.items()},
        {"step": steps.to_numpy(), "target": ("step", targets.to_numpy()), "origin": origin},
        {"innovations": innovations, "days_per_year": year},
    )
    points = {"origin": origin, "target": targets, "h": expected.mean(axis=0)}
    points |= {"variance": mean_variance, "volatility": np.sqrt(mean_variance)}
    return Forecast(draws, pd.DataFrame(points | _totals(mean_variance, year), steps), state)


def _totals(variance: Array, year: float) -> dict[str, Array]:
    return {
        "cumulative_variance": variance.cumsum(axis=-1),
        "annualized_volatility": np.sqrt(year * variance),
    }

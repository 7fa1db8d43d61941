"""Forecast distributions from the last observed state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data import CANDLE
from intgarch_bayes.data.dates.calendar import days_per_year
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import MomentError
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import check_choice, check_probability, whole_number
from intgarch_bayes.process.state import State
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.forecasts import risk
from intgarch_bayes.results.forecasts.innovations import Innovations

QUANTILES = (0.05, 0.5, 0.95)
_SUMMARIZED = ("h", "variance", "center", "radius", "lower", "upper")
# By default, long horizons get fewer paths: so many simulated days in all, within these bounds.
_SIMULATED_DAYS, _FEWEST_PATHS, _MOST_PATHS = 2_000_000, 1000, 20_000
_ARRAYS_HELD = 14


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Simulated futures that carry the uncertainty of both parameters and path.

    Attributes
    ----------
    draws : xarray.Dataset
        By ``path`` and ``step``: ``h``, ``variance``, ``center``, ``radius``, the interval's ends
        ``lower`` and ``upper``, ``cumulative_variance`` up to that step, and that day's
        ``annualized_volatility``. Its coordinates hold the ``origin`` and each step's ``target``.
        A close-anchored fit with closes adds ``open`` and ``close``, as log returns against the
        close before, and ``cumulative_return``, the log return since the origin's close.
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
        and lies below ``simulated_variance``, the mean of the paths' variances.

        Parameters
        ----------
        quantiles : sequence of float
            Each gives columns such as ``radius_5%``.
        """
        columns = {}
        for name in _SUMMARIZED:
            for level, values in _quantiles(self.draws[name].to_numpy(), quantiles).items():
                columns[f"{name}_{level}"] = values
        columns["simulated_variance"] = self.draws["variance"].mean("path").to_numpy()
        return self._expected.assign(**columns)

    def risk(
        self,
        level: float | Sequence[float] = 0.01,
        *,
        position: str = "long",
        at: str = "extreme",
        cumulative: bool = False,
    ) -> pd.DataFrame:
        """Return the value at risk and the expected shortfall, by step.

        Both are losses, so positive, in log returns. The value at risk is the loss that is
        exceeded with probability ``level``, and the expected shortfall is the mean loss beyond it.

        Parameters
        ----------
        level : float or sequence of float
            The probability of a breach. 0.99 is read as 0.01. Several levels give a table by
            ``level`` and ``step``.
        position : {"long", "short"}
        at : {"extreme", "close"}
            The loss at the position's worst price, or at the close.
        cumulative : bool
            By default, row n is the loss of day n alone, from the close before it. With this, it
            is the loss over n days, from the origin's close; the extreme is that of all n days.

        Warns
        -----
        UserWarning
            If the fit's own last days breached this one-day bound too often or too seldom.
        """
        check_choice("position", position, risk.POSITIONS)
        check_choice("at", at, risk.MOMENTS)
        if at == "close" or cumulative:
            self._require_closes("Risk at the close, or over several days,")
        days = {str(name): values.to_numpy() for name, values in self.draws.items()}
        loss = risk.losses(days, position, at, cumulative=cumulative)
        table = risk.risk_table(loss, level, self._expected[["target"]])
        attrs, drawn = self.draws.attrs, risk.losses(days, position, at) / days["h"]
        seen = risk.losses(self._state.pool(attrs["recent"]), position, at)
        for tail in risk.tail_probabilities(level):
            risk.warn_of_breaches(seen, drawn, tail, attrs["innovations"])
        return table

    def prices(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """Return quantiles of the next day's ``low`` and ``high``, as prices.

        This needs ``anchor="close"``, and a fit that was given prices. See also ``paths``.
        """
        first = self.paths().isel(step=0)
        table = {name: _quantiles(first[name].to_numpy(), quantiles) for name in ("low", "high")}
        return pd.DataFrame(table).rename_axis("quantile")

    def paths(self) -> xr.Dataset:
        """Return the simulated candles: ``open``, ``high``, ``low`` and ``close`` as prices.

        They are by ``path`` and ``step``. This needs ``anchor="close"``, and a fit to prices. Write
        ``paths["close"]``, since ``paths.close`` is a method of xarray.
        """
        last, draws = self._last_close(), self.draws
        before = last * np.exp(draws["cumulative_return"] - draws["close"])
        moves = {"open": "open", "high": "upper", "low": "lower", "close": "close"}
        return xr.Dataset({name: before * np.exp(draws[x]) for name, x in moves.items()})

    def touch(self, price: float) -> pd.Series:
        """Return the probability that a price has been reached or passed, by the end of each step.

        Parameters
        ----------
        price : float
            Below the last close, it is reached by a low, as a stop is; above it, by a high. A gap
            that jumps over it counts.
        """
        if not (np.ndim(price) == 0 and 0 < price < np.inf):
            raise ValueError(f"price must be one positive number, not {price!r}.")
        distance = np.log(price / self._last_close())
        days = {str(name): values.to_numpy() for name, values in self.draws.items()}
        worst = risk.losses(days, "long" if distance < 0 else "short", "extreme", cumulative=True)
        reached = (worst >= abs(distance)) | (distance == 0)
        return pd.Series(reached.mean(axis=0), self._expected.index, name="probability")

    def _last_close(self) -> float:
        prices = self._state.sample.prices
        if prices is None or self._state.structure.anchor != "close":
            raise ValueError('Prices can be forecast only from prices, and with anchor="close".')
        return float(prices.columns["close"][-1])

    def _require_closes(self, request: str) -> None:
        if "close" not in self.draws:
            raise ValueError(
                f'{request} needs closes: a fit to prices with anchor="close", as both presets '
                "have. The published model's intervals overlap, and do not add up to a path."
            )

    def _report(self) -> CaptionedTable:
        shown = ["target", "h", "volatility", "annualized_volatility", "lower_5%", "upper_95%"]
        innovations = self.draws.attrs["innovations"]
        heading = (
            f"Forecast from {show_date(self.origin)}: "
            f"{self.draws.sizes['path']:,} paths, {innovations} innovations"
        )
        return CaptionedTable.of(self.summary()[shown], [heading])

    def __repr__(self) -> str:
        return repr(self._report())

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()


def _quantiles(values: Array, levels: Sequence[float]) -> dict[str, Any]:
    levels = np.atleast_1d(levels).tolist()
    for level in levels:
        check_probability("A quantile", level)
    labels = [f"{100 * level:g}%" for level in levels]
    return dict(zip(labels, np.quantile(values, levels, axis=0), strict=True))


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
    days = source.simulate(state, paths, horizon, np.random.default_rng(random_seed))
    h, center, radius = days["h"], days["center"], days["radius"]
    with np.errstate(over="ignore", invalid="ignore"):
        factor = state.variance_factor[:, None]
        variance = factor[state.pick(paths)] * h * h
        expected = state.expected(state.drive(horizon))[0]
        mean_variance = (factor * expected * expected).mean(axis=0)
    if not (np.isfinite(variance).all() and np.isfinite(mean_variance).all()):
        raise MomentError(f"The process is not stationary, and explodes within {horizon:,} steps.")

    steps = pd.RangeIndex(1, horizon + 1, name="step")
    origin = state.sample.dates[-1]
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
    return Forecast(draws, pd.DataFrame(points | _totals(mean_variance, year), steps), state)


def _totals(variance: Array, year: float) -> dict[str, Array]:
    return {
        "cumulative_variance": variance.cumsum(axis=-1),
        "annualized_volatility": np.sqrt(year * variance),
    }

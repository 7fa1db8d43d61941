"""A forecast: simulated paths, and the origin that they start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.arrays import Array, Mask, Vector
from intgarch_bayes.data.rows import Label, show_date
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import option, spelled
from intgarch_bayes.process.specification import check_choice, check_probability
from intgarch_bayes.process.state import Days
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.risk import measures
from intgarch_bayes.risk.cautions import warn_of_breaches
from intgarch_bayes.risk.paths import PathMeasures, Paths, by_level, warn_of_few_paths
from intgarch_bayes.risk.pool import Pool, warn_of_thin_tail

QUANTILES = (0.05, 0.5, 0.95)
_SUMMARIZED = ("h", "variance", "center", "radius", "lower", "upper")


class Origin(NamedTuple):
    """What was known when a forecast was made."""

    sample: Sample
    variance: Array  # as fitted, on each day of the sample
    anchor: str
    last_close: float | None  # None if the paths cannot be told as prices
    events: dict[str, Mask]  # each event's days: those of the sample, and then the targets
    in_percent: bool  # whether the returns seem to be in percent, and so are no true log returns


class Component(NamedTuple):
    """One model's share of the paths, and where it took its days from."""

    share: float
    pool: Pool
    from_laws: Days | None  # some of the paths' standardized days; None if the pool was resampled


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(PathMeasures):
    """Simulated futures that carry the uncertainty of both parameters and path.

    Attributes
    ----------
    draws : xarray.Dataset
        By ``path`` and ``step``: ``h``, ``variance``, ``center``, ``radius``, the interval's ends
        ``lower`` and ``upper``, ``cumulative_variance`` up to that step, and that day's
        ``annualized_volatility``. Its coordinates hold the ``origin`` and each step's ``target``.
        A close-anchored fit with closes adds ``open`` and ``close``, as log returns against the
        close before, and ``cumulative_return``, the log return since the origin's close.
        A column that moves along the paths, as that of ``scaled_by`` does, is there by its name.
    """

    draws: xr.Dataset
    _point_forecasts: pd.DataFrame
    _origin: Origin
    _components: tuple[Component, ...]

    @property
    def origin(self) -> Label:
        """The last observed day."""
        return self._origin.sample.dates[-1]

    def summary(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """Return point forecasts and quantiles by step.

        ``h`` and ``variance`` follow the paper's recursion for each draw, and are then averaged,
        so they carry no simulation noise. Beyond one step that ``variance`` is built on E(h)^2,
        and lies below ``simulated_variance``, the mean of the paths' variances.

        Parameters
        ----------
        quantiles : sequence of float
            Each gives columns such as ``radius_5%``.

        Returns
        -------
        pandas.DataFrame
            By step, in daily log returns:

            - ``origin`` and ``target``: the last known day, and the day that is forecast.
            - ``period_volatility``: the annualized volatility of the return from the origin's close
              to that step's, from the paths. This is the figure to set beside an option's. A model
              without closes gives that of ``cumulative_simulated_variance``.
            - ``h``, ``variance``, ``volatility`` and ``annualized_volatility``: of that day alone.
            - ``range_variance``: the variance without the gap factor of an event or a season.
            - ``cumulative_simulated_variance``: the expected variance of the whole period up to
              that step. ``cumulative_variance`` adds up the paper's ``variance``, and so falls
              short of it, the more the longer the period.
            - The quantiles of ``h``, ``variance``, ``center``, ``radius``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> fit.forecast(2, random_seed=1).summary()["annualized_volatility"].round(2).tolist()
        [0.24, 0.25]
        """
        columns = {}
        for name in _SUMMARIZED:
            for level, values in _quantiles(self.draws[name].to_numpy(), quantiles).items():
                columns[f"{name}_{level}"] = values
        columns["simulated_variance"] = self.draws["variance"].mean("path").to_numpy()
        columns["cumulative_simulated_variance"] = columns["simulated_variance"].cumsum()
        period_variance = columns["cumulative_simulated_variance"]
        if "close" in self.draws:
            period_variance = self.draws["cumulative_return"].to_numpy().var(axis=0)
        years = self.draws["step"].to_numpy() / self.draws.attrs["days_per_year"]
        columns["period_volatility"] = np.sqrt(period_variance / years)
        return self._point_forecasts.assign(**columns)

    def risk(
        self,
        level: float | Sequence[float] = 0.01,
        *,
        position: str = "long",
        at: str = "extreme",
        cumulative: bool = False,
        unit: str = "log",
    ) -> pd.DataFrame:
        """Return the value at risk and the expected shortfall, by step.

        Both are losses, so positive. The value at risk is the loss that is exceeded
        with probability ``level``, and the expected shortfall is the mean loss beyond it.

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
        unit : {"log", "fraction"}
            The log of the price's move against the position, or the share of the position's value
            that is lost. A short position can lose more than 1.

        Returns
        -------
        pandas.DataFrame
            By step: the ``target`` day, and ``value_at_risk`` and ``expected_shortfall`` in
            ``unit``. By default they are log losses of each day alone, at its worst price.

        Warns
        -----
        UserWarning
            If the fit's own last days breached this one-day bound too often or too seldom, if
            too few days were resampled for the level, or if a shortfall rests on a few paths.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500()["2014":])
        >>> forecast = fit.forecast(random_seed=1)
        >>> forecast.risk(0.05, at="close", unit="fraction")["value_at_risk"].round(2).tolist()
        [0.03]
        """
        check_choice("position", position, measures.POSITIONS)
        check_choice("at", at, measures.MOMENTS)
        check_choice("unit", unit, measures.UNITS)
        if at == "close" or cumulative:
            self._require_closes("Risk at the close, or over several days,")
        if unit == "fraction":
            self._require_decimals(option("unit", "fraction"))
        loss = measures.losses(self._days(), position, at, cumulative=cumulative)
        fraction_of = position if unit == "fraction" else None
        in_unit = measures.as_fraction(loss, position) if unit == "fraction" else loss

        def table(tail: float) -> pd.DataFrame:
            bound, shortfall = measures.tail_measures(
                loss, tail, pool=_pool_size(self), fraction_of=fraction_of
            )
            warn_of_few_paths(in_unit, tail, bound, shortfall)
            for component in self._components:
                _warn_of_days(component, tail, position, at)
            return self._targets().assign(value_at_risk=bound, expected_shortfall=shortfall)

        return by_level(level, table)

    def prices(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """Return quantiles of the next day's ``low`` and ``high``, as prices.

        This needs ``anchor="close"``, and a fit that was given prices. See also ``paths``.

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high`` by quantile, in the currency of the prices.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> fit.forecast(random_seed=1).prices().loc["50%"].round(-1).to_dict()
        {'low': 2490.0, 'high': 2530.0}
        """
        first = self.paths().isel(step=0)
        table = {name: _quantiles(first[name].to_numpy(), quantiles) for name in ("low", "high")}
        return pd.DataFrame(table).rename_axis("quantile")

    def paths(self) -> xr.Dataset:
        """Return the simulated candles: ``open``, ``high``, ``low`` and ``close`` as prices.

        They are by ``path`` and ``step``. This needs ``anchor="close"``, and a fit to prices. Write
        ``paths["close"]``, since ``paths.close`` is a method of xarray.

        Returns
        -------
        xarray.Dataset
            The four prices in their own currency, each of shape (paths, steps).

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> fit.forecast(5, paths=1000, random_seed=1).paths()["close"].shape
        (1000, 5)
        """
        draws = self.draws
        before = self._last_close() * np.exp(draws["cumulative_return"] - draws["close"])
        moves = {"open": "open", "high": "upper", "low": "lower", "close": "close"}
        return xr.Dataset({name: before * np.exp(draws[x]) for name, x in moves.items()})

    def touch(self, price: float) -> pd.Series:
        """Return the probability that a price has been reached or passed, by the end of each step.

        Parameters
        ----------
        price : float
            Below the last close, it is reached by a low, as a stop is; above it, by a high. A gap
            that jumps over it counts.

        Returns
        -------
        pandas.Series
            A probability by step, which never falls.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> fit.forecast(3, random_seed=1).touch(2450).round(1).tolist()
        [0.1, 0.2, 0.3]
        """
        if not (np.ndim(price) == 0 and 0 < price < np.inf):
            raise ValueError(f"price must be one positive number, not {price!r}.")
        distance = np.log(price / self._last_close())
        position = "long" if distance < 0 else "short"
        worst = measures.losses(self._days(), position, "extreme", cumulative=True)
        # The last close itself has been reached already.
        reached = measures.touch_probability(worst, abs(distance) if distance else -np.inf)
        return pd.Series(reached, self._point_forecasts.index, name="probability")

    def _days(self) -> Days:
        return {str(name): values.to_numpy() for name, values in self.draws.items()}

    def _close_paths(self) -> Paths:
        self._require_closes("A drawdown")
        self._require_decimals("A drawdown")
        return Paths(self.draws["cumulative_return"].to_numpy(), "log", _pool_size(self))

    def _targets(self) -> pd.DataFrame:
        return self._point_forecasts[["target"]]

    def _last_close(self) -> float:
        if self._origin.last_close is None:
            raise ValueError(
                f"Prices can be forecast only from prices, and with {option('anchor', 'close')}."
            )
        return self._origin.last_close

    def _require_closes(self, request: str) -> None:
        if "close" not in self.draws:
            raise ValueError(
                f"{request} needs closes: a fit to prices with {option('anchor', 'close')}, as "
                "both presets have. The published model's intervals overlap, and do not add up to "
                "a path."
            )

    def _require_decimals(self, request: str) -> None:
        if self._origin.in_percent:
            raise ValueError(
                f"{request} needs decimal log returns, and the fitted ones seem to be in percent. "
                "Fit the prices, or the returns divided by 100."
            )

    def _report(self) -> CaptionedTable:
        shown = ["target", "period_volatility", "h", "volatility", "lower_5%", "upper_95%"]
        innovations = self.draws.attrs["innovations"]
        heading = (
            f"Forecast from {show_date(self.origin)}: "
            f"{self.draws.sizes['path']:,} paths, {innovations} innovations"
        )
        return CaptionedTable.of(self.summary()[shown], [heading], notes_on_days(self))

    def __repr__(self) -> str:
        return repr(self._report())

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()


def _resampled(forecast: Forecast) -> list[Component]:
    return [component for component in forecast._components if component.from_laws is None]


def _pool_size(forecast: Forecast) -> float | None:
    """Return how many resampled days the paths stand for, or None if all come from laws."""
    # A pool's bias goes with 1 / its size, and a mixture's is the mean of its parts'.
    bias = sum(component.share / component.pool.size for component in _resampled(forecast))
    return 1 / bias if bias else None


def _warn_of_days(component: Component, tail: float, position: str, at: str) -> None:
    """Warn if the past days are too few to resample, or reject the bound of the laws."""
    pool = component.pool
    if component.from_laws is None:
        remedy = (
            f"Use a longer history or a larger {spelled('recent', '--recent')}, or "
            f"{option('innovations', 'model')}."
        )
        warn_of_thin_tail(len(pool), tail, remedy, size=pool.size)
    else:
        seen = measures.losses(pool.days, position, at)
        warn_of_breaches(seen, measures.losses(component.from_laws, position, at), tail)


def band(forecast: Forecast, values: Array, tail: float) -> Array:
    """Return two rows: the bounds below and above some values of the paths, placed as risk is."""
    pool = _pool_size(forecast)
    below = -measures.value_at_risk(-values, tail, pool=pool)
    return np.array([below, measures.value_at_risk(values, tail, pool=pool)])


def notes_on_days(forecast: Forecast) -> list[str]:
    """Say so if a short history was smoothed."""
    sizes = {(len(x.pool), x.pool.size) for x in _resampled(forecast) if x.pool.is_smoothed}
    return [
        f"The history is short. Its {known} days were stretched and shrunk at random, to give "
        f"the tails that {size} days would show."
        for known, size in sorted(sizes)
    ]


def _quantiles(values: Array, levels: Sequence[float]) -> dict[str, Vector]:
    levels = np.atleast_1d(levels).tolist()
    for level in levels:
        check_probability("A quantile", level)
    labels = [f"{100 * level:g}%" for level in levels]
    return dict(zip(labels, np.quantile(values, levels, axis=0), strict=True))

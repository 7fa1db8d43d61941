"""What Bayesian and maximum-likelihood fits both offer."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd
from numpy.typing import ArrayLike

from intgarch_bayes.arrays import Seed
from intgarch_bayes.data.dates.calendar import target_dates
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.data.updating import extend
from intgarch_bayes.data.writing import write_file
from intgarch_bayes.errors import spelled, warn
from intgarch_bayes.mle.estimate import Estimate
from intgarch_bayes.process.process import NO_MOMENTS, Process
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.specification import Specification, title, whole_number
from intgarch_bayes.process.state import State
from intgarch_bayes.results.diagnostics.acf import REPLICATES, acf_bands
from intgarch_bayes.results.diagnostics.cautions import warn_of_forecast
from intgarch_bayes.results.diagnostics.checks import check_model
from intgarch_bayes.results.diagnostics.findings import Finding, Findings
from intgarch_bayes.results.display.captions import describe_days, fit_html
from intgarch_bayes.results.fits import in_sample
from intgarch_bayes.results.forecasts.forecast import Forecast
from intgarch_bayes.results.forecasts.simulation import Innovations, forecast, path_count

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ABC):
    """A fitted model. A maximum-likelihood fit counts as a posterior of one draw.

    Attributes
    ----------
    model : IntGARCHModel
        The specification that was fitted.
    """

    model: Specification
    _state: State
    _estimate: Estimate

    _has_bands: ClassVar[bool]

    @property
    def params(self) -> pd.Series:
        """The estimates by name: posterior means, or the maximum of the likelihood."""
        return self._state.structure.by_name(self._state.theta.mean(axis=0))

    @property
    def data(self) -> pd.DataFrame:
        """Each day's ``center``, ``radius`` and what else the model reads, updates included."""
        structure = self._state.structure
        needs = structure.needs
        columns = self._state.sample.columns
        table = self._state.sample.rows.frame()[structure.parts + needs.measured]
        if "rv" in structure.regressors:
            table["rv"] **= 2  # as it was given
        table.attrs["anchor"] = self.model.anchor
        for name in needs.events:
            table[name] = columns[name.lower()].astype(int)
        if needs.events:
            table.attrs["events"] = list(needs.events)
            table.attrs["closes_at"] = self._state.closes_at
        return table

    def process(self) -> Process:
        """Return the process at ``params``, for its moments and for simulation."""
        state = self._state
        if state.difference:
            raise ValueError(f"A process treats all days alike, but {state.difference}.")
        return Process(self.model, state.structure, state.theta.mean(axis=0), state)

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """Return the estimates as a DataFrame, which prints with a heading and notes."""

    def check(self) -> Findings:
        """Check the fit against its data.

        Returns
        -------
        Findings
            A tuple of ``(name, passed, message, remedy)`` for convergence, stationarity,
            dispersion, coverage, autocorrelation, independence, tails and memory. ``seasons`` and
            ``events`` join them if the days show a pattern that calls for that option.
            ``.failed`` lists names.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel().fit_mle(ig.load_sp500().loc["2017":])
        >>> "coverage" in fit.check().failed  # the published model's intervals are too wide
        True
        """
        return self._findings

    def volatility(self, prob: float = 0.9) -> pd.DataFrame:
        """Return each day's ``h``, ``variance`` and ``volatility``, from the days before it.

        Parameters
        ----------
        prob : float
            The mass of a Bayesian fit's central credible bands, in columns such as ``h_lower``
            and ``h_upper``.

        Returns
        -------
        pandas.DataFrame
            By date, in log returns a day. With events, seasons or a level, ``h`` is that of an
            ordinary day, ``variance`` has the day's factors, and ``range_variance`` only its range
            factor.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> fit.volatility()["volatility"].tail(2).round(3).tolist()
        [0.022, 0.019]
        """
        return in_sample.volatility(self._state, prob, bands=self._has_bands)

    def residuals(self) -> pd.DataFrame:
        """Return ``center`` and ``radius`` divided by h, with ``center_pit`` and ``radius_pit``.

        A PIT value is the one-step predictive probability of a value below the observed one. They
        are uniform if the model is right.

        Returns
        -------
        pandas.DataFrame
            By date. No column has a unit, and the PIT values lie between 0 and 1.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> inside = fit.residuals()["radius_pit"].between(0.05, 0.95)
        >>> print(f"{inside.mean():.0%} of the radii lay in their 90% intervals")
        90% of the radii lay in their 90% intervals
        """
        return in_sample.residuals(self._state)

    def forecast(
        self,
        horizon: int = 1,
        *,
        innovations: str | None = None,
        random_seed: Seed = None,
        paths: int | None = None,
        dates: ArrayLike | None = None,
        recent: int = RECENT,
        future: Mapping[str, object] | pd.DataFrame | None = None,
        calendar: str | None = None,
    ) -> Forecast:
        """Simulate the days after the last observed one.

        Parameters
        ----------
        horizon : int
            The number of days.
        innovations : {"model", "empirical"}, optional
            Draw each day from the model's laws, or resample whole past days, each divided by its
            h. The candlestick preset, and any model with one of its options, resamples by default.
        random_seed : int or numpy.random.Generator, optional
        paths : int, optional
            By default 20,000, and fewer beyond 100 steps.
        dates : sequence of dates, optional
            The target of each step. By default the data's own week goes on, without holidays.
        recent : int
            How many of the last days are resampled.
        future : mapping or pandas.DataFrame, optional
            The dates or times of each event, as for ``with_events``: the whole schedule, or an
            empty list if none is coming. A model with events needs this.

            Also a scenario for a level or a regressor, by name: one number, or one for each step.
            A day's value acts on the day after it. Where none is given, or NaN, the column is
            simulated with the rest of the day. After ``from_pymc``, these are the values of the
            ``pm.Data`` behind mu and the factors, which act on their own day.
        calendar : str, optional
            An exchange's code, such as ``"XNYS"``, whose holidays the targets skip. This needs the
            package ``exchange-calendars``.

        Returns
        -------
        Forecast
            The simulated paths. ``summary()`` gives their volatility, ``risk()`` their value at
            risk and expected shortfall, and ``paths()`` their prices.

        References
        ----------
        Barone-Adesi, Giannopoulos and Vosper (1999), "VaR without correlations for portfolios of
        derivative securities", for the resampling of past days.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices = ig.load_sp500().loc["2016":"2018-11-30"]
        >>> forecast = ig.IntGARCHModel.candlestick().fit_mle(prices).forecast(2, random_seed=1)
        >>> forecast.summary()["target"].dt.strftime("%a %d %b").tolist()
        ['Mon 03 Dec', 'Tue 04 Dec']
        """
        horizon = whole_number("horizon", horizon, 1)
        paths = path_count(self._state, horizon, paths)
        targets = target_dates(self._state.sample.dates, horizon, dates, calendar)
        guessed = dates is None and calendar is None
        state = self._state.with_future(future, targets, guessed=guessed)
        source = Innovations.of(state, innovations, recent)
        result = forecast(state, targets, source, paths, random_seed)
        warn_of_forecast(state, horizon)
        return result

    def acf(
        self,
        max_lag: int = 20,
        *,
        of: str = "interval",
        prob: float = 0.9,
        replicates: int = REPLICATES,
        innovations: str | None = None,
        random_seed: Seed = None,
    ) -> pd.DataFrame:
        """Return the observed ACF beside what the model expects, by lag.

        Parameters
        ----------
        max_lag : int
        of : {"interval", "center", "radius"}
        prob : float
            The mass of the bands.
        replicates : int
            The number of simulated series.
        innovations : {"model", "empirical"}, optional
            As for ``forecast``. The simulated series resample all observed days.
        random_seed : int or numpy.random.Generator, optional

        Returns
        -------
        pandas.DataFrame
            ``sample`` is observed. ``predictive`` is the median sample ACF of series simulated
            from the fit, and ``sample`` should lie between its ``_lower`` and ``_upper``.
            ``theoretical`` is the process's own ACF, with its credible band. It is NaN, with a
            warning, if the process is not weakly stationary. With events, seasons or a level it is
            that of ordinary days, while the other two are of real ones.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> table = fit.acf(2, of="radius", replicates=20, random_seed=1)
        >>> table["sample"].round(2).tolist()
        [1.0, 0.69, 0.61]
        """
        resample = Innovations.of(self._state, innovations, RECENT).resample
        table = acf_bands(self._state, resample, max_lag, of, prob, replicates, random_seed)
        share = table.attrs["stationary_share"]
        if self.model.regressors:
            caution = f"There is no theoretical ACF. {NO_MOMENTS}"
        elif share == 0:
            caution = "The fit is not weakly stationary, so it has no theoretical ACF."
        else:
            caution = (
                f"The theoretical ACF is that of the {share:.1%} of draws that are stationary."
            )
        if share < 1:
            warn(caution, UserWarning, topic="No theoretical ACF", moves_today=False)
        return table

    def update(self, data: pd.DataFrame, *, repair: bool = False) -> Self:
        """Return a fit with the same parameters, filtered through the later days of ``data``.

        ``data`` may repeat known days. Their prices may differ by one common factor, as after an
        adjustment for a dividend or a split, and the last known bar may be revised. It needs a
        column for each event, regressor and level, and for each ``pm.Data`` that varies by day.

        Parameters
        ----------
        data : pandas.DataFrame
        repair : bool
            Mend the later days, and the last five known ones, as ``repair`` does. The fit keeps
            the prices as they were given, so a repair lasts through later updates and saving.

        Returns
        -------
        Fit
            A new fit of the same kind, whose forecasts start from the last day of ``data``. This
            one is not changed.

        Raises
        ------
        DataError
            If ``data`` repeats an earlier day with other values.

        Warns
        -----
        DataWarning
            If days seem to be skipped, or the new prices look wrong.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices = ig.load_sp500()
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(prices.loc["2016":"2018-11"])
        >>> print(fit.update(prices.loc["2018-11":]).data.index[-1].date())
        2018-12-31
        """
        needs = self._state.structure.needs
        sample = extend(self._state.sample, data, needs, repair=repair)
        state = self._state.updated(sample, data)
        return replace(self._with_sample(sample), _state=state)

    def report(
        self,
        path: str | os.PathLike[str],
        horizon: int = 10,
        *,
        level: float = 0.01,
        **options: Any,
    ) -> None:
        """Write one HTML page on the risk, which needs no other file and no network.

        It holds the risk of a long and a short position, the volatility behind it, the coming
        events, the worst past losses, a backtest, the checks, the versions and the seed. Warnings
        go on the page, those on the fitted prices included.

        Parameters
        ----------
        path : str or path-like
            An old file is replaced.
        horizon : int
        level : float
            The probability of a breach. 0.99 is read as 0.01.
        **options
            Those of ``forecast``, such as ``random_seed``, ``future`` and ``calendar``.
        """
        # The report draws pictures, so it lies above this layer, and is loaded only on demand.
        import_module("intgarch_bayes.report.fit").write(self, path, horizon, level, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one netCDF file, which ``load`` reads. An old file is replaced.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> import tempfile
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/fit.nc")
        ...     ig.load(f"{folder}/fit.nc").params.equals(fit.params)
        True
        """
        write_file(path, file_content(self))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {heading(self)}>"

    def _repr_html_(self) -> str:
        caption = describe_days(self.model, self._estimate.state.sample.dates, self.data.index[-1])
        return fit_html(caption, self.summary(), self.check())

    @abstractmethod
    def _convergence(self) -> Finding:
        """Say whether the sampler or the optimizer did its job."""

    def _groups(self) -> "dict[str, xr.Dataset]":
        """Return what a file must hold besides the specification, the data and the estimate."""
        return {}

    def _with_sample(self, sample: Sample) -> Self:
        return replace(self, _state=replace(self._state, sample=sample))

    @cached_property
    def _findings(self) -> Findings:
        return Findings([self._convergence(), *check_model(self.model, self._state)])

    def _failure_notes(self) -> list[str]:
        failed = self.check().failed
        more = spelled("; check() gives remedies", "")
        return [f"Failed checks: {', '.join(failed)}{more}."] if failed else []


def file_content(fit: Fit) -> bytes:
    """Return what ``Fit.save`` writes."""
    from intgarch_bayes.results.fits.storage import encode_fit

    return encode_fit(fit.model, fit._state, fit._estimate, fit._groups())


def heading(fit: Fit) -> str:
    """Describe a fit's model and days in one line."""
    fitted = fit._estimate.state.sample.dates
    dates = fit._state.sample.dates
    text = f"{len(fitted):,} days from {show_date(fitted[0])} to {show_date(fitted[-1])}"
    updated = f", filtered to {show_date(dates[-1])}" if len(dates) > len(fitted) else ""
    return f"{title(fit.model)}; {text}{updated}"

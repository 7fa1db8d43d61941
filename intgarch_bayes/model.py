"""The front of the package: a specification that builds and fits itself, and loading."""

import dataclasses
import html
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
from numpy.typing import ArrayLike

from intgarch_bayes.data.sample import as_sample
from intgarch_bayes.data.tables import Table
from intgarch_bayes.errors import DataError, blaming, option, spelled
from intgarch_bayes.mle.estimate import Estimate, estimate, require_all_kinds, warn_of_unused_priors
from intgarch_bayes.process.equities import equity_priors
from intgarch_bayes.process.prior import FrozenMapping, Prior, has_learned, plain_prior
from intgarch_bayes.process.process import Process, make_process
from intgarch_bayes.process.specification import Specification, title
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.diagnostics.cautions import warn_of_estimate, warn_of_rare_kinds
from intgarch_bayes.results.display.equations import equations
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.fits.bayesian import (
    BayesianFit,
    warn_if_contradicted,
    warn_if_unreliable,
)
from intgarch_bayes.results.fits.mle import MLEFit

if TYPE_CHECKING:
    import pymc as pm

_CALIBRATED: dict[str, Any] = {
    "anchor": "close",
    "center_dist": "t",
    "radius_dist": "lognormal",
    "leverage": True,
    "window": (22, 125),
}
_CANDLESTICK = _CALIBRATED | {"leverage": "close", "wick": True, "coupled": True}


@dataclasses.dataclass(frozen=True, repr=False)
class IntGARCHModel(Specification):
    """An immutable Int-GARCH specification. The defaults are the published model.

    Printing it shows its equations and priors.

    Parameters
    ----------
    p : int, default 1
        The number of lags of the absolute center. It may be 0 beside the wick or the fall of the
        close.
    q : int, default 1
        The number of lags of the radius.
    w : int, default 1
        The number of lags of h. It may be 0.
    stationarity : {"weak", "mean", None}
        The prior is truncated to where h has a finite variance, or a finite mean, or not at all.
        Maximum likelihood ignores this.
    priors : mapping or "equities", optional
        A ``Prior`` or a PyMC ``.dist()`` for any parameter, by name. It is truncated too. A
        number fixes the parameter, in maximum likelihood as well. ``learn_priors`` makes such a
        mapping from other assets' fits, and ``"equities"`` is one that ships for the presets.
    anchor : {"range", "close"}
        See ``interval_returns``.
    center_dist : {"normal", "t"}
        ``"t"`` has variance 1, and adds the parameter ``nu``.
    radius_dist : {"unit_gamma", "gamma", "lognormal"}
        All have mean k. The first is Gamma(k, 1); the others add ``radius_shape`` or
        ``radius_sigma``.
    leverage : {False, True, "close"}
        True adds ``alpha_fall``, the coefficient of ``max(-center[t-1], 0)``. ``"close"`` adds
        ``alpha_close``, that of the fall of the close, and needs the close anchor.
    window : int or sequence of int, default None
        Adds ``beta_window``, the coefficient of the mean of so many last radii, or one for each
        of several lengths.
    coupled : bool, default False
        The center scales with the day's own radius, so that large moves come with wide ranges.
    wick : bool, default False
        Adds ``beta_wick``, the coefficient of the log range less the body from open to close. It
        needs the close anchor.
    regressors : sequence of str, default ()
        Columns of the data that are known at each day's close and never negative. Each adds
        ``delta[column]`` times yesterday's value to h. A column ``rv`` enters as its root.
    events : sequence of str, default ()
        Columns of 0 and 1, as from ``with_events``, that mark days which are known in advance. Each
        adds ``range_factor[column]`` and ``gap_factor[column]``, which scale that day's range and
        its overnight gap, and no later day. A factor of 1 means no effect.
    seasons : sequence of {"weekday", "time", "year_end"}, default ()
        Likewise for each weekday (``Mon``), each time of day (``09:30``), or 22 to 31 December
        (``year_end``). The factors of the weekdays multiply to 1, as do those of the times.
    scaled_by : str, optional
        A positive column of the data, such as the VIX, that is known at each day's close. Each day
        is scaled by the value of the day before, over its geometric mean on the fitted days, to the
        power ``elasticity[column]``. Forecasts move the column along each path.
    sharpe : float, optional
        The annual Sharpe ratio that resampled days are given in place of their own mean, which is
        mostly noise. 0 is no drift. It needs the close anchor, and changes no estimate.

    References
    ----------
    Sun, Lian, Lu, Loveland and Blackhurst (2019), "An interval-valued GARCH model for range-
    measured return processes", arXiv:1901.02947.

    Examples
    --------
    >>> from intgarch_bayes import load_sp500
    >>> fit = IntGARCHModel().fit_mle(load_sp500().loc["2006":"2011"])
    >>> round(float(fit.params["k"]), 2)
    1.66
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "priors", self._checked_priors())

    def _checked_priors(self) -> Mapping[str, Prior] | None:
        if isinstance(self.priors, str) and self.priors == "equities":
            plain = dataclasses.replace(self, priors=None)
            return FrozenMapping(equity_priors(_preset_of(plain), describe(plain)))
        if not isinstance(self.priors, Mapping | None):
            raise ValueError(
                f'priors must map parameter names to priors, or be "equities"; not {self.priors!r}.'
            )
        if not self.priors:
            return None
        structure = describe(dataclasses.replace(self, priors=None))
        structure.chosen_priors(self.priors, checked=False)
        priors = {name: _as_prior(name, x) for name, x in self.priors.items()}
        structure.with_fixed(structure.chosen_priors(priors, checked=False))
        return FrozenMapping(priors)

    @classmethod
    def calibrated(cls, **changes: Any) -> Self:
        """Return the preset for prices without opens.

        It has the close anchor, Student-t centers, log-normal radii, leverage, and windows of 22
        and 125 days.

        Parameters
        ----------
        **changes
            Any argument of ``IntGARCHModel``, to replace the preset's.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> ig.IntGARCHModel.calibrated(window=22).anchor
        'close'
        """
        return cls(**(_CALIBRATED | changes))

    @classmethod
    def candlestick(cls, **changes: Any) -> Self:
        """Return the recommended preset, for volatility and risk. It reads all four prices.

        It is ``calibrated`` with coupled errors, and with the fall of the close and the wick in
        place of the terms in the center. Its forecasts resample past days by default.

        Parameters
        ----------
        **changes
            Any argument of ``IntGARCHModel``, to replace the preset's.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> model = ig.IntGARCHModel.candlestick(events=["earnings"], priors="equities")
        >>> model.events
        ('earnings',)
        """
        options = {**_CANDLESTICK, **changes}
        reads_candle = options["wick"] or options["leverage"] == "close"
        options.setdefault("p", 0 if reads_candle else 1)
        return cls(**options)

    def process(self, **parameters: ArrayLike | Mapping[str, float]) -> Process:
        """Return the process at given parameters, for its moments and for simulation.

        Parameters
        ----------
        **parameters : float or sequence of float
            ``k``, ``mu``, ``alpha``, ``beta``, ``gamma`` and those that the options add.
            ``range_factor`` and ``gap_factor`` may also map labels to values.

        Returns
        -------
        Process
            It has ``moments``, ``acf`` and ``simulate``.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> process = ig.IntGARCHModel().process(k=1.2, mu=0.07, alpha=0.18, beta=0.23, gamma=0.17)
        >>> round(process.moments().persistence, 2)
        0.59
        """
        return make_process(self, parameters)

    def fit_mle(
        self, data: pd.DataFrame, method: str | None = None, *, start: str = "mean"
    ) -> MLEFit:
        """Fit by maximum likelihood. Coefficients are non-negative; stationarity is not imposed.

        Parameters
        ----------
        data : pandas.DataFrame
            Prices, or ``center`` and ``radius``.
        method : {"two_stage", "joint"}, optional
            The paper's two stages take k from moments first. They are the default for the
            published error laws, and ``"joint"`` for all others.
        start : {"mean", "zero"}
            The h of the days before the first: mean absolute center over sqrt(2/pi), or 0.

        Returns
        -------
        MLEFit
            Its forecasts take the estimate as certain.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> fit.method, fit.converged
        ('joint', True)
        """
        warn_of_unused_priors(self.priors)
        found = self._estimate(data, method, start, bayesian=False)
        return MLEFit(self, found.state, found)

    def build(
        self, data: pd.DataFrame | Mapping[str, pd.DataFrame], *, engine: str = "kernel"
    ) -> "pm.Model":
        """Return a plain ``pm.Model``: of one asset, or the hierarchical model of several.

        In the hierarchy each asset has parameters of its own, along the dim ``asset``. They are
        functions of unbounded ``coordinates``, each of which is normal across the assets around a
        ``usual`` value, with a ``spread``. So an asset with few days borrows from the others. Every
        draw has the model's ``stationarity``, in prior predictive draws too.

        The hierarchy takes the place of the priors, so ``priors`` may hold only numbers. These fix
        a parameter for all assets, and a coefficient only at 0.

        Parameters
        ----------
        data : pandas.DataFrame, or mapping of them
            Prices, or ``center`` and ``radius``. A table for each asset, by name, gives the
            hierarchy. Their dates may differ, and each is observed under its name.
        engine : {"kernel", "scan"}
            See ``IntGARCH``.

        Returns
        -------
        pymc.Model
            For ``pm.sample`` and PyMC's other tools. ``from_pymc`` turns its draws into a fit of
            this model, one asset at a time. For one asset, chains start near the MLE.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices = ig.load_sp500()
        >>> tables = {"long": prices.loc["2015":"2017"], "short": prices.loc["2018-10":]}
        >>> pooled = ig.IntGARCHModel.candlestick().build(tables)
        >>> pooled.free_RVs, pooled.observed_RVs
        ([usual, spread, coordinates], [long, short])
        """
        if isinstance(data, Mapping):
            return self._build_hierarchy(data, engine)
        from intgarch_bayes.bayes.building import build

        return build(self, self._estimate(data).state, engine)

    def _build_hierarchy(self, tables: Mapping[str, Table], engine: str) -> "pm.Model":
        from intgarch_bayes.bayes.hierarchy import build_hierarchy, check_priors

        check_priors(self, describe(self))
        names = [str(name) for name in tables]
        if not names or "" in names or len(set(names)) < len(names):
            raise DataError(f"A hierarchy needs assets, each with a name of its own, not {names}.")
        estimates = {}
        for name, table in zip(names, tables.values(), strict=True):
            with blaming(name):
                estimates[name] = self._estimate(table, pooled=len(names) > 1).state
        return build_hierarchy(self, estimates, engine)

    def fit(
        self, data: pd.DataFrame, *, log_likelihood: bool = False, **sampler_options: Any
    ) -> BayesianFit:
        """Sample the posterior with NUTS, starting near the MLE.

        With the options named below and any common prior, one cached kernel serves every model,
        so sampling starts at once. Anything else goes through ``pm.sample``, which compiles, and
        a line says why. An option that the chosen sampler would pass over is refused.

        Parameters
        ----------
        data : pandas.DataFrame
            Prices, or ``center`` and ``radius``.
        log_likelihood : bool
            Keep the log likelihood of each draw and day, which ``az.loo`` needs.
        **sampler_options
            Those of ``pm.sample``, such as ``random_seed``, ``cores``, ``progressbar``, ``quiet``
            and ``max_treedepth``, and ``engine``. The defaults are 4 ``chains`` of 1,000 ``draws``
            after 1,000 to ``tune``, ``nuts_sampler="nutpie"`` and ``target_accept=0.9``.
            ``initvals`` maps parameters, such as ``"k"``, to the values where chains start.

        Returns
        -------
        BayesianFit
            Its forecasts and bands carry the uncertainty about the parameters.

        Warns
        -----
        ConvergenceWarning
            If the chains disagree, or many draws diverged.
        DataWarning
            If prices look wrong.

        References
        ----------
        Hoffman and Gelman (2014), "The No-U-Turn Sampler".

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices, model = ig.load_sp500().loc["2017":], ig.IntGARCHModel.candlestick()
        >>> fit = model.fit(prices, draws=200, tune=200, chains=2, random_seed=1, progressbar=False)
        >>> fit.summary().columns.tolist()
        ['mean', 'sd', '5%', '95%', 'ess_bulk', 'r_hat', 'mle', 'mle_se']
        """
        found = self._estimate(data)
        from intgarch_bayes.sampling.chains import sample_posterior

        state, groups = sample_posterior(
            self, found.state, sampler_options, log_likelihood=log_likelihood
        )
        fit = BayesianFit(self, state, found, groups)
        if sampler_options.get("compute_convergence_checks") is not False:
            warn_if_unreliable(fit)
            warn_if_contradicted(fit)
        return fit

    def _estimate(
        self,
        data: Table,
        method: str | None = None,
        start: str = "mean",
        *,
        bayesian: bool = True,
        pooled: bool = False,
    ) -> Estimate:
        structure = describe(self)
        found = estimate(structure, as_sample(data, structure.needs), method, start)
        if not bayesian:
            require_all_kinds(found)
        warn_of_estimate(found, informed=pooled or (bayesian and has_learned(self.priors)))
        warn_of_rare_kinds(found, bayesian=bayesian)
        return found

    def __repr__(self) -> str:
        return equations(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(equations(self))}</pre>"


def _preset_of(model: IntGARCHModel) -> str:
    """Name the preset whose coefficients mean what a model's do."""
    kept = ("stationarity", "center_dist", "regressors", "events", "seasons", "scaled_by", "sharpe")
    changes = {name: getattr(model, name) for name in kept}
    # In the published law, k is also the spread of the radii.
    if model.radius_dist == "gamma":
        changes["radius_dist"] = "gamma"
    for name in ("candlestick", "calibrated"):
        if vars(getattr(IntGARCHModel, name)(**changes)) == vars(model):
            return name
    presets = spelled(
        "IntGARCHModel.candlestick() and .calibrated()", "--candlestick and --calibrated"
    )
    raise ValueError(
        f"{option('priors', 'equities')} is for the presets {presets}, with their own terms; this "
        f"model is {title(model)}. For it, ig.learn_priors makes priors from fits of other assets."
    )


def _as_prior(name: str, value: object) -> Prior:
    """Do as ``marginals.as_prior``, and import PyMC only for one of its variables."""
    plain = plain_prior(name, value)
    if plain is not None:
        return plain
    from intgarch_bayes.bayes.marginals import as_prior

    return as_prior(name, value)


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that ``Fit.save`` wrote, or the one in a folder that ``intgarch fit`` wrote.

    Returns
    -------
    Fit
        A ``BayesianFit`` or an ``MLEFit``, as it was saved. ``Fit.save`` has an example.

    Raises
    ------
    DataError
        If the file is truncated, is not a saved fit, or comes from a newer release.
    """
    from intgarch_bayes.results.fits.storage import read_fit

    model, state, found, groups = read_fit(path, IntGARCHModel)
    return BayesianFit(model, state, found, groups) if groups else MLEFit(model, state, found)

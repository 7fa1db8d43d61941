"""The backtest: every model on every asset."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import track

from intgarch_bayes.data import Needs
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, about, spelled, warn
from intgarch_bayes.evaluation.assets import Asset, prepare
from intgarch_bayes.evaluation.baselines import Forecaster
from intgarch_bayes.evaluation.breaches import KnownDays
from intgarch_bayes.evaluation.result import Backtest
from intgarch_bayes.evaluation.scheduling import run_all
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.evaluation.tails import warn_of_short_pool
from intgarch_bayes.evaluation.task import Outcome, builds_a_model, reason, run_task
from intgarch_bayes.process.specification import OwnModel, Specification
from intgarch_bayes.process.structure import describe

Key = tuple[Any, Any]
_MOSTLY = 0.95


def backtest(
    prices: pd.DataFrame | Mapping[Any, pd.DataFrame],
    models: Mapping[str, Any],
    *,
    start: Any,
    horizons: Sequence[int] = (1,),
    refit_every: int | None = 1,
    method: str = "mle",
    executor: Any = None,
    window: int | None = None,
    innovations: str | None = None,
    var_level: float = 0.01,
    checkpoint: str | os.PathLike[str] | None = None,
    random_seed: int = 0,
    sampler_options: Mapping[str, Any] | None = None,
    progressbar: bool = True,
    risk: float | Sequence[float] = (),
    position: str = "long",
) -> Backtest:
    """Forecast each day's variance from the days before it, and keep the results for scoring.

    A window or an asset that fails is recorded in ``.failures``, and the rest goes on.

    Parameters
    ----------
    prices : pandas.DataFrame or mapping of them
        One table, or a table for each asset. A column ``rv`` is the realized variance to score
        against; without it, Parkinson's range-based estimator is.
    models : mapping
        Names to ``IntGARCHModel`` specifications, ``baselines`` or other forecasters. A function
        from a table of prices to a ``pm.Model`` is one too. It is sampled whatever ``method`` is.
    start : date or None
        The first day to forecast. ``None`` fits all days once, and scores in sample.
    horizons : sequence of int
        How many days ahead. Each is a forecast of that one day.
    refit_every : int or None
        Days between updates of the parameters; ``None`` keeps the first.
    method : {"mle", "bayes"}
        How Int-GARCH is fitted. ``"bayes"`` updates the posterior by Pareto-smoothed importance
        sampling, and samples it anew when the weights degrade.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run each pair of asset and model. Results do not depend on it.
    window : int, optional
        Fit only so many last days. By default the window expands.
    innovations : {"model", "empirical"}, optional
        The errors behind Int-GARCH's value at risk and CRPS; see ``Fit.forecast``.
    var_level : float
        The probability of a breach in ``Backtest.var_tests``, which is about the next low.
    checkpoint : path, optional
        A folder that keeps finished pairs, so that an interrupted run resumes.
    random_seed : int
    sampler_options : mapping, optional
        Passed on as in ``IntGARCHModel.fit``.
    progressbar : bool
    risk : float or sequence of float
        Levels at which to forecast value at risk and expected shortfall, from close to close over
        each horizon, into ``Backtest.risk``. Baselines resample their last 1,500 standardized
        returns, which is filtered historical simulation.
    position : {"long", "short"}
        The side whose risk that is.

    Returns
    -------
    Backtest
        The forecasts. ``scores()`` and ``compare()`` judge their variances, and
        ``risk_scores()`` their risk.

    References
    ----------
    Bürkner, Gabry and Vehtari (2020), "Approximate leave-future-out cross-validation for
    Bayesian time series models", for ``method="bayes"``.

    Examples
    --------
    >>> import intgarch_bayes as ig
    >>> models = {"Int-GARCH": ig.IntGARCHModel(), "CARR": ig.baselines.CARR()}
    >>> result = backtest(ig.load_sp500(), models, start="2018-01-01", refit_every=None)
    >>> result.scores()["days"].tolist()
    [251, 251]
    """
    options = dict(sampler_options or {})
    fitting = (start, horizons, refit_every, window, method)
    settings = Settings(*fitting, innovations, var_level, random_seed, options, risk, position)
    plan = _Plan(prices, _checked(models), settings, checkpoint)
    outcomes: Iterable[tuple[Key, Outcome]] = plan.run(executor)
    console = Console(stderr=True)
    if progressbar and (console.is_terminal or console.is_jupyter):
        outcomes = track(outcomes, "Backtest", len(plan.keys), console=console, transient=True)
    finished = dict(outcomes)
    seasons = (name for x in models.values() if isinstance(x, Specification) for name in x.seasons)
    known_days = KnownDays(plan.events, tuple(dict.fromkeys(seasons)))
    result = Backtest._of({x: finished[x] for x in plan.keys}, plan.proxies, settings, known_days)
    if len(failures := result.failures):
        asset, model, _, why = failures.iloc[0]
        table = spelled(".failures", "failures.csv")
        count = f"{len(failures):,} window(s) or asset(s) failed, and are listed in {table}."
        warn(f"{count} The first, {model!r} on {asset!r}: {why}", UserWarning)
    for caution in dict.fromkeys(f"{x[1]}: {y}" for x in plan.keys for y in finished[x].cautions):
        warn(caution, UserWarning)
    if settings.risk and (left := set(result.details["model"]) - set(result.risk["model"])):
        names = ", ".join(sorted(map(repr, left)))
        warn(f"No risk for {names}: a forecaster of one's own gives only variances.", UserWarning)
    return result


def _checked(models: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(models, Mapping) or not models:
        raise ValueError('models must map names to models, such as {"GARCH": baselines.GARCH()}.')
    for name, model in models.items():
        if isinstance(model, type):
            raise ValueError(f"Model {name!r} is a class. Call it: {model.__name__}().")
        if isinstance(model, OwnModel):
            raise ValueError(
                f"Model {name!r} came from from_pymc, and a backtest cannot refit your PyMC model. "
                "Pass a function that builds that model from a table of prices."
            )
        if not (isinstance(model, Specification | Forecaster) or builds_a_model(model)):
            raise ValueError(
                f"Model {name!r} is no IntGARCHModel, and has no fit method. For a PyMC model, "
                "pass a function that builds it from a table of prices."
            )
    return dict(models)


def _warn_of_the_proxy(asset: Asset) -> None:
    """Say so if many forecasts cannot be scored, or not against the table's own ``rv``."""
    proxy, scored = asset.proxy.iloc[1:], asset.proxy.iloc[1:].dropna()
    if "rv" in asset.table and proxy.name != "rv":
        warn(f"rv has no value on the forecast days, so the proxy is {proxy.name} instead.")
    elif len(scored) < _MOSTLY * len(proxy):
        span = (
            f"from {show_date(scored.index[0])} to {show_date(scored.index[-1])}"
            if len(scored)
            else "on no day"
        )
        warn(
            f"The variance is scored on {len(scored):,} of {len(proxy):,} forecast days: "
            f"{proxy.name} is missing or 0 on the others, and known {span}."
        )


def _needs(model: Any) -> Needs | None:
    if isinstance(model, Specification):
        return describe(model).needs
    return Needs(model.anchor) if hasattr(model, "anchor") else None


class _Plan:
    """Prepares assets one at a time, so that only their proxies stay in memory."""

    def __init__(
        self, prices: Any, models: dict[str, Any], settings: Settings, folder: Any
    ) -> None:
        self._single = not isinstance(prices, Mapping)
        self._tables = {"asset": prices} if self._single else prices
        if not self._tables:
            raise ValueError("prices holds no asset.")
        self._models, self._settings, self._store = models, settings, None
        if folder is not None:
            from intgarch_bayes.evaluation.checkpoints import Checkpoints

            self._store = Checkpoints(folder, settings)
        self.keys = [(asset, model) for asset in self._tables for model in models]
        self.proxies: dict[Any, pd.Series] = {}
        self.events: dict[Any, pd.DataFrame] = {}
        self._settled: list[tuple[Key, Outcome]] = []

    def run(self, executor: Any) -> Iterator[tuple[Key, Outcome]]:
        for (key, sources), outcome in run_all(run_task, self._tasks(), executor):
            if isinstance(outcome, BaseException):
                outcome = Outcome({}, [(None, reason(outcome))], 0)
            elif self._store is not None and outcome.columns:
                self._store.store(key, sources, outcome)
            yield key, outcome
            while self._settled:
                yield self._settled.pop()
        yield from self._settled

    def _tasks(self) -> Iterator[tuple[tuple[Key, Any], tuple[Any, ...]]]:
        for name in self._tables:
            if (asset := self._prepare(name)) is None:
                continue
            for label, model in self._models.items():
                key, sources, done = (name, label), None, None
                if self._store is not None:
                    sources = self._store.sources(asset, model)
                    done = self._store.load(key, sources)
                if done is None:
                    yield (key, sources), (asset, model, self._settings)
                else:
                    self._settled.append((key, done))

    def _prepare(self, name: Any) -> Asset | None:
        needs = [_needs(model) for model in self._models.values()]
        try:
            with about(None if self._single else name):
                whole = any(map(builds_a_model, self._models.values()))
                asset = prepare(self._tables[name], self._settings.start, needs, whole=whole)
        except (DataError, OSError) as error:
            if self._single:
                raise
            failed = Outcome({}, [(None, reason(error))], 0)
            self._settled += [((name, label), failed) for label in self._models]
            return None
        with about(None if self._single else name):
            _warn_of_the_proxy(asset)
            warn_of_short_pool(asset, self._models.values(), self._settings)
        self.proxies[name], self.events[name] = asset.proxy, asset.events
        return asset

"""The backtest: every model on every asset."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich.console import Console
from rich.progress import track

from intgarch_bayes.data import Needs
from intgarch_bayes.errors import DataError, about
from intgarch_bayes.evaluation import cautions
from intgarch_bayes.evaluation.assets import Asset, Proxy, prepare
from intgarch_bayes.evaluation.baselines import Forecaster, LogHAR
from intgarch_bayes.evaluation.breaches import KindsOfDay
from intgarch_bayes.evaluation.outcome import Key, Outcome
from intgarch_bayes.evaluation.result import Backtest
from intgarch_bayes.evaluation.scheduling import run_all
from intgarch_bayes.evaluation.settings import (
    BacktestSettings,
    FirstDay,
    read_days,
    read_horizons,
    read_levels,
)
from intgarch_bayes.evaluation.tables import Tables
from intgarch_bayes.evaluation.task import Model, builds_a_model, run_task
from intgarch_bayes.mle.estimate import FEWEST_DAYS
from intgarch_bayes.process.specification import OwnModel, Specification, whole_number
from intgarch_bayes.process.structure import describe
from intgarch_bayes.risk.measures import tail_probability

if TYPE_CHECKING:
    from distributed import Client


def backtest(
    prices: pd.DataFrame | Mapping[Any, pd.DataFrame],
    models: Mapping[str, Model],
    *,
    start: FirstDay,
    horizons: Sequence[int] = (1,),
    refit_every: int | None = 1,
    method: str = "mle",
    executor: "Executor | Client | None" = None,
    window: int | None = None,
    innovations: str | None = None,
    var_level: float = 0.01,
    checkpoint: str | os.PathLike[str] | None = None,
    random_seed: int = 0,
    sampler_options: Mapping[str, object] | None = None,
    progressbar: bool = True,
    risk: float | Sequence[float] = (),
    position: str = "long",
    cumulative: bool = False,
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
        How many days ahead. Each is a forecast of that one day, unless ``cumulative``.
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
        For every model that is sampled, as in ``IntGARCHModel.fit``.
    progressbar : bool
    risk : float or sequence of float
        Levels at which to forecast value at risk and expected shortfall, from close to close over
        each horizon, into ``Backtest.risk``. Baselines resample their last 1,500 standardized
        returns, which is filtered historical simulation.
    position : {"long", "short"}
        The side whose risk that is.
    cumulative : bool
        Forecast the variance of the whole period from the origin to each horizon, and score it
        against the proxy's sum. Risk is always that of the whole period.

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
    settings = BacktestSettings(
        start=start,
        horizons=read_horizons(horizons),
        refit_every=read_days("refit_every", refit_every, 1),
        window=read_days("window", window, FEWEST_DAYS + 1),
        method=method,
        innovations=innovations,
        var_level=tail_probability(var_level),
        random_seed=whole_number("random_seed", random_seed, 0),
        sampler_options=dict(sampler_options or {}),
        risk=read_levels(risk),
        position=position,
        cumulative=cumulative,
    )
    _check_models(models, settings)
    cautions.warn_of_unused_priors(models, settings)
    plan = _Plan(prices, models, settings, checkpoint)
    running: Iterable[tuple[Key, Outcome]] = plan.run(executor)
    console = Console(stderr=True)
    if progressbar and (console.is_terminal or console.is_jupyter):
        running = track(running, "Backtest", len(plan.keys), console=console, transient=True)
    finished = dict(running)
    outcomes = {key: finished[key] for key in plan.keys}
    tables = Tables.of(outcomes, plan.proxies, settings)
    cautions.warn_of_outcomes(outcomes, tables, settings)
    seasons = [name for x in models.values() if isinstance(x, Specification) for name in x.seasons]
    kinds = KindsOfDay(plan.events, tuple(dict.fromkeys(seasons)))
    return Backtest(tables.details, tables.failures, tables.refits, tables, kinds)


def _check_models(models: Mapping[str, Model], settings: BacktestSettings) -> None:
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
    samples = settings.method == "bayes" or any(map(builds_a_model, models.values()))
    if settings.sampler_options and not samples:
        raise ValueError('sampler_options need method="bayes".')


def _needs(model: Model) -> Needs | None:
    """Return what a model reads of a table, where that is known."""
    if isinstance(model, Specification):
        return describe(model).needs
    return model.needs if isinstance(model, LogHAR) else None


class _Plan:
    """Prepares assets one at a time, so that only their proxies stay in memory."""

    def __init__(
        self,
        prices: pd.DataFrame | Mapping[Any, pd.DataFrame],
        models: Mapping[str, Model],
        settings: BacktestSettings,
        folder: str | os.PathLike[str] | None,
    ) -> None:
        self._single = not isinstance(prices, Mapping)
        self._tables = prices if isinstance(prices, Mapping) else {"asset": prices}
        if not self._tables:
            raise ValueError("prices holds no asset.")
        self._models = models
        self._settings = settings
        self._store = None
        if folder is not None:
            from intgarch_bayes.evaluation.checkpoints import Checkpoints

            self._store = Checkpoints(folder, settings, models)
        self.keys = [(asset, model) for asset in self._tables for model in models]
        self.proxies: dict[Hashable, Proxy] = {}
        self.events: dict[Hashable, pd.DataFrame] = {}
        # Outcomes that need no work, and the fingerprints of the tasks that are under way.
        self._settled: list[tuple[Key, Outcome]] = []
        self._sources: dict[Key, dict[str, str]] = {}

    def run(self, executor: "Executor | Client | None") -> Iterator[tuple[Key, Outcome]]:
        for key, outcome in run_all(run_task, self._tasks(), executor):
            if isinstance(outcome, BaseException):
                outcome = Outcome.failed(outcome)
            elif self._store is not None and outcome.columns:
                self._store.store(key, self._sources.pop(key), outcome)
            yield key, outcome
            while self._settled:
                yield self._settled.pop()
        yield from self._settled

    def _tasks(self) -> Iterator[tuple[Key, tuple[Asset, Model, BacktestSettings]]]:
        for name in self._tables:
            asset = self._prepare(name)
            if asset is None:
                continue
            for label, model in self._models.items():
                key = (name, label)
                if not self._resumed(key, asset):
                    yield key, (asset, model, self._settings)

    def _resumed(self, key: Key, asset: Asset) -> bool:
        """Settle a task from its checkpoint, if it has one."""
        if self._store is None:
            return False
        sources = self._store.sources(asset, key[1])
        done = self._store.load(key, sources)
        if done is None:
            self._sources[key] = sources
            return False
        self._settled.append((key, done))
        return True

    def _prepare(self, name: Hashable) -> Asset | None:
        models = self._models.values()
        needs = [_needs(model) for model in models]
        whole = any(map(builds_a_model, models))
        with about(None if self._single else name):
            try:
                asset = prepare(self._tables[name], self._settings.start, needs, whole=whole)
            except (DataError, OSError) as error:
                if self._single:
                    raise
                self._settled += [((name, label), Outcome.failed(error)) for label in self._models]
                return None
            cautions.warn_of_the_proxy(asset, self._settings)
            cautions.warn_of_short_pool(asset, models, self._settings)
        self.proxies[name] = asset.proxy
        self.events[name] = asset.events
        return asset

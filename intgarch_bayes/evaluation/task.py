"""The unit of work in a backtest: one model, rolled over one asset."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from intgarch_bayes.errors import DataError
from intgarch_bayes.evaluation.assets import Asset, close_returns
from intgarch_bayes.evaluation.intgarch import MLERunner
from intgarch_bayes.evaluation.runners import ForecasterRunner, Runner
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.evaluation.tails import joined
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.specification import Specification

Failure = tuple[int | None, str]  # the origin, if the failure has one, and the reason


class Outcome(NamedTuple):
    """Forecasts, what went wrong, and the number of fits. Origins count from the first.

    ``cautions`` are warnings for the user, whom those of a worker process would not reach.
    """

    columns: dict[str, Array]
    failures: list[Failure]
    refits: int
    cautions: Sequence[str] = ()


def reason(error: BaseException) -> str:
    """Describe an error in one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())


def builds_a_model(model: object) -> bool:
    """Tell whether a forecaster is a function from a table to a PyMC model."""
    return callable(model) and not hasattr(model, "fit")


def run_task(asset: Asset, model: Any, settings: Settings) -> Outcome:
    """Make all forecasts. Whatever a model raises is recorded, and the next window goes on."""
    try:
        runner = _runner(model, asset.table, settings)
        if settings.risk and np.isnan(close_returns(asset.table)).all():
            raise DataError("Risk is measured from close to close, and the table has no closes.")
    except Exception as error:
        return Outcome({}, [(None, reason(error))], 0)
    last_day, horizon = len(asset.table) - 1, settings.horizons[-1]
    all_origins = range(asset.first_origin, last_day - settings.horizons[0] + 1)
    step = (settings.start is not None and settings.refit_every) or last_day
    pieces: list[dict[str, Any]] = []
    failures: list[Failure] = []
    for position in range(0, len(all_origins), step):
        origins = all_origins[position : position + step]
        last = last_day if settings.start is None else origins[0]
        try:
            runner.refit(max(last + 1 - (settings.window or last + 1), 0), last)
            variance, scores = runner.predict(origins, horizon)
            if not (np.isfinite(variance) & (variance > 0)).all():
                raise ValueError("A forecast variance is not a positive number.")
        except Exception as error:
            failures.append((position, reason(error)))
        else:
            pieces.append(
                {"origin": position + np.arange(len(origins)), "variance": variance} | scores
            )
    columns = _by_horizon(pieces, settings.horizons, last_day - asset.first_origin)
    if any(name.startswith("risk ") for name in columns):
        returns = close_returns(asset.table)[asset.first_origin + 1 :]
        columns["risk loss"] = _losses(returns, columns, settings)
    cautions = sorted(set(getattr(runner, "cautions", ())))
    return Outcome(columns, failures, runner.refits, cautions)


def _losses(returns: Array, columns: dict[str, Array], settings: Settings) -> Array:
    """Return what the position lost from each row's origin to its target."""
    loss = np.empty(len(columns["origin"]))
    for horizon in np.unique(columns["horizon"]):
        rows = columns["horizon"] == horizon
        loss[rows] = sliding_window_view(returns, horizon).sum(axis=1)[columns["origin"][rows]]
    return -loss if settings.position == "long" else loss


def _runner(model: Any, table: pd.DataFrame, settings: Settings) -> Runner:
    if builds_a_model(model):
        from intgarch_bayes.evaluation.own import OwnRunner

        return OwnRunner(model, table, settings)
    if not isinstance(model, Specification):
        return ForecasterRunner(model, table, settings)
    if settings.method == "mle":
        return MLERunner(model, table, settings)
    from intgarch_bayes.evaluation.psis import BayesRunner

    return BayesRunner(model, table, settings)


def _by_horizon(
    pieces: list[dict[str, Array]], horizons: Sequence[int], last_day: int
) -> dict[str, Array]:
    """Return one row for each origin and horizon whose target was observed."""
    if not pieces:
        return {}
    wide = joined(pieces)
    origins, variance, ahead = wide.pop("origin"), wide.pop("variance"), np.array(horizons)
    rows, columns = np.nonzero(origins[:, None] + ahead <= last_day)
    horizon = ahead[columns]
    scores = {
        name: x[rows, horizon - 1] if x.ndim > 1 else np.where(horizon == 1, x[rows], np.nan)
        for name, x in wide.items()
    }
    return {
        "origin": origins[rows],
        "horizon": horizon,
        "variance": variance[rows, horizon - 1],
    } | scores

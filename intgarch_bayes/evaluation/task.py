"""The unit of work in a backtest: one model, rolled over one asset."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from intgarch_bayes.arrays import Array, Indices, Vector
from intgarch_bayes.errors import DataError, held_warnings
from intgarch_bayes.evaluation.assets import Asset, close_returns
from intgarch_bayes.evaluation.baselines import Forecaster
from intgarch_bayes.evaluation.forecasters import ForecasterPredictor
from intgarch_bayes.evaluation.history import History
from intgarch_bayes.evaluation.outcome import Failure, Outcome, Predictions, Predictor
from intgarch_bayes.evaluation.predictor import IntGARCHPredictor
from intgarch_bayes.evaluation.refits import ByLikelihood, ByReweighting, preset_sampler
from intgarch_bayes.evaluation.settings import BacktestSettings
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe

if TYPE_CHECKING:
    import pymc as pm

Builder: TypeAlias = Callable[[pd.DataFrame], "pm.Model"]
Model: TypeAlias = Specification | Forecaster | Builder


def builds_a_model(model: object) -> TypeGuard[Builder]:
    """Tell whether a model is given as a function from a table to a PyMC model."""
    return callable(model) and not isinstance(model, Specification | Forecaster)


def run_task(asset: Asset, model: Model, settings: BacktestSettings) -> Outcome:
    """Make all forecasts. Whatever a model raises is recorded, and the next window goes on."""
    with held_warnings() as notices:
        try:
            predictor = _predictor(model, asset.table, settings)
            if settings.risk and np.isnan(close_returns(asset.table)).all():
                raise DataError(
                    "Risk is measured from close to close, and the table has no closes."
                )
        except Exception as error:
            return Outcome.failed(error)
        pieces = []
        served: list[int] = []
        failures = []
        for first, last, origins in _windows(asset, settings):
            try:
                piece = predictor.predict(first, last, origins)
                variance = piece.variances["variance"]
                if not (np.isfinite(variance) & (variance > 0)).all():
                    raise ValueError("A forecast variance is not a positive number.")
            except Exception as error:
                failures.append(Failure.of(error, origins[0] - asset.first_origin))
            else:
                pieces.append(piece)
                served += origins
    outcome = Outcome({}, {}, failures, predictor.refits, list(dict.fromkeys(notices)))
    if not pieces:
        return outcome
    columns, risk = _by_horizon(Predictions.joined(pieces), np.array(served), asset, settings)
    return outcome._replace(columns=columns, risk=risk)


def _predictor(model: Model, table: pd.DataFrame, settings: BacktestSettings) -> Predictor:
    if isinstance(model, Specification):
        history = History.of(table, describe(model).needs)
        if settings.method == "mle":
            return IntGARCHPredictor(ByLikelihood(model, history), settings)
        return IntGARCHPredictor(ByReweighting(preset_sampler(model, history), settings), settings)
    if isinstance(model, Forecaster):
        return ForecasterPredictor(model, table, settings)
    from intgarch_bayes.evaluation.own import ByRebuilding

    return IntGARCHPredictor(ByRebuilding(model, table, settings), settings)


def _windows(asset: Asset, settings: BacktestSettings) -> Iterator[tuple[int, int, range]]:
    """Yield the first and the last day of each fit, and the origins that it serves."""
    last_day = len(asset.table) - 1
    origins = range(asset.first_origin, last_day - settings.horizons[0] + 1)
    if not origins:
        return
    if settings.start is None:
        yield 0, last_day, origins
        return
    wait = settings.refit_every or len(origins)
    for at in range(0, len(origins), wait):
        last = origins[at]
        first = 0 if settings.window is None else max(last + 1 - settings.window, 0)
        yield first, last, origins[at : at + wait]


def _by_horizon(
    found: Predictions, origins: Indices, asset: Asset, settings: BacktestSettings
) -> tuple[dict[str, Array], dict[str, Vector]]:
    """Return the columns of an ``Outcome``, on the origins and horizons whose target was seen."""
    horizons = np.array(settings.horizons)
    rows, places = np.nonzero(origins[:, None] + horizons < len(asset.table))
    horizon = horizons[places]
    variances = {}
    for name, by_step in found.variances.items():
        values = by_step.cumsum(axis=1) if settings.cumulative else by_step
        variances[name] = values[rows, horizon - 1]
    columns = {"origin": origins[rows] - asset.first_origin, "horizon": horizon}
    columns["variance"] = variances.pop("variance")
    for name, values in found.next_day.items():
        columns[name] = np.where(horizon == 1, values[rows], np.nan)
    risk = {name: values[rows, places] for name, values in found.risk.items()}
    if risk:
        gain = period_sums(close_returns(asset.table), origins[rows], horizon)
        risk["loss"] = -gain if settings.position == "long" else gain
    return columns | variances, risk


def period_sums(daily: Vector, origins: Indices, horizons: Indices) -> Vector:
    """Add up the days after each origin, as far as its horizon."""
    sums = np.empty(len(origins))
    for horizon in np.unique(horizons):
        rows = horizons == horizon
        sums[rows] = sliding_window_view(daily, horizon).sum(axis=1)[origins[rows] + 1]
    return sums

"""A baseline, or a user's own forecaster, in a backtest."""

import copy

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Matrix
from intgarch_bayes.evaluation import tails
from intgarch_bayes.evaluation.assets import close_returns
from intgarch_bayes.evaluation.baselines.protocol import FittedBaseline, Forecaster
from intgarch_bayes.evaluation.outcome import Predictions, joined
from intgarch_bayes.evaluation.settings import BacktestSettings
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.risk.pool import balanced_days


class ForecasterPredictor:
    """Shows a forecaster no day after its origin."""

    def __init__(
        self, forecaster: Forecaster, table: pd.DataFrame, settings: BacktestSettings
    ) -> None:
        # A copy, so that what a forecaster remembers cannot pass from one asset to the next.
        self._forecaster = copy.deepcopy(forecaster)
        self._table = table
        self._settings = settings
        self.refits = 0

    def predict(self, first: int, last: int, origins: range) -> Predictions:
        steps = self._settings.steps
        fitted = self._forecaster.fit(self._rows(first, last))
        self.refits += 1
        if isinstance(fitted, FittedBaseline):
            return self._all_at_once(fitted, first, last, origins)
        rows = [np.ravel(fitted.forecast(self._rows(first, day), steps)) for day in origins]
        for row in rows:
            if len(row) != steps:
                raise ValueError(f"forecast gave {len(row)} values for a horizon of {steps}.")
        return Predictions({"variance": np.array(rows, dtype=float)})

    def _rows(self, first: int, last: int) -> pd.DataFrame:
        return self._table.iloc[first : last + 1].copy()

    def _all_at_once(
        self, fitted: FittedBaseline, first: int, last: int, origins: range
    ) -> Predictions:
        """Forecast with a baseline. Its risk is that of filtered historical simulation."""
        settings = self._settings
        table = self._rows(first, max(origins[-1], last))
        variance = fitted.forecast_each(table, settings.steps)
        second = first + 1  # the day that the first row of ``variance`` is forecast from
        variances = {"variance": variance[np.array(origins) - second]}
        if not settings.risk:
            return Predictions(variances)
        standardized = (close_returns(table)[2:] - fitted.mean) / np.sqrt(variance[:-1, 0])
        risk: list[dict[str, Matrix]] = []
        for run in tails.runs(origins, tails.run_length(settings)):
            past = standardized[: max(run[0], last) - second][-RECENT:]
            past = past[~np.isnan(past)]
            chosen = balanced_days(len(past), tails.PATHS, settings.steps, settings.rng(run[0]))
            gains = fitted.returns(variance[np.array(run) - second], past[chosen.T])
            risk.append(tails.risk_of(gains, settings, len(past)))
        return Predictions(variances, risk=joined(risk))

"""How a backtest drives a forecaster. Days are row numbers of the asset's table."""

import copy
from typing import Any, Protocol

import numpy as np
import pandas as pd

from intgarch_bayes.evaluation.assets import close_returns
from intgarch_bayes.evaluation.baselines.protocol import FittedBaseline
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.evaluation.tails import balanced_days, joined, risk_columns, runs
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.shapes import RECENT


class Runner(Protocol):
    """One model on one asset."""

    refits: int

    def refit(self, first: int, last: int) -> None:
        """Set the parameters from these days, both included."""

    def predict(self, origins: range, horizon: int) -> tuple[Array, dict[str, Array]]:
        """Return the variances, of shape (origins, steps), and further columns by name.

        Each of those has that shape too, or one value for each origin.
        """


class ForecasterRunner:
    """Runs a baseline, or a user's forecaster, which never sees a day after its origin."""

    def __init__(self, forecaster: Any, table: pd.DataFrame, settings: Settings) -> None:
        # A copy, so that what a forecaster remembers cannot pass from one asset to the next.
        self._forecaster, self._table = copy.deepcopy(forecaster), table
        self._settings, self.refits = settings, 0

    def refit(self, first: int, last: int) -> None:
        self._first, self._last = first, last
        self._fitted = self._forecaster.fit(self._through(last))
        self.refits += 1

    def predict(self, origins: range, horizon: int) -> tuple[Array, dict[str, Array]]:
        if isinstance(self._fitted, FittedBaseline):
            table = self._through(max(origins[-1], self._last))
            variance = self._fitted.forecast_each(table, horizon)
            risk = self._risk(self._fitted, table, variance, origins) if self._settings.risk else {}
            return variance[np.array(origins) - self._first - 1], risk
        rows = [np.ravel(self._fitted.forecast(self._through(day), horizon)) for day in origins]
        if wrong := [len(row) for row in rows if len(row) != horizon]:
            raise ValueError(f"forecast gave {wrong[0]} values for a horizon of {horizon}.")
        return np.array(rows, dtype=float), {}

    def _risk(
        self, fitted: FittedBaseline, table: pd.DataFrame, variance: Array, origins: range
    ) -> dict[str, Array]:
        """Return the risk by filtered historical simulation. Row 0 of ``variance`` is day 1's."""
        standardized = (close_returns(table)[2:] - fitted.mean) / np.sqrt(variance[:-1, 0])
        pieces = []
        for run in runs(len(origins), self._settings):
            rows, day = np.array(origins[run]) - self._first - 1, origins[run][0]
            past = standardized[: max(day, self._last) - self._first - 1][-RECENT:]
            rng = np.random.default_rng([self._settings.random_seed, day])
            past = past[~np.isnan(past)]
            drawn = past[balanced_days(len(past), variance.shape[1], rng)]
            returns = fitted.returns(variance[rows], drawn)
            pieces.append(risk_columns(returns, self._settings, len(past)))
        return joined(pieces)

    def _through(self, last: int) -> pd.DataFrame:
        return self._table.iloc[self._first : last + 1].copy()

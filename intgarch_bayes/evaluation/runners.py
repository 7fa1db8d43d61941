"""How a backtest drives a forecaster. Days are row numbers of the asset's table."""

import copy
from typing import Any, Protocol

import numpy as np
import pandas as pd

from intgarch_bayes.evaluation.baselines.protocol import FittedBaseline
from intgarch_bayes.process.compiling import Array


class Runner(Protocol):
    """One model on one asset."""

    refits: int

    def refit(self, first: int, last: int) -> None:
        """Set the parameters from these days, both included."""

    def predict(self, origins: range, horizon: int) -> tuple[Array, dict[str, Array]]:
        """Return variances by origin and step, and any scores of the first step's distribution."""


class ForecasterRunner:
    """Runs a baseline, or a user's forecaster, which never sees a day after its origin."""

    def __init__(self, forecaster: Any, table: pd.DataFrame) -> None:
        # A copy, so that what a forecaster remembers cannot pass from one asset to the next.
        self._forecaster, self._table = copy.deepcopy(forecaster), table
        self.refits = 0

    def refit(self, first: int, last: int) -> None:
        self._first = first
        self._fitted = self._forecaster.fit(self._through(last))
        self.refits += 1

    def predict(self, origins: range, horizon: int) -> tuple[Array, dict[str, Array]]:
        if isinstance(self._fitted, FittedBaseline):
            return self._fitted.forecast_each(self._through(origins[-1]), horizon)[
                -len(origins) :
            ], {}
        rows = [np.ravel(self._fitted.forecast(self._through(day), horizon)) for day in origins]
        if wrong := [len(row) for row in rows if len(row) != horizon]:
            raise ValueError(f"forecast gave {wrong[0]} values for a horizon of {horizon}.")
        return np.array(rows, dtype=float), {}

    def _through(self, last: int) -> pd.DataFrame:
        return self._table.iloc[self._first : last + 1].copy()

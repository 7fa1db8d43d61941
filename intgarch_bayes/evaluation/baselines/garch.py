"""Models of close-to-close returns, estimated by ``arch``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
import pandas as pd
from scipy import special

from intgarch_bayes.arrays import Matrix
from intgarch_bayes.errors import FitError
from intgarch_bayes.evaluation.baselines.protocol import (
    FittedBaseline,
    checked_horizon,
    daily_series,
    require_history,
)
from intgarch_bayes.process.laws.center.normal import MEAN_ABS_NORMAL

if TYPE_CHECKING:
    from arch.univariate.volatility import VolatilityProcess

# arch's search starts on its own grid. These further starts are omega, alpha, gamma and beta.
_RESTARTS = {"garch": (0.02, 0.03, 0.06, 0.92), "egarch": (0.0, 0.1, -0.05, 0.98)}


@dataclass(frozen=True)
class GARCH:
    """GARCH(1,1) with a constant mean, by Gaussian quasi-likelihood."""

    _family: ClassVar[Literal["garch", "egarch"]] = "garch"
    _asymmetry: ClassVar[int] = 0

    def fit(self, prices: pd.DataFrame) -> FittedBaseline:
        """Estimate the parameters from prices with a ``close``."""
        from arch import arch_model

        returns = daily_series(prices, with_close=True)[1]
        require_history(returns)
        unit = float(returns.std())
        if not unit:
            raise FitError("The close never changes.")
        # The optimizer stops early on returns far from unit scale.
        model = arch_model(returns / unit, vol=self._family, o=self._asymmetry, rescale=False)
        restart = np.array([0.0, *_RESTARTS[self._family]])
        starts = [None, restart if self._asymmetry else np.delete(restart, 3)]
        results = [model.fit(disp="off", show_warning=False, starting_values=x) for x in starts]
        converged = [result for result in results if result.convergence_flag == 0]
        if not converged:
            raise FitError(f"arch did not converge: {results[0].optimization_result.message}.")
        best = max(converged, key=lambda result: result.loglikelihood)
        backcast = model.volatility.backcast(returns / unit - best.params["mu"])
        return _FittedGARCH(self._family, model.volatility, best.params, float(backcast), unit)


class GJR(GARCH):
    """GJR-GARCH(1,1,1), in which falls count for more."""

    _asymmetry = 1


class EGARCH(GARCH):
    """EGARCH(1,1,1), a recursion in the log variance."""

    _family = "egarch"
    _asymmetry = 1


@dataclass(frozen=True)
class _FittedGARCH(FittedBaseline):
    """The parameters are those of the returns divided by ``unit``."""

    family: str
    volatility: "VolatilityProcess"
    params: pd.Series
    backcast: float
    unit: float

    @property
    def mean(self) -> float:
        return self.params["mu"] * self.unit

    @property
    def _coefficients(self) -> list[float]:
        """Omega, alpha, gamma and beta. Plain GARCH has no gamma."""
        names = ["omega", "alpha[1]", "gamma[1]", "beta[1]"]
        return self.params.reindex(names, fill_value=0.0).tolist()

    def returns(self, variance: Matrix, drawn: Matrix) -> Iterator[Matrix]:
        omega, alpha, gamma, beta = self._coefficients
        today = np.repeat(variance[:, :1] / self.unit**2, drawn.shape[1], axis=1)
        for z in drawn:  # in place, since these arrays are large
            gain = np.sqrt(today)
            gain *= self.unit * z
            gain += self.mean
            yield gain
            if self.family == "garch":
                today *= np.where(z < 0, alpha + gamma, alpha) * z * z + beta
                today += omega
            else:
                today **= beta
                today *= np.exp(omega + alpha * (abs(z) - MEAN_ABS_NORMAL) + gamma * z)

    def forecast_each(self, prices: pd.DataFrame, horizon: int) -> Matrix:
        horizon = checked_horizon(horizon, prices)
        # arch's own forecasts bound the variance by figures from the whole table, later days too.
        returns = daily_series(prices, with_close=True)[1]
        residuals = np.append(returns / self.unit - self.params["mu"], 0.0)
        variance = np.empty(len(residuals))
        bounds = np.tile([1e-6, 1e6], (len(residuals), 1))
        values = np.array(self.params.iloc[1:])
        self.volatility.compute_variance(values, residuals, variance, self.backcast, bounds)

        omega, alpha, gamma, beta = self._coefficients
        steps = [variance[1:]]
        level = 1.0
        for step in range(horizon - 1):
            if self.family == "garch":
                steps.append(omega + (alpha + gamma / 2 + beta) * steps[-1])
            else:
                fading = beta**step
                level *= np.exp(omega * fading) * _mean_exponential(fading * alpha, fading * gamma)
                steps.append(steps[0] ** (beta * fading) * level)
        return np.column_stack(steps) * self.unit**2


def _mean_exponential(by_size: float, by_sign: float) -> float:
    """Return ``E exp(by_size * (|z| - E|z|) + by_sign * z)`` for a standard Normal z."""
    halves = [np.exp(x * x / 2) * special.ndtr(x) for x in (by_size + by_sign, by_size - by_sign)]
    return np.exp(-by_size * MEAN_ABS_NORMAL) * sum(halves)

"""What a position gains on simulated paths, and the tables of risk that forecasts make of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Matrix
from intgarch_bayes.errors import warn
from intgarch_bayes.risk import measures

Unit: TypeAlias = Literal["log", "fraction", "money"]
# Quantiles cannot work with infinity, so this stands in for it.
HUGE = 1e100


@dataclass(frozen=True, eq=False)
class Paths:
    """Gains since the origin, by path (first axis) and step.

    Attributes
    ----------
    unit : {"log", "fraction", "money"}
        Log returns, shares of the value at the origin, or amounts.
    pool : float or None
        How many past days the paths stand for, or None if they were drawn from laws.
    """

    gains: Array
    unit: Unit
    pool: float | None

    @property
    def losses(self) -> Array:
        return 0.0 - self.gains  # which has no -0

    def in_unit(self, unit: Unit) -> "Paths":
        """Turn fractions into logs. To lose the whole value, or more, is an infinite log loss."""
        if unit == self.unit:
            return self
        if (self.unit, unit) != ("fraction", "log"):
            raise ValueError(f"Gains in the unit {self.unit!r} cannot be told in {unit!r}.")
        with np.errstate(divide="ignore"):
            return replace(self, gains=np.log1p(np.maximum(self.gains, -1)), unit=unit)

    def risk(self, tail: float) -> Array:
        """Return two rows, the value at risk and the expected shortfall, which may be infinite."""
        both = np.array(measures.tail_measures(self._finite_losses, tail, pool=self.pool))
        return np.where(both < np.sqrt(HUGE), both, np.inf)

    def errors(self, tail: float) -> Array:
        """Return the simulation errors of ``risk``. An infinite measure has none."""
        both = self.risk(tail)
        errors = np.array(measures.simulation_errors(self._finite_losses, tail, both[0]))
        return np.where(np.isfinite(both) & (errors < np.sqrt(HUGE)), errors, np.nan)

    def warn_of_few_paths(self, tail: float) -> None:
        """Warn if the shortfall of any step rests on a few extreme paths."""
        warn_of_few_paths(self._finite_losses, tail, *self.risk(tail))

    def drawdown(self, tail: float) -> tuple[Array, Array]:
        """Return the tail's measures of the largest fall: in money, or as a share of the peak."""
        if self.unit == "money":
            falls = measures.drawdowns(self.gains)
        else:
            falls = measures.as_fraction(measures.drawdowns(self.in_unit("log").gains))
        return measures.tail_measures(falls, tail, pool=self.pool)

    @property
    def _finite_losses(self) -> Array:
        return np.minimum(self.losses, HUGE)


def warn_of_few_paths(loss: Matrix, tail: float, bound: Array, shortfall: Array) -> None:
    """Warn if a shortfall of these losses, which are paths by steps, changes much with the seed."""
    unsteady = measures.rests_on_few_paths(loss, tail, bound, shortfall) & np.isfinite(shortfall)
    if unsteady.any():
        where = f"From step {unsteady.argmax() + 1} on, the" if unsteady.size > 1 else "The"
        warn(
            f"{where} expected shortfall rests on a few extreme paths, and another seed can give "
            "quite another figure. Read it as an order of magnitude, and rely on the value at "
            "risk.",
            UserWarning,
            topic="Shortfalls that rest on a few paths",
        )


def by_level(
    level: float | Sequence[float], table: Callable[[float], pd.DataFrame]
) -> pd.DataFrame:
    """Return the table of one level's tail, or those of several under the index ``level``."""
    tables = {tail: table(tail) for tail in measures.tail_probabilities(level)}
    if not tables:
        raise ValueError("level must hold at least one probability.")
    return pd.concat(tables, names=["level"]) if np.ndim(level) else tables.popitem()[1]


class PathMeasures(ABC):
    """The measures that an asset's forecast and a portfolio's both take from their closes."""

    @abstractmethod
    def _close_paths(self) -> Paths:
        """Return the gains at each close."""

    @abstractmethod
    def _targets(self) -> pd.DataFrame:
        """Return the ``target`` day of each step."""

    def drawdown(self, level: float | Sequence[float] = 0.01) -> pd.DataFrame:
        """Return the risk of a fall from any earlier close, the origin's included, by step.

        Parameters
        ----------
        level : float or sequence of float
            The probability of a larger fall. 0.99 is read as 0.01.

        Returns
        -------
        pandas.DataFrame
            By step: the ``target`` day; ``drawdown_at_risk``, which the largest fall up to that day
            exceeds with this probability; and ``expected_drawdown``, the mean fall when it does.
            They are shares of the peak, or money for a book. An asset is taken to be held long.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> falls = fit.forecast(10, random_seed=1).drawdown(0.05)
        >>> print(f"{falls.loc[10, 'drawdown_at_risk']:.0%}")
        11%
        """
        paths = self._close_paths()

        def table(tail: float) -> pd.DataFrame:
            bound, mean = paths.drawdown(tail)
            return self._targets().assign(drawdown_at_risk=bound, expected_drawdown=mean)

        return by_level(level, table)

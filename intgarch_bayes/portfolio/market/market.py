"""The front of the market: its correlation, and the joint days that positions are valued on."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import cached_property
from itertools import repeat

import numpy as np

from intgarch_bayes.arrays import Mask, Matrix, Vector
from intgarch_bayes.errors import option
from intgarch_bayes.portfolio.market import outlook
from intgarch_bayes.portfolio.market.calendar import FEWEST_DAYS
from intgarch_bayes.portfolio.market.candles import CandleCorrelation
from intgarch_bayes.portfolio.market.dcc import DynamicCorrelation
from intgarch_bayes.portfolio.market.hours import Lags
from intgarch_bayes.portfolio.market.joint import Joint
from intgarch_bayes.portfolio.market.joint_table import JointTable
from intgarch_bayes.portfolio.market.outlook import Outlook
from intgarch_bayes.portfolio.market.own_past import OwnPast
from intgarch_bayes.portfolio.market.panel import Panel
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.results.fits.base import Fit

CORRELATIONS = ("dcc", "candles")
# Assets whose correlation is within about this of 1 count as one, whose move is their mean.
_SAME = 1e-6


class Market(Panel):
    """A panel of assets with a correlation. Day number ``d`` rests on the days before it."""

    def __init__(
        self,
        fits: Mapping[Hashable, Fit],
        correlation: str = "dcc",
        needed: Collection[Hashable] | None = None,
    ) -> None:
        check_choice("correlation", correlation, CORRELATIONS)
        super().__init__(fits, needed)
        self.method = correlation
        self.lags = Lags(self)
        self._estimator: DynamicCorrelation | CandleCorrelation
        if correlation == "dcc":
            self._estimator = DynamicCorrelation(self.standardized)
        else:
            self._estimator = CandleCorrelation(self)

    def correlation(self, day: int | None = None) -> Matrix:
        """Return the correlation of a day, by default of the day to come."""
        return self._tomorrow.copy() if day is None else self._estimator.on(day)

    @cached_property
    def _tomorrow(self) -> Matrix:
        return self._estimator.on(len(self))

    def correlations(self) -> Matrix:
        """Return each pair's correlation on each day but the first 60, as (days, pairs)."""
        upper = np.triu_indices(len(self.names), 1)
        days = range(FEWEST_DAYS, len(self))
        table = np.empty((len(days), len(upper[0])))
        for row, matrix in zip(table, self._estimator.each(days), strict=True):
            row[:] = matrix[upper]
        return table

    def follow(self, moves: Vector) -> Vector:
        """Fill the NaN among some simple returns with their regression on the others."""
        given = ~np.isnan(moves)
        if given.all():
            return moves
        correlation = self._tomorrow
        if self.method == "candles":  # a market that has closed catches up on the next day
            correlation = self.lags.over(np.inf, len(self), correlation)
        volatility = self.volatility[-1]
        among_given = correlation[np.ix_(given, given)]
        slopes = np.linalg.lstsq(among_given, (moves / volatility)[given], _SAME)[0]
        return np.where(given, moves, np.maximum(volatility * (correlation[:, given] @ slopes), -1))

    def outlook(
        self,
        horizon: int,
        future: object = None,
        calendar: object = None,
        needed: Mask | None = None,
    ) -> Outlook:
        """Read a user's ``future`` and ``calendar``. ``needed`` may narrow the market's own."""
        needed = self.needed if needed is None else self.needed & needed
        return outlook.coming(self, horizon, future, calendar, needed)

    def outlooks(self, days: range, horizon: int) -> Iterator[Outlook]:
        """Yield what was known of the periods that begin with each of some past days."""
        return outlook.past(self, days, horizon)

    def joint(self, exposures: Vector, *, asymmetric: bool = False) -> Joint:
        """Return the joint days for a book that gains so much by each asset's return.

        Only the rule that goes with ``"dcc"`` reads the exposures.
        """
        if isinstance(self._estimator, DynamicCorrelation):
            return Joint(self, OwnPast.of(self, self._estimator, exposures, asymmetric=asymmetric))
        if asymmetric:
            raise ValueError(
                f"{option('asymmetric', True)} is fitted to a portfolio's own past, and "
                f"{option('correlation', 'candles')} knows no weights. Leave out one of them."
            )
        return Joint(self, self._table)

    @cached_property
    def _table(self) -> JointTable:
        return JointTable(self, self.lags)

    def joints(
        self, days: range, exposures: Matrix, *, asymmetric: bool = False
    ) -> Iterator[Joint]:
        """Yield the joint days for each of some past days, given a row of exposures for each."""
        if not days:
            return
        unchanged = len(days)
        changes = np.flatnonzero((exposures != exposures[0]).any(axis=1))
        if self.method == "dcc" and len(changes):
            unchanged = int(changes[0])
        yield from repeat(self.joint(exposures[0], asymmetric=asymmetric), unchanged)
        if isinstance(self._estimator, DynamicCorrelation):
            later = OwnPast.by_day(
                self,
                self._estimator,
                days[unchanged:],
                exposures[unchanged:],
                asymmetric=asymmetric,
            )
            yield from (Joint(self, rule) for rule in later)

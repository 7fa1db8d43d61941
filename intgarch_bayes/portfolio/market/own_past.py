"""Past days, given a later day's correlation by way of a book's own standardized past.

A past day's standardized returns are split in two: what the book's own standardized return, its
*shock*, explains of each asset, and a rest. A later day takes the same shock at its own standard
deviation, and shares it out among the assets by its own correlations.
"""

from collections.abc import Iterator

import numpy as np

from intgarch_bayes.arrays import Indices, Matrix, Vector
from intgarch_bayes.portfolio.market.asymmetry import Asymmetry, Recursion, estimate
from intgarch_bayes.portfolio.market.dcc import PERSISTENCE, DynamicCorrelation
from intgarch_bayes.portfolio.market.joint import PathShifts
from intgarch_bayes.portfolio.market.panel import Panel

# Books that change are worked out together, in arrays of about so many values.
_VALUES = 15_000_000
# Their asymmetry is fitted anew after so many days.
_REFIT = 63


class OwnPast:
    """The rule for one book, over some ``days`` in a row. The last of those needs no close yet.

    ``products`` holds each day's correlation times the book's risks by asset.
    """

    def __init__(
        self,
        panel: Panel,
        dcc: DynamicCorrelation,
        exposures: Vector,
        days: range,
        products: Matrix,
    ) -> None:
        self._panel = panel
        self._dcc = dcc
        self._exposures = exposures
        self._first = days.start
        risks = exposures * panel.volatility[days.start : days.stop]
        deviations = _deviations(risks, products)
        # Each asset's part in the book's standardized return, and its correlation with that.
        self._shares = risks / deviations[:, None]
        self._loadings = products / deviations[:, None]
        self._standardized = panel.standardized[days.start : days.stop - 1]
        self._shocks = (self._standardized * self._shares[:-1]).sum(axis=1)
        self._explained = self._shocks[:, None] * self._loadings[:-1]
        self._asymmetry: Asymmetry | None = None

    @classmethod
    def of(
        cls, panel: Panel, dcc: DynamicCorrelation, exposures: Vector, *, asymmetric: bool
    ) -> "OwnPast":
        """Return the rule for all days, and for the day to come."""
        days = range(len(panel) + 1)
        products = dcc.times(days, panel.volatility, exposures[None])[0]
        rule = cls(panel, dcc, exposures, days, products)
        if asymmetric:
            rule._asymmetry = Asymmetry(rule._shocks, rule._limits())
        return rule

    @classmethod
    def by_day(
        cls, panel: Panel, dcc: DynamicCorrelation, days: range, books: Matrix, *, asymmetric: bool
    ) -> Iterator["OwnPast"]:
        """Yield a rule for each of some days, as if that day's book had been held all along."""
        pool = panel.pool(days.stop)
        together = max(_VALUES // ((pool.stop - pool.start) * books.shape[1]), 1)
        recursion = None
        for row in range(0, len(days), together):
            block = days[row : row + together]
            span = range(panel.pool(block.start).start, block.stop)
            held = books[row : row + together]
            products = dcc.times(span, panel.volatility, held)
            for day, exposures, product in zip(block, held, products, strict=True):
                own = range(panel.pool(day).start, day + 1)
                product = product[own.start - span.start : own.stop - span.start]
                rule = cls(panel, dcc, exposures, own, product)
                if asymmetric:
                    limits = rule._limits()
                    if day % _REFIT == 0 or recursion in (None, Recursion()):
                        recursion = estimate(rule._shocks, limits)
                    rule._asymmetry = Asymmetry(rule._shocks, limits, recursion)
                yield rule

    def _limits(self) -> Vector:
        return np.abs(self._shares).sum(axis=1).clip(1)

    def _rows(self, pool: slice) -> slice:
        return slice(pool.start - self._first, pool.stop - self._first)

    def shifts(self, pool: slice, correlation_day: int, volatility_day: int) -> Matrix:
        """Return what gives a pool's standardized days another day's correlation."""
        rows = self._rows(pool)
        shocks = self._shocks[rows]
        if self._asymmetry is not None:
            multipliers = self._asymmetry.multipliers
            shocks = shocks * multipliers[correlation_day - self._first] / multipliers[rows]
        return self._shifts(rows, shocks, *self._split(correlation_day, volatility_day))

    def _split(self, correlation_day: int, volatility_day: int) -> tuple[Vector, Vector]:
        """Return the assets' shares and loadings under one day's correlation and volatility."""
        if correlation_day == volatility_day:
            row = correlation_day - self._first
            return self._shares[row], self._loadings[row]
        risks = self._exposures * self._panel.volatility[volatility_day]
        products = self._dcc.on(correlation_day) @ risks
        deviation = _deviations(risks[None], products[None])
        return risks / deviation, products / deviation

    def _shifts(self, rows: slice, shocks: Vector, shares: Vector, loadings: Vector) -> Matrix:
        explained = self._explained[rows]
        # A day's rests added up to nothing for the book, at that day's volatilities. At today's
        # they add up to something, which is taken off so that the book gets the shock alone.
        of_rests = self._standardized[rows] @ shares - explained @ shares
        return (shocks - of_rests)[:, None] * loadings - explained

    def along(self, day: int, drawn: Indices, stretch: Matrix) -> PathShifts:
        """Return the shifts on paths that begin with a day, and draw these places in its pool."""
        rows = self._rows(self._panel.pool(day))
        shocks = self._shocks[rows]
        shares, loadings = self._split(day, day)
        table = self._shifts(rows, shocks, shares, loadings)
        # Today's correlation gives way to that of the drawn days, as fast as its recursion forgets.
        fading = PERSISTENCE ** np.arange(drawn.shape[1])
        if self._asymmetry is None:
            return lambda asset, places: fading * table[:, asset][places]
        then = self._asymmetry.multipliers[rows]
        now = self._asymmetry.follow(day - self._first, stretch * (shocks / then)[drawn])

        def raised(places: Indices) -> Matrix:
            return shocks[places] * (now / then[places] - 1)

        jointly = raised(drawn)

        def shifts(asset: int, places: Indices) -> Matrix:
            more = jointly if places is drawn else raised(places)
            return fading * table[:, asset][places] + loadings[asset] * more

        return shifts


def _deviations(risks: Matrix, products: Matrix) -> Vector:
    """Return the book's standard deviation by day. That of cash is tiny, and not 0."""
    return np.sqrt((risks * products).sum(axis=1).clip(np.finfo(float).tiny))

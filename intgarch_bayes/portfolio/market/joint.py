"""Scenarios and paths in which all assets relive the same past days."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from intgarch_bayes.arrays import Indices, Matrix
from intgarch_bayes.errors import MomentError
from intgarch_bayes.portfolio.market.known_days import Known, detached
from intgarch_bayes.portfolio.market.outlook import Outlook
from intgarch_bayes.portfolio.market.panel import Panel
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.risk.pool import smoothing_factors

# By default, large requests get fewer paths: so many values in all, within these bounds.
_VALUES = 52_000_000
_FEWEST_PATHS = 1000
_MOST_PATHS = 20_000
_WORKING_ARRAYS = 20

# From an asset's number and the places in the pool that it relives, to its shifts: (paths, steps).
PathShifts: TypeAlias = Callable[[int, Indices], Matrix]


class Rule(Protocol):
    """How past days get a later day's correlation: by shifts of their standardized closes."""

    def shifts(self, pool: slice, correlation_day: int, volatility_day: int) -> Matrix:
        """Return the shifts for one day, as (pool, assets)."""

    def along(self, day: int, drawn: Indices, stretch: Matrix) -> PathShifts:
        """Return the shifts on paths that begin with a day, and draw these places in its pool."""


def path_count(assets: int, horizon: int, paths: int | None) -> int:
    """Return the number of paths, or refuse one that would not fit in memory."""
    each = (assets + _WORKING_ARRAYS) * horizon
    if paths is None:
        paths = min(max(_VALUES // each, _FEWEST_PATHS), _MOST_PATHS)
    paths = whole_number("paths", paths, 1)
    check_size("This forecast", paths * each, "Ask for a shorter horizon or fewer paths.")
    return paths


@dataclass(frozen=True, eq=False)
class Joint:
    """The assets' past days, and a rule that brings them up to date."""

    panel: Panel
    rule: Rule

    def scenarios(
        self,
        day: int,
        outlook: Outlook | None = None,
        *,
        volatility: int | None = None,
        correlation: int | None = None,
        events: int | None = None,
        pool: int | None = None,
    ) -> Matrix:
        """Return the log returns that a day might bring, as (days of its pool, assets).

        Each keyword takes that ingredient from the day with another number. What is known of the
        day to come is in ``outlook``. Without one, as in a backtest, an asset that did not trade on
        the day does not move.
        """
        panel = self.panel
        volatility = day if volatility is None else volatility
        correlation = day if correlation is None else correlation
        events = day if events is None else events
        days = panel.pool(day if pool is None else pool)

        closes = panel.standardized[days]
        shifts = self.rule.shifts(days, correlation, volatility)
        drifts = panel.drifts(days)
        moves = closes + shifts
        if drifts.any():
            moves += drifts
        scales = self._scales(moves, days, volatility, outlook)
        if not panel.has_effects:
            returns = moves * scales
        else:
            known = self._known(events, outlook)
            centers = panel.centers[days]
            returns = known.real(*(x * scales for x in (closes + drifts, centers + drifts, shifts)))
            rng = np.random.default_rng(events)
            for asset in np.flatnonzero(known.kept < 1):
                returns[:, asset] = returns[detached(len(closes), known.kept[asset], rng), asset]
        if outlook is None and volatility < len(panel):
            returns[:, ~panel.traded[volatility]] = 0.0
        return returns

    def _scales(self, moves: Matrix, pool: slice, day: int, outlook: Outlook | None) -> Matrix:
        """Return a day's volatility, or less for past days that it would blow up too far."""
        volatility = self.panel.volatility[day].copy()
        if outlook is not None and day == outlook.day:  # it knows of holidays, and of a user's mu
            for number, leg in outlook.legs.items():
                volatility[number] = leg.ahead.first_volatility * np.sqrt(leg.counts[0])
        limits = self.panel.limits[day] * np.maximum(volatility / self.panel.volatility[day], 1)
        room = limits / volatility
        # NumPy finds the largest of each row far sooner than that of each column.
        largest = np.abs(moves.T, order="C").max(axis=1)
        wild = np.flatnonzero(np.maximum(largest, self.panel.largest_radii[pool.stop - 1]) > room)
        if not len(wild):
            return volatility[None]
        scales = np.tile(volatility, (len(moves), 1))
        sizes = np.maximum(np.abs(moves[:, wild]), self.panel.radii[pool, wild])
        scales[:, wild] /= np.maximum(sizes / room[wild], 1)
        return scales

    def _known(self, day: int, outlook: Outlook | None) -> Known:
        if day < len(self.panel):
            return self.panel.known.take(day)
        assert outlook is not None
        return outlook.known().take(0)

    def simulator(self, outlook: Outlook) -> "Simulator":
        """Return what draws the paths of an outlook."""
        return Simulator(self.panel, self.rule, outlook)


@dataclass(frozen=True, eq=False)
class Simulator:
    """Draws joint paths from one origin."""

    panel: Panel
    rule: Rule
    outlook: Outlook

    @property
    def day(self) -> int:
        """The number of the paths' first day."""
        return self.outlook.day

    @property
    def steps(self) -> int:
        """The days on each path."""
        return len(self.outlook.targets)

    @property
    def pool_size(self) -> int:
        """How many past days are drawn from."""
        pool = self.panel.pool(self.day)
        return pool.stop - pool.start

    def returns(
        self, paths: int, rng: np.random.Generator, order: Iterable[int] | None = None
    ) -> Iterator[tuple[int, Matrix]]:
        """Yield each needed asset's number and its log returns, as (paths, steps)."""
        panel = self.panel
        legs = self.outlook.legs
        pool = panel.pool(self.day)
        # Each step takes every day about equally often, so the first has almost no noise.
        evenly = (np.resize(rng.permutation(self.pool_size), paths) for _ in range(self.steps))
        drawn = np.column_stack([rng.permutation(column) for column in evenly])
        # A short history is smoothed as a single asset's is, with one factor for all assets.
        stretch = smoothing_factors(self.pool_size, drawn.shape, rng)
        shifts = self.rule.along(self.day, drawn, stretch)
        drifts = panel.drifts(pool)
        surprises = self._surprises(pool.start + drawn)

        for number in legs if order is None else [x for x in order if x in legs]:
            leg = legs[number]
            places = _relived(drawn, leg.known, rng)
            closes = panel.standardized[pool, number][places] + drifts[number]
            shift = shifts(number, places)
            with np.errstate(over="ignore", invalid="ignore"):
                volatility = leg.ahead.volatility(
                    panel.own_days[pool, number][places],
                    closes + shift,
                    drifts[number],
                    stretch,
                    {name: surprises[j][name] for name, j in panel.leaders[number].items()},
                )
                volatility *= stretch * np.sqrt(leg.counts)
                if leg.known is None:
                    returns = (closes + shift) * volatility
                else:
                    centers = panel.centers[pool, number][places] + drifts[number]
                    # Paths go through the draws as they do for h.
                    known = leg.known.take(np.arange(paths) * len(leg.known.scale) // paths)
                    returns = known.real(*(x * volatility for x in (closes, centers, shift)))
                is_finite = np.isfinite(np.exp(returns.cumsum(axis=1).max()))
            if not is_finite:
                raise MomentError(
                    f"The fit of {panel.names[number]} is not stationary, and explodes within "
                    f"{self.steps:,} steps."
                )
            yield number, returns

    def _surprises(self, days: Indices) -> dict[int, dict[str, Matrix]]:
        """Return how outside columns moved on the drawn days, by the asset that knows them best."""
        panel = self.panel
        leaders = {j for number in self.outlook.legs for j in panel.leaders[number].values()}
        return {j: panel.assets[j].surprises(panel.own_days[:, j][days]) for j in leaders}


def _relived(drawn: Indices, known: Known | None, rng: np.random.Generator) -> Indices:
    """Return the past days that an asset relives: those drawn for all, but for its own events."""
    if known is None or known.kept.min() >= 1:
        return drawn
    kept = known.kept.mean(axis=0)
    places = drawn.copy()
    for step in np.flatnonzero(kept < 1):
        places[:, step] = drawn[detached(len(drawn), kept[step], rng), step]
    return places

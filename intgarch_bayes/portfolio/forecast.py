"""A portfolio's simulated future, and its risk."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.arrays import Cube, Matrix
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import held_warnings
from intgarch_bayes.portfolio import losses
from intgarch_bayes.portfolio.book import Book
from intgarch_bayes.portfolio.market import Outlook, Simulator
from intgarch_bayes.portfolio.positions import Positions
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.risk.measures import (
    ERRORS,
    MEASURES,
    simple_returns,
    tail_probabilities,
    tail_probability,
    touch_probability,
)
from intgarch_bayes.risk.paths import PathMeasures, Paths, Unit, by_level

_LEVEL_SHOWN = 0.01
# Contributions add at most so many further sets of paths, with so many values in all.
_MORE_SETS = 14
_MORE_VALUES = 30_000_000


def simulated_gains(
    positions: Positions, simulator: Simulator, paths: int, rng: np.random.Generator
) -> Cube:
    """Draw the market's paths, and return what each part gains, as (parts, paths, steps)."""
    gains = np.zeros((len(positions), paths, simulator.steps))
    moves = gains[: len(positions.amounts)]
    for asset, returns in simulator.returns(paths, rng):
        moves[asset] = simple_returns(returns.cumsum(axis=1))
    return positions.gains(moves, range(1, simulator.steps + 1), out=gains)


@dataclass(frozen=True)
class _MorePaths:
    """What a forecast needs to draw further paths, where its own left off."""

    positions: Positions
    simulator: Simulator
    rng: np.random.Generator

    def gains(self, sets: int, paths: int, step: int) -> list[Matrix]:
        rng = copy.deepcopy(self.rng)
        return [
            simulated_gains(self.positions, self.simulator, paths, rng)[..., step - 1].copy()
            for _ in range(sets)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioForecast(PathMeasures):
    """Simulated futures of a portfolio whose positions are held from the origin on.

    Attributes
    ----------
    draws : xarray.Dataset
        By ``path`` and ``step``: ``value``, which is 1 at the origin, and its logarithm,
        ``cumulative_return``. That is minus infinity where the value is not positive. ``gain`` is
        also by ``asset``: what each position has added to the value. The coordinates hold the
        ``origin`` and each step's ``target``. For a book in money, ``value`` starts from its net
        worth, and there is no ``cumulative_return``.
    origin
        The last observed day.
    """

    draws: xr.Dataset
    origin: pd.Timestamp | int
    _more: _MorePaths | None = None  # None if the user chose the number of paths

    @classmethod
    def of(
        cls, gains: Cube, assets: pd.Index, origin: pd.Timestamp | int, targets: pd.Index, pool: int
    ) -> "PortfolioForecast":
        """Wrap ``gains`` of shape (assets, paths, steps), resampled from ``pool`` past days."""
        return cls(_draws(gains, assets, origin, targets, pool), origin)

    def risk(
        self,
        level: float | Sequence[float] = 0.01,
        *,
        unit: str | None = None,
        errors: bool = False,
    ) -> pd.DataFrame:
        """Return the value at risk and the expected shortfall, by step.

        Row n is the loss from the origin's close to the close n days later.

        Parameters
        ----------
        level : float or sequence of float
            The probability of a breach. 0.99 is read as 0.01. Several levels give a table by
            ``level`` and ``step``.
        unit : {"log", "fraction"}, optional
            A log loss, which is the default, or the share of the value that is lost. The losses of
            a book from ``from_positions`` are always in money.
        errors : bool
            Add ``value_at_risk_error`` and ``expected_shortfall_error``: the standard deviation of
            each figure from one seed to another. They err on the high side for the first steps.

        Returns
        -------
        pandas.DataFrame
            By step: the ``target`` day, and ``value_at_risk`` and ``expected_shortfall`` as
            positive losses, in ``unit`` or in money.

        Warns
        -----
        UserWarning
            If a path loses the whole value, which makes the log shortfall infinite, or if there
            are too few past days for the level.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> book = ig.Portfolio.from_positions({"SPX": fit}, {"SPX": 1_000_000})
        >>> book.forecast(random_seed=1).risk(0.05)["value_at_risk"].round(-3).tolist()
        [24000.0]
        """
        chosen = losses.chosen_unit(unit, money=self._money)
        paths = self._paths(chosen)
        table = by_level(level, lambda tail: self._table(paths, tail, errors=errors))
        self._warn(paths, min(tail_probabilities(level)), self.draws.sizes["step"])
        return table

    def contributions(
        self,
        level: float = 0.01,
        *,
        step: int | None = None,
        unit: str | None = None,
        errors: bool = False,
    ) -> pd.DataFrame:
        """Return each asset's part of the value at risk and of the expected shortfall.

        An asset's part is what it loses, on average, when the portfolio loses about its value at
        risk, or more than that. Few paths are that bad. So unless the forecast was given
        ``paths``, this draws up to 15 times as many, which makes the parts steady.

        Parameters
        ----------
        level : float
        step : int, optional
            The number of days. By default, the whole horizon.
        unit, errors : optional
            As for ``risk``.

        Returns
        -------
        pandas.DataFrame
            ``value_at_risk`` and ``expected_shortfall`` by asset. Each adds up to the figure in
            ``risk``. A hedge has a negative part. The parts of an infinite figure are NaN. The row
            of an exchange rate is its currency's part, and each payoff has a row of its own.

        References
        ----------
        Tasche, D. (2008). Capital allocation to business units and sub-portfolios: the Euler
        principle.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> short = ig.Portfolio.from_positions({"SPX": fit}, {"SPX": -50_000})
        >>> short.forecast(random_seed=1).contributions(0.05).index.tolist()
        ['SPX']
        """
        tail = tail_probability(level)
        horizon = self.draws.sizes["step"]
        step = horizon if step is None else whole_number("step", step, 1, horizon)
        chosen = losses.chosen_unit(unit, money=self._money)
        gains = self.draws["gain"].to_numpy()[..., step - 1]
        paths = self.draws.sizes["path"]
        if self._more is not None and step > 1:  # the first step has used every past day
            sets = min(_MORE_SETS, _MORE_VALUES // self.draws["gain"].size)
            gains = np.hstack([gains, *self._more.gains(sets, paths, step)])
        parts = losses.contributions(gains, tail, chosen, self.draws.attrs["recent"], paths)
        self._warn(self._paths(chosen), tail, step)
        table = pd.DataFrame(parts, self.draws.indexes["asset"], MEASURES + ERRORS)
        return table if errors else table[MEASURES].copy()

    def touch(self, loss: float) -> pd.Series:
        """Return the probability that the loss at some close has reached a limit, by step.

        Parameters
        ----------
        loss : float
            A loss since the origin: money for a book, and else a share of the value, such as 0.05.

        Returns
        -------
        pandas.Series
            A probability by step, which never falls.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel.candlestick().fit_mle(ig.load_sp500().loc["2016":])
        >>> book = ig.Portfolio.from_positions({"SPX": fit}, {"SPX": 1_000_000})
        >>> book.forecast(3, random_seed=1).touch(15_000).round(1).tolist()
        [0.1, 0.2, 0.3]
        """
        if not (isinstance(loss, Real) and 0 < float(loss) < math.inf):
            raise ValueError(f"loss must be one positive number, not {loss!r}.")
        if not self._money and loss > 1:
            raise ValueError(
                f"With weights, loss is a share of the value, such as 0.05, not {loss!r}. For "
                "amounts of money, use Portfolio.from_positions."
            )
        reached = touch_probability(self._close_paths().losses, float(loss))
        return pd.Series(reached, self.draws.indexes["step"], name="probability")

    @property
    def _money(self) -> bool:
        return "cumulative_return" not in self.draws

    def _paths(self, unit: Unit) -> Paths:
        gain = self.draws["gain"].to_numpy().sum(axis=0)
        return losses.paths_of(gain, unit, self.draws.attrs["recent"])

    def _close_paths(self) -> Paths:
        return self._paths("money" if self._money else "fraction")

    def _targets(self) -> pd.DataFrame:
        return pd.DataFrame({"target": self.draws["target"].to_numpy()}, self.draws.indexes["step"])

    def _table(self, paths: Paths, tail: float, *, errors: bool) -> pd.DataFrame:
        table = self._targets()
        table[MEASURES] = paths.risk(tail).T
        if errors:
            table[ERRORS] = paths.errors(tail).T
        return table

    def _warn(self, paths: Paths, tail: float, steps: int) -> None:
        losses.warn_of_thin_tail(self.draws.attrs["recent"], tail)
        Paths(paths.gains[:, :steps], paths.unit, paths.pool).warn_of_few_paths(tail)
        if self._money:
            return
        ruined = (self.draws["value"].to_numpy()[:, :steps] <= 0).any(axis=1)
        if ruined.any():
            losses.warn_of_ruin(f"on {ruined.sum():,} of {len(ruined):,} paths", paths.unit)

    def _display(self) -> CaptionedTable:
        count = self.draws.sizes["path"]
        heading = (
            f"Portfolio forecast from {show_date(self.origin)}: {count:,} paths, "
            f"drawn from the last {self.draws.attrs['recent']:,} common days"
        )
        if count * _LEVEL_SHOWN < 1:
            note = "These paths are too few for a risk."
            return CaptionedTable.of(self._targets(), [heading], [note])
        paths = self._close_paths()
        table = losses.with_errors(self._table(paths, _LEVEL_SHOWN, errors=True), paths.unit)
        with held_warnings() as unsteady:
            paths.warn_of_few_paths(_LEVEL_SHOWN)
        note = f"Losses since the origin at a level of {_LEVEL_SHOWN:.0%} (simulation error)."
        return CaptionedTable.of(table, [heading], [note, *map(str, unsteady)])

    def __repr__(self) -> str:
        return repr(self._display())

    def _repr_html_(self) -> str:
        return self._display()._repr_html_()


def _draws(
    gains: Cube,
    assets: pd.Index,
    origin: pd.Timestamp | int,
    targets: pd.Index,
    pool: int,
    net: float | None = None,
) -> xr.Dataset:
    """Label gains: money if the book's ``net`` worth is given, and else shares of the value."""
    gain = gains.sum(axis=0)
    dims = ("path", "step")
    worth = 1 if net is None else net
    variables: dict[str, tuple[tuple[str, ...], Cube]] = {"value": (dims, worth + gain)}
    if net is None:
        variables["cumulative_return"] = (dims, Paths(gain, "fraction", None).in_unit("log").gains)
    variables["gain"] = (("asset", *dims), gains)
    coords = {
        "asset": assets,
        "step": np.arange(1, len(targets) + 1),
        "origin": origin,
        "target": ("step", targets.to_numpy()),
    }
    return xr.Dataset(variables, coords, {"recent": pool})


def simulate(
    book: Book, outlook: Outlook, paths: int, rng: np.random.Generator, *, extend: bool
) -> PortfolioForecast:
    """Draw a forecast. With ``extend``, its contributions may draw further paths."""
    simulator = book.joint.simulator(outlook)
    gains = simulated_gains(book.today, simulator, paths, rng)
    origin = book.market.dates[-1]
    net = book.net if book.money else None
    draws = _draws(gains, book.parts.index, origin, outlook.targets, simulator.pool_size, net)
    more = _MorePaths(book.today, simulator, copy.deepcopy(rng)) if extend else None
    return PortfolioForecast(draws, origin, more)

"""A portfolio's simulated future, and its risk."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data.rows import show_date
from intgarch_bayes.portfolio import losses
from intgarch_bayes.portfolio.losses import ERRORS, MEASURES
from intgarch_bayes.portfolio.simulation import Outlook, Simulator
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.forecasts.risk import tail_probabilities, tail_probability

_LEVEL_SHOWN = 0.01
# Contributions add at most so many further sets of paths, with so many values in all.
_MORE_SETS, _MORE_VALUES = 14, 30_000_000


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioForecast:
    """Simulated futures of a portfolio whose positions are held from the origin on.

    Attributes
    ----------
    draws : xarray.Dataset
        By ``path`` and ``step``: ``value``, which is 1 at the origin, and its logarithm,
        ``cumulative_return``. That is minus infinity where the value is not positive. ``gain`` is
        also by ``asset``: what each position has added to the value. The coordinates hold the
        ``origin`` and each step's ``target``. For a book in money, ``value`` starts from the sum
        of the amounts, and there is no ``cumulative_return``.
    origin
        The last observed day.
    """

    draws: xr.Dataset
    origin: Any
    # Where further paths come from, unless the user chose their number.
    _more: tuple[Simulator, np.random.Generator] | None = None

    @classmethod
    def of(
        cls, gains: Array, assets: pd.Index, origin: Any, targets: pd.Index, pool: int
    ) -> "PortfolioForecast":
        """Wrap ``gains`` of shape (assets, paths, steps), resampled from ``pool`` past days."""
        gain, dims = gains.sum(axis=0), ("path", "step")
        variables = {
            "value": (dims, 1 + gain),
            "cumulative_return": (dims, -losses.in_unit(gain, "log")),
            "gain": (("asset", *dims), gains),
        }
        coords = {"asset": assets, "step": np.arange(1, len(targets) + 1), "origin": origin}
        coords["target"] = ("step", targets.to_numpy())
        return cls(xr.Dataset(variables, coords, {"recent": pool}), origin)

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
        unit = losses.chosen_unit(unit, money=self._money)
        tables = {tail: self._table(tail, unit, errors) for tail in tail_probabilities(level)}
        if not tables:
            raise ValueError("level must hold at least one probability.")
        self._warn(min(tables), unit, self.draws)
        return pd.concat(tables, names=["level"]) if np.ndim(level) else tables.popitem()[1]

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
            ``risk``. A hedge has a negative part. The parts of an infinite figure are NaN.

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
        tail, horizon = one_tail(level), self.draws.sizes["step"]
        step = horizon if step is None else whole_number("step", step, 1, horizon)
        unit, pool = losses.chosen_unit(unit, money=self._money), self.draws.attrs["recent"]
        gains = self.draws["gain"].to_numpy()[..., step - 1]
        paths = self.draws.sizes["path"]
        if self._more is not None and step > 1:  # the first step has used every past day
            simulator, rng = self._more[0], copy.deepcopy(self._more[1])
            sets = range(min(_MORE_SETS, _MORE_VALUES // self.draws["gain"].size))
            more = (simulator.gains(paths, rng)[..., step - 1].copy() for _ in sets)
            gains = np.hstack([gains, *more])
        parts = losses.contributions(gains, tail, unit, pool, paths)
        self._warn(tail, unit, self.draws.isel(step=slice(step)))
        table = pd.DataFrame(parts, self.draws.indexes["asset"], MEASURES + ERRORS)
        return table if errors else table[MEASURES].copy()

    @property
    def _money(self) -> bool:
        return "cumulative_return" not in self.draws

    def _table(self, tail: float, unit: str, errors: bool) -> pd.DataFrame:
        loss = losses.in_unit(self.draws["gain"].to_numpy().sum(axis=0), unit)
        pool, columns = self.draws.attrs["recent"], {"target": self.draws["target"].to_numpy()}
        columns |= zip(MEASURES, losses.measures(loss, tail, pool), strict=True)
        if errors:
            columns |= zip(ERRORS, losses.standard_errors(loss, tail, pool), strict=True)
        return pd.DataFrame(columns, self.draws.indexes["step"])

    def _warn(self, tail: float, unit: str, draws: xr.Dataset) -> None:
        losses.warn_of_thin_tail(self.draws.attrs["recent"], tail)
        if not self._money and (ruined := int((draws["value"] <= 0).any("step").sum())):
            losses.warn_of_ruin(f"on {ruined:,} of {draws.sizes['path']:,} paths", unit)

    def _display(self) -> CaptionedTable:
        paths, days = self.draws.sizes["path"], self.draws.attrs["recent"]
        heading = (
            f"Portfolio forecast from {show_date(self.origin)}: {paths:,} paths, "
            f"drawn from the last {days:,} common days"
        )
        if paths * _LEVEL_SHOWN < 1:
            targets = pd.DataFrame({"target": self.draws["target"]}, self.draws.indexes["step"])
            return CaptionedTable.of(targets, [heading], ["These paths are too few for a risk."])
        unit = "money" if self._money else "fraction"
        note = f"Losses since the origin at a level of {_LEVEL_SHOWN:.0%} (simulation error)."
        table = with_errors(self._table(_LEVEL_SHOWN, unit, errors=True), unit)
        return CaptionedTable.of(table, [heading], [note])

    def __repr__(self) -> str:
        return repr(self._display())

    def _repr_html_(self) -> str:
        return self._display()._repr_html_()


def simulate(
    outlook: Outlook, paths: int, rng: np.random.Generator, *, money: bool, extend: bool
) -> PortfolioForecast:
    """Draw a forecast. With ``extend``, its contributions may draw further paths."""
    simulator, panel = outlook.simulator, outlook.simulator.panel
    gains, pool = simulator.gains(paths, rng), min(simulator.day, RECENT)
    origin = panel.calendar.dates[-1]
    forecast = PortfolioForecast.of(gains, panel.sizes.index, origin, outlook.targets, pool)
    draws = forecast.draws
    if money:
        value = (("path", "step"), panel.sizes.sum() + gains.sum(axis=0))
        draws = draws.drop_vars("cumulative_return").assign(value=value)
    return replace(forecast, draws=draws, _more=(simulator, copy.deepcopy(rng)) if extend else None)


def with_errors(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Write both measures as text for people, each with its error in brackets."""
    shown = table.drop(columns=ERRORS)
    for name, error in zip(MEASURES, ERRORS, strict=True):
        figures = [losses.show_loss(x, unit) for x in table[name]]
        errors = [losses.show_loss(x, unit, y) for x, y in table[[error, name]].to_numpy()]
        width = max(map(len, errors))
        shown[name] = [f"{x} {f'({y})':>{width + 2}}" for x, y in zip(figures, errors, strict=True)]
    return shown


def one_tail(level: float) -> float:
    """Read a level where several make no sense."""
    if np.ndim(level):
        raise ValueError(f"level must be one probability here, not {level!r}.")
    return tail_probability(level)

"""A portfolio's simulated future, and its risk."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data.rows import show_date
from intgarch_bayes.portfolio import losses
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.forecasts.risk import tail_probabilities, tail_probability

_LEVEL_SHOWN = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioForecast:
    """Simulated futures of a portfolio whose positions are held from the origin on.

    Attributes
    ----------
    draws : xarray.Dataset
        By ``path`` and ``step``: ``value``, which is 1 at the origin, and its logarithm,
        ``cumulative_return``. That is minus infinity where the value is not positive. ``gain`` is
        also by ``asset``: what each position has added to the value. The coordinates hold the
        ``origin`` and each step's ``target``.
    origin
        The last observed day.
    """

    draws: xr.Dataset
    origin: Any

    @classmethod
    def of(
        cls, gains: Array, assets: pd.Index, origin: Any, targets: pd.Index, pool: int
    ) -> "PortfolioForecast":
        """Label gains by asset, path and step, which were drawn from a pool of so many days."""
        gain, dims = gains.sum(axis=0), ("path", "step")
        variables = {
            "value": (dims, 1 + gain),
            "cumulative_return": (dims, -losses.log_loss(gain)),
            "gain": (("asset", *dims), gains),
        }
        coords = {"asset": assets, "step": np.arange(1, len(targets) + 1), "origin": origin}
        coords["target"] = ("step", targets.to_numpy())
        return cls(xr.Dataset(variables, coords, {"recent": pool}), origin)

    def risk(self, level: float | Sequence[float] = 0.01) -> pd.DataFrame:
        """Return the value at risk and the expected shortfall, by step.

        Row n is the log loss from the origin's close to the close n days later. The value at risk
        is exceeded with probability ``level``; the expected shortfall is the mean loss beyond it.

        Parameters
        ----------
        level : float or sequence of float
            The probability of a breach. 0.99 is read as 0.01. Several levels give a table by
            ``level`` and ``step``.

        Warns
        -----
        UserWarning
            If a path loses the whole value, which makes the shortfall infinite, or if there are
            too few past days for the level.
        """
        tables = {tail: self._table(tail) for tail in tail_probabilities(level)}
        if not tables:
            raise ValueError("level must hold at least one probability.")
        self._warn(min(tables), self.draws)
        return pd.concat(tables, names=["level"]) if np.ndim(level) else tables.popitem()[1]

    def contributions(self, level: float = 0.01, *, step: int | None = None) -> pd.DataFrame:
        """Return each asset's part of the value at risk and of the expected shortfall.

        Each column adds up to the figure in ``risk``. An asset's part is what it loses, on
        average, when the portfolio loses about its value at risk, or more than that. A hedge has a
        negative part. The parts of an infinite figure are NaN.

        Parameters
        ----------
        level : float
        step : int, optional
            The number of days. By default, the whole horizon.
        """
        tail, horizon = one_tail(level), self.draws.sizes["step"]
        step = horizon if step is None else whole_number("step", step, 1, horizon)
        draws = self.draws.isel(step=slice(step))
        parts = losses.contributions(draws["gain"].to_numpy()[..., -1], tail)
        self._warn(tail, draws)
        return pd.DataFrame(parts, self.draws.indexes["asset"])

    def _table(self, tail: float) -> pd.DataFrame:
        threshold, shortfall = losses.measures(-self.draws["cumulative_return"].to_numpy(), tail)
        columns = {"value_at_risk": threshold, "expected_shortfall": shortfall}
        targets = {"target": self.draws["target"].to_numpy()}
        return pd.DataFrame(targets | columns, self.draws.indexes["step"])

    def _warn(self, tail: float, draws: xr.Dataset) -> None:
        losses.warn_of_thin_tail(self.draws.attrs["recent"], tail)
        if ruined := int((draws["value"] <= 0).any("step").sum()):
            losses.warn_of_ruin(f"on {ruined:,} of {draws.sizes['path']:,} paths")

    def _report(self) -> CaptionedTable:
        paths, days = self.draws.sizes["path"], self.draws.attrs["recent"]
        heading = (
            f"Portfolio forecast from {show_date(self.origin)}: {paths:,} paths, "
            f"drawn from the last {days:,} common days"
        )
        if paths * _LEVEL_SHOWN < 1:
            return CaptionedTable.of(self.draws["target"].to_dataframe()[["target"]], [heading])
        note = f"Log losses since the origin's close, at a level of {_LEVEL_SHOWN:.0%}."
        return CaptionedTable.of(self._table(_LEVEL_SHOWN), [heading], [note])

    def __repr__(self) -> str:
        return repr(self._report())

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()


def one_tail(level: float) -> float:
    """Read a level where several make no sense."""
    if np.ndim(level):
        raise ValueError(f"level must be one probability here, not {level!r}.")
    return tail_probability(level)

"""The assets of a portfolio side by side, on their common days."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.data.rows import Mask
from intgarch_bayes.portfolio.calendars import Calendar
from intgarch_bayes.portfolio.history import History
from intgarch_bayes.portfolio.known_days import Known, detached, own_events
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.results.old_asset import PortfolioAsset


class Panel:
    """What forecasts, backtests and stress tests all start from. Arrays are (days, assets).

    Attributes
    ----------
    sizes : pandas.Series
        The positions by asset: shares of the value, or amounts of money.
    returns : numpy.ndarray
        The real log returns.
    history : History
        The ordinary days behind them.
    centers : numpy.ndarray
        The centers of those, standardized. A gap factor stretches this part of a return.
    marks : list
        For each asset, the common days of its events, by name. One that is not held has none.
    known : Known or None
        What events and seasons did to each day, if any fit has them.
    """

    def __init__(
        self, assets: Sequence[PortfolioAsset], sizes: pd.Series, *, asymmetric: bool
    ) -> None:
        assets = [PortfolioAsset(x.name, x.fit) for x in assets]
        self.assets, self.sizes = assets, sizes
        self.calendar = calendar = Calendar({asset.name: asset.dates for asset in assets})
        self.returns = calendar.totals([asset.returns for asset in assets])
        volatility = calendar.volatilities([asset.volatility for asset in assets])
        ordinary = calendar.totals([asset.ordinary_returns for asset in assets])
        self.history = History(ordinary, volatility, sizes.to_numpy(), asymmetric=asymmetric)
        self.centers = calendar.totals([asset.centers for asset in assets]) / volatility[:-1]
        self.marks = [
            joined(asset.marks, firsts) if size else {}
            for asset, firsts, size in zip(assets, calendar.firsts, sizes, strict=True)
        ]
        self.known = self._known() if any(asset.has_effects for asset in assets) else None

    def _known(self) -> Known:
        own = own_events(self.marks, len(self.returns)).T
        columns = [
            Known.of(*asset.past_effects(), firsts, marks)
            for asset, firsts, marks in zip(self.assets, self.calendar.firsts, own, strict=True)
        ]
        return Known(*map(np.column_stack, zip(*columns, strict=True)))

    def scenarios(self, day: int) -> Array:
        """Return the log returns that a past day might have brought, as (pool, assets)."""
        history, pool = self.history, self.history.pool(day)
        past, shifts = history.standardized[pool], history.shifts(day, raised=True)
        volatility = history.volatility[day]
        if self.known is None:
            return (past + shifts) * volatility
        known, rng = self.known.take(day), np.random.default_rng(day)
        returns = known.real(*(x * volatility for x in (past, self.centers[pool], shifts)))
        for asset in np.flatnonzero(known.kept < 1):
            returns[:, asset] = returns[detached(len(past), known.kept[asset], rng), asset]
        return returns


def joined(marks: Mapping[str, Mask], firsts: NDArray[np.intp]) -> dict[str, Mask]:
    """Move an asset's events from its own days to the common days that begin at ``firsts``."""
    return {name: np.logical_or.reduceat(marked, firsts) for name, marked in marks.items()}

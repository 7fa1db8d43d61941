"""Fitted assets side by side, on the market's days."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Indices, Mask, Matrix, Vector
from intgarch_bayes.data.alignment import check_alignment
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataWarning, Notice
from intgarch_bayes.portfolio.market.calendar import NAMES_SHOWN, Calendar, listed
from intgarch_bayes.portfolio.market.filling import fill
from intgarch_bayes.portfolio.market.known_days import Known, joined, own_events
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.portfolio_asset import PortfolioAsset, share_outside_columns
from intgarch_bayes.risk.pool import drift_shift

# Filled days hardly move the risk of an asset that traded on this share of the pool.
_MOSTLY_REAL = 0.9


class Panel:
    """The assets' past. Arrays are (days, assets), and day ``len(panel)`` is the day to come.

    Attributes
    ----------
    needed : numpy.ndarray
        The assets whose returns are wanted. The others get no paths, and add or remove no days
        but weekends.
    traded : numpy.ndarray
        Where an asset has a day of its own.
    returns : numpy.ndarray
        The real log returns, which are 0 where it has none.
    volatility : numpy.ndarray
        That of a day without events or seasons, from the days before it. It has the day to come.
    standardized, centers, opens, radii : numpy.ndarray
        Such a day's close and the rest of its candle, divided by that volatility. Days without a
        trade are filled in.
    own_days : numpy.ndarray
        The number of each among the asset's own days, or of one like it if it is filled in.
    """

    def __init__(
        self, fits: Mapping[Hashable, Fit], needed: Collection[Hashable] | None = None
    ) -> None:
        if not isinstance(fits, Mapping) or not fits:
            raise ValueError('fits must map at least one name to a fit, as in {"AXP": fit}.')
        self.names = pd.Index(list(fits), name="asset", tupleize_cols=False)
        wanted = set(fits if needed is None else needed)
        self.needed = np.array([name in wanted for name in fits])
        self.assets = [PortfolioAsset(name, fit) for name, fit in fits.items()]
        self.leaders = share_outside_columns(self.assets, self.needed)
        check_alignment({asset.name: asset.rows for asset in self.assets})
        for asset in compress(self.assets, self.needed):
            asset.warn_of_mistimed_events()

        leading = self.needed | (not self.needed.any())
        self.calendar = Calendar({asset.name: asset.dates for asset in self.assets}, leading)
        self.dates = self.calendar.dates
        self.traded = np.column_stack([steps.counts > 0 for steps in self.calendar.steps])
        self.returns = self.calendar.sums(asset.returns for asset in self.assets)
        self.volatility = self.calendar.scales(asset.volatility for asset in self.assets)
        self.has_opens = np.array([asset.has_opens for asset in self.assets])
        self._standardize()

    def __len__(self) -> int:
        return len(self.dates)

    def _standardize(self) -> None:
        calendar = self.calendar
        scales = calendar.scales(asset.ordinary_volatility for asset in self.assets)[:-1]
        candles = np.empty((3, *scales.shape))
        for part, name in zip(candles, ("close", "center", "open"), strict=True):
            part[:] = calendar.sums(asset.ordinary[name] for asset in self.assets) / scales
        firsts = np.column_stack(calendar.firsts)
        fitted = firsts < [asset.fitted_days for asset in self.assets]
        alike = fill(candles, self.traded, fitted, list(self.names))
        self.standardized, self.centers, self.opens = candles

        lasts = np.column_stack([steps.lasts for steps in calendar.steps])
        self.own_days = np.take_along_axis(lasts, alike, axis=0)
        squared = calendar.sums(asset.ordinary["radius"] ** 2 for asset in self.assets)
        self.radii = np.take_along_axis(np.sqrt(squared) / scales, alike, axis=0)

    def pool(self, day: int) -> slice:
        """Return the past days that stand for a day."""
        return slice(max(day - RECENT, 0), day)

    @cached_property
    def limits(self) -> Matrix:
        """The size that no scenario of a day without events may exceed. It has the day to come."""
        return self.calendar.scales(asset.limits() for asset in self.assets)

    def drifts(self, pool: slice) -> Vector:
        """Return what gives a pool's standardized days the Sharpe ratios of their fits."""
        drifts = np.zeros(len(self.assets))
        asked = np.flatnonzero(~np.isnan(self._daily_sharpes))
        if len(asked):
            # A weekend's three days have the root of three times the ratio of one.
            days = self._counts[pool, asked].clip(1).mean(axis=0)
            ratios = self._daily_sharpes[asked] * np.sqrt(days)
            drifts[asked] = drift_shift(self.standardized[pool, asked], ratios)
        return drifts

    @cached_property
    def _daily_sharpes(self) -> Vector:
        """NaN stands for a fit that leaves its days their own mean."""
        return np.array([asset.daily_sharpe for asset in self.assets], dtype=float)

    @cached_property
    def largest_radii(self) -> Matrix:
        """The largest of the ``radii`` in the pool that ends with each day."""
        return pd.DataFrame(self.radii).rolling(RECENT, min_periods=1).max().to_numpy()

    @cached_property
    def _counts(self) -> Indices:
        return np.column_stack([steps.counts for steps in self.calendar.steps])

    @cached_property
    def has_effects(self) -> bool:
        """Whether any fit tells some days from ordinary ones."""
        return any(asset.has_effects for asset in self.assets)

    @cached_property
    def marks(self) -> list[dict[str, Mask]]:
        """For each needed asset, the market days of its events, by name."""
        triples = zip(self.assets, self.calendar.steps, self.needed, strict=True)
        return [joined(asset.marks, steps) if needed else {} for asset, steps, needed in triples]

    @cached_property
    def is_own_event(self) -> Mask:
        """Where an asset has an event that no other shares."""
        return own_events(self.marks, len(self))

    @cached_property
    def known(self) -> Known:
        """What events and seasons did to each day."""
        columns = [
            Known.of(asset.past_factors(), steps, is_own)
            if asset.has_effects
            else Known.nothing(len(self))
            for asset, steps, is_own in zip(
                self.assets, self.calendar.steps, self.is_own_event.T, strict=True
            )
        ]
        return Known(*map(np.column_stack, zip(*columns, strict=True)))

    @property
    def fitted_days(self) -> int:
        """The first day that no needed fit was estimated from."""
        triples = zip(self.assets, self.calendar.steps, self.needed, strict=True)
        ends = [
            int(steps.lasts.searchsorted(asset.fitted_days - 1)) + 1
            for asset, steps, needed in triples
            if needed or not self.needed.any()
            if steps.firsts[0] < asset.fitted_days
        ]
        return min(max(ends, default=0), len(self))

    def closes(self) -> Matrix:
        """Return the last close up to each day: NaN before the first, or if a fit has no prices."""
        closes = np.full(self.returns.shape, np.nan)
        for number, (asset, steps) in enumerate(zip(self.assets, self.calendar.steps, strict=True)):
            if asset.closes is not None:  # they begin a day before the returns
                first = max(int(steps.lasts.searchsorted(0)) - 1, 0)
                closes[first:, number] = asset.closes[steps.lasts[first:] + 1]
        return closes

    @property
    def filled(self) -> pd.Series:
        """By asset, how many of the days that today's risk is drawn from are filled in."""
        missing = ~self.traded[self.pool(len(self))]
        return pd.Series(missing.sum(axis=0), self.names, name="filled_days")

    def notes(self) -> list[str]:
        """Say what was done to the assets' days."""
        return [notice.message for notice in self._notices(self.needed)]

    def warn(self, held: Mask | None = None) -> None:
        """Give the ``notes`` as warnings. Only assets that are ``held`` move today's figures."""
        for notice in self._notices(self.needed if held is None else held):
            notice.give()

    def _notices(self, held: Mask) -> Iterator[Notice]:
        ends = [own[-1] for own in self.calendar.own]
        is_stale = np.array([end < self.dates[-1] for end in ends])
        if is_stale.any():
            stale = sorted(np.flatnonzero(is_stale), key=lambda number: not held[number])
            named = listed(f"{self.names[i]} ends on {show_date(ends[i])}" for i in stale)
            text = (
                f"Stale prices: {named}, while the newest end on {show_date(self.dates[-1])}. Such "
                "an asset keeps its last price and volatility, so what it has moved since is "
                "neither in its value nor in the risk."
            )
            yield Notice(text, DataWarning, "Stale prices", bool((is_stale & held).any()))

        missing = (~self.traded).sum(axis=0)
        if missing.any():
            text = (
                f"Some of the {len(self):,} days are filled in from other assets "
                f"({self._counted(missing)}), as they lie before a listing, in a halt or after a "
                "file's end. The risk draws on them, and a backtest gives the asset no move there."
            )
            real_share = self.traded[self.pool(len(self))].mean(axis=0)
            moves_today = bool((real_share[held] < _MOSTLY_REAL).any())
            yield Notice(text, DataWarning, "Days that are filled in", moves_today)

        merged = (self._counts - 1).clip(0).sum(axis=0)
        if merged.any():
            text = (
                "The calendars differ. Days on which another asset has no close "
                f"({self._counted(merged)}) count towards the next common day."
            )
            yield Notice(text, DataWarning, "Calendars that differ", moves_today=False)

    def _counted(self, days: Indices) -> str:
        """Name the assets that have some days of a kind."""
        numbers = np.flatnonzero(days)
        if len(numbers) > NAMES_SHOWN:
            numbers = numbers[np.argsort(-days[numbers], kind="stable")]
        return listed(f"{days[number]:,} of {self.names[number]}" for number in numbers)

"""Fitted assets side by side, on the market's days."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask, Matrix, Vector
from intgarch_bayes.data.alignment import check_alignment
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import warn
from intgarch_bayes.portfolio.market.calendar import Calendar, listed
from intgarch_bayes.portfolio.market.filling import fill
from intgarch_bayes.portfolio.market.known_days import Known, joined, own_events
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.portfolio_asset import PortfolioAsset, share_outside_columns
from intgarch_bayes.risk.pool import drift_shift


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
        self._check()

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
        asked = [number for number, x in enumerate(self.assets) if x.daily_sharpe is not None]
        ratios = np.array([self.assets[number].daily_sharpe for number in asked], dtype=float)
        drifts = np.zeros(len(self.assets))
        if asked:
            # A weekend's three days have the root of three times the ratio of one.
            days = np.sqrt(self._counts[pool, asked].clip(1).mean(axis=0))
            drifts[asked] = drift_shift(self.standardized[pool, asked], ratios * days)
        return drifts

    @cached_property
    def _counts(self) -> Matrix:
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
        return [text for text, _, _ in self._remarks()]

    def warn(self) -> None:
        """Give the ``notes`` as warnings."""
        for text, topic, moves_today in self._remarks():
            warn(text, topic=topic, moves_today=moves_today)

    def _check(self) -> None:
        check_alignment({asset.name: asset.rows for asset in self.assets})
        for asset, needed in zip(self.assets, self.needed, strict=True):
            if needed:
                asset.warn_of_mistimed_events()

    def _remarks(self) -> Iterable[tuple[str, str, bool]]:
        """Yield texts, each with its topic and whether it bears on today's figures."""
        ends = {name: own[-1] for name, own in zip(self.names, self.calendar.own, strict=True)}
        stale = [f"{x} ends on {show_date(end)}" for x, end in ends.items() if end < self.dates[-1]]
        if stale:
            text = (
                f"Stale prices: {listed(stale)}, while the newest end on "
                f"{show_date(self.dates[-1])}. Such an asset keeps its last price and volatility, "
                "so what it has moved since is neither in its value nor in the risk."
            )
            yield text, "Stale prices", True

        pool = self.pool(len(self))
        missing = (~self.traded).sum(axis=0)
        recent = self.filled.to_numpy()
        counts = [f"{missing[i]:,} of {self.names[i]}" for i in np.argsort(-missing) if missing[i]]
        if counts:
            text = (
                f"Days before a listing, in a halt or after a file's end are filled in from other "
                f"assets ({listed(counts)}, among {len(self):,}). They are drawn from in place of "
                "real ones, and a backtest gives the asset no gain or loss on them."
            )
            is_much = (recent[self.needed] > (pool.stop - pool.start) / 10).any()
            yield text, "Days that are filled in", bool(is_much)

        extra = (self._counts - 1).clip(0).sum(axis=0)
        counts = [f"{n:,} of {name}" for name, n in zip(self.names, extra, strict=True) if n]
        if counts:
            text = (
                f"The calendars differ. Days on which another asset has no close "
                f"({listed(counts)}) count towards the next common day."
            )
            yield text, "Calendars that differ", False

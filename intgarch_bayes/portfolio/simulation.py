"""Paths on which all assets relive the same past days."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.errors import MomentError, blaming
from intgarch_bayes.portfolio.calendars import listed
from intgarch_bayes.portfolio.correlation import PERSISTENCE
from intgarch_bayes.portfolio.known_days import Known, detached, own_events
from intgarch_bayes.portfolio.panel import Panel, joined
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.forecasts.simulation import smoothed
from intgarch_bayes.results.old_asset import PortfolioAsset

# By default, large requests get fewer paths: so many values in all, within these bounds.
_VALUES, _FEWEST_PATHS, _MOST_PATHS = 52_000_000, 1000, 20_000
_WORKING_ARRAYS = 20


def path_count(assets: int, horizon: int, paths: int | None) -> int:
    """Return the number of paths, or refuse one that would not fit in memory."""
    each = (assets + _WORKING_ARRAYS) * horizon
    if paths is None:
        paths = min(max(_VALUES // each, _FEWEST_PATHS), _MOST_PATHS)
    paths = whole_number("paths", paths, 1)
    check_size("This forecast", paths * each, "Ask for a shorter horizon or fewer paths.")
    return paths


class Leg(NamedTuple):
    """What is settled about one position's next steps, before any path is drawn."""

    asset: PortfolioAsset
    drive: Array  # the part of h that the past fixes, (draws, steps)
    counts: Array  # how many of the asset's own days each step holds
    known: Known | None  # (draws, steps)


@dataclass(frozen=True)
class Simulator:
    """Draws paths that begin with common day number ``day``. ``legs`` is by asset number."""

    panel: Panel
    day: int
    steps: int
    legs: Mapping[int, Leg]

    def gains(self, paths: int, rng: np.random.Generator) -> Array:
        """Return what each position has gained since the origin, as (assets, paths, steps)."""
        history, pool = self.panel.history, self.panel.history.pool(self.day)
        # Each step takes every day about equally often, so the first has almost no noise.
        count = pool.stop - pool.start
        evenly = (np.resize(rng.permutation(count), paths) for _ in range(self.steps))
        common = np.column_stack([rng.permutation(column) for column in evenly])
        # A short history is smoothed as a single asset's is, with one factor for all assets.
        stretch = smoothed({"all": np.ones(common.shape)}, count, rng)["all"]
        # Today's correlation gives way to that of the drawn days, as fast as its recursion forgets.
        fading, shifts = PERSISTENCE ** np.arange(self.steps), history.shifts(self.day)
        if (asymmetry := history.asymmetry) is not None:
            shocks, then = history.shocks[pool], asymmetry.multipliers[pool]
            multipliers = asymmetry.follow(self.day, stretch * (shocks / then)[common])

            def raised(days: NDArray[np.intp]) -> Array:
                return shocks[days] * (multipliers / then[days] - 1)

            jointly = raised(common)

        gains = np.zeros((len(self.panel.assets), paths, self.steps))
        for number, leg in self.legs.items():
            days = _relived(common, leg.known, rng)
            shift = fading * shifts[:, number][days]
            if asymmetry is not None:
                more = jointly if days is common else raised(days)
                shift += history.loadings[self.day, number] * more
            with np.errstate(over="ignore", invalid="ignore"):
                returns = self._returns(number, pool.start + days, shift, stretch)
                gains[number] = history.weights[number] * np.expm1(returns.cumsum(axis=1))
            if not np.isfinite(gains[number]).all():
                raise MomentError(
                    f"The fit of {leg.asset.name} is not stationary, and explodes within "
                    f"{self.steps:,} steps."
                )
        return gains

    def _returns(self, number: int, days: NDArray[np.intp], shift: Array, stretch: Array) -> Array:
        """Return an asset's log returns on paths that relive these common days."""
        panel, (asset, drive, counts, known) = self.panel, self.legs[number]
        volatility = asset.follow(panel.calendar.positions[number][days], stretch, drive)
        volatility *= stretch * np.sqrt(counts)
        past = panel.history.standardized[:, number][days]
        if known is None:
            return (past + shift) * volatility
        if (draws := len(known.scale)) > 1:  # as paths go through the draws for h
            known = known.take((np.arange(len(days)) * draws // len(days),))
        return known.real(*(x * volatility for x in (past, panel.centers[:, number][days], shift)))


def _relived(
    common: NDArray[np.intp], known: Known | None, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Return the past days that an asset relives: the common ones, but for its own events."""
    if known is None or (kept := known.kept.mean(axis=0)).min() >= 1:
        return common
    days = common.copy()
    for step in np.flatnonzero(kept < 1):
        days[:, step] = common[detached(len(common), kept[step], rng), step]
    return days


class Outlook(NamedTuple):
    """The days to come, the events on them (``target``, ``asset``, ``event``), and their paths."""

    targets: pd.Index
    events: pd.DataFrame
    simulator: Simulator


def outlook(
    panel: Panel, horizon: int, future: Mapping[Any, Any] | None, exchanges: object
) -> Outlook:
    """Settle what the user knows of the days after the last one."""
    future, names = _by_asset(future, panel.sizes.index), panel.sizes.index
    targets, ahead = panel.calendar.ahead(horizon, exchanges)
    coming, today = {}, len(panel.history)
    marks = [{x: np.pad(past, (0, horizon)) for x, past in own.items()} for own in panel.marks]
    for number in np.flatnonzero(panel.sizes).tolist():
        asset, (days, firsts, guessed) = panel.assets[number], ahead[number]
        days = days + (asset.dates[-1] - panel.calendar.dates[-1])  # with the asset's own hour
        lasts = np.r_[firsts[1:], len(days)] - 1
        with blaming(asset.name):
            coming[number] = asset.coming(future.get(asset.name), days, lasts, guessed=guessed)
        for event, marked in joined(coming[number].marks, firsts).items():
            marks[number][event][today:] = marked
    own, legs = own_events(marks, today + horizon, today), {}
    for number, (asset, drive, effects, _) in coming.items():
        days, firsts, _ = ahead[number]
        known = effects and Known.of(*effects, firsts, own[:, number])
        legs[number] = Leg(asset, drive, np.diff(firsts, append=len(days)), known)
    events = [
        (target, names[number], event)
        for step, target in enumerate(targets)
        for number in coming
        for event, marked in marks[number].items()
        if marked[today + step]
    ]
    table = pd.DataFrame(events, columns=["target", "asset", "event"])
    return Outlook(targets, table, Simulator(panel, today, horizon, legs))


def _by_asset(future: object, names: pd.Index) -> Mapping[Any, Any]:
    example = '{"AXP": {"earnings": dates}}'
    if not isinstance(future := {} if future is None else future, Mapping):
        raise ValueError(f"A portfolio's future is by asset, as in {example}.")
    if unknown := [name for name in future if name not in names]:
        raise ValueError(
            f"future names {listed(map(repr, unknown))}, but the assets are "
            f"{listed(map(repr, names))}. It is by asset, as in {example}."
        )
    return future

"""What is settled about the days after an origin, before any path is drawn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Indices, Mask
from intgarch_bayes.errors import Notice, blaming, held_warnings
from intgarch_bayes.portfolio.market.calendar import listed
from intgarch_bayes.portfolio.market.known_days import Known, joined, own_events
from intgarch_bayes.portfolio.market.panel import Panel
from intgarch_bayes.results.portfolio_asset import AssetAhead

# So many past origins are prepared together.
_TOGETHER = 50
_EXAMPLE = '{"AXP": {"earnings": dates}}'


class Leg(NamedTuple):
    """One asset's next steps."""

    ahead: AssetAhead
    counts: Indices  # how many of the asset's own days each step holds
    known: Known | None  # (draws, steps)
    is_own_event: Mask  # by step


@dataclass(frozen=True, eq=False)
class Outlook:
    """The steps that begin with market day number ``day``.

    Attributes
    ----------
    targets : pandas.Index
        Their dates.
    legs : dict
        By the number of each needed asset.
    marks : dict
        By the same, the steps that each of its events falls on.
    """

    names: pd.Index
    day: int
    targets: pd.Index
    legs: Mapping[int, Leg]
    marks: Mapping[int, Mapping[str, Mask]]

    @property
    def events(self) -> pd.DataFrame:
        """The coming events, with their ``target``, ``asset`` and ``event``."""
        rows = [
            (target, self.names[number], event)
            for step, target in enumerate(self.targets)
            for number, events in self.marks.items()
            for event, marked in events.items()
            if marked[step]
        ]
        return pd.DataFrame(rows, columns=["target", "asset", "event"])

    def known(self) -> Known:
        """Return what events and seasons do, as means over the draws: (steps, assets)."""
        shape = (len(self.targets), len(self.names))
        table = Known(*(values.copy() for values in Known.nothing(shape)))
        for number, leg in self.legs.items():
            if leg.known is not None:
                for values, own in zip(table, leg.known, strict=True):
                    values[:, number] = own.mean(axis=0)
        return table

    def warn_of_forecasts(self) -> None:
        """Warn as each fit's own forecast would."""
        for number, leg in self.legs.items():
            with blaming(self.names[number]):
                leg.ahead.warn_of_forecast()


def coming(panel: Panel, horizon: int, future: object, exchanges: object, needed: Mask) -> Outlook:
    """Settle what the user knows of the days after the last one."""
    told = _by_asset(future, panel, needed)
    targets, calendars = panel.calendar.ahead(horizon, exchanges)
    today = len(panel)
    aheads = {}
    marks = {}
    for number in np.flatnonzero(needed).tolist():
        asset = panel.assets[number]
        days, steps, guessed = calendars[number]
        own_hour = asset.dates[-1] - panel.calendar.own[number][-1]
        with blaming(asset.name):
            aheads[number] = asset.told(told[number], days + own_hour, steps.lasts, guessed)
        marks[number] = joined(aheads[number].marks, steps)

    no_event = np.zeros(horizon, dtype=bool)
    schedules = [
        {name: np.r_[past, marks.get(number, {}).get(name, no_event)] for name, past in own.items()}
        for number, own in enumerate(panel.marks)
    ]
    is_own = own_events(schedules, today + horizon, today)
    legs = {}
    for number, ahead in aheads.items():
        steps = calendars[number].steps
        known = None if ahead.factors is None else Known.of(ahead.factors, steps, is_own[:, number])
        legs[number] = Leg(ahead, steps.counts, known, is_own[:, number])
    return Outlook(panel.names, today, targets, legs, marks)


def past(panel: Panel, days: range, horizon: int) -> Iterator[Outlook]:
    """Yield what was known of the periods that begin with each of some past days."""
    needed = np.flatnonzero(panel.needed).tolist()
    given: set[Notice] = set()
    for first in range(0, len(days), _TOGETHER):
        block = days[first : first + _TOGETHER]
        with held_warnings() as notices:
            legs = {number: _past_legs(panel, number, block, horizon) for number in needed}
        for notice in notices:  # each block has the same ones
            if notice not in given:
                given.add(notice)
                notice.give()
        for origin, day in enumerate(block):
            own = {number: legs[number][origin] for number in needed}
            yield Outlook(panel.names, day, panel.dates[day : day + horizon], own, {})


def _past_legs(panel: Panel, number: int, days: range, horizon: int) -> list[Leg]:
    all_steps = panel.calendar.steps[number]
    periods = [slice(day, day + horizon) for day in days]
    own_days = max(int(all_steps.counts[period].sum()) for period in periods)
    asset = panel.assets[number]
    with blaming(asset.name):
        aheads = asset.from_origins(all_steps.firsts[days], horizon, max(own_days, 1))
    legs = []
    for period, ahead in zip(periods, aheads, strict=True):
        steps = all_steps.cut(period)
        is_own = panel.is_own_event[period, number]
        known = None if ahead.factors is None else Known.of(ahead.factors, steps, is_own)
        legs.append(Leg(ahead, steps.counts, known, is_own))
    return legs


def _by_asset(future: object, panel: Panel, needed: Mask) -> dict[int, dict[str, object]]:
    """Sort a user's ``future`` by asset. A key that is no asset goes to all fits that read it."""
    future = {} if future is None else future
    if not isinstance(future, Mapping):
        raise ValueError(f"A portfolio's future is by asset, as in {_EXAMPLE}.")
    for_all = {name: values for name, values in future.items() if name not in panel.names}
    unknown = [name for name in for_all if not any(x.reads(name) for x in panel.assets)]
    if unknown:
        raise ValueError(
            f"future names {listed(map(repr, unknown))}, but the assets are "
            f"{listed(map(repr, panel.names))}, and no fit reads such a column. It is by asset, as "
            f'in {_EXAMPLE}, or for all of them, as in {{"vix": 40}}.'
        )
    told = {}
    for number in np.flatnonzero(needed).tolist():
        asset = panel.assets[number]
        with blaming(asset.name):
            general = asset.entries({x: for_all[x] for x in for_all if asset.reads(x)})
            told[number] = general | asset.entries(future.get(asset.name))
    _share_scenarios(told, panel)
    return told


def _share_scenarios(told: Mapping[int, dict[str, object]], panel: Panel) -> None:
    """Hand the values of a column to all assets that share it: there is only one VIX."""
    givers: dict[tuple[str, int], tuple[int, object]] = {}  # by column and its leader
    for number, entries in told.items():
        leaders = panel.leaders[number]
        for name in [name for name in entries if name.lower() in leaders]:
            column = (name.lower(), leaders[name.lower()])
            giver, values = givers.setdefault(column, (number, entries[name]))
            if not _are_alike(values, entries[name]):
                raise ValueError(
                    f"{panel.names[giver]} and {panel.names[number]} share the column {name!r}, "
                    f"but future gives them different values. Give it once: {{{name!r}: values}}."
                )
    for number, entries in told.items():
        shared = {x[0]: givers[x][1] for x in panel.leaders[number].items() if x in givers}
        entries.update(panel.assets[number].entries(shared))


def _are_alike(first: object, second: object) -> bool:
    one, other = (pd.Index(np.asarray(values).ravel()) for values in (first, second))
    return one.equals(other)

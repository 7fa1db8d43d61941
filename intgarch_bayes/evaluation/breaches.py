"""Breaches of the value at risk, by kind of day."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from intgarch_bayes.data import SEASONS
from intgarch_bayes.data.rows import Mask
from intgarch_bayes.data.seasons import require_season, season_labels
from intgarch_bayes.process.specification import check_choice

NO_EVENT = "no event"


class KnownDays(NamedTuple):
    """Each asset's days from the first origin on, with a column for each event; and the seasons."""

    marks: Mapping[Any, pd.DataFrame]
    seasons: tuple[str, ...]

    def chosen(self, by: str | Sequence[str] | None) -> list[str]:
        """Check the events and seasons that a user asks for. By default, take all that are used."""
        events = list(dict.fromkeys(str(x) for table in self.marks.values() for x in table))
        names = (
            [*events, *self.seasons] if by is None else [by] if isinstance(by, str) else list(by)
        )
        if not names:
            raise ValueError(
                'This backtest has no events or seasons. Name one, as in by="weekday".'
            )
        for name in names:
            check_choice("by", name, [*events, *SEASONS])
        return names


def events_within(marks: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    """Tell for each period, from after its ``origin`` to its ``target``, which events it holds.

    ``marks`` has a row of 0 and 1 for each day. The result is indexed by target.
    """
    so_far = marks.fillna(0).cumsum()
    return so_far.loc[periods["target"]] > so_far.loc[periods["origin"]].to_numpy()


def kinds_of_period(
    marks: pd.DataFrame, periods: pd.DataFrame, by: Sequence[str], horizon: int
) -> Iterator[tuple[str, Mask]]:
    """Yield each kind of day that these events and seasons have, and the periods of that kind."""
    events = events_within(marks[[name for name in by if name in marks]], periods)
    yield from ((str(name), within.to_numpy()) for name, within in events.items())
    if len(events.columns):
        yield NO_EVENT, ~events.any(axis=1).to_numpy()
    # A longer period spans several of a season's members.
    for season in (name for name in by if name in SEASONS and name not in marks and horizon == 1):
        require_season(season, marks.index)
        positions, labels = season_labels(season, pd.DatetimeIndex(periods["target"]))
        yield from ((label, positions == i) for i, label in enumerate(labels))


def breach_rate(periods: pd.DataFrame, level: float, horizon: int) -> dict[str, float]:
    """Count the breaches, and test the count against its binomial law if no periods overlap."""
    days, count = len(periods), int((periods["loss"] > periods["value_at_risk"]).sum())
    tail = min(special.bdtr(count, days, level), special.bdtrc(count - 1, days, level))
    testable = horizon == 1 and np.isfinite(periods["value_at_risk"]).all()
    pvalue = min(2 * tail, 1.0) if testable else np.nan
    return {"days": days, "breaches": count, "breach_rate": count / days, "pvalue": pvalue}

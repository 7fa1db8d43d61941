"""Breaches of the value at risk, by kind of day."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from intgarch_bayes.arrays import Mask
from intgarch_bayes.data import SEASONS
from intgarch_bayes.data.seasons import require_season, season_labels
from intgarch_bayes.evaluation.tables import Tables
from intgarch_bayes.process.specification import check_choice

NO_EVENT = "no event"


class KindsOfDay(NamedTuple):
    """Each asset's days from the first origin on, with a column for each event; and the seasons."""

    marks: Mapping[Hashable, pd.DataFrame]
    seasons: tuple[str, ...]

    def chosen(self, by: str | Sequence[str] | None) -> list[str]:
        """Check the events and seasons that a user asks for. By default, take all that are used."""
        events = list(dict.fromkeys(str(x) for table in self.marks.values() for x in table))
        if by is None:
            names = [*events, *self.seasons]
        else:
            names = [by] if isinstance(by, str) else list(by)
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


def breach_rates(tables: Tables, kinds: KindsOfDay, by: str | Sequence[str] | None) -> pd.DataFrame:
    """Return the table of ``Backtest.breach_rates``."""
    levels = tables.required_risk()["level"].unique()
    names = kinds.chosen(by)
    rows = {}
    for level in levels:
        for asset, horizon, by_model in tables.shared_risk(level):
            periods = next(iter(by_model.values()))
            for kind, days in _kinds_of_period(kinds.marks[asset], periods, names, horizon):
                if not days.any():
                    continue
                for model, table in by_model.items():
                    rows[asset, horizon, level, kind, model] = _rate(table[days], level, horizon)
    if not rows:
        raise ValueError(f"No forecast of risk one day ahead falls on {', '.join(names)}.")
    return tables.by_asset(rows, ["level", "kind", "model"])


def _kinds_of_period(
    marks: pd.DataFrame, periods: pd.DataFrame, by: Sequence[str], horizon: int
) -> Iterator[tuple[str, Mask]]:
    """Yield each kind of day that these events and seasons have, and the periods of that kind."""
    events = events_within(marks[[name for name in by if name in marks]], periods)
    for name, within in events.items():
        yield str(name), within.to_numpy()
    if len(events.columns):
        yield NO_EVENT, ~events.any(axis=1).to_numpy()
    if horizon > 1:  # a longer period spans several of a season's members
        return
    for season in (name for name in by if name in SEASONS and name not in marks):
        require_season(season, marks.index)
        members, labels = season_labels(season, pd.DatetimeIndex(periods["target"]))
        for member, label in enumerate(labels):
            yield label, members == member


def _rate(periods: pd.DataFrame, level: float, horizon: int) -> dict[str, float]:
    """Count the breaches, and test the count against its binomial law if no periods overlap."""
    days = len(periods)
    count = int((periods["loss"] > periods["value_at_risk"]).sum())
    pvalue = np.nan
    if horizon == 1 and np.isfinite(periods["value_at_risk"]).all():
        one_sided = min(special.bdtr(count, days, level), special.bdtrc(count - 1, days, level))
        pvalue = min(2 * one_sided, 1.0)
    return {"days": days, "breaches": count, "breach_rate": count / days, "pvalue": pvalue}

"""The kinds of day that have factors of their own: events, and the members of seasons."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask, Matrix, Vector
from intgarch_bayes.data.events import CLOSES_AT
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.data.seasons import WEEKDAYS, require_season, season_labels
from intgarch_bayes.errors import DataError
from intgarch_bayes.process.prior import Prior

FACTORS = ("range_factor", "gap_factor")
# The standard deviation of a factor's logarithm, in the default priors.
EVENT_SIGMA = 0.75
SEASON_SIGMAS = {"weekday": 0.25, "time": 0.5, "year_end": 0.25}
# A season's member on fewer days than this, such as a stray Saturday, is an ordinary day.
_FEWEST_DAYS = 5
_USUAL_MEMBERS = {"weekday": WEEKDAYS[:5], "time": (), "year_end": ("year_end",)}
_PATTERNS = {"weekday": "|".join(WEEKDAYS), "time": r"\d\d:\d\d", "year_end": "year_end"}


@dataclass(frozen=True)
class Kinds:
    """Events, and seasons with the labels of their members. Without any, it is false."""

    events: tuple[str, ...] = ()
    seasons: tuple[tuple[str, tuple[str, ...]], ...] = ()
    closes_at: str = CLOSES_AT

    @classmethod
    def of(cls, events: tuple[str, ...], seasons: tuple[str, ...]) -> "Kinds":
        """Return the kinds of a specification, before data have shown the seasons' members."""
        taken = [name for name in events if name in (*WEEKDAYS, *seasons) or ":" in name]
        if taken:
            raise ValueError(
                f"{taken[0]!r} could be a season's label. Give the event another name."
            )
        return cls(events, tuple((season, _USUAL_MEMBERS[season]) for season in seasons))

    def __bool__(self) -> bool:
        return bool(self.events or self.seasons)

    @cached_property
    def labels(self) -> list[str]:
        """The label of each kind, in the order of its factors."""
        return [*self.events, *(label for _, members in self.seasons for label in members)]

    @cached_property
    def groups(self) -> list[slice]:
        """Where each season of several members lies among the labels. Its logs add up to 0."""
        firsts = [(self.labels.index(x[0]), len(x)) for _, x in self.seasons if len(x) > 1]
        return [slice(first, first + count) for first, count in firsts]

    @cached_property
    def centering(self) -> Matrix:
        """The matrix that takes each season's mean out of the logarithms of factors."""
        matrix = np.eye(len(self.labels))
        for group in self.groups:
            matrix[group, group] -= 1 / (group.stop - group.start)
        return matrix

    def default_priors(self) -> dict[str, Prior]:
        """Return the prior of each kind's two factors, by its label."""
        sigmas = dict.fromkeys(self.events, EVENT_SIGMA)
        sigmas |= {label: SEASON_SIGMAS[name] for name, labels in self.seasons for label in labels}
        return {label: Prior("LogNormal", mu=0, sigma=sigma) for label, sigma in sigmas.items()}

    def may_name(self, parameter: str) -> bool:
        """Tell whether a name is that of a factor which the seasons could have."""
        members = "|".join(_PATTERNS[season] for season, _ in self.seasons)
        return bool(members and re.fullmatch(rf"({'|'.join(FACTORS)})\[({members})\]", parameter))

    def is_relative(self, parameter: str) -> bool:
        """Tell whether a name is that of a factor which counts only against its season's others."""
        return self.may_name(parameter) and not parameter.endswith("[year_end]")

    def with_labels(self, labels: Collection[str]) -> "Kinds":
        """Return the kinds whose seasons have the members among these labels."""
        seasons = [
            (season, tuple(x for x in labels if re.fullmatch(_PATTERNS[season], x)) or members)
            for season, members in self.seasons
        ]
        return replace(self, seasons=tuple(seasons))

    def seen_in(self, sample: Sample) -> "Kinds":
        """Return the kinds whose seasons have the members that a sample shows."""
        seasons = []
        for season, members in self.seasons:
            require_season(season, sample.dates)
            if season != "year_end":
                positions, labels = season_labels(season, sample.dates)
                counts = np.bincount(positions, sample.columns["radius"] > 0, len(labels))
                members = tuple(np.array(labels)[counts >= _FEWEST_DAYS].tolist())
                if len(members) < 2:
                    raise DataError(
                        f"Too few days for the season {season!r}: it needs two kinds of bar that "
                        f"each move {_FEWEST_DAYS} times."
                    )
            seasons.append((season, members))
        return replace(self, seasons=tuple(seasons), closes_at=sample.closes_at)

    def marks(self, dates: pd.Index, events: Mapping[str, Vector | Mask]) -> Matrix:
        """Return (days, kinds), with 1 where a day is of a kind. Event names are in lower case."""
        if not len(dates):
            return np.empty((0, len(self.labels)))
        columns = [events[name.lower()] for name in self.events]
        for season, members in self.seasons:
            if not isinstance(dates, pd.DatetimeIndex):
                require_season(season, dates)
            positions, labels = season_labels(season, dates)
            for member in members:
                is_seen = member in labels
                columns.append(
                    positions == labels.index(member) if is_seen else np.zeros(len(dates))
                )
        return np.column_stack(columns).astype(float)

    def without_factors(self, dates: pd.Index) -> list[str]:
        """Return the weekdays and times among some dates that have no factors."""
        found = []
        for season, members in self.seasons:
            positions, labels = season_labels(season, dates)
            found += [labels[i] for i in np.unique(positions) if labels[i] not in members]
        return found


NO_KINDS = Kinds()

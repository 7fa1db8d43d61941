"""Events and seasons: kinds of day whose dates are known in advance, and whose factors pass."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Indices, Mask, Matrix
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.kinds import FACTORS, SEASON_SIGMAS, Kinds
from intgarch_bayes.process.known.base import Holder, Known, Notation
from intgarch_bayes.process.prior import Prior
from intgarch_bayes.process.schedule import coming_marks, warn_of_update
from intgarch_bayes.process.structure import Structure

_SEASONS = {"weekday": "weekdays", "time": "times of day", "year_end": "the year's end"}


@dataclass(frozen=True, eq=False)
class EventsAndSeasons(Known):
    """A day's factors are the products of those of its kinds, which lie in the parameter vector."""

    key = "events"

    coming: Matrix | None = None  # 1 where a day after the last is of a kind, (steps, kinds)

    @classmethod
    def of(cls, structure: Structure, fitted: Sample) -> Self | None:
        return cls() if structure.kinds else None

    @property
    def has_effects(self) -> bool:
        return True

    def marks(self, state: Holder, days: Indices) -> Matrix:
        """Return 1 where one of some days is of a kind, as (days, kinds)."""
        sample = state.sample
        first = int(days.min(initial=len(sample)))
        last = int(days.max(initial=-1))
        span = slice(first, last + 1)
        columns = {name: values[span] for name, values in sample.columns.items()}
        marks = state.structure.kinds.marks(sample.dates[span], columns)
        if last >= len(sample):
            if self.coming is None or last >= len(sample) + len(self.coming):
                raise ValueError("This needs the kinds of the coming days. Give it a forecast.")
            marks = np.vstack([marks, self.coming])
        return marks[days - first]

    def effects(self, state: Holder, days: Indices) -> Effects:
        draws = len(state.theta)
        logs = np.log(state.theta[:, state.structure.factors]).reshape(draws, len(FACTORS), -1)
        factors = np.exp(logs.swapaxes(0, 1) @ self.marks(state, days.ravel()).T)
        return Effects(*factors.reshape(len(FACTORS), draws, *days.shape))

    def marked(self, state: Holder, days: Indices) -> dict[str, Mask]:
        marks = self.marks(state, days)
        return {name: marks[:, i] == 1 for i, name in enumerate(state.structure.kinds.events)}

    def descriptions(self, state: Holder) -> list[str]:
        kinds = state.structure.kinds
        events = [f"the event {name!r}" for name in kinds.events]
        return events + [_SEASONS[season] for season, _ in kinds.seasons]

    @classmethod
    def notation(cls, structure: Structure) -> Notation | None:
        if not structure.kinds:
            return None
        priors = {}
        if "time" in dict(structure.kinds.seasons):
            usual = Prior("LogNormal", mu=0, sigma=SEASON_SIGMAS["time"])
            priors = {f"{name}[each time of day]": usual for name in FACTORS}
        definition = "s and g are the products of range_factor and gap_factor over a day's kinds."
        return Notation("s", "g", definition, priors)

    def future_names(self, state: Holder) -> dict[str, bool]:
        return dict.fromkeys(state.structure.kinds.events, True)

    def with_future(
        self, state: Holder, future: Mapping[str, object], targets: pd.Index, guessed: bool
    ) -> Self:
        marks = coming_marks(state.structure.kinds, state.sample, future, targets, guessed)
        return replace(self, coming=marks)

    def updated(self, state: Holder, longer: Sample, table: object) -> Self:
        warn_of_update(state.structure.kinds, longer, len(state.sample))
        return self

    def foreseeing(self, state: Holder, later: Sample, steps: int) -> Self:
        later = later[:steps]
        marks = state.structure.kinds.marks(later.dates, later.columns)
        return replace(self, coming=_padded(marks, steps))

    def quiet(self, state: Holder, steps: int) -> Self:
        return replace(self, coming=np.zeros((steps, len(state.structure.kinds.labels))))

    def stepping(self, state: Holder, lasts: Indices) -> Self:
        return replace(self, coming=self.marks(state, len(state.sample) + lasts))

    def back_to(self, state: Holder, end: int, steps: int) -> Self:
        return replace(self, coming=self.marks(state, end + np.arange(steps)))

    def restarted(self, state: Holder) -> Self:
        return self.back_to(state, 0, len(state.sample))

    @classmethod
    def structure_facts(cls, structure: Structure) -> dict[str, str | float]:
        return {"kinds": json.dumps(asdict(structure.kinds))} if structure.kinds else {}

    @classmethod
    def with_facts(cls, structure: Structure, facts: Mapping[str, str | float]) -> Structure:
        if not structure.kinds:
            return structure
        saved = json.loads(str(facts["kinds"]))
        seasons = tuple((name, tuple(members)) for name, members in saved["seasons"])
        return replace(structure, kinds=Kinds(structure.kinds.events, seasons, saved["closes_at"]))


def _padded(marks: Matrix, steps: int) -> Matrix:
    """Add ordinary days. They lie beyond the table, so no forecast of them is ever scored."""
    return np.pad(marks, [(0, steps - len(marks)), (0, 0)])

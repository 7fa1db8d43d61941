"""The level from outside, on known days and on those to come. ``process.level`` defines it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Indices, Matrix, Vector
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.known.base import Along, Holder, Notation, Origins
from intgarch_bayes.process.known.columns import Autoregression, OutsideColumns
from intgarch_bayes.process.known.future import by_step
from intgarch_bayes.process.level import Level
from intgarch_bayes.process.structure import Structure


@dataclass(frozen=True, eq=False)
class OutsideLevel(OutsideColumns):
    """A range factor that lasts. Beyond the next day, an origin expects its root mean square."""

    key = "level"

    @classmethod
    def of(cls, structure: Structure, fitted: Sample) -> Self | None:
        if structure.level is None:
            return None
        name = structure.level.key
        if not len(fitted):  # as for a simulation, which is given all the column's values
            return cls({name: Autoregression(structure.level.mean_log, 0.0, 1.0, 0.0)})
        return cls({name: Autoregression.of(name, fitted)})

    @property
    def has_effects(self) -> bool:
        return True

    def effects(self, state: Holder, days: Indices) -> Effects:
        level = _level(state)
        known = len(state.sample)
        before = self.before(state.sample, level.key, np.minimum(days, known))
        factors = np.exp(np.multiply.outer(_elasticity(state), level.centered(before)))
        later = days > known
        if later.any():
            today = Origins(np.array([known]), int(days.max()) + 1 - known, is_today=True)
            expected = self.effects_ahead(state, today).range_factor
            factors[:, later] = expected[:, 0, days[later] - known]
        return Effects(range_factor=factors)

    def effects_ahead(self, state: Holder, origins: Origins) -> Effects:
        level = _level(state)
        course = self.course(state, level.key, origins)
        last = level.centered(self.before(state.sample, level.key, origins.ends))
        exponents = np.column_stack([last, course.mean[:, :-1] - level.mean_log])
        elasticity = _elasticity(state)[:, None, None]
        logs = elasticity * exponents + _a_day_later(course.log_mean(2 * elasticity)) / 2
        return Effects(range_factor=np.exp(logs))

    def lasting(self, state: Holder, days: Indices) -> Effects:
        return self.effects(state, days)

    def descriptions(self, state: Holder) -> list[str]:
        return [f"the level of {_level(state).column!r}"]

    @classmethod
    def notation(cls, structure: Structure) -> Notation | None:
        level = structure.level
        if level is None:
            return None
        return Notation(
            "L", "", f"L[t] = ({level.column}[t-1] / its geometric mean) ^ {level.label}"
        )

    def future_names(self, state: Holder) -> dict[str, bool]:
        return {_level(state).column: False}

    def with_future(
        self, state: Holder, future: Mapping[str, object], targets: pd.Index, guessed: bool
    ) -> Self:
        scenario = {}
        for name, given in future.items():
            values = by_step(name, given, targets)
            if (values <= 0).any() or np.isinf(values).any():
                raise ValueError(f"future[{name!r}] must be finite, and above 0.")
            scenario[name.lower()] = values
        return self.with_scenario(scenario)

    def along(
        self, state: Holder, origins: Origins, surprises: Mapping[str, Matrix], rows: Indices
    ) -> Along:
        name = _level(state).key
        course = self.course(state, name, origins)
        departures = self.departures(name, course, surprises[name])
        elasticity = _elasticity(state)[rows, None]
        logs = _a_day_later(elasticity * departures - course.log_mean(2 * elasticity) / 2)
        columns = {name: np.exp(course.mean + departures)} if origins.is_today else {}
        return Along(stretch=np.exp(logs), columns=columns)

    @classmethod
    def structure_facts(cls, structure: Structure) -> dict[str, str | float]:
        return {"mean_log_level": structure.level.mean_log} if structure.level else {}

    @classmethod
    def with_facts(cls, structure: Structure, facts: Mapping[str, str | float]) -> Structure:
        if structure.level is None:
            return structure
        level = replace(structure.level, mean_log=float(facts["mean_log_level"]))
        return replace(structure, level=level)


def _level(state: Holder) -> Level:
    assert state.structure.level is not None
    return state.structure.level


def _elasticity(state: Holder) -> Vector:
    return state.theta[:, state.structure.elasticities.start]


def _a_day_later(values: Array) -> Array:
    """Move values by one step, as a day's column scales the day after it. The first step gets 0."""
    later = np.zeros(values.shape)
    later[..., 1:] = values[..., :-1]
    return later

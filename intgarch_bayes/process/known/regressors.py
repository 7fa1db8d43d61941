"""Regressors: columns whose value on one day adds to the h of the next.

On a path, one without memory, such as the market's range, is resampled with the rest of the day, as
a multiple of h. One with memory, such as the VIX, would then jump about and feed on itself, so it
follows an autoregression.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Cube, Indices, Mask, Matrix, Vector
from intgarch_bayes.data.regressors import as_scale
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.known.base import Along, Holder, Origins
from intgarch_bayes.process.known.columns import Autoregression, OutsideColumns, slope
from intgarch_bayes.process.known.future import by_step
from intgarch_bayes.process.structure import Structure

# A column has memory if its slope on the day before is this high.
_LONG_MEMORY = 0.9
# So has one with a lower slope, if its median change is this small a share of itself. That share is
# about 0.04 for the VIX, even in a calm year, and over 0.15 for a range or a realized volatility.
_SHORT_MEMORY = 0.5
_SMALL_CHANGE = 0.1
_FEWEST_DAYS = 10


def has_memory(values: Vector) -> bool:
    """Tell whether a column is a level that moves slowly, rather than a measure of its own day."""
    if len(values) < _FEWEST_DAYS:
        return False
    if values.min() <= 0:
        return slope(values) >= _LONG_MEMORY
    logs = np.log(values)
    is_smooth = np.median(np.abs(np.diff(logs))) < _SMALL_CHANGE
    return slope(logs) >= (_SHORT_MEMORY if is_smooth else _LONG_MEMORY)


@dataclass(frozen=True, eq=False)
class Regressors(OutsideColumns):
    """On known days they are terms of the recursion. This says what they are on later ones."""

    key = "regressors"

    @classmethod
    def of(cls, structure: Structure, fitted: Sample) -> Self | None:
        if not structure.regressors:
            return None
        slow = [name for name in structure.regressors if has_memory(fitted.columns[name])]
        return cls({name: Autoregression.of(name, fitted) for name in slow})

    def drive_ahead(self, state: Holder, origins: Origins) -> Cube | None:
        names = dict.fromkeys([*self.laws, *self.scenario])
        if not names:
            return None
        drive = np.zeros((len(state.theta), *origins.days.shape))
        for name in names:
            expected = self._expected(state, name, origins)
            drive[..., 1:] += _delta(state, name)[:, None, None] * expected[:, :-1]
        return drive

    def _expected(self, state: Holder, name: str, origins: Origins) -> Matrix:
        """Return a column by origin and step, with 0 where it is left to be resampled."""
        given = self.given(name, origins)[None]
        if name not in self.laws:
            return np.nan_to_num(given)
        course = self.course(state, name, origins)
        means = self.laws[name].values(course.mean + course.log_mean(1))
        return np.where(np.isnan(given), means, given)

    def descriptions(self, state: Holder) -> list[str]:
        return [f"the regressor {name!r}" for name in state.structure.needs.regressors]

    def future_names(self, state: Holder) -> dict[str, bool]:
        return dict.fromkeys(state.structure.needs.regressors, False)

    def with_future(
        self, state: Holder, future: Mapping[str, object], targets: pd.Index, guessed: bool
    ) -> Self:
        scenario = {}
        for name, given in future.items():
            values = by_step(name, given, targets)
            if (values < 0).any() or np.isinf(values).any():
                raise ValueError(f"future[{name!r}] must be finite, and not negative.")
            scenario[name.lower()] = as_scale(name.lower(), values)
        return self.with_scenario(scenario)

    def restarted(self, state: Holder) -> Self:
        observed = {name: state.sample.columns[name] for name in state.structure.regressors}
        return replace(super().restarted(state), scenario=observed)

    def settled(self, steps: int) -> dict[str, Mask]:
        given = {name: self.is_given(name)[:steps] for name in self.scenario}
        return given | dict.fromkeys(self.laws, np.ones(steps, dtype=bool))

    def along(
        self, state: Holder, origins: Origins, surprises: Mapping[str, Matrix], rows: Indices
    ) -> Along:
        drive = np.zeros((len(origins.ends), len(rows), origins.steps))
        columns = {}
        for name, law in self.laws.items():
            course = self.course(state, name, origins)
            departures = self.departures(name, course, surprises[name])
            values = law.values(course.mean[:, None] + departures)
            given = self.given(name, origins)
            values[..., ~np.isnan(given)] = given[~np.isnan(given)]
            unexpected = values - self._expected(state, name, origins)[:, None]
            drive[..., 1:] += _delta(state, name)[rows, None] * unexpected[..., :-1]
            if origins.is_today:
                columns[name] = values[0]
        return Along(drive=drive, columns=columns)


def _delta(state: Holder, name: str) -> Vector:
    """Return a regressor's coefficient in each draw."""
    coefficients = state.structure.split(state.theta)[2]
    return coefficients[:, state.structure.regressors.index(name)]

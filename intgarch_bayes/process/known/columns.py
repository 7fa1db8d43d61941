"""Outside columns with memory, such as the VIX, and how they go on after an origin.

With v the column's logarithm, and u its residual on the past day that a path relives:

    v[t+1] = mean + rho * (v[t] - mean) + damping * u

A fall in the price and a rise of the VIX then come together on a path, as they did on that day.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Indices, Mask, Matrix, Vector
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import warn
from intgarch_bayes.process.known.base import Holder, Known, Origins, Saved

# A sample that ends in a panic shows no way back. So a year leaves at most this share of any
# departure, which for trading days is a rho of 0.99.
_LEFT_AFTER_A_YEAR = 0.08
# The damping is measured over so many days, if the sample holds so many such periods.
_DAMPING_DAYS = 10
_FEWEST_PERIODS = 10
# A value that is this many times the usual one, or less than its inverse, is likely in other units.
_OTHER_UNITS = 20
# A regressor may be 0. Its logarithm is then that of this share of its usual value.
_LEAST_SHARE = 1e-6
_ENOUGH_FOR_A_MEAN = 1000


@dataclass(frozen=True)
class Autoregression:
    """The law of a column's logarithm, measured on the fitted days."""

    mean: float
    rho: float
    damping: float  # the real spread over several days, divided by that of the autoregression
    spread: float  # the standard deviation of the damped residuals
    third_moment: float = 0.0  # theirs too: the VIX jumps up, and drifts down
    offset: float = 0.0  # what is added before the logarithm, for a column that holds zeros

    @classmethod
    def of(cls, name: str, fitted: Sample) -> Self:
        """Fit by least squares. Too few days give a column that is drawn anew each day."""
        values = fitted.columns[name]
        offset = 0.0 if values.min() > 0 else float(values.mean()) or 1.0
        logs = np.log(values + offset)
        mean = float(logs.mean())
        centered = logs - mean
        if len(logs) < 3:
            return cls(mean, 0.0, 1.0, float(centered.std()), offset=offset)
        highest = _LEFT_AFTER_A_YEAR ** _years_a_row(fitted.dates)
        rho = float(np.clip(slope(logs), -highest, highest))
        residuals = centered[1:] - rho * centered[:-1]
        spread = float(residuals.std())
        damping = 1.0
        if spread > 0 and len(logs) >= _FEWEST_PERIODS * _DAMPING_DAYS:
            errors = centered[_DAMPING_DAYS:] - rho**_DAMPING_DAYS * centered[:-_DAMPING_DAYS]
            implied = spread * np.linalg.norm(rho ** np.arange(_DAMPING_DAYS))
            damping = float(errors.std() / implied)
        third_moment = float(np.mean((damping * (residuals - residuals.mean())) ** 3))
        return cls(mean, rho, damping, damping * spread, third_moment, offset)

    def logs(self, values: Array) -> Array:
        """Return v for some values of the column."""
        return np.log(np.maximum(values + self.offset, _LEAST_SHARE * np.exp(self.mean)))

    def values(self, logs: Array) -> Array:
        """Undo ``logs``."""
        return np.maximum(np.exp(logs) - self.offset, 0.0)

    @property
    def usual(self) -> float:
        """The value that paths return to."""
        return float(np.exp(self.mean) - self.offset)


def _years_a_row(dates: pd.Index) -> float:
    """Return the mean wait between rows. Those without dates are trading days."""
    if not isinstance(dates[0], pd.Timestamp):
        return 1 / 252
    return float((dates[-1] - dates[0]) / pd.Timedelta(days=365.25)) / (len(dates) - 1)


def slope(values: Vector) -> float:
    """Return the slope of each value on the one before. That of a constant is 1."""
    before = values[:-1] - values[:-1].mean()
    if not np.ptp(before) > 0:
        return 1.0
    return float(before @ values[1:] / (before @ before))


class Course(NamedTuple):
    """What is expected of a column's logarithm on the coming days."""

    mean: Matrix  # (origins, steps)
    variance: Vector
    third_moment: Vector
    # For each step, the last one whose value is given, or -1 for the origin's own day.
    anchors: Indices

    def log_mean(self, power: float | Array) -> Array:
        """Return log E exp(power * departure) by step, from the departure's first cumulants."""
        return power**2 * self.variance / 2 + power**3 * self.third_moment / 6


@dataclass(frozen=True, eq=False)
class OutsideColumns(Known):
    """What the kinds share that read a column at each close, for the day after it."""

    laws: Mapping[str, Autoregression]  # of the columns that move along paths
    # A user's values of the coming days, by column and step. NaN marks one that is left open.
    scenario: Mapping[str, Vector] = field(default_factory=dict)
    # The days that paths relive, if they are no longer the state's own.
    history: Sample | None = None

    def course(self, state: Holder, name: str, origins: Origins) -> Course:
        """Return what the origins expect of a column."""
        law = self.laws[name]
        steps = np.arange(origins.steps)
        given = self.given(name, origins)
        anchors = np.maximum.accumulate(np.where(np.isnan(given), -1, steps))
        last = self.before(state.sample, name, origins.ends)
        start = law.logs(np.where(anchors < 0, last[:, None], given[anchors]))
        decay = law.rho ** (steps - anchors)
        variance = law.spread**2 * (1 - decay**2) / (1 - law.rho**2)
        third_moment = law.third_moment * (1 - decay**3) / (1 - law.rho**3)
        return Course(law.mean + decay * (start - law.mean), variance, third_moment, anchors)

    def departures(self, name: str, course: Course, surprises: Matrix) -> Matrix:
        """Return how far each path's logarithm lies from its course, as (paths, steps)."""
        rho = self.laws[name].rho
        departures = np.zeros(surprises.shape, order="F")
        last = np.zeros(len(surprises))
        for step, anchor in enumerate(course.anchors):
            if anchor < step:
                departures[:, step] = rho * last + surprises[:, step]
            last = departures[:, step]
        return departures

    def given(self, name: str, origins: Origins) -> Vector:
        """Return the scenario of a column for each step, with NaN where it is left open."""
        given = np.full(origins.steps, np.nan)
        if origins.is_today and name in self.scenario:
            values = self.scenario[name][: origins.steps]
            given[: len(values)] = values
        return given

    def before(self, sample: Sample, name: str, days: Indices) -> Array:
        """Return a column's value on the day before each of some days, up to the next one."""
        values = sample.columns[name]
        first = values[0] if len(values) else self.laws[name].usual
        return np.append(sample.before.get(name, first), values)[days]

    def with_scenario(self, scenario: Mapping[str, Vector]) -> Self:
        """Return the columns with a user's values, and warn of any that seem in other units."""
        for name in scenario.keys() & self.laws.keys():
            self._warn_of_units(name, scenario[name], f"future[{name!r}]")
        return replace(self, scenario=scenario)

    def _warn_of_units(self, name: str, values: Vector, subject: str) -> None:
        law = self.laws[name]
        values = values[values > 0]
        far = np.abs(law.logs(values) - law.mean) > np.log(_OTHER_UNITS)
        if far.any():
            warn(
                f"{subject} holds {values[far][-1]:.4g}, but a usual value on the fitted days was "
                f"{law.usual:.4g}. Check that both are in the same units.",
                topic="Columns in other units",
            )

    def updated(self, state: Holder, longer: Sample, table: object) -> Self:
        for name in self.laws:
            later = longer.columns[name][len(state.sample) - 1 :]
            self._warn_of_units(name, later, f"On the new days, the column {name!r}")
        return self

    def quiet(self, state: Holder, steps: int) -> Self:
        return replace(self, scenario={})

    def stepping(self, state: Holder, lasts: Indices) -> Self:
        return replace(self, scenario={name: x[lasts] for name, x in self.scenario.items()})

    def back_to(self, state: Holder, end: int, steps: int) -> Self:
        return replace(self, scenario={})

    def restarted(self, state: Holder) -> Self:
        return replace(self, scenario={}, history=state.sample)

    @property
    def given_columns(self) -> Mapping[str, Vector]:
        return self.scenario

    def is_given(self, name: str) -> Mask:
        """Tell for each step of a column's scenario whether it has a value."""
        return ~np.isnan(self.scenario[name])

    @property
    def moves(self) -> bool:
        return any(x not in self.scenario or not self.is_given(x).all() for x in self.laws)

    def surprises(self, state: Holder, past_days: Indices) -> dict[str, Matrix]:
        sample = state.sample if self.history is None else self.history
        surprises = {}
        for name, law in self.laws.items():
            days = np.arange(past_days.min(), past_days.max() + 1)
            today = law.logs(sample.columns[name][days]) - law.mean
            yesterday = law.logs(self.before(sample, name, days)) - law.mean
            drawn = law.damping * (today - law.rho * yesterday)[past_days - days[0]]
            # The relived days' mean residual is noise, which a path would add up.
            surprises[name] = drawn - drawn.mean() if drawn.size >= _ENOUGH_FOR_A_MEAN else drawn
        return surprises

    def saved(self) -> Saved:
        return Saved({name: asdict(law) for name, law in self.laws.items()})

    @classmethod
    def restored(cls, saved: Saved, sample: Sample, fitted: int) -> Self:
        return cls({name: Autoregression(**law) for name, law in saved.facts.items()})

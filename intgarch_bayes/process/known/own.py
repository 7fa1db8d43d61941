"""The mu and the effects of a user's model, as formulas of its parameters and its ``pm.Data``.

A day's ``pm.Data`` is known on its eve. Nothing says whether it was known any sooner, so a past
origin foresees only those that are named as ``foreseen``. Of the others, one with memory *lasts*,
and stays as it is. One without memory, such as the mark of an event, *passes*, and takes its usual
value.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Cube, Indices, Mask, Matrix
from intgarch_bayes.data.rows import refuse, show_dates
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.data.tables import column_names, read_rows
from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.process.effects import ORDINARY, Effects
from intgarch_bayes.process.formulas import Formulas
from intgarch_bayes.process.known.base import Holder, Known, Origins, Saved
from intgarch_bayes.process.known.columns import slope
from intgarch_bayes.process.known.future import axes_of, by_draw, by_step

# A pm.Data lasts if its slope on the day before is at least this.
_LASTING = 0.5
# A passing pm.Data of 0 and 1 marks an event if it is 1 on less than this share of the days.
_RARE = 0.15
_WORDS = {
    "mu": "a mu that varies by day",
    "range_factor": "the model's own range factor",
    "gap_factor": "the model's own gap factor",
    "drift": "the model's own drift",
}


@dataclass(frozen=True, eq=False)
class OwnFormulas(Known):
    """A user's formulas, with what the fitted days show of each ``pm.Data``."""

    key = "formulas"

    formulas: Formulas
    foreseen: frozenset[str]
    passing: Mapping[str, Array]  # the usual value of each pm.Data that passes
    events: tuple[str, ...]  # those of them that mark an event with factors

    @classmethod
    def around(cls, formulas: Formulas, fitted: int, foreseen: Collection[str] = ()) -> Self:
        """Study the data of so many first days."""
        passing = {}
        events = []
        behind_factors = formulas.data_behind(["range_factor", "gap_factor"])
        for name, values in formulas.data.items():
            days = values[:fitted].reshape(fitted, -1).astype(float)
            if fitted < 3 or np.median([slope(column) for column in days.T]) >= _LASTING:
                continue
            nearest = np.abs(days - np.median(days, axis=0)).sum(axis=1).argmin()
            passing[name] = values[nearest]
            is_mark = days.shape[1] == 1 and np.isin(days, (0, 1)).all() and days.mean() < _RARE
            if is_mark and name in behind_factors:
                events.append(name)
        wanted = {name.lower() for name in foreseen}
        names = [name for name in (*formulas.data, *formulas.paths) if name.lower() in wanted]
        return cls(formulas, frozenset(names), passing, tuple(events))

    @property
    def has_effects(self) -> bool:
        return self.formulas.has_effects

    @property
    def varies_mu(self) -> bool:
        return "mu" in self.formulas.outputs

    @property
    def difference(self) -> str:
        return "mu varies by day" if self.varies_mu else "the model has factors or a drift"

    def _first(self, state: Holder) -> int:
        """Return where the sample begins among the days of the formulas."""
        if not len(state.sample):
            return 0
        return int(self.formulas.dates.searchsorted(state.sample.dates[0]))

    def effects(self, state: Holder, days: Indices) -> Effects:
        return _effects(state, self.formulas, self._first(state) + days)

    def drive(self, state: Holder, days: Indices) -> Array | None:
        return _beyond_mean_mu(state, self.formulas, self._first(state) + days)

    def effects_ahead(self, state: Holder, origins: Origins) -> Effects:
        return _effects(state, *self._known_at(state, origins))

    def drive_ahead(self, state: Holder, origins: Origins) -> Cube | None:
        return _beyond_mean_mu(state, *self._known_at(state, origins))

    def _known_at(self, state: Holder, origins: Origins) -> tuple[Formulas, Indices]:
        """Return formulas as the origins knew them, and where each forecast day lies in them."""
        days = self._first(state) + origins.days
        hidden = [x for x in (*self.formulas.data, *self.formulas.paths) if x not in self.foreseen]
        if origins.is_today or origins.steps == 1 or not hidden:
            return self.formulas, days
        warn(
            f"A past forecast of several days does not foresee the pm.Data or latent values "
            f"{', '.join(map(repr, hidden))}: after its first day, they keep their last or usual "
            "value. Mark an event that was known in advance on the prices, with with_events.",
            UserWarning,
            topic="Not known in advance",
            moves_today=False,
        )
        eves = np.broadcast_to(days[:, :1], days.shape)
        rows = {name: (eves if name in hidden else days).ravel() for name in self._names}
        usual = [name for name in self.passing if name in hidden]
        known = self._rearranged(rows, usual, (days > eves).ravel())
        return known, np.arange(days.size).reshape(days.shape)

    @property
    def _names(self) -> list[str]:
        return [*self.formulas.paths, *self.formulas.data]

    def _rearranged(
        self, rows: Mapping[str, Indices], usual: Collection[str] = (), where: Mask | None = None
    ) -> Formulas:
        """Return formulas of other days: these rows of each name, or on some days usual values.

        Rows beyond a name's last are left out, so that the formulas refuse those days.
        """
        data = {}
        for name, values in self.formulas.data.items():
            data[name] = values[rows[name][rows[name] < len(values)]]
            if name in usual and where is not None:
                data[name][where[: len(data[name])]] = self.passing[name]
        paths = {
            name: values[:, rows[name][rows[name] < values.shape[1]]]
            for name, values in self.formulas.paths.items()
        }
        return replace(self.formulas, data=data, paths=paths)

    def lasting(self, state: Holder, days: Indices) -> Effects:
        numbers = self._first(state) + days.ravel()
        rows = {name: np.minimum(numbers, x - 1) for name, x in self.formulas.lengths.items()}
        formulas = self._rearranged(rows, self.passing, np.ones(days.size, dtype=bool))
        return _effects(state, formulas, np.arange(days.size).reshape(days.shape))

    def marked(self, state: Holder, days: Indices) -> dict[str, Mask]:
        rows = self._first(state) + days
        marked = {}
        for name in self.events:
            marks = self.formulas.data[name].ravel() == 1
            # A user who gave the later factors themselves need not have given the marks.
            marked[name] = np.append(marks, False)[np.minimum(rows, len(marks))]
        return marked

    def descriptions(self, state: Holder) -> list[str]:
        events = [f"the event {name!r}" for name in self.events]
        return events + [_WORDS[name] for name in self.formulas.outputs]

    def future_names(self, state: Holder) -> dict[str, bool]:
        needed = dict.fromkeys(self._names, True)
        return needed | {name: False for name in self.formulas.named if name not in needed}

    def future_hints(self) -> list[str]:
        return [f"{name!r} has no formula: {why}" for name, why in self.formulas.reasons.items()]

    def with_future(
        self, state: Holder, future: Mapping[str, object], targets: pd.Index, guessed: bool
    ) -> Self:
        """Unlike a regressor's, a day's value acts on that same day."""
        later = {}
        for name, values in future.items():
            if name in self.formulas.named:
                later[name] = by_draw(name, values, targets, len(state.theta))
                continue
            each = self.formulas.data[name].shape[1:]
            is_column = math.prod(each) == 1 and axes_of(values) < 2  # as that of an HSGP
            by_day = by_step(name, values, targets, () if is_column else each)
            later[name] = by_day.reshape(len(targets), *each)
        return replace(self, formulas=self.formulas.followed_by(later, len(targets)))

    def updated(self, state: Holder, longer: Sample, table: object) -> Self:
        formulas = self.formulas
        known = len(formulas.dates)
        # In pandas 2, ``equals`` also compares the dates' units.
        if list(longer.dates[:known]) != list(formulas.dates):
            earlier = longer.dates[longer.dates <= formulas.dates[-1]]
            raise DataError(
                "The repair adds or leaves out a known day "
                f"({show_dates(earlier.symmetric_difference(formulas.dates))}), but this fit's "
                "model holds values by day. Repair the prices, and sample again."
            )
        if known == len(longer):
            return self
        for name, reason in formulas.reasons.items():
            raise ValueError(f"This fit cannot be updated, as {name!r} has no formula: {reason}")
        later = _later_data(formulas.data, longer.dates, table)
        extended = formulas.followed_by(later, len(longer) - known)
        return replace(self, formulas=replace(extended, dates=longer.dates))

    def quiet(self, state: Holder, steps: int) -> Self:
        known = self._first(state) + len(state.sample)
        days = np.arange(known + steps)
        rows = {
            name: np.minimum(days, min(known, length) - 1)
            for name, length in self.formulas.lengths.items()
        }
        return replace(self, formulas=self._rearranged(rows, self.passing, days >= known))

    def stepping(self, state: Holder, lasts: Indices) -> Self:
        known = self._first(state) + len(state.sample)
        rows = np.concatenate([np.arange(known), known + lasts])
        return replace(self, formulas=self._rearranged(dict.fromkeys(self._names, rows)))

    def back_to(self, state: Holder, end: int, steps: int) -> Self:
        known = self._first(state) + end
        days = np.arange(known + steps)
        rows = {x: days if x in self.foreseen else np.minimum(days, known) for x in self._names}
        usual = [name for name in self.passing if name not in self.foreseen]
        formulas = self._rearranged(rows, usual, days > known)
        return replace(self, formulas=replace(formulas, dates=formulas.dates[:known]))

    def restarted(self, state: Holder) -> Self:
        return replace(self, formulas=self.formulas.since(self._first(state)))

    def take(self, rows: Indices | slice) -> Self:
        return replace(self, formulas=self.formulas.take(rows))

    def saved(self) -> Saved:
        formulas = self.formulas
        facts = {
            "steps": formulas.steps,
            "outputs": formulas.outputs,
            "reasons": formulas.reasons,
            "named": formulas.named,
            "draws": list(formulas.draws),
            "data": list(formulas.data),
            "paths": list(formulas.paths),
            "foreseen": sorted(self.foreseen),
        }
        arrays = dict(formulas.draws)
        arrays |= {f"data_{i}": values for i, values in enumerate(formulas.data.values())}
        arrays |= {f"paths_{i}": values for i, values in enumerate(formulas.paths.values())}
        return Saved(facts, arrays)

    @classmethod
    def restored(cls, saved: Saved, sample: Sample, fitted: int) -> Self:
        facts, arrays = saved
        formulas = Formulas(
            steps=facts["steps"],
            outputs=facts["outputs"],
            dates=sample.dates,
            draws={name: arrays[name] for name in facts["draws"]},
            data={name: arrays[f"data_{i}"] for i, name in enumerate(facts["data"])},
            paths={name: arrays[f"paths_{i}"] for i, name in enumerate(facts["paths"])},
            reasons=facts.get("reasons", {}),
            named=facts.get("named", {}),
        )
        for name in formulas.outputs:  # so that a damaged formula is found now
            formulas.on(name, np.array([len(sample) - 1]))
        return cls.around(formulas, fitted, facts.get("foreseen", ()))


def _output(formulas: Formulas, name: str, days: Indices) -> Array:
    values = formulas.on(name, days.ravel())
    return values.reshape(len(values), *days.shape)


def _effects(state: Holder, formulas: Formulas, days: Indices) -> Effects:
    if not formulas.has_effects:
        return ORDINARY
    effects = ORDINARY._asdict()
    effects |= {x: _output(formulas, x, days) for x in effects if x in formulas.outputs}
    shape = (len(state.theta), *days.shape)
    return Effects(*(np.broadcast_to(values, shape) for values in effects.values()))


def _beyond_mean_mu(state: Holder, formulas: Formulas, days: Indices) -> Array | None:
    """Return mu by draw and day, less its mean, which the parameter vector holds."""
    if "mu" not in formulas.outputs:
        return None
    mean = state.structure.split(state.theta)[1]
    return _output(formulas, "mu", days) - mean.reshape(-1, *[1] * days.ndim)


def _later_data(data: Mapping[str, Array], dates: pd.Index, table: object) -> dict[str, Matrix]:
    """Return each pm.Data on the dates beyond those it has, from the column of its name."""
    for name, values in data.items():
        if values.size > len(values):
            raise ValueError(
                f"update reads each pm.Data from one column, but {name!r} has several values a day."
            )
        if name.lower() not in column_names(table):
            raise ValueError(
                f"The pm.Data {name!r} must be known on the new days. Add the column {name!r} to "
                "the table."
            )
    given = read_rows(table, [name.lower() for name in data]).frame()
    if isinstance(dates, pd.DatetimeIndex) and dates.normalize().is_unique:
        given.index = pd.DatetimeIndex(given.index).normalize()
        dates = dates.normalize()
    given = given.groupby(level=0).first().reindex(dates)
    later = {}
    for name, old in data.items():
        known = len(old)
        values = given[name.lower()].to_numpy()
        differs = abs(values[:known] - old.ravel()) > 1e-6 * np.abs(old).max()
        remedy = "It must be lagged and scaled as it was for the model."
        refuse(dates[:known], differs, f"The column {name!r} differs from the pm.Data", remedy)
        refuse(dates[known:], np.isnan(values[known:]), f"The column {name!r} has no value")
        later[name] = values[known:].reshape(-1, *old.shape[1:])
    return later

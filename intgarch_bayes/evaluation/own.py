"""The third way to refit: a user's PyMC model, from the function that builds it.

The posterior is carried forward as for the presets, which is leave-future-out cross-validation.
That needs mu and the effects on later days. They come from the fitted model's formulas, and the
data that those read come from building the model again on a longer table.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array
from intgarch_bayes.bayes.series import Builder, Series, built
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, held_warnings, warn
from intgarch_bayes.evaluation.history import Filtered, History, Window
from intgarch_bayes.evaluation.refits import ByReweighting, divergent_share, last_day_served
from intgarch_bayes.evaluation.settings import BacktestSettings
from intgarch_bayes.process.formulas import Formulas
from intgarch_bayes.process.state import State
from intgarch_bayes.results.fits.from_pymc import read_posterior
from intgarch_bayes.sampling.chains import sample_model

# What a model's formulas read, by name and with days first.
Data: TypeAlias = Mapping[str, Array]

_TOLERANCE = 1e-6
# A day may read the marks of events that lie up to so many rows ahead.
_LONGEST_LEAD = 70


class ByRebuilding:
    """Builds and samples the model on each window whose posterior cannot be carried."""

    def __init__(self, build: Builder, table: pd.DataFrame, settings: BacktestSettings) -> None:
        self._build = build
        self._table = table
        self._settings = settings
        self._reweighting = ByReweighting(self._sample, settings)
        self._later: _LaterDays | None = None
        self._looks_ahead: DataError | None = None

    @property
    def refits(self) -> int:
        return self._reweighting.refits

    def refit(self, first: int, last: int, origins: range) -> Iterator[Filtered]:
        if self._looks_ahead is not None:  # no later score could be trusted either
            raise self._looks_ahead
        posterior, rows = self._reweighting.draws(first, last)
        state = posterior.window.state
        if self._later is None or not self._later.read_prices:
            yield posterior.filtered(state, rows, origins)
            return
        for day in origins:
            known = self._later.data(day, day + self._settings.steps)
            if not _agree(self._later.real, known, day + 1 - self._later.last_fitted):
                self._looks_ahead = DataError(
                    "The model looks ahead: its mu, factors or drift up to "
                    f"{show_date(self._table.index[day + 1])} change with the prices or other "
                    "columns of that day or later. A day may read only earlier rows, so shift such "
                    "a column. Mark dates that are known in advance with with_events."
                )
                raise self._looks_ahead
            with held_warnings():  # as were given for the real days
                formulas = self._later.formulas(known)
            yield posterior.filtered(_knowing(state, formulas), rows, range(day, day + 1))

    def _sample(self, first: int, last: int, options: dict[str, object]) -> tuple[Window, float]:
        table = self._table.iloc[first : last + 1]
        model = built(self._build, table)
        groups = sample_model(model, options)
        prices = table if "high" in table else None
        anchor = None if "high" in table else table.attrs.get("anchor", "range")
        with held_warnings():  # about the table, which was read before
            series = Series(model, None, groups)
            _, state, _ = read_posterior(series, prices, anchor, unnamed=True)
            formulas = series.parameters(state.sample.dates, unnamed=True).daily
        history = History.of(self._table, state.structure.needs)
        # The model may leave out the first days of its table, as for a lag.
        begins = history.known_on(last) - len(state.sample)
        window = Window(state, history, begins, last).through(last)
        if begins < first or not _same(window.state.sample.returns, series.days[:, :2]):
            raise DataError("The model must observe the table that it is given, to its last day.")
        self._later = None
        if formulas is not None:
            rows = len(self._table)
            served = min(last_day_served(last, self._settings.refit_every or rows), rows)
            formulas = replace(formulas, dates=window.state.sample.dates)
            reach = served + self._settings.steps
            self._later = _LaterDays(self._build, self._table, formulas, first, last, reach)
            window = window.with_state(_knowing(window.state, self._later.carried()))
        return window, divergent_share(groups)


def _knowing(state: State, formulas: Formulas) -> State:
    """Give a state formulas that hold nothing which their origins could not know."""
    return state.with_formulas(formulas, foreseen=[*formulas.data, *formulas.paths])


@dataclass(frozen=True, eq=False)
class _LaterDays:
    """What a fitted model's formulas read on the days after the fitted ones, up to ``reach``."""

    build: Builder
    table: pd.DataFrame
    fitted: Formulas
    first: int
    last_fitted: int
    reach: int

    @cached_property
    def real(self) -> Data:
        """The data as they turned out."""
        return self.data(self.reach, self.reach)

    @cached_property
    def read_prices(self) -> bool:
        """Whether the data depend on columns that are not known in advance."""
        try:
            return not _agree(self.real, self.data(self.last_fitted, self.reach))
        except DataError:  # so many repeated bars may be refused
            return True

    def formulas(self, later: Data) -> Formulas:
        """Return the formulas through all days. What ``later`` lacks keeps its last value."""
        return self.fitted.held(self.reach - self.last_fitted, later)

    def carried(self) -> Formulas:
        """Return the formulas of the real days, and warn if a part of them stands still."""
        carried = self.formulas(self.real)
        days = min(self.reach, len(self.table) - 1) - self.last_fitted
        later = {name: values[len(carried.dates) :] for name, values in carried.data.items()}
        if days and (carried.paths or not _agree(later, self.real, days)):
            warn(
                "A part of the model has no formula for later days, such as a random walk or a "
                "basis whose knots move. It stays at its last fitted value until the model is "
                "sampled anew, so the forecasts leave out how it may move.",
                UserWarning,
                topic="Parts of a model that stand still",
                moves_today=False,
            )
        return carried

    def data(self, known: int, end: int) -> Data:
        """Return the data after the fitted days and up to ``end``, as known on the day ``known``.

        Data that cannot be matched with those of the fitted days are left out.
        """
        wanted = min(end, len(self.table) - 1) - self.last_fitted
        if not wanted or not self.fitted.data:
            return {}
        table = self._hiding(known, end + (_LONGEST_LEAD if self._events else 0))
        with held_warnings():
            longer = Series(built(self.build, table), None).data(self.fitted.data)
        count = len(table) - (self.last_fitted + 1 - self.first)
        found = {}
        for name, values in longer.items():
            later = _continuation(self.fitted.data[name], values, count)
            if later is None and self._events:
                # The last fitted days could not yet read the marks that were to follow them.
                unsure = min(_LONGEST_LEAD, len(self.fitted.dates) // 2)
                later = _continuation(self.fitted.data[name][:-unsure], values, count + unsure)
            if later is not None:
                found[name] = later[-count:][:wanted]
        return found

    @property
    def _events(self) -> list[str]:
        return list(self.table.attrs.get("events", ()))

    def _hiding(self, known: int, end: int) -> pd.DataFrame:
        """Return the rows up to ``end``. Those after ``known`` repeat it, but for their events."""
        real = self.table.iloc[self.first : end + 1]
        hidden = real.iloc[np.minimum(np.arange(len(real)), known - self.first)]
        return hidden.set_axis(real.index).assign(**{name: real[name] for name in self._events})


def _continuation(fitted: Array, longer: Array, count: int) -> Array | None:
    """Return the last ``count`` days of a longer array, in the units of the fitted one.

    A model may center or scale its data by the table, as in ``t / len(t)``. That is undone. The
    first days are not compared, since a lag's missing values are often filled from the whole table.
    """
    shared = min(len(fitted) - len(fitted) // 4, len(longer) - count)
    if shared < 1 or fitted.shape[1:] != longer.shape[1:]:
        return None
    old = fitted[-shared:]
    new = longer[-count - shared : -count]
    later = longer[-count:]
    if _same(old, new):
        return later
    if fitted.dtype.kind == "b" or longer.dtype.kind == "b":
        return None
    spread = new.std(axis=0)
    # A constant column keeps its values if they are the old ones.
    slope = np.array(np.isclose(old, new).all(axis=0), dtype=float)
    np.divide(old.std(axis=0), spread, out=slope, where=spread > 0)

    def in_old_units(values: Array) -> Array:
        return old.mean(axis=0) + slope * (values - new.mean(axis=0))

    if not _same(old, in_old_units(new)):
        return None
    later = in_old_units(later)
    return later if fitted.dtype.kind == "f" else later.round()


def _same(first: Array, second: Array) -> bool:
    first = np.asarray(first, dtype=float)
    second = np.asarray(second, dtype=float)
    if first.shape != second.shape:
        return False
    size = np.abs(np.nan_to_num(first)).max(initial=0)
    return np.allclose(first, second, rtol=0, atol=_TOLERANCE * size, equal_nan=True)


def _agree(first: Data, second: Data, days: int | None = None) -> bool:
    """Tell whether the second data hold the first, on all days or on so many."""
    return all(name in second and _same(x[:days], second[name][:days]) for name, x in first.items())

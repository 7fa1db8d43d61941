"""A user's PyMC model in a backtest, from the function that builds it.

The posterior is carried forward as for the presets, which is leave-future-out cross-validation.
That needs mu and the effects on later days. They come from the fitted model's formulas, and the
data that those read come from building the model again on a longer table.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.bayes.series import Builder, Series, built
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, held_warnings
from intgarch_bayes.evaluation.psis import BayesRunner
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.evaluation.tails import joined
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.formulas import Formulas
from intgarch_bayes.process.state import State
from intgarch_bayes.results.fits.from_pymc import read_posterior
from intgarch_bayes.sampling.chains import sample_model
from intgarch_bayes.sampling.running import Groups

Data = Mapping[str, Array]
_TOLERANCE = 1e-6
_HELD = (
    "A part of the model has no formula for later days, such as a random walk or a basis whose "
    "knots move. It stays at its last fitted value until the model is sampled anew, so the "
    "forecasts leave out how it may move."
)


class OwnRunner(BayesRunner):
    """Builds and samples the model on each window whose posterior cannot be carried."""

    def __init__(self, build: Builder, table: pd.DataFrame, settings: Settings) -> None:
        self._build, self._table, self._settings, self.refits = build, table, settings, 0
        self._dropped = 0  # the first days of a window that the model does not observe
        self._looks_ahead: DataError | None = None
        self.cautions: list[str] = []

    def refit(self, first: int, last: int) -> None:
        if self._looks_ahead is not None:  # no later score could be trusted either
            raise self._looks_ahead
        super().refit(first + self._dropped, last)

    def _posterior(self, first: int, last: int, options: dict[str, Any]) -> tuple[State, Groups]:
        self._start = first - self._dropped
        window = self._table.iloc[self._start : last + 1]
        groups = sample_model(model := built(self._build, window), options)
        with held_warnings():  # about the table, which was read before
            series, prices = Series(model, None, groups), window if "high" in window else None
            anchor = None if "high" in window else window.attrs.get("anchor", "range")
            spec, state, _ = read_posterior(series, prices, anchor, unnamed=True)
        refits = self.refits + 1
        super().__init__(spec, self._table, self._settings)
        self._first, self._last, self.refits = self._end(last) - len(state.sample), last, refits
        self._dropped, state = self._first - self._start, self._through(state, last)
        if self._dropped < 0 or not _same(state.sample.returns, series.days[:, :2]):
            raise DataError("The model must observe the table that it is given, to its last day.")
        if state.daily is None:
            self._reads_prices = False
            return state, groups
        self._formulas = replace(state.daily, dates=state.sample.dates)
        return replace(state, daily=self._carried(last)), groups

    def _carried(self, last: int) -> Formulas:
        """Return the formulas through all the days that this posterior may forecast."""
        self._reach = self._last_served(last) + self._settings.horizons[-1]
        self._real = self._later_data(self._reach, self._reach)
        try:
            self._reads_prices = not _agree(self._real, self._later_data(last, self._reach))
        except DataError:  # so many repeated bars may be refused
            self._reads_prices = True
        with held_warnings() as held:
            carried = self._formulas.held(self._reach - last, self._real)
        self.cautions += map(str, held)
        if days := min(self._reach, len(self._table) - 1) - last:
            later = {name: x[len(carried.dates) :] for name, x in carried.data.items()}
            if carried.paths or not _agree(later, self._real, days):
                self.cautions.append(_HELD)
        return carried

    def predict(self, origins: range, horizon: int) -> tuple[Array, dict[str, Array]]:
        if not self._reads_prices:
            return super().predict(origins, horizon)
        assert self._draws is not None
        carried, pieces = self._draws, []
        try:
            for day in origins:
                self._draws = replace(carried, daily=self._known_on(day, horizon))
                variance, scores = super().predict(range(day, day + 1), horizon)
                pieces.append(scores | {"variance": variance})
        finally:
            self._draws = carried
        columns = joined(pieces)
        return columns.pop("variance"), columns

    def _known_on(self, day: int, horizon: int) -> Formulas:
        """Return the formulas as they were known on a day, which must hold for the next one."""
        known = self._later_data(day, day + horizon)
        if not _agree(self._real, known, day + 1 - self._last):
            self._looks_ahead = DataError(
                f"The model looks ahead: its mu, factors or drift up to "
                f"{show_date(self._table.index[day + 1])} change with the prices or other columns "
                "of that day or later. A day may read only earlier rows, so shift such a column."
            )
            raise self._looks_ahead
        with held_warnings():  # as were given for the real days
            return self._formulas.held(self._reach - self._last, known)

    def _later_data(self, known: int, end: int) -> Data:
        """Return the formulas' data after the fitted days, if rows after ``known`` repeat it.

        Data that cannot be matched with those of the fitted days are left out.
        """
        table = self._table.iloc[self._start : end + 1].copy()
        if not (count := len(table) - (self._last + 1 - self._start)) or not self._formulas.data:
            return {}
        unknown = [name not in table.attrs.get("events", ()) for name in table]
        if (row := known - self._start) < len(table) - 1:
            table.iloc[row + 1 :, unknown] = table.iloc[row, unknown].to_numpy()
        with held_warnings():
            data = Series(built(self._build, table), None).data(self._formulas.data)
        found = {
            name: _continuation(self._formulas.data[name], x, count) for name, x in data.items()
        }
        return {name: values for name, values in found.items() if values is not None}


def _continuation(fitted: Array, longer: Array, count: int) -> Array | None:
    """Return the last ``count`` days of a longer array, in the units of the fitted one.

    A model may center or scale its data by the table, as in ``t / len(t)``. That is undone. The
    first days are not compared, since a lag's missing values are often filled from the whole table.
    """
    shared = min(len(fitted) - len(fitted) // 4, len(longer) - count)
    if shared < 1 or fitted.shape[1:] != longer.shape[1:]:
        return None
    old, new, later = fitted[-shared:], longer[-count - shared : -count], longer[-count:]
    if _same(old, new):
        return later
    if fitted.dtype.kind == "b" or longer.dtype.kind == "b":
        return None
    spread, middle = new.std(axis=0), new.mean(axis=0)
    alike = np.array(np.isclose(old, new).all(axis=0), dtype=float)  # for a column that is constant
    slope = np.divide(old.std(axis=0), spread, out=alike, where=spread > 0)
    moved, later = (old.mean(axis=0) + slope * (x - middle) for x in (new, later))
    return None if not _same(old, moved) else later if fitted.dtype.kind == "f" else later.round()


def _same(first: Array, second: Array) -> bool:
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    size = np.abs(np.nan_to_num(first)).max(initial=0)
    return first.shape == second.shape and np.allclose(first, second, 0, _TOLERANCE * size, True)


def _agree(first: Data, second: Data, days: int | None = None) -> bool:
    """Tell whether the second data hold the first, on all days or on so many."""
    return all(name in second and _same(x[:days], second[name][:days]) for name, x in first.items())

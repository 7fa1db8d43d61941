"""The one object that results ask for h, moments and paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intgarch_bayes.data import PARTS
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import warn
from intgarch_bayes.process import moments, recursion
from intgarch_bayes.process.compiling import Array, kernel_input
from intgarch_bayes.process.effects import ORDINARY, Effects
from intgarch_bayes.process.formulas import Formulas
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.shapes import RECENT, Shapes
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.terms import Column

_BLOCK_VALUES = 500_000
# With factors each draw has ordinary days of its own. So many draws are worked out together, and
# so many give the mean of h to about a thousandth.
_TOGETHER, _FEW_DRAWS = 50, 200
Days = dict[str, Array]


@dataclass(frozen=True, eq=False)
class State:
    """Parameter vectors, one a row, and the days that they are filtered through.

    A maximum-likelihood fit has one row. The sample holds real days, while h and all that is
    standardized are those of ordinary days; ``effects`` leads from one to the other.
    """

    structure: Structure
    theta: Array
    sample: Sample
    start: Start
    # The regressors of the days that follow, by step. NaN marks a value that is not known.
    future: Days = field(default_factory=dict)
    # The effects of a user's model, and any mu that varies by day, of which theta holds the mean.
    daily: Formulas | None = None
    # The kinds of the days that follow, as steps by kinds.
    coming: Array | None = None

    @property
    def laws(self) -> Array:
        return self.structure.split(self.theta)[0]

    def pick(self, count: int) -> NDArray[np.intp]:
        """Return ``count`` row numbers, spread evenly; rows repeat if there are too few."""
        return np.arange(count) * len(self.theta) // count

    def take(self, rows: Any) -> "State":
        """Return the state with some of its draws."""
        return replace(self, theta=self.theta[rows], daily=self.daily and self.daily.take(rows))

    def thinned(self, most: int) -> "State":
        """Return the state with no more than so many draws."""
        return self if len(self.theta) <= most else self.take(self.pick(most))

    def restarted(self) -> "State":
        """Return the state before its first day, whose regressors and kinds follow again."""
        future = {name: self.sample.columns[name] for name in self.structure.regressors}
        daily = self.daily and self.daily.since(self._first_day)
        coming = self.marks[: len(self.sample)] if self.structure.kinds else None
        return replace(self, sample=self.sample[:0], future=future, daily=daily, coming=coming)

    @cached_property
    def marks(self) -> Array:
        """A 1 where a day is of a kind, of shape (known and coming days, kinds)."""
        known = self.structure.kinds.marks(self.sample.dates, self.sample.columns)
        return known if self.coming is None else np.vstack([known, self.coming])

    @property
    def has_effects(self) -> bool:
        """Whether real days differ from ordinary ones."""
        return bool(self.structure.kinds or (self.daily and self.daily.has_effects))

    def effects(self, days: NDArray[np.intp]) -> Effects:
        """Return the effects on the days with these numbers, each (draws, *days.shape)."""
        if not self.has_effects:
            return ORDINARY
        if self.daily is not None:
            shape, usual = (len(self.theta), *days.shape), ORDINARY._asdict().items()
            return Effects(*(np.broadcast_to(self._by_day(n, days, x), shape) for n, x in usual))
        if days.size and days.max() >= len(self.marks):
            raise ValueError("This needs the kinds of the coming days. Give it a forecast.")
        logs = np.log(self.theta[:, self.structure.factors]).reshape(len(self.theta), 2, -1)
        factors = np.exp(logs.swapaxes(0, 1) @ self.marks[days.ravel()].T)
        return Effects(*factors.reshape(2, len(self.theta), *days.shape))

    def coming_effects(self, steps: int) -> Effects:
        """Return the effects of the days that follow, each (draws, steps)."""
        return self.effects(len(self.sample) + np.arange(steps))

    def _real(self, days: slice) -> tuple[Days, Effects]:
        """Return the columns of some known days, each (days,), and their effects, (draws, days)."""
        events = [name.lower() for name in self.structure.kinds.events]
        columns = {name: x[days] for name, x in self.sample.columns.items() if name not in events}
        return columns, self.effects(np.arange(*days.indices(len(self.sample))))

    def ordinary(self, days: slice = slice(None)) -> Days:
        """Return some known days with their posterior mean effects taken out."""
        columns, effects = (self.thinned(_FEW_DRAWS) if self.has_effects else self)._real(days)
        return effects.map(lambda x: x.mean(axis=0)).remove(columns)

    @cached_property
    def _first_day(self) -> int:
        """Where the sample begins among the days of the formulas."""
        if self.daily is None or not len(self.sample):
            return 0
        return int(self.daily.dates.searchsorted(self.sample.dates[0]))

    def _mu(self, days: NDArray[np.intp]) -> Array:
        """Return mu on the days with these numbers. It broadcasts to (draws, *days.shape)."""
        usual = self.structure.split(self.theta)[1].reshape(-1, *[1] * days.ndim)
        return self._by_day("mu", days, usual)

    def _by_day(self, name: str, days: NDArray[np.intp], usual: Array) -> Array:
        if self.daily is None or name not in self.daily.outputs:
            return usual
        values = self.daily.on(name, self._first_day + days.ravel())
        return values.reshape(len(values), *days.shape)

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        """Yield the sample in slices that fit in memory, each with its h as (days, draws)."""
        coefficients = kernel_input(self.structure.split(self.theta)[2].T)
        gamma, count = coefficients[self.structure.feedback], len(self.sample)
        h, length = np.full(gamma.shape, self.start.h), max(_BLOCK_VALUES // len(self.theta), 1)
        if self.has_effects:  # each block goes through its memory again
            length = max(length, min(4 * self.structure.memory, 4 * length))
        else:
            design = np.stack(recursion.design(self.structure, self.sample.columns, self.start), -1)
        for first in range(0, count, length):
            days = slice(first, min(first + length, count))
            drive = self._driven(days) if self.has_effects else design[days] @ coefficients
            drive += self._mu(np.arange(first, days.stop)).T
            h = np.concatenate([h[len(h) - len(gamma) :], drive])
            recursion.filter_days(h, gamma)
            yield days, h[len(gamma) :]

    def _driven(self, days: slice) -> Array:
        """Return what earlier days add to h, (days, draws). Each draw has its own factors."""
        first = max(days.start - self.structure.memory, 0)
        columns, effects = self._real(slice(first, days.stop))
        coefficients = self.structure.split(self.theta)[2]
        drive = np.empty((days.stop - days.start, len(self.theta)))
        for row in range(0, len(self.theta), _TOGETHER):
            rows = slice(row, row + _TOGETHER)
            ordinary = effects.of_draws(rows).remove(columns)
            design = recursion.design(self.structure, ordinary, self.start)
            total = sum(coefficients[rows, j, None] * x for j, x in enumerate(design))
            drive[:, rows] = np.transpose(total)[days.start - first :]
        return drive

    def last_h(self, count: int) -> Array:
        """Return the h of the last ``count`` days, or of all if fewer, as (days, draws)."""
        recent = np.empty((0, len(self.theta)))
        for days, h in self.blocks():
            if days.stop > len(self.sample) - count:
                recent = np.concatenate([recent, h[-count:]])[-count:]
        return recent

    @cached_property
    def standardized(self) -> Days:
        """Each ordinary day's columns, divided by its mean h."""
        draws = self.thinned(_FEW_DRAWS) if self.has_effects else self
        h = np.concatenate([h.mean(axis=1) for _, h in draws.blocks()])
        return {name: values / h for name, values in self.ordinary().items()}

    def pool(self, recent: int = RECENT) -> Days:
        """Return the last standardized days."""
        return {name: values[-recent:] for name, values in self.standardized.items()}

    def measured(self) -> "State":
        """Return the state whose structure knows the shapes of its days, for one draw."""
        shapes = Shapes.of(self.pool()) if self.structure.borrows else None
        moving = float(np.mean(self.sample.columns["radius"] > 0))
        return replace(self, structure=self.structure.at(self.laws[0], shapes, moving))

    def intervals(self, days: slice) -> tuple[Array, Array, Effects]:
        """Return the ordinary centers and radii of some days, and their effects.

        Each broadcasts to (days, draws).
        """
        columns, effects = self._real(days)
        effects = effects.map(np.transpose)
        ordinary = effects.remove({part: columns[part][:, None] for part in PARTS})
        return ordinary["center"], ordinary["radius"], effects

    def log_density(self, days: slice, h: Array) -> Array:
        """Return the log density of some real days under each draw, given their h."""
        center, radius, effects = self.intervals(days)
        density = self.structure.log_density(center, radius, h, self.laws)
        return density + effects.log_jacobian(radius) if self.has_effects else density

    def pit(self, days: slice, h: Array) -> Array:
        """Return the probability of a smaller center, and of a smaller radius, in two rows."""
        center, radius, _ = self.intervals(days)
        return np.array(self.structure.pit(center, radius, h, self.laws)).mean(axis=-1)

    def variances(self, h: Array, effects: Effects, rows: Any = slice(None)) -> tuple[Array, Array]:
        """Return the variance of real days, and the same without the gap factor.

        ``h``, the effects and both results have shape (..., draws, days). ``rows`` says which
        draws those are.
        """
        if effects is ORDINARY:
            return (variance := self.variance_factor[rows, None] * h * h), variance
        squared, gap = (effects.range_factor * h) ** 2, effects.gap_factor**2 - 1
        within = self.variance_factor[rows, None] * squared
        return within + self.structure.moving * gap * squared, within

    def fitted_variances(self, days: slice, h: Array) -> tuple[Array, Array]:
        """Do as ``variances`` for one of the ``blocks``. All shapes are (days, draws)."""
        variance, within = self.variances(h.T, self._real(days)[1])
        return variance.T, within.T

    @cached_property
    def variance_factor(self) -> Array:
        """Each draw's variance of an ordinary day, divided by h squared."""
        return self.structure.variance_factor(self.laws)

    @cached_property
    def persistence(self) -> Array:
        """Each draw's E(x)."""
        return self.structure.persistence(self.laws, self.structure.split(self.theta)[2])

    @cached_property
    def second_moment(self) -> Array:
        """Each draw's E(x^2), or what stands for it at higher orders."""
        return moments.second_moment(self.structure, *self.structure.split(self.theta)[::2])

    def acfs(self, max_lag: int, of: str) -> list[Array]:
        """Return the theoretical ACF of each draw that has one."""
        if self.daily is not None:
            warn(f"There is no theoretical ACF, since {self.daily.difference}.", UserWarning)
            return [np.full(max_lag + 1, np.nan)] * len(self.theta)
        rows = () if self.structure.regressors else self.theta[self.second_moment < 1]
        curves = (moments.autocovariances_of(self.structure, x, max_lag)[of] for x in rows)
        return [curve / curve[0] for curve in curves]

    @cached_property
    def _remembered(self) -> Array:
        return self.last_h(self.structure.memory)

    def drive(self, steps: int, ends: Sequence[int] = (), h: Array | None = None) -> Array:
        """Return the part of later h that mu and the known days fix, as (origins, draws, steps).

        ``ends`` holds how many days each origin knows. By default there is one, which knows all.
        ``h`` is (last days, draws), and reaches as far back as the first origin remembers.
        """
        structure, memory, days = self.structure, self.structure.memory, len(self.sample)
        known, h = np.array(ends or [days]), self._remembered if h is None else h
        first = max(known.min() - memory, 0)
        columns, effects = self._real(slice(first, known.max()))
        ordinary = effects.remove(columns)
        series = [(h.T, days - len(h))]
        series += [(np.atleast_2d(source(ordinary)), first) for source in structure.sources[1:]]
        recent, befores = [], recursion.sources_before(structure, self.start)
        for source, (before, (values, offset)) in enumerate(zip(befores, series, strict=True)):
            lags = structure.table["last"][structure.table["source"] == source].max(initial=0)
            padded = np.concatenate([np.full((len(values), lags), before), values], axis=1)
            recent.append(padded[:, known[:, None] - offset + np.arange(lags)].swapaxes(0, 1))
        coefficients = structure.split(self.theta)[2]
        mu = self._mu(known[:, None] + np.arange(steps)).swapaxes(0, 1)
        drive = mu + recursion.carried(structure, recent, coefficients, steps)
        for name, values in self.future.items():
            delta = coefficients[:, structure.regressors.index(name), None]
            drive[..., 1:] += delta * np.nan_to_num(values[: steps - 1])
        return drive

    def run(self, drive: Array, shocks: Sequence[Array]) -> Array:
        """Step h into the future, and return it in the shape of ``drive``: (..., draws, steps).

        ``shocks`` holds an array of (draws, steps) for each source except h: its value over h.
        """
        structure, later = self.structure, np.array(shocks)
        for name, values in self.future.items():  # the drive holds what is known
            later[structure.sources.index(Column(name)) - 1][:, ~np.isnan(values)] = 0.0
        arguments = (drive.reshape(-1, drive.shape[-1]), structure.split(self.theta)[2], later)
        h = recursion.propagate(structure.table, *map(kernel_input, arguments))
        return h.reshape(drive.shape)

    def expected(self, drive: Array) -> Array:
        """Return the paper's l-step forecasts of h: the recursion with shocks at their means."""
        means = self.structure.shock_means(self.laws[:, None])[1:]
        return self.run(drive, [np.broadcast_to(mean, drive.shape[-2:]) for mean in means])

    def draw(
        self, shape: tuple[int, int], rng: Any, pool: Days | None = None, resample: bool = False
    ) -> Days:
        """Draw standardized days, each column of this ``shape``: (paths, steps).

        With ``resample`` they are whole days of the pool. Otherwise they come from the laws, and
        take only their opens and closes from the pool, if there is one.
        """
        structure = self.structure
        if pool is not None and resample:
            chosen = rng.integers(len(pool["radius"]), size=shape)
            return {name: values[chosen] for name, values in pool.items()}
        if pool is not None and len(pool) > len(PARTS):
            structure = replace(structure, shapes=Shapes.of(pool))
        return structure.draw_days(rng, shape, self.laws[self.pick(shape[0]), None])

    def follow(self, days: Days, drive: Array | None = None) -> Array:
        """Return the h that standardized days lead to, of their shape: (paths, steps).

        The paths are spread evenly over the draws. A ``drive`` of several origins gives
        (origins, paths, steps).
        """
        paths, steps = days["radius"].shape
        drive, rows = self.drive(steps)[0] if drive is None else drive, self.pick(paths)
        if len(self.theta) == 1 and drive.ndim == 3 and len(drive) > steps:
            # h is linear in the drive, so the response to each step serves all origins.
            return np.tensordot(drive[:, 0], self.follow(days, np.eye(steps)[:, None]), 1)
        shocks = [source(days) for source in self.structure.sources[1:]]
        return replace(self, theta=self.theta[rows]).run(drive.take(rows, axis=-2), shocks)

    def simulate(
        self, paths: int, steps: int, rng: Any, pool: Days | None = None, resample: bool = False
    ) -> Days:
        """Return the real days that follow and their ``h``, each (paths, steps); see ``draw``."""
        days = self.draw((paths, steps), rng, pool, resample)
        with np.errstate(over="ignore", invalid="ignore"):  # callers check for explosions
            h = self.follow(days)
            return self.real(days, h) | {"h": h}

    def real(self, days: Days, h: Array) -> Days:
        """Scale standardized days by h, and put the effects in. All are (paths, steps)."""
        effects = self.coming_effects(h.shape[1]).of_draws(self.pick(len(h)))
        return effects.apply({name: h * values for name, values in days.items()})

"""The one object that results ask for h, moments and what is known of a day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from intgarch_bayes.arrays import Array, Cube, Indices, Matrix, Vector
from intgarch_bayes.data import PARTS
from intgarch_bayes.data.dates.calendar import days_per_year
from intgarch_bayes.errors import warn
from intgarch_bayes.process import moments, recursion
from intgarch_bayes.process.compiling import kernel_input
from intgarch_bayes.process.effects import ORDINARY, Effects
from intgarch_bayes.process.known.knowledge import Knowledge
from intgarch_bayes.process.shapes import RECENT, Shapes

Days = dict[str, Array]

_BLOCK_VALUES = 500_000
# With factors each draw has ordinary days of its own. So many draws are worked out together.
_TOGETHER = 50
# So many draws give the mean of h to about a thousandth.
_FEW_DRAWS = 200
# The median radius, annualized, is under 1.5 for the wildest assets, and over 3 for the S&P 500's
# calmest year in percent.
_WIDEST_DECIMAL = 2.0


@dataclass(frozen=True, eq=False)
class State(Knowledge):
    """Parameter vectors, one a row, and the days that they are filtered through.

    A maximum-likelihood fit has one row. The sample holds real days, while h and all that is
    standardized are those of ordinary days; ``effects`` leads from one to the other.
    """

    @property
    def laws(self) -> Matrix:
        """The values of the laws' parameters, by draw."""
        return self.structure.split(self.theta)[0]

    @property
    def mu(self) -> Vector:
        """Each draw's mu, or its mean if it varies by day."""
        return self.structure.split(self.theta)[1]

    @property
    def coefficients(self) -> Matrix:
        """The coefficients of the terms, by draw."""
        return self.structure.split(self.theta)[2]

    @property
    def in_percent(self) -> bool:
        """Whether the days were given as intervals that are too wide to be decimal returns."""
        radii = self.sample.columns["radius"]
        if self.sample.prices is not None or not radii.any():
            return False
        usual = np.median(radii[radii > 0]) * np.sqrt(days_per_year(self.sample.dates))
        return bool(usual > _WIDEST_DECIMAL)

    def _real(self, days: slice) -> tuple[Days, Effects]:
        """Return what the terms read on some known days, and the days' effects by draw."""
        unread = set(self.structure.needs.further) - set(self.structure.regressors)
        columns = {name: x[days] for name, x in self.sample.columns.items() if name not in unread}
        return columns, self.effects(np.arange(*days.indices(len(self.sample))))

    def ordinary(self, days: slice = slice(None)) -> Days:
        """Return some known days with their posterior mean effects taken out."""
        columns, effects = self._enough_for_means()._real(days)
        return effects.map(lambda x: x.mean(axis=0)).remove(columns)

    def _enough_for_means(self) -> Self:
        return self.thinned(_FEW_DRAWS) if self.has_effects else self

    def blocks(self) -> Iterator[tuple[slice, Matrix]]:
        """Yield the sample in slices that fit in memory, each with its h as (days, draws)."""
        coefficients = kernel_input(self.coefficients.T)
        gamma = coefficients[self.structure.feedback]
        length = max(_BLOCK_VALUES // len(self.theta), 1)
        if self.has_effects:  # each block goes through its memory again
            length = max(length, min(4 * self.structure.memory, 4 * length))
        else:
            design = np.stack(recursion.design(self.structure, self.sample.columns, self.start), -1)
        h = np.full(gamma.shape, self.start.h)
        for first in range(0, len(self.sample), length):
            days = slice(first, min(first + length, len(self.sample)))
            drive = self._driven(days) if self.has_effects else design[days] @ coefficients
            drive += self.mu
            for kind in self.known:
                added = kind.drive(self, np.arange(days.start, days.stop))
                if added is not None:
                    drive += added.T
            h = np.concatenate([h[len(h) - len(gamma) :], drive])
            recursion.filter_days(h, gamma)
            yield days, h[len(gamma) :]

    def _driven(self, days: slice) -> Matrix:
        """Return what earlier days add to h, (days, draws). Each draw has its own factors."""
        first = max(days.start - self.structure.memory, 0)
        columns, effects = self._real(slice(first, days.stop))
        drive = np.empty((days.stop - days.start, len(self.theta)))
        for row in range(0, len(self.theta), _TOGETHER):
            rows = slice(row, row + _TOGETHER)
            ordinary = effects.of_draws(rows).remove(columns)
            design = recursion.design(self.structure, ordinary, self.start)
            coefficients = self.coefficients[rows]
            total = sum(coefficients[:, j, None] * x for j, x in enumerate(design))
            drive[:, rows] = np.transpose(total)[days.start - first :]
        return drive

    def last_h(self, count: int) -> Matrix:
        """Return the h of the last ``count`` days, or of all if fewer, as (days, draws)."""
        recent = np.empty((0, len(self.theta)))
        for days, h in self.blocks():
            if days.stop > len(self.sample) - count:
                recent = np.concatenate([recent, h[-count:]])[-count:]
        return recent

    @cached_property
    def standardized(self) -> Days:
        """Each ordinary day's columns, divided by its mean h."""
        h = np.concatenate([h.mean(axis=1) for _, h in self._enough_for_means().blocks()])
        return {name: values / h for name, values in self.ordinary().items()}

    def pool(self, recent: int = RECENT) -> Days:
        """Return the last standardized days."""
        return {name: values[-recent:] for name, values in self.standardized.items()}

    def measured(self) -> Self:
        """Return the state whose structure knows the shapes of its days, for one draw."""
        shapes = Shapes.of(self.pool()) if self.structure.reads_further_columns else None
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

    def log_density(self, days: slice, h: Matrix) -> Matrix:
        """Return the log density of some real days under each draw, given their h."""
        center, radius, effects = self.intervals(days)
        density = self.structure.log_density(center, radius, h, self.laws)
        return density + effects.log_jacobian(radius) if self.has_effects else density

    def pit(self, days: slice, h: Matrix) -> Matrix:
        """Return the probability of a smaller center, and of a smaller radius, in two rows."""
        center, radius, _ = self.intervals(days)
        return np.array(self.structure.pit(center, radius, h, self.laws)).mean(axis=-1)

    def variances(
        self, h: Array, effects: Effects, rows: Indices | slice = slice(None)
    ) -> tuple[Array, Array]:
        """Return the variance of real days, and the same without the gap factor.

        ``h``, the effects and both results have shape (..., draws, days). ``rows`` says which
        draws those are.
        """
        if effects is ORDINARY:
            variance = self.variance_factor[rows, None] * h * h
            return variance, variance
        squared = (effects.range_factor * h) ** 2
        within = self.variance_factor[rows, None] * squared
        return within + self.structure.moving * (effects.gap_factor**2 - 1) * squared, within

    def fitted_variances(self, days: slice, h: Matrix) -> tuple[Matrix, Matrix]:
        """Do as ``variances`` for one of the ``blocks``. All shapes are (days, draws)."""
        variance, within = self.variances(h.T, self._real(days)[1])
        return variance.T, within.T

    @cached_property
    def variance_factor(self) -> Vector:
        """Each draw's variance of an ordinary day, divided by h squared."""
        return self.structure.variance_factor(self.laws)

    @cached_property
    def persistence(self) -> Vector:
        """Each draw's E(x)."""
        return self.structure.persistence(self.laws, self.coefficients)

    @cached_property
    def second_moment(self) -> Vector:
        """Each draw's E(x^2), or what stands for it at higher orders."""
        return moments.second_moment(self.structure, self.laws, self.coefficients)

    def acfs(self, max_lag: int, of: str) -> list[Vector]:
        """Return the theoretical ACF of each draw that has one."""
        if self.difference:
            message = f"There is no theoretical ACF, since {self.difference}."
            warn(message, UserWarning, topic="No theoretical ACF", moves_today=False)
            return [np.full(max_lag + 1, np.nan)] * len(self.theta)
        rows = () if self.structure.regressors else self.theta[self.second_moment < 1]
        curves = (moments.autocovariances_of(self.structure, x, max_lag)[of] for x in rows)
        return [curve / curve[0] for curve in curves]

    @cached_property
    def _remembered(self) -> Matrix:
        return self.last_h(self.structure.memory)

    def drive(self, steps: int, ends: Sequence[int] = (), h: Matrix | None = None) -> Cube:
        """Return the part of later h that mu and the known days fix, as (origins, draws, steps).

        ``h`` is (last days, draws), and reaches as far back as the first origin remembers.
        """
        origins = self.origins(steps, ends)
        recent = self._recent_sources(origins.ends, self._remembered if h is None else h)
        carried = recursion.carried(self.structure, recent, self.coefficients, steps)
        drive = self.mu[:, None] + carried
        for kind in self.known:
            added = kind.drive_ahead(self, origins)
            if added is not None:
                drive = drive + added.swapaxes(0, 1)
        return drive

    def _recent_sources(self, ends: Indices, h: Matrix) -> list[Cube]:
        """Return each source on the days that origins remember, as (origins, draws, lags)."""
        structure = self.structure
        first = max(int(ends.min()) - structure.memory, 0)
        columns, effects = self._real(slice(first, ends.max()))
        ordinary = effects.remove(columns)
        # Each source's values, with the number of their first day. Source 0 is h itself.
        series = [(h.T, len(self.sample) - len(h))]
        series += [(np.atleast_2d(source(ordinary)), first) for source in structure.sources[1:]]
        befores = recursion.sources_before(structure, self.start)
        recent = []
        for source, (values, offset) in enumerate(series):
            lags = structure.table["last"][structure.table["source"] == source].max(initial=0)
            padded = np.hstack([np.full((len(values), lags), befores[source]), values])
            recent.append(padded[:, ends[:, None] - offset + np.arange(lags)].swapaxes(0, 1))
        return recent

    def expected(self, drive: Array) -> Array:
        """Return the paper's l-step forecasts of h: the recursion with shocks at their means.

        They have the shape of ``drive``, which is (..., draws, steps).
        """
        means = self.structure.shock_means(self.laws[:, None])[1:]
        steps = drive.shape[-1]
        shocks = np.array([np.broadcast_to(mean, drive.shape[-2:]) for mean in means])
        np.copyto(shocks, 0.0, where=self.settled(steps)[:, None])
        arguments = (drive.reshape(-1, steps), self.coefficients, shocks)
        h = recursion.propagate(self.structure.table, *map(kernel_input, arguments))
        return h.reshape(drive.shape)

"""The recursion of h: ``filter_days`` runs it over known days, and ``propagate`` into the future.

h is linear in the sources. So mu and the known days' part in h are worked out apart, as a *drive*,
and each routine adds only the rest. Unless a shape is given, leading axes are batches and days
come last.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from intgarch_bayes.arrays import Cube, Matrix
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.compiling import compiled, inner
from intgarch_bayes.process.laws.base import NUMPY
from intgarch_bayes.process.laws.center.normal import MEAN_ABS_NORMAL
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.terms import Day
from intgarch_bayes.process.windows import Windows, window_mean

_SIDE_BY_SIDE = 128


class Start(NamedTuple):
    """What stands for the days before the first, whose centers are 0."""

    h: Any
    radius: Any
    regressors: Any = ()

    @classmethod
    def of(cls, values: Any) -> "Start":
        """Name the entries along the last axis of an array or a tensor."""
        if isinstance(values, cls):
            return values
        return cls(values[..., 0][()], values[..., 1][()], values[..., 2:])


def start_values(returns: Any) -> Any:
    """Return the h and the radius of a ``Start``, from an array or tensor of days by parts."""
    return abs(returns[..., :2]).mean(axis=-2) / np.array([MEAN_ABS_NORMAL, 1.0])


def sample_start(structure: Structure, sample: Sample) -> Start:
    """Return ``start_values``, and the mean of each regressor."""
    means = np.array([sample.columns[name].mean() for name in structure.regressors])
    return Start(sample.sizes[0] / MEAN_ABS_NORMAL, sample.sizes[1], means)


def sources_before(structure: Structure, start: Any) -> list[Any]:
    """Return each source on the days before the first, with a last axis of length 1."""
    start = Start.of(start)
    day = defaultdict(lambda: 0 * start.h, h=start.h, radius=start.radius)
    day.update({name: start.regressors[i] for i, name in enumerate(structure.regressors)})
    return [source(day)[..., None] for source in structure.sources]


def design(structure: Structure, days: Day, start: Any, xp: Any = NUMPY) -> list[Any]:
    """Return what each coefficient multiplies on each day. A gamma's row is left 0."""
    befores = sources_before(structure, start)
    rows = []
    for source, first, last in structure.table.tolist():
        if source == 0:
            rows.append(xp.zeros(tuple(days["radius"].shape)))
            continue
        excess = structure.sources[source](days) - befores[source]
        rows.append(befores[source] + window_mean(excess, first, last, xp))
    return rows


def carried(
    structure: Structure, recent: Sequence[Any], coefficients: Any, steps: Any, xp: Any = NUMPY
) -> Any:
    """Return the known days' part in h, by step. ``recent`` holds each source's last days."""
    total = 0.0
    for j, (source, first, last) in enumerate(structure.table.tolist()):
        known = recent[source][..., -last:]
        days = xp.concatenate([known, xp.zeros((*tuple(known.shape)[:-1], steps))], axis=-1)
        total = total + coefficients[..., j, None] * window_mean(days, first, last, xp)[..., last:]
    return total


@compiled
def filter_days(h: Matrix, gamma: Matrix) -> None:
    """Turn drives into h, in place.

    ``gamma`` is w by draws, and ``h`` days by draws. Its first w rows hold the days before.
    """
    for t in range(len(gamma), len(h)):
        today = h[t]
        for i in range(len(gamma)):
            weights = gamma[i]
            earlier = h[t - 1 - i]
            for draw in range(today.size):
                today[draw] += weights[draw] * earlier[draw]


@inner
def propagate(windows: Windows, drive: Matrix, coefficients: Matrix, shocks: Cube) -> Matrix:
    """Do as ``propagate_below``, with no limit on a day."""
    ceilings = np.full((1, drive.shape[1]), np.inf)
    return propagate_below(windows, drive, coefficients, shocks, ceilings)


@compiled
def propagate_below(
    windows: Windows, drive: Matrix, coefficients: Matrix, shocks: Cube, ceilings: Matrix
) -> Matrix:
    """Return h as paths by steps. A day's shocks are scaled by its h, or by its ceiling if lower.

    ``drive`` and ``ceilings`` are paths by steps, ``coefficients`` paths by windows, and ``shocks``
    sources (without h) by paths by steps. An array with fewer paths than the others is gone through
    repeatedly.
    """
    paths = max(len(drive), len(coefficients), shocks.shape[1])
    steps = drive.shape[1]
    if shocks.shape[2] != steps:
        raise ValueError("mu must hold one value, or one for each day.")
    h = np.empty((paths, steps))
    # Paths go side by side, so that each loop over them vectorizes. Source 0 is h itself.
    width = min(paths, _SIDE_BY_SIDE)
    sources = np.empty((1 + len(shocks), steps, width))
    scales = np.empty((steps, width))
    weights = np.empty((len(windows), width))
    totals = np.empty((len(windows), width))
    for done in range(0, paths, width):
        count = min(width, paths - done)
        for i in range(count):
            path = done + i
            draw = path % len(coefficients)
            for j, window in enumerate(windows):
                weights[j, i] = coefficients[draw, j] / (window["last"] - window["first"] + 1)
                totals[j, i] = 0.0
            driven = drive[path % len(drive)]
            ceiling = ceilings[path % len(ceilings)]
            for step in range(steps):
                sources[0, step, i] = driven[step]
                scales[step, i] = ceiling[step]
            drawn = path % shocks.shape[1]
            for source in range(1, len(sources)):
                for step in range(steps):
                    sources[source, step, i] = shocks[source - 1, drawn, step]
        for step in range(steps):
            _add_windows(windows, weights, totals, sources, step, count)
            for i in range(count):
                scales[step, i] = min(sources[0, step, i], scales[step, i])
            for source in range(1, len(sources)):
                for i in range(count):
                    sources[source, step, i] *= scales[step, i]
        for i in range(count):
            for step in range(steps):
                h[done + i, step] = sources[0, step, i]
    return h


@compiled
def scales_from_origins(
    windows: Windows, drive: Cube, coefficients: Matrix, shocks: Cube, limits: Matrix, sizes: Matrix
) -> Cube:
    """Follow the same days from many origins. Return their scales, as (origins, steps, paths).

    A day's scale is its h, or what keeps its size within the origin's limit if that is lower.
    Paths lie along the last axis, which saves the copying that ``propagate_below`` spends most on.

    ``drive`` is (origins, steps, 1 or paths), ``coefficients`` (windows, paths), ``shocks``
    (sources without h, steps, paths), ``limits`` (origins, steps) and ``sizes`` (steps, paths).
    """
    steps, paths = sizes.shape
    scales = np.empty((len(drive), steps, paths))
    sources = np.empty((1 + len(shocks), steps, _SIDE_BY_SIDE))
    weights = np.empty((len(windows), _SIDE_BY_SIDE))
    totals = np.empty((len(windows), _SIDE_BY_SIDE))
    for done in range(0, paths, _SIDE_BY_SIDE):
        count = min(_SIDE_BY_SIDE, paths - done)
        some = slice(done, done + count)
        for j, window in enumerate(windows):
            for i in range(count):
                weights[j, i] = coefficients[j, done + i] / (window["last"] - window["first"] + 1)
        for origin in range(len(drive)):
            totals.fill(0.0)
            for step in range(steps):
                h = sources[0, step]
                if drive.shape[2] == 1:
                    h.fill(drive[origin, step, 0])
                else:
                    for i in range(count):
                        h[i] = drive[origin, step, done + i]
                _add_windows(windows, weights, totals, sources, step, count)
                scale = scales[origin, step, some]
                size = sizes[step, some]
                limit = limits[origin, step]
                for i in range(count):
                    scale[i] = min(h[i], limit / size[i])
                for source in range(len(shocks)):
                    shock = shocks[source, step, some]
                    for i in range(count):
                        sources[source + 1, step, i] = shock[i] * scale[i]
    return scales


@inner
def _add_windows(
    windows: Windows, weights: Matrix, totals: Matrix, sources: Cube, step: int, count: int
) -> None:
    """Add the earlier steps' part to one step's h, for ``count`` paths along the last axis.

    ``sources`` is (sources, steps, paths), and the first is h. ``totals`` carries each window's
    running sum from step to step.
    """
    for j, window in enumerate(windows):
        source = window["source"]
        entering = step - window["first"]
        leaving = step - window["last"] - 1
        if entering < 0:
            continue
        if window["first"] == window["last"]:
            for i in range(count):
                sources[0, step, i] += weights[j, i] * sources[source, entering, i]
            continue
        if leaving >= 0:
            for i in range(count):
                totals[j, i] -= sources[source, leaving, i]
        for i in range(count):
            totals[j, i] += sources[source, entering, i]
        for i in range(count):
            sources[0, step, i] += weights[j, i] * totals[j, i]

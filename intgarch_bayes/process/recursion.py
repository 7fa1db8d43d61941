"""The recursion of h: what observed days put into it, and how it runs on from them.

h is linear in the sources. So the known days' part in later h is worked out apart, as a *drive*,
and a simulation adds only the days that it draws. Leading axes are batches, days come last, and
``start`` ends in the h and the radius of the days before the first, whose centers are 0,
and then in their regressors.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.compiling import Array, compiled
from intgarch_bayes.process.laws.base import NUMPY
from intgarch_bayes.process.laws.center.normal import MEAN_ABS_NORMAL
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.terms import Day


def start_values(returns: Any) -> Any:
    """Return the h and the radius that stand for the days before a sample."""
    return abs(returns[..., :2]).mean(axis=-2) / np.array([MEAN_ABS_NORMAL, 1.0])


def sample_start(structure: Structure, sample: Sample) -> Array:
    """Return ``start_values``, followed by the mean of each regressor."""
    means = [sample.columns[name].mean() for name in structure.regressors]
    return np.append(sample.sizes / [MEAN_ABS_NORMAL, 1.0], means)


def sources_before(structure: Structure, start: Any) -> list[Any]:
    """Return each source on the days before the first, with a last axis of length 1."""
    day = defaultdict(lambda: 0 * start[..., :1], h=start[..., :1], radius=start[..., 1:2])
    day.update({name: start[..., i : i + 1] for i, name in enumerate(structure.regressors, 2)})
    return [source(day) for source in structure.sources]


def design(structure: Structure, days: Day, start: Any, xp: Any = NUMPY) -> list[Any]:
    """Return what each coefficient multiplies on each day. A gamma's row is left 0."""

    def lagged(x: Any, lag: int) -> Any:
        return xp.concatenate([xp.zeros((*tuple(x.shape)[:-1], lag)), x], axis=-1)[..., :-lag]

    rows, befores = [], sources_before(structure, start)
    for source, first, last in structure.table.tolist():
        if source == 0:
            rows.append(xp.zeros(tuple(days["radius"].shape)))
            continue
        excess = structure.sources[source](days) - befores[source]
        if first < last:
            totals = xp.cumsum(excess, axis=-1)
            excess = (totals - lagged(totals, last - first + 1)) / (last - first + 1)
        rows.append(befores[source] + lagged(excess, first))
    return rows


def carried(
    structure: Structure, recent: Sequence[Any], coefficients: Any, steps: Any, xp: Any = NUMPY
) -> Any:
    """Return the known days' part in h, by step. ``recent`` holds each source's last days."""
    total, ahead = 0.0, xp.arange(steps)
    for j, (source, first, last) in enumerate(structure.table.tolist()):
        newest_first = recent[source][..., ::-1][..., :last]
        sums = xp.cumsum(xp.concatenate([0 * newest_first[..., :1], newest_first], -1), axis=-1)
        known = sums[..., xp.maximum(last - ahead, 0)] - sums[..., xp.maximum(first - 1 - ahead, 0)]
        total = total + coefficients[..., j, None] * known / (last - first + 1)
    return total


@compiled
def propagate(table: Any, drive: Array, coefficients: Array, shocks: Array) -> Array:
    """Return h by path and step, from ``shocks`` by source after h, path and step.

    An array with fewer paths than the others is gone through again and again.
    """
    paths, steps = max(len(drive), len(coefficients), shocks.shape[1]), drive.shape[1]
    if shocks.shape[2] != steps:
        raise ValueError("mu must hold one value, or one for each day.")
    h = np.empty((paths, steps))
    sources, totals = np.empty((1 + len(shocks), steps)), np.empty(len(table))
    for path in range(paths):
        driven, draw, drawn = path % len(drive), path % len(coefficients), path % shocks.shape[1]
        for step in range(steps):
            level = drive[driven, step]
            for j in range(len(table)):
                source, first, last = table[j, 0], table[j, 1], table[j, 2]
                if step < first or first == last:
                    totals[j] = 0.0
                elif step > last:
                    totals[j] -= sources[source, step - last - 1]
                if step >= first:
                    totals[j] += sources[source, step - first]
                    level += coefficients[draw, j] * totals[j] / (last - first + 1)
            h[path, step] = sources[0, step] = level
            for source in range(len(shocks)):
                sources[1 + source, step] = level * shocks[source, drawn, step]
    return h


@compiled
def filter_block(design: Array, mu: Array, coefficients: Array, gamma: Array, h: Array) -> None:
    """Fill ``h`` (days by draws) below its first w rows, which hold the days before."""
    order, draws = gamma.shape
    for t in range(len(design)):
        today = h[order + t]
        for draw in range(draws):
            today[draw] = mu[draw]
        for j in range(len(coefficients)):
            regressor, row = design[t, j], coefficients[j]
            if regressor != 0.0:
                for draw in range(draws):
                    today[draw] += regressor * row[draw]
        for i in range(order):
            row, earlier = gamma[i], h[order + t - 1 - i]
            for draw in range(draws):
                today[draw] += row[draw] * earlier[draw]

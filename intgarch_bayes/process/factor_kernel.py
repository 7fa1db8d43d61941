"""The compiled likelihood of a model whose kinds of day have factors.

h is fed the ordinary days, which move with the factors, so no design matrix can be made beforehand.
But with s the range factor and g the gap factor, each source of an ordinary day is
``max(intercept + slope / g, 0) / s``, and the intercept and the slope are fixed by the data.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numba import from_dtype, types
from numpy.typing import NDArray

from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process import kernel
from intgarch_bayes.process.compiling import Array, compiled, inlined, inner
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.kernel import (
    BLOCK,
    INTEGERS,
    MATRIX,
    VECTOR,
    block_density,
    filter_backward,
    filter_forward,
)
from intgarch_bayes.process.laws.register import (
    FIRST_GAMMA,
    GAMMAS,
)
from intgarch_bayes.process.recursion import Start, sources_before
from intgarch_bayes.process.special import dot, sum_of_logs, total_of
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.terms import Day, Source
from intgarch_bayes.process.windows import WINDOW, Windows


class KnownDays(NamedTuple):
    """What the kernel reads of a sample. Days of the same kinds share a *pattern*."""

    windows: Windows
    patterns: NDArray[np.int64]  # of each day
    loadings: Array  # patterns by kinds: what turns the logs of factors into those of a pattern
    intercepts: Array  # sources without h, by days
    slopes: Array  # likewise
    before: Array  # each source before the first day
    regressors: NDArray[np.int64]  # by source: 1 if the factors leave it alone

    @classmethod
    def of(cls, structure: Structure, sample: Sample, start: Start) -> "KnownDays":
        """Prepare a sample."""
        marks = structure.kinds.marks(sample.dates, sample.columns)
        marks[sample.columns["radius"] == 0] = 0.0  # factors do nothing to a day without a move
        keys = np.random.default_rng(0).integers(2**48, size=marks.shape[1])
        patterns = pd.factorize(marks.astype(np.int64) @ keys)[0].astype(np.int64)
        loadings = marks[np.unique(patterns, return_index=True)[1]] @ structure.kinds.centering
        lines = [_line(source, sample.columns) for source in structure.sources[1:]]
        intercepts, slopes = map(np.array, zip(*lines, strict=True))
        before = np.concatenate(sources_before(structure, start)[1:])
        regressors = (np.arange(len(lines)) < len(structure.regressors)).astype(np.int64)
        return cls(structure.table, patterns, loadings, intercepts, slopes, before, regressors)


_KNOWN = types.Tuple([from_dtype(WINDOW)[::1], INTEGERS, *[MATRIX] * 3, VECTOR, INTEGERS])
SIGNATURE = kernel.SIGNATURE.return_type(MATRIX, _KNOWN, *kernel.SIGNATURE.args[2:])
_WHOLE, _MATRIX = np.empty(0, np.int64), np.empty((0, 0))
NO_KNOWN_DAYS = KnownDays(
    np.empty(0, WINDOW), _WHOLE, _MATRIX, _MATRIX, _MATRIX, np.empty(0), _WHOLE
)


def _line(source: Source, days: Day) -> tuple[Array, Array]:
    """Return a source's intercept and slope by day, or refuse one that has none."""

    def at(inverse_gap: float, sign: float = 1.0) -> Array:
        ordinary = Effects(gap_factor=1 / inverse_gap).remove(days)
        return source({name: x if name == "radius" else sign * x for name, x in ordinary.items()})

    for one_sided in (0.0, 1.0):  # a fall, less the fall of the mirrored day, is a straight line
        one, two = (at(x) - one_sided * at(x, -1.0) for x in (1.0, 2.0))
        intercept, slope = 2 * one - two, two - one
        tolerance = 1e-9 * days["radius"].mean()
        if all(
            np.allclose(np.maximum(intercept + slope * x, 0), at(x), atol=tolerance)
            for x in (0.1, 9)
        ):
            return intercept, slope
    name = getattr(source, "__name__", source)
    raise ValueError(f"A term in {name} is not linear in the overnight gap, as factors need.")


@inner
def _window(x: Array, totals: Array, low: int, high: int, scratch: Array) -> Array:
    """Return ``mean(x[t + low : t + high + 1])`` for each t of ``scratch``, from running sums."""
    if low == high:
        return x[low : low + scratch.size]
    after, before, share = totals[high:], totals[low - 1 :], 1.0 / (high - low + 1)
    for t in range(scratch.size):
        scratch[t] = share * (after[t] - before[t])
    return scratch


@inner
def _accumulate(x: Array, totals: Array) -> None:
    for t in range(x.size):
        totals[t] = x[t]
    filter_forward(totals, np.ones(1), np.float64(0.0))


@inner
def _add(result: Array, weight: float, x: Array) -> None:
    for t in range(result.size):
        result[t] += weight * x[t]


@inner
def _fill(x: Array, value: float) -> None:
    for t in range(x.size):
        x[t] = value


@inlined
def _inverse_factors(factors: Array, loadings: Array) -> Array:
    """Return 1 / s and 1 / g in two rows, by pattern."""
    inverses, kinds = np.zeros((2, len(loadings))), loadings.shape[1]
    logs = np.log(factors)
    for row in range(2):
        for p in range(len(loadings)):
            inverses[row, p] = math.exp(-dot(loadings[p], logs[row * kinds :]))
    return inverses


@compiled
def factor_log_likelihood(
    returns: Array, known: Any, before: float, codes: Any, leading: Array, mu: Array, weights: Array
) -> tuple[float, Array, Array, Array]:
    """Do as ``kernel.log_likelihood``, with a plain tuple of ``KnownDays`` in place of the design.

    ``leading`` holds the laws' values, the range factors and the gap factors.
    """
    windows, patterns, loadings, intercepts, slopes, earlier, regressors = known
    days, kinds, flat = len(returns), loadings.shape[1], returns.reshape(returns.size)
    count, margin, level = leading.size - 2 * kinds, 0, mu[0]
    for j, window in enumerate(windows):
        margin = max(margin, window["last"] + 1)
        level += weights[j] * earlier[window["source"] - 1] if window["source"] else 0.0
    # One allocation. The rows that windows read have a margin of zeros on either side.
    work = np.empty((8 + len(intercepts), days + 2 * margin))
    for row in work:
        _fill(row[:margin], 0.0)
        _fill(row[margin + days :], 0.0)
    adjoint, totals, excess = work[0], work[1], work[8:]
    h, shrink, ungap, scratch = work[2, :days], work[3, :days], work[4, :days], work[5, :days]
    grad_range, grad_gap, grad_drive = work[6, :days], work[7, :days], adjoint[margin:][:days]

    # Forwards: the ordinary days' sources, less their values before the first day, and then h.
    inverses = _inverse_factors(leading[count:], loadings)
    for t in range(days):
        at = np.uint64(patterns[t])
        shrink[t], ungap[t], h[t] = inverses[0, at], inverses[1, at], level
    for s in range(len(intercepts)):
        row, intercept, slope, usual = excess[s, margin:], intercepts[s], slopes[s], earlier[s]
        untouched, summed = regressors[s] != 0, False
        for t in range(days):
            value = max(intercept[t] + slope[t] * ungap[t], 0.0)
            row[t] = value * (1.0 if untouched else shrink[t]) - usual
        for j, window in enumerate(windows):
            if window["source"] == s + 1:
                low, high = margin - window["last"], margin - window["first"]
                if low < high and not summed:
                    _accumulate(excess[s], totals)
                    summed = True
                _add(h, weights[j], _window(excess[s], totals, low, high, scratch))
    first_gamma = codes[FIRST_GAMMA]
    gamma = weights[first_gamma : first_gamma + codes[GAMMAS]]
    filter_forward(h, gamma, before)

    grad_leading, grad_mu, grad_weights = (
        np.zeros(leading.size),
        np.zeros(1),
        np.zeros(weights.size),
    )
    total = 2.0 * sum_of_logs(shrink) + sum_of_logs(ungap)
    ordinary, grad_laws = np.empty(2 * BLOCK), np.empty(count)
    for day in range(0, days, BLOCK):
        block = slice(day, day + BLOCK)
        real, narrower, nearer, scale = flat[2 * day :], shrink[block], ungap[block], h[block]
        for t in range(scale.size):
            ordinary[2 * t] = real[2 * t] * narrower[t] * nearer[t]
            ordinary[2 * t + 1] = real[2 * t + 1] * narrower[t]
        grad_h, of_range, of_gap = grad_drive[block], grad_range[block], grad_gap[block]
        density, of_center = block_density(
            ordinary, scale, codes, leading[:count], grad_h, grad_laws
        )
        if not math.isfinite(total := total + density):
            return -np.inf, np.zeros(leading.size), grad_mu, grad_weights
        _add(grad_leading[:count], 1.0, grad_laws)
        for t in range(scale.size):  # a day's own factors act as its h, and its center's scale, do
            of_range[t], of_gap[t] = grad_h[t] * scale[t], of_center[t]

    # Backwards: through h to the weights, and through the sources to the factors of earlier days.
    filter_backward(grad_drive, gamma)
    _accumulate(adjoint, totals)
    grad_mu[0] = totals[-1]
    for i in range(gamma.size):
        early = before * total_of(grad_drive[: i + 1])
        grad_weights[first_gamma + i] = dot(grad_drive[i + 1 :], h) + early
    pull = h  # which is no longer needed
    for s in range(len(intercepts)):
        row, intercept, slope, usual = excess[s, margin:], intercepts[s], slopes[s], earlier[s]
        _fill(pull, 0.0)
        for j, window in enumerate(windows):
            if window["source"] == s + 1:
                low, high = margin + window["first"], margin + window["last"]
                later = _window(adjoint, totals, low, high, scratch)
                grad_weights[j] = dot(later, row) + usual * grad_mu[0]
                _add(pull, 0.0 if regressors[s] else weights[j], later)
        for t in range(days):
            grad_range[t] -= pull[t] * (row[t] + usual)
        for t in range(days):
            moving = slope[t] * ungap[t]
            grad_gap[t] -= pull[t] * shrink[t] * (moving if intercept[t] + moving > 0.0 else 0.0)
    sums = np.zeros((len(loadings), 2))
    for t in range(days):
        at = np.uint64(patterns[t])
        sums[at, 0] += grad_range[t]
        sums[at, 1] += grad_gap[t]
    for i in range(2 * kinds):
        for p in range(len(loadings)):
            grad_leading[count + i] += (
                sums[p, i // kinds] * loadings[p, i % kinds] / leading[count + i]
            )
    return total, grad_leading, grad_mu, grad_weights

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
from intgarch_bayes.process.compiling import Array, compiled, inner
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.kernel import (
    INTEGERS,
    MATRIX,
    VECTOR,
    filter_backward,
    filter_forward,
    log_likelihood,
)
from intgarch_bayes.process.laws.register import (
    CENTER_LAW,
    COUPLED,
    FIRST_GAMMA,
    GAMMAS,
    RADIUS_LAW,
    SPLIT,
    logp_and_grad,
    moment_and_grad,
)
from intgarch_bayes.process.recursion import Start, sources_before
from intgarch_bayes.process.special import dot, total_of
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
def _add_window(result: Array, weight: float, x: Array, totals: Array, low: int, high: int) -> None:
    """Add ``weight * mean(x[t + low : t + high + 1])`` to each ``result[t]``."""
    if low == high:
        days = x[low:]
        for t in range(result.size):
            result[t] += weight * days[t]
    else:
        after, before, share = totals[high + 1 :], totals[low:], weight / (high - low + 1)
        for t in range(result.size):
            result[t] += share * (after[t] - before[t])


@inner
def _accumulate(x: Array, totals: Array) -> None:
    total, later = 0.0, totals[1:]
    totals[0] = 0.0
    for t in range(later.size):
        later[t] = total = total + x[t]


@inner
def _gap_slopes(
    ordinary: Array, h: Array, codes: Any, laws: Array, eps: Array, slope: Array
) -> None:
    """Write each day's derivative of its log density by the log scale of its center."""
    split, unused = codes[SPLIT], np.empty(laws.size)
    root = math.sqrt(moment_and_grad(codes[RADIUS_LAW], (laws[:split], unused)))
    for t in range(h.size):
        center, radius = ordinary[2 * t], ordinary[2 * t + 1]
        eps[t] = center / (radius / root if codes[COUPLED] and radius > 0.0 else h[t])
        slope[t] = 0.0 if radius > 0.0 else 1.0  # the law adds -1 on a day without a move
    logp_and_grad(codes[CENTER_LAW], (eps, laws[split:], slope, unused))


@compiled
def factor_log_likelihood(
    returns: Array, known: Any, before: float, codes: Any, leading: Array, mu: Array, weights: Array
) -> tuple[float, Array, Array, Array]:
    """Do as ``kernel.log_likelihood``, with a plain tuple of ``KnownDays`` in place of the design.

    ``leading`` holds the laws' values, the range factors and the gap factors.
    """
    windows, patterns, loadings, intercepts, slopes, earlier, regressors = known
    days, kinds, sources = len(returns), loadings.shape[1], len(intercepts)
    count, memory, flat = leading.size - 2 * kinds, 0, returns.reshape(2 * days)
    for window in windows:
        memory = max(memory, window["last"])
    logs = np.zeros((2, len(loadings)))
    for i in range(2 * kinds):
        log_factor = math.log(leading[count + i])
        for p in range(len(loadings)):
            logs[i // kinds, p] += loadings[p, i % kinds] * log_factor
    inverses = np.exp(-logs)

    # One allocation. The rows that windows read have `memory` zeros on either side.
    work = np.empty((sources + 10, days + 2 * memory + 1))
    work[:, :memory], work[:, memory + days :] = 0.0, 0.0
    excess, adjoint, totals = work[10:], work[0], work[1]
    h, shrink, ungap, scratch = work[2, :days], work[3, :days], work[4, :days], work[5, :days]
    grad_range, grad_gap, ordinary = work[6, :days], work[7, :days], work[8:10].reshape(-1)
    jacobian = 0.0
    for t in range(days):
        at = np.uint64(patterns[t])
        shrink[t], ungap[t] = inverses[0, at], inverses[1, at]
        jacobian -= (2.0 * logs[0, at] + logs[1, at]) * (flat[2 * t + 1] > 0.0)
    for t in range(days):
        ordinary[2 * t] = flat[2 * t] * shrink[t] * ungap[t]
        ordinary[2 * t + 1] = flat[2 * t + 1] * shrink[t]
    for s in range(sources):
        row, intercept, slope, level = excess[s, memory:], intercepts[s], slopes[s], earlier[s]
        for t in range(days):
            value = max(intercept[t] + slope[t] * ungap[t], 0.0)
            row[t] = (value if regressors[s] else value * shrink[t]) - level

    level, summed = mu[0], -1
    for j, window in enumerate(windows):
        level += weights[j] * earlier[window["source"] - 1] if window["source"] else 0.0
    h[:] = level
    for j, window in enumerate(windows):
        s, first, last = window["source"] - 1, window["first"], window["last"]
        if s >= 0:
            if first < last and summed != s:
                _accumulate(excess[s], totals)
                summed = s
            _add_window(h, weights[j], excess[s], totals, memory - last, memory - first)
    gamma = weights[codes[FIRST_GAMMA] : codes[FIRST_GAMMA] + codes[GAMMAS]]
    filter_forward(h, gamma, before)

    # With h given as a daily mu, the plain kernel returns the derivative by each day's h.
    plain, laws = codes.copy(), leading[:count]
    plain[GAMMAS] = 0
    total, grad_laws, grad_h, _ = log_likelihood(
        ordinary[: 2 * days].reshape(days, 2), np.empty((0, days)), before, plain, laws, h, gamma
    )
    grad_leading, grad_mu, grad_weights = (
        np.zeros(leading.size),
        np.zeros(1),
        np.zeros(weights.size),
    )
    if not math.isfinite(total + jacobian):
        return -np.inf, grad_leading, grad_mu, grad_weights
    _gap_slopes(ordinary, h, codes, laws, scratch, grad_gap)
    grad_drive = adjoint[memory : memory + days]
    for t in range(days):
        grad_range[t], grad_drive[t] = grad_h[t] * h[t], grad_h[t]
    filter_backward(grad_drive, gamma)
    _accumulate(adjoint, totals)
    grad_mu[0] = totals[-1]
    for j, window in enumerate(windows):
        s, first, last = window["source"] - 1, window["first"], window["last"]
        if s < 0:
            grad_weights[j] = dot(grad_drive[first:], h) + before * total_of(grad_drive[:first])
            continue
        scratch[:] = 0.0
        _add_window(scratch, 1.0, adjoint, totals, memory + first, memory + last)
        row, intercept, slope, level = excess[s, memory:], intercepts[s], slopes[s], earlier[s]
        grad_weights[j] = dot(scratch, row) + level * grad_mu[0]
        weight = 0.0 if regressors[s] else weights[j]
        for t in range(days):
            moving = slope[t] * ungap[t]
            grad_range[t] -= weight * scratch[t] * (row[t] + level)
            grad_gap[t] -= (
                weight * scratch[t] * shrink[t] * (moving if intercept[t] + moving > 0 else 0.0)
            )

    logs[:] = 0.0
    for t in range(days):
        at = np.uint64(patterns[t])
        logs[0, at] += grad_range[t]
        logs[1, at] += grad_gap[t]
    for i in range(count):
        grad_leading[i] = grad_laws[i]
    for i in range(2 * kinds):
        for p in range(len(loadings)):
            grad_leading[count + i] += (
                logs[i // kinds, p] * loadings[p, i % kinds] / leading[count + i]
            )
    return total + jacobian, grad_leading, grad_mu, grad_weights

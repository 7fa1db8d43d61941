"""The posterior kernel as C functions, which nutpie calls from its threads without Python.

``nutpie.compile_pymc_model`` compiles such functions anew in every process, which takes far
longer than sampling. These take the whole model as data, so they can be cached on disk.
"""

import dataclasses
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from intgarch_bayes.process.compiling import Array, compile_callback, inlined, inner
from intgarch_bayes.process.shocks import POWERS
from intgarch_bayes.process.windows import WINDOW
from intgarch_bayes.sampling.posterior import KINDS, LAWS, MEMBERS, STRETCH, log_posterior
from intgarch_bayes.sampling.reparameterization import from_sampler, stretch_seasons

_POINTER = types.CPointer(types.float64)
# The packed data begin with their size, the h before the first day, and where each array begins.
_SIZE, _BEFORE, _STARTS = range(3)
# nutpie's codes for a point that counts as a divergence.
_BAD_GRADIENT, _BAD_DENSITY = 3, 4


def pack(
    returns: Array,
    design: Array,
    before: float,
    known: Any,
    entries: Array,
    region: Any,
    settings: Any,
) -> Array:
    """Lay the kernel's arguments end to end, after a header."""
    parts = [
        x.ravel().view(np.float64) for x in (returns, design, entries, settings, *region, *known)
    ]
    starts = np.cumsum([_STARTS + len(parts) + 1, *map(len, parts)])
    return np.concatenate([[starts[-1], before], starts, *parts])


@inner
def _part(data: Array, position: int) -> Array:
    return data[int(data[_STARTS + position]) : int(data[_STARTS + position + 1])]


@inner
def _matrix(values: Array, columns: int) -> Array:
    return values.reshape(values.size // max(columns, 1), columns)


@inlined
def _unpack(data: Array, count: int) -> tuple[Any, ...]:
    """Undo ``pack``."""
    returns, design, entries, settings, table, weights, fixed = [_part(data, i) for i in range(7)]
    windows, patterns, loadings, intercepts, slopes, earlier, regressors = [
        _part(data, i) for i in range(7, 14)
    ]
    days, sources = returns.size // 2, round(math.sqrt(weights.size / len(POWERS)))
    kinds = settings.view(np.int64)[KINDS]
    known = (
        windows.view(WINDOW),
        patterns.view(np.int64),
        _matrix(loadings, kinds),
        _matrix(intercepts, days),
        _matrix(slopes, days),
        earlier,
        regressors.view(np.int64),
    )
    region = table.view(WINDOW), weights.reshape(sources, sources, -1), fixed
    terms = count - settings.view(np.int64)[LAWS] - 1
    return (
        _matrix(returns, 2),
        design.reshape(terms, days),
        data[_BEFORE],
        known,
        _matrix(entries, count),
        region,
        settings.view(np.int64),
    )


def _density(count: Any, point: Any, gradient: Any, density: Any, packed: Any) -> int:
    data = numba.carray(packed, int(packed[_SIZE]))
    returns, design, before, known, entries, region, settings = _unpack(data, count)
    free, slopes, bends, log_jacobian = from_sampler(numba.carray(point, count), entries)
    value, grad_free = log_posterior(
        free, returns, design, before, known, entries, region, settings
    )
    density[0] = value + log_jacobian
    if not np.isfinite(density[0]):
        return _BAD_DENSITY
    stretch_seasons(grad_free, entries[MEMBERS], entries[STRETCH])
    for i in range(count):
        gradient[i] = grad_free[i] * slopes[i] + bends[i]
        if not np.isfinite(gradient[i]):
            return _BAD_GRADIENT
    return 0


def _expand(count: Any, _: Any, point: Any, kept: Any, packed: Any) -> int:
    for i in range(count):
        kept[i] = point[i]
    return 0


@cache
def _callbacks() -> tuple[Any, Any]:
    size = types.int64
    return (
        compile_callback(_density, types.int64(size, _POINTER, _POINTER, _POINTER, _POINTER)),
        compile_callback(_expand, types.int64(size, size, _POINTER, _POINTER, _POINTER)),
    )


def nutpie_model(packed: Array, count: int, initial_point: Callable[[int], Array]) -> Any:
    """Return what ``nutpie.sample`` takes; its draws are of the sampler's own ``point``."""
    from nutpie.compile_pymc import CompiledPyMCModel  # not documented, so it may be gone

    density, expand = _callbacks()
    known = {
        "compiled_logp_func": density,
        "compiled_expand_func": expand,
        "initial_point_func": initial_point,
        "user_data": packed,
        "n_expanded": count,
        "shape_info": (["point"], [slice(count)], [(count,)]),
        "dims": {},
        "_n_dim": count,
        "_shapes": {"point": (count,)},
        "_coords": {},
    }
    # The other fields serve with_data, and differ between releases.
    return CompiledPyMCModel(
        **{field.name: known.get(field.name) for field in dataclasses.fields(CompiledPyMCModel)}
    )

"""The posterior kernel as C functions, which nutpie calls from its threads without Python.

``nutpie.compile_pymc_model`` compiles such functions anew in every process, which takes far
longer than sampling. These take the whole model as data, so they can be cached on disk.
"""

import dataclasses
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from intgarch_bayes.process.compiling import Array, compile_callback, inlined, inner
from intgarch_bayes.process.windows import WINDOW
from intgarch_bayes.sampling.posterior import MEMBERS, STRETCH, log_posterior
from intgarch_bayes.sampling.reparameterization import from_sampler, stretch_seasons

_POINTER = types.CPointer(types.float64)
# The packed data begin with their size and the h before the first day. Then each array has three
# numbers: where it begins, its rows and its columns.
_SIZE, _BEFORE, _SHAPES = range(3)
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
    arrays = (returns, design, entries, settings, *region, *known)
    parts = [x.ravel().view(np.float64) for x in arrays]
    starts = np.cumsum([_SHAPES + 3 * len(parts), *map(len, parts)])
    rows = [len(x) for x in arrays]
    shapes = np.column_stack([starts[:-1], rows, np.diff(starts) // np.maximum(rows, 1)])
    return np.concatenate([[starts[-1], before], shapes.ravel(), *parts])


@inner
def _vector(data: Array, position: int) -> Array:
    at = _SHAPES + 3 * position
    return data[int(data[at]) : int(data[at] + data[at + 1] * data[at + 2])]


@inner
def _matrix(data: Array, position: int) -> Array:
    at = _SHAPES + 3 * position
    return _vector(data, position).reshape(int(data[at + 1]), int(data[at + 2]))


@inlined
def _unpack(data: Array) -> tuple[Any, ...]:
    """Return the arguments of ``pack``, as views of what it made."""
    returns, design, entries = _matrix(data, 0), _matrix(data, 1), _matrix(data, 2)
    settings, weights = _vector(data, 3).view(np.int64), _matrix(data, 5)
    shock_weights = weights.reshape(len(weights), len(weights), -1)
    region = _vector(data, 4).view(WINDOW), shock_weights, _vector(data, 6)
    known = (
        _vector(data, 7).view(WINDOW),
        _vector(data, 8).view(np.int64),
        _matrix(data, 9),
        _matrix(data, 10),
        _matrix(data, 11),
        _vector(data, 12),
        _vector(data, 13).view(np.int64),
    )
    return returns, design, data[_BEFORE], known, entries, region, settings


def _density(count: Any, point: Any, gradient: Any, density: Any, packed: Any) -> int:
    data = numba.carray(packed, int(packed[_SIZE]))
    returns, design, before, known, entries, region, settings = _unpack(data)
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

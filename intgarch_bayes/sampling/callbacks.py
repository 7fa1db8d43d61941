"""The posterior kernel as C functions, which nutpie calls from its threads without Python.

``nutpie.compile_pymc_model`` compiles such functions anew in every process, which takes far
longer than sampling. These take the whole model as data, so they can be cached on disk.
"""

import dataclasses
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

import numba
import numpy as np
from numba import types

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.process.compiling import NumbaObject, compile_callback, inlined, inner
from intgarch_bayes.process.factor_kernel import Loaded, Sources
from intgarch_bayes.process.windows import WINDOW
from intgarch_bayes.sampling.posterior import MEMBERS, STRETCH, Arguments, log_posterior
from intgarch_bayes.sampling.reparameterization import from_sampler, stretch_seasons

if TYPE_CHECKING:
    from ctypes import _Pointer, c_double

Pointer: TypeAlias = "_Pointer[c_double]"
_POINTER = types.CPointer(types.float64)
# The packed data begin with their size and the h before the first day. Then each array has three
# numbers: where it begins, its rows and its columns.
_SIZE, _BEFORE, _SHAPES = range(3)
# nutpie's codes for a point that counts as a divergence.
_BAD_GRADIENT = 3
_BAD_DENSITY = 4


def pack(arguments: Arguments) -> Vector:
    """Lay the kernel's arguments end to end, after a header."""
    sources, loaded = arguments.effects
    arrays = (
        arguments.returns,
        arguments.design,
        arguments.entries,
        arguments.settings,
        *arguments.region,
        *sources,
        *loaded,
    )
    parts = [x.ravel().view(np.float64) for x in arrays]
    starts = np.cumsum([_SHAPES + 3 * len(parts), *map(len, parts)])
    rows = [len(x) for x in arrays]
    shapes = np.column_stack([starts[:-1], rows, np.diff(starts) // np.maximum(rows, 1)])
    return np.concatenate([[starts[-1], arguments.before], shapes.ravel(), *parts])


@inner
def _vector(data: Vector, position: int) -> Vector:
    at = _SHAPES + 3 * position
    return data[int(data[at]) : int(data[at] + data[at + 1] * data[at + 2])]


@inner
def _matrix(data: Vector, position: int) -> Matrix:
    at = _SHAPES + 3 * position
    return _vector(data, position).reshape(int(data[at + 1]), int(data[at + 2]))


@inlined
def _unpacked_effects(data: Vector) -> tuple[Sources, Loaded]:
    sources = (
        _vector(data, 7).view(WINDOW),
        _matrix(data, 8),
        _vector(data, 9),
        _vector(data, 10),
        _vector(data, 11).view(np.int64),
    )
    loaded = (_vector(data, 12).view(np.int64), _matrix(data, 13), _matrix(data, 14))
    return sources, loaded


def _density(
    count: int, point: Pointer, gradient: Pointer, density: Pointer, packed: Pointer
) -> int:
    data = numba.carray(packed, int(packed[_SIZE]))
    returns = _matrix(data, 0)
    design = _matrix(data, 1)
    entries = _matrix(data, 2)
    settings = _vector(data, 3).view(np.int64)
    weights = _matrix(data, 5)
    shock_weights = weights.reshape(len(weights), len(weights), -1)
    region = (_vector(data, 4).view(WINDOW), shock_weights, _vector(data, 6))
    effects = _unpacked_effects(data)

    free, slopes, bends, log_jacobian = from_sampler(numba.carray(point, count), entries)
    value, grad_free = log_posterior(
        free, returns, design, data[_BEFORE], effects, entries, region, settings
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


def _expand(count: int, _: int, point: Pointer, kept: Pointer, packed: Pointer) -> int:
    for i in range(count):
        kept[i] = point[i]
    return 0


@cache
def _callbacks() -> tuple[NumbaObject, NumbaObject]:
    size = types.int64
    return (
        compile_callback(_density, types.int64(size, _POINTER, _POINTER, _POINTER, _POINTER)),
        compile_callback(_expand, types.int64(size, size, _POINTER, _POINTER, _POINTER)),
    )


def nutpie_model(packed: Vector, count: int, initial_point: Callable[[int], Vector]) -> object:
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

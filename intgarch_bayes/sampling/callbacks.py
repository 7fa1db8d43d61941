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

from intgarch_bayes.process.compiling import Array, compile_callback, inlined
from intgarch_bayes.process.windows import WINDOW
from intgarch_bayes.sampling.posterior import ROWS, SETTINGS, log_posterior
from intgarch_bayes.sampling.reparameterization import from_sampler

_POINTER = types.CPointer(types.float64)
_HEADER = 7
# nutpie's codes for a point that counts as a divergence.
_BAD_GRADIENT, _BAD_DENSITY = 3, 4


def pack(
    returns: Array, design: Array, before: float, entries: Array, region: Any, settings: Any
) -> Array:
    """Lay the kernel's arguments end to end, after their sizes."""
    parts = [x.ravel().view(np.float64) for x in (returns, design, entries, *region, settings)]
    sizes = [_HEADER + sum(map(len, parts)), len(returns), len(design), *map(len, region)]
    return np.concatenate([sizes, [before], *parts])


@inlined
def _unpack(data: Array, count: int) -> tuple[Any, ...]:
    days, terms, rows, sources = int(data[1]), int(data[2]), int(data[3]), int(data[4])
    design = _HEADER + 2 * days
    entries = design + terms * days
    table, settings = entries + ROWS * count, data.size - SETTINGS
    weights, fixed = table + 3 * rows, settings - int(data[5])
    region = (
        data[table:weights].view(WINDOW),
        data[weights:fixed].reshape(sources, sources, -1),
        data[fixed:settings],
    )
    return (
        data[_HEADER:design].reshape(days, 2),
        data[design:entries].reshape(terms, days),
        data[6],
        data[entries:table].reshape(ROWS, count),
        region,
        data[settings:].view(np.int64),
    )


def _density(count: Any, point: Any, gradient: Any, density: Any, packed: Any) -> int:
    data = numba.carray(packed, int(packed[0]))
    returns, design, before, entries, region, settings = _unpack(data, count)
    free, slopes, bends, log_jacobian = from_sampler(numba.carray(point, count), entries)
    value, grad_free = log_posterior(free, returns, design, before, entries, region, settings)
    density[0] = value + log_jacobian
    if not np.isfinite(density[0]):
        return _BAD_DENSITY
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

"""How kernels are compiled and kept on disk."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def source_digest(*marks: bytes) -> str:
    """Return a fingerprint of the source files that hold any of these marks."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    chosen = b"".join(source for source in sources if any(mark in source for mark in marks))
    return hashlib.sha256(chosen).hexdigest()[:16]


# The kernels, and the layout of the codes that they read.
_KERNELS = source_digest(b"@compiled")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile ``function`` on first use, and cache it on disk where that is possible.

    Sums may be reordered so that they vectorize; NaN and infinity keep their meaning.
    """
    return _cached(partial(numba.njit, **_OPTIONS, fastmath={"reassoc", "contract"}), function)


def compiled_in_order(function: Function) -> Function:
    """Do as :func:`compiled`, for arithmetic whose order was chosen for speed."""
    return _cached(partial(numba.njit, **_OPTIONS, fastmath={"contract"}), function)


def linked(function: Function) -> Function:
    """Do as :func:`compiled`, for a closure: it is cached only as a part of its callers."""
    return numba.njit(**_OPTIONS)(function)


def compile_callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile ``function`` now, as a C function."""
    return _cached(partial(numba.cfunc, signature, error_model="numpy"), function)


def _cached(decorator: Callable[..., Any], function: Callable[..., Any]) -> Any:
    # Numba names its cache after the function and watches that one file. The digest
    # also retires a kernel when a function that it calls changes in another file.
    function.__qualname__ += f"_{_KERNELS}"
    try:
        return decorator(cache=True)(function)
    except RuntimeError:  # no writable folder anywhere
        return decorator()(function)


def kernel_input(values: Any) -> Array:
    """Return writable, contiguous doubles: the one array type that kernels are compiled for."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array if array.flags.writeable else array.copy()

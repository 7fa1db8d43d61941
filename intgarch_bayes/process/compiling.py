"""How kernels are compiled and kept on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def digest(content: bytes) -> str:
    """Return a short fingerprint."""
    return hashlib.sha256(content).hexdigest()[:16]


def source_digest(folder: Path) -> str:
    """Return the fingerprint of the code in a folder."""
    return digest(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py"))))


SOURCE_DIGEST = source_digest(Path(__file__).parent)

# Sums may be reordered so that they vectorize; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile ``function`` on first use, and cache it on disk where that is possible."""
    # Numba names its cache after the function and watches that one file. The digest
    # also retires a kernel when a function that it calls changes in another file.
    function.__qualname__ += f"_{SOURCE_DIGEST}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)  # type: ignore[return-value]
    except RuntimeError:  # no writable folder anywhere
        return numba.njit(**_OPTIONS)(function)  # type: ignore[return-value]


def kernel_input(values: Any) -> Array:
    """Return writable, contiguous doubles: the one array type that kernels are compiled for."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array if array.flags.writeable else array.copy()

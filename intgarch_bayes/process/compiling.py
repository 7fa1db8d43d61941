"""How kernels are compiled and kept on disk."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, register_jitable
from numpy.typing import ArrayLike

from intgarch_bayes.arrays import Array
from intgarch_bayes.errors import note

# Numba has no types for its kernels, signatures and code generators.
NumbaObject: TypeAlias = Any
# What an intrinsic returns: its signature, and the function that emits its code.
_Typed: TypeAlias = tuple[Signature, Callable[..., ir.Value]]
Function = TypeVar("Function", bound=Callable[..., object])


def source_digest(*marks: bytes) -> str:
    """Return a fingerprint of the source files that hold any of these marks."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    chosen = b"".join(source for source in sources if any(mark in source for mark in marks))
    return hashlib.sha256(chosen).hexdigest()[:16]


# The kernels, and the layout of the codes that they read.
KERNEL_MARKS = (b"@compiled", b"@inner", b"@inlined")
_KERNELS = source_digest(*KERNEL_MARKS)
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True}
_FAST = {"reassoc", "contract"}


class _FirstCompilation(event.Listener):
    """Says once what the wait is for. Numba reports nothing when it finds a kernel on disk."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and _KERNELS in started.data["dispatcher"].py_func.__qualname__:
            self.said = True
            note("Compiling numerical code, for up to half a minute. It is kept for later runs.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _FirstCompilation())


def compiled(function: Function) -> Function:
    """Compile ``function`` on first use, and cache it on disk where that is possible.

    Sums may be reordered so that they vectorize; NaN and infinity keep their meaning.
    """
    return _cached(partial(numba.njit, **_OPTIONS, fastmath=_FAST), function)


def inner(function: Function) -> Function:
    """Do as ``compiled``, for a function that only kernels call. Python gets it uncompiled."""
    return register_jitable(error_model="numpy", fastmath=_FAST, no_cfunc_wrapper=True)(function)


def inner_in_order(function: Function) -> Function:
    """Do as ``inner``, for arithmetic whose order was chosen for speed."""
    return register_jitable(fastmath={"contract"}, no_cfunc_wrapper=True)(function)


def inlined(function: Function) -> Function:
    """Have kernels take in ``function``'s source, which saves compiling it by itself."""
    return numba.njit(**_OPTIONS, fastmath=_FAST, inline="always")(function)


def address_of(kernel: NumbaObject, signature: Signature) -> int:
    """Compile or load a kernel now, and return where it lies in this process."""
    result = kernel.get_compile_result(signature)
    return numba.types.CompileResultWAP(result).__wrapper_address__()


def caller_of(signature: Signature) -> NumbaObject:
    """Return ``call(address, arguments)``, with which a kernel runs one at ``address_of``.

    Numba copies a kernel that is called by name into each caller, and optimizes it again there.
    One that is called by address is compiled once, and only if a model needs it.
    """

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        arguments = cgutils.unpack_tuple(builder, values[1])
        result = context.get_value_type(signature.return_type)
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)

    def call(_: Context, address: types.Type, arguments: types.Tuple) -> _Typed:
        if tuple(arguments.types) != signature.args:
            raise TypeError(f"The kernel takes {signature.args}, not {arguments}.")
        return signature.return_type(numba.int64, arguments), emit

    return intrinsic(call)


def by_position(functions: Sequence[Callable[..., float]]) -> NumbaObject:
    """Return ``call(position, arguments)``, with which a kernel runs one of these functions.

    Numba cannot cache a kernel that is passed a function.
    """

    def call(typing: Context, position: types.Type, arguments: types.Tuple) -> _Typed:
        kinds = [typing.resolve_value_type(function) for function in functions]
        signatures = [typing.resolve_function_type(x, tuple(arguments.types), {}) for x in kinds]

        def emit(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]
        ) -> ir.Value:
            result = cgutils.alloca_once_value(builder, context.get_constant(numba.float64, np.nan))
            given = cgutils.unpack_tuple(builder, values[1])
            for i, (kind, signature) in enumerate(zip(kinds, signatures, strict=True)):
                with builder.if_then(builder.icmp_signed("==", values[0], values[0].type(i))):
                    builder.store(context.get_function(kind, signature)(builder, given), result)
            return builder.load(result)

        return numba.float64(numba.int64, arguments), emit

    return intrinsic(call)


def compile_callback(function: Callable[..., object], signature: Signature) -> NumbaObject:
    """Compile ``function`` now, as a C function."""
    return _cached(partial(numba.cfunc, signature, error_model="numpy"), function)


def _cached(decorator: Callable[..., NumbaObject], function: Callable[..., object]) -> NumbaObject:
    # Numba names its cache after the function and watches that one file. The digest
    # also retires a kernel when a function that it calls changes in another file.
    function.__qualname__ += f"_{_KERNELS}"
    try:
        kernel = decorator(cache=True)(function)
    except (RuntimeError, OSError):  # no writable folder anywhere, or no room for a C function
        return decorator()(function)
    # Other kernels are saved at their first call, which a full disk must not stop.
    if (cache := getattr(kernel, "_cache", None)) is not None:
        cache.save_overload = partial(_save_if_possible, cache.save_overload)
    return kernel


def _save_if_possible(save: Callable[..., None], *compiled_code: object) -> None:
    with suppress(OSError):
        save(*compiled_code)


def kernel_input(values: ArrayLike) -> Array:
    """Return writable, contiguous doubles: the one array type that kernels are compiled for."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array if array.flags.writeable else array.copy()

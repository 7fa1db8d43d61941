"""Telling whether a forecaster is the one that a checkpoint was made with."""

import copyreg
import enum
import functools
import hashlib
import json
import pickle
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace

import pandas as pd


def digest(content: bytes) -> str:
    """Return a short fingerprint of these bytes."""
    return hashlib.sha256(content).hexdigest()[:32]


def fingerprint(forecaster: object) -> tuple[str, str]:
    """Return a forecaster's options as JSON, and a digest of the classes and functions in them.

    Nothing is ever unpickled. An option that cannot be told from another raises a ValueError.
    """
    code: list[str] = []
    seen: set[FunctionType] = set()

    def written(value: object) -> str:
        return json.dumps(value, default=state, sort_keys=True)

    def state(value: object) -> object:
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, set | frozenset):  # whose order differs from run to run
            return sorted(map(written, value))
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, MethodType):
            code.append(written([value.__func__, value.__self__]))
        elif isinstance(value, FunctionType) and value not in seen:
            seen.add(value)
            code.append(written(_behavior(value)))
        if hasattr(value, "__qualname__"):
            return value.__qualname__
        code.append(type(value).__qualname__)
        return vars(value) if _is_its_attributes(value) else digest(pickle.dumps(value))

    name = type(forecaster).__qualname__
    try:
        return written([name, forecaster]), digest("\n".join(code).encode())
    except (TypeError, ValueError, AttributeError, RecursionError, pickle.PicklingError) as error:
        raise ValueError(
            f"A checkpoint cannot tell this {name} from another, as one of its options has no "
            f"fingerprint ({error}). Give it plain values, or run without a checkpoint."
        ) from error


def _is_its_attributes(value: object) -> bool:
    """Tell whether ``vars`` holds all of an object. That of a ``pd.Timedelta`` is empty."""
    if isinstance(value, SimpleNamespace | enum.Enum):
        return True
    if not hasattr(value, "__dict__") or isinstance(value, pd.Series | pd.DataFrame):
        return False
    rebuild, arguments, *rest = tuple(value.__reduce_ex__(2))
    from_class_alone = rebuild is vars(copyreg)["__newobj__"] and len(arguments) == 1
    has_slots = isinstance(object.__getstate__(value), tuple)
    return from_class_alone and not has_slots and not any(rest[1:])  # the items of a container


def _behavior(function: FunctionType) -> list[object]:
    """Return a function's code and the values that it reads. Imported functions count by name."""
    blocks = list(code_blocks(function.__code__))
    known = function.__globals__
    read = {name: known[name] for x in blocks for name in x.co_names if name in known}
    for name, value in read.items():
        if hasattr(value, "__qualname__") and value.__module__ != function.__module__:
            read[name] = value.__qualname__
    code = [instructions(block) for block in blocks]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [code, read, enclosed, function.__defaults__, function.__kwdefaults__]


def instructions(block: CodeType) -> list[object]:
    """Return what a block of code does, without the blocks within it."""
    constants = [x for x in block.co_consts if not isinstance(x, CodeType)]
    return [block.co_code.hex(), block.co_names, constants]


def code_blocks(code: CodeType) -> Iterator[CodeType]:
    """Yield a block of code, and all those within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_blocks(constant)

"""Telling whether a forecaster is the one that a checkpoint was made with."""

import copyreg
import dis
import enum
import functools
import hashlib
import importlib.util
import inspect
import json
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace

import numpy as np
import pandas as pd

# The folders of Python's own code, of installed packages, and of this one.
_INSTALLED = [
    Path(sysconfig.get_path("stdlib")),
    *map(Path, [*site.getsitepackages(), site.getusersitepackages()]),
    Path(__file__).parents[1],
]
_PLAIN = (bool, int, float, complex, str, bytes, np.generic, type(None))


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
    blocks = list(_blocks(function.__code__))
    known = function.__globals__
    read = {name: known[name] for x in blocks for name in x.co_names if name in known}
    for name, value in read.items():
        if hasattr(value, "__qualname__") and value.__module__ != function.__module__:
            read[name] = value.__qualname__
    code = [_instructions(block) for block in blocks]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [code, read, enclosed, function.__defaults__, function.__kwdefaults__]


def _instructions(block: CodeType) -> list[object]:
    constants = [x for x in block.co_consts if not isinstance(x, CodeType)]
    return [block.co_code.hex(), block.co_names, constants]


def _blocks(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


def imported_code(forecaster: object) -> str:
    """Return a digest of all the user's own code that a forecaster can reach.

    ``fingerprint`` knows imported functions and all classes only by name. This follows them, into
    any module that is not an installed package.
    """
    walk = _Walk()
    walk.visit(forecaster, with_data=False)
    return digest("\n".join(walk.found).encode())


class _Walk:
    """Collects the instructions of functions, and the plain values that they read."""

    def __init__(self) -> None:
        self.found: list[str] = []
        self._seen: dict[int, object] = {}  # holds each object, so that no other takes its id

    def visit(self, value: object, *, with_data: bool) -> None:
        """Go into a value. Without ``with_data``, only code counts."""
        if isinstance(value, _PLAIN):
            if with_data:
                self.found.append(repr(value))
            return
        if id(value) in self._seen or isinstance(value, ModuleType):
            return
        self._seen[id(value)] = value
        if isinstance(value, FunctionType):
            self._visit_function(value, with_data=with_data)
        elif isinstance(value, type):
            self._visit_class(value)
        elif isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
            if with_data:
                values = pd.Series(np.ravel(value))
                self.found.append(digest(pd.util.hash_pandas_object(values).to_numpy().tobytes()))
        else:
            self._visit_all(_parts(value), with_data=with_data)

    def _visit_all(self, values: Iterable[object], *, with_data: bool) -> None:
        for value in values:
            self.visit(value, with_data=with_data)

    def _visit_class(self, kind: type) -> None:
        """Count a class's methods. Its data may be what it remembers from one run to the next."""
        for base in kind.__mro__:
            if _is_the_users(sys.modules.get(base.__module__)):
                methods = (x for x in vars(base).values() if callable(x) or _is_descriptor(x))
                self._visit_all(methods, with_data=False)

    def _visit_function(self, function: FunctionType, *, with_data: bool) -> None:
        enclosed = list(inspect.getclosurevars(function).nonlocals.values())
        if not _is_the_users(sys.modules.get(function.__module__)):
            self._visit_all(enclosed, with_data=False)  # a library's wrapper may hold a user's code
            return
        blocks = list(_blocks(function.__code__))
        for block in blocks:
            self.visit(_instructions(block), with_data=True)
        defaults = [function.__defaults__, function.__kwdefaults__]
        self._visit_all([*defaults, *enclosed], with_data=with_data)
        names = list(dict.fromkeys(name for block in blocks for name in block.co_names))
        read = [function.__globals__[name] for name in names if name in function.__globals__]
        for value in read:
            # What an imported function reads is part of it.
            is_imported = (
                isinstance(value, FunctionType) and value.__module__ != function.__module__
            )
            self.visit(value, with_data=with_data or is_imported)
        modules = [x for x in (*read, *enclosed) if isinstance(x, ModuleType)]
        for module in (*modules, *_imported_within(blocks)):
            self._visit_module(module, names, ())

    def _visit_module(
        self, module: ModuleType, names: list[str], outer: tuple[ModuleType, ...]
    ) -> None:
        """Go into those attributes of a module that a function names."""
        if module in outer or not _is_the_users(module):
            return
        for value in (vars(module)[name] for name in names if name in vars(module)):
            if isinstance(value, ModuleType):
                self._visit_module(value, names, (*outer, module))
            else:
                self.visit(value, with_data=True)


def _is_descriptor(value: object) -> bool:
    return isinstance(value, property | classmethod | functools.cached_property)


def _parts(value: object) -> Iterable[object]:
    """Return what a container, a wrapper or an object of a user's class holds."""
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, set | frozenset):  # whose order differs from run to run
        return sorted((x for x in value if isinstance(x, _PLAIN)), key=repr)
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if _is_the_users(sys.modules.get(type(value).__module__)) or isinstance(value, SimpleNamespace):
        return [type(value), getattr(value, "__dict__", None)]
    return [getattr(value, "__wrapped__", None)]  # as of a cached or a compiled function


def _imported_within(blocks: Iterable[CodeType]) -> Iterator[ModuleType]:
    """Yield the user's modules that a function imports in its own body."""
    for block in blocks:
        for instruction in dis.get_instructions(block):
            if instruction.opname != "IMPORT_NAME" or not instruction.argval:
                continue
            try:
                package = importlib.util.find_spec(instruction.argval.partition(".")[0])
                if package is not None and _is_users_file(package.origin):
                    yield importlib.import_module(instruction.argval)
            except (ImportError, ValueError):  # the function will say so itself, if it gets there
                continue


def _is_the_users(module: ModuleType | None) -> bool:
    """Tell whether a module is not installed. A notebook's has no file, and may not be listed."""
    if module is None:
        return True
    if module.__name__ in sys.builtin_module_names:
        return False
    return _is_users_file(vars(module).get("__file__"))


def _is_users_file(path: str | None) -> bool:
    if path in ("built-in", "frozen"):
        return False
    return path is None or not any(Path(path).is_relative_to(x) for x in _INSTALLED)

"""A fingerprint of the user's own code that a forecaster can reach, in whatever module."""

import dis
import functools
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace

import numpy as np
import pandas as pd

from intgarch_bayes.evaluation.fingerprints import code_blocks, digest, instructions

# The folders of Python's own code, of installed packages, and of this one.
_INSTALLED = [
    Path(sysconfig.get_path("stdlib")),
    *map(Path, [*site.getsitepackages(), site.getusersitepackages()]),
    Path(__file__).parents[1],
]
_PLAIN = (bool, int, float, complex, str, bytes, np.generic, type(None))
_WRAPPED_METHODS = (property, classmethod, staticmethod, functools.cached_property)


def imported_code(forecaster: object) -> str:
    """Return a digest of all the user's own code that a forecaster can reach.

    ``fingerprint`` knows imported functions and all classes only by name. This follows them, into
    any module that is not an installed package.
    """
    walk = _Walk()
    walk.visit(forecaster, with_data=False)  # its own options are in ``fingerprint``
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
        if not isinstance(value, tuple):  # equal tuples are one object in some runs only
            self._seen[id(value)] = value
        if isinstance(value, FunctionType):
            self._visit_function(value, with_data=True)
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
        """Count a class's methods, but no data, which may be what it remembers of a run."""
        for base in kind.__mro__:
            if not _is_the_users(sys.modules.get(base.__module__)):
                continue
            for member in vars(base).values():
                if isinstance(member, FunctionType) and id(member) not in self._seen:
                    self._seen[id(member)] = member
                    self._visit_function(member, with_data=False)
                elif isinstance(member, _WRAPPED_METHODS):
                    self.visit(member, with_data=False)

    def _visit_function(self, function: FunctionType, *, with_data: bool) -> None:
        enclosed = list(_enclosed(function))
        if not _is_users_file(function.__code__.co_filename):
            self._visit_all(enclosed, with_data=False)  # a library's wrapper may hold a user's code
            return
        blocks = list(code_blocks(function.__code__))
        self.visit([instructions(block) for block in blocks], with_data=True)
        self._visit_all([function.__defaults__, function.__kwdefaults__], with_data=True)
        names = list(dict.fromkeys(name for block in blocks for name in block.co_names))
        read = [function.__globals__[name] for name in names if name in function.__globals__]
        for value in (*enclosed, *read, *_imported_within(blocks)):
            if isinstance(value, ModuleType):
                self._visit_module(value, names, ())
            else:
                self.visit(value, with_data=with_data)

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


def _enclosed(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable that has no value yet
            yield cell.cell_contents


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
            name = instruction.argval
            with suppress(ImportError):  # the function will say so itself, if it gets there
                if _is_users_package(name.partition(".")[0]):
                    yield importlib.import_module(name)


def _is_users_package(name: str) -> bool:
    """Tell whether a package is the user's own, without importing it."""
    if name in sys.modules:
        return _is_the_users(sys.modules[name])
    found = importlib.util.find_spec(name)
    return found is not None and _is_users_file(found.origin)


def _is_the_users(module: ModuleType | None) -> bool:
    """Tell whether a module is not installed. A notebook's has no file, and may not be listed."""
    if module is None:
        return True
    if module.__name__ in sys.builtin_module_names:
        return False
    return _is_users_file(vars(module).get("__file__"))


def _is_users_file(path: str | None) -> bool:
    if path is None:
        return True
    if path == "built-in" or path.startswith(("frozen", "<frozen")):
        return False
    return not any(Path(path).is_relative_to(x) for x in _INSTALLED)

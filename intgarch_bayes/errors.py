"""The errors and warnings that the package raises."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

_PACKAGE_FOLDER = str(Path(__file__).parent)
_SUBJECT: ContextVar[object] = ContextVar("subject", default=None)
_HELD: ContextVar[list[Warning] | None] = ContextVar("held", default=None)
_AS_FLAGS = ContextVar("as_flags", default=False)


class DataError(ValueError):
    """A table or file that cannot be used as it is."""


class MomentError(ValueError):
    """A moment that does not exist at the given parameters."""


class FitError(ValueError):
    """A fit that gave no usable estimate."""


class DataWarning(UserWarning):
    """Rows that were dropped, or prices that look wrong."""


class ConvergenceWarning(UserWarning):
    """An optimizer or a sampler whose result may be unreliable."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Begin the warnings of this block with the name of what they are about."""
    token = _SUBJECT.set(subject)
    try:
        yield
    finally:
        _SUBJECT.reset(token)


@contextmanager
def held_warnings() -> Iterator[list[Warning]]:
    """Collect the package's warnings of this block. Unlike ``catch_warnings``, it suits threads."""
    held: list[Warning] = []
    token = _HELD.set(held)
    try:
        with about(None):  # the outer subject is for whoever gives them again
            yield held
    finally:
        _HELD.reset(token)


@contextmanager
def blaming(subject: object) -> Iterator[None]:
    """Begin the warnings and the errors of this block with the name of what they are about."""
    try:
        with held_warnings() as held:
            yield
    except ValueError as error:
        kind = type(error) if type(error).__module__ == __name__ else ValueError
        raise kind(f"{subject}: {error}") from error
    finally:
        for warning in held:
            warn(f"{subject}: {warning}", type(warning))


@contextmanager
def in_the_command() -> Iterator[None]:
    """Have the messages of this block name the command's flags, in place of Python."""
    token = _AS_FLAGS.set(True)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def spelled(python: str, command: str) -> str:
    """Return the part of a message that suits its reader, who writes Python or a command."""
    return command if _AS_FLAGS.get() else python


def option(name: str, value: object = ...) -> str:
    """Name an option in a message: as ``anchor="close"``, or as ``--anchor close``."""
    flag = f"--{name.replace('_', '-')}"
    if value is ...:
        return spelled(f"{name}=", flag)
    python = f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"
    return spelled(
        python, flag if value is True else f"{flag} {'none' if value is None else value}"
    )


def note(message: str) -> None:
    """Say why there is a wait: on standard error, unless logging has been set up otherwise."""
    logging.getLogger("intgarch_bayes").warning(message)


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the caller's own line, however deep in the package the cause lies."""
    subject = _SUBJECT.get()
    text = message if subject is None else f"{subject}: {message}"
    if (held := _HELD.get()) is not None:
        held.append(category(text))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)

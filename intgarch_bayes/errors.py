"""The errors and warnings that the package raises."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from types import FrameType

_PACKAGE_FOLDER = str(Path(__file__).parent)
_SUBJECT: ContextVar[object] = ContextVar("subject", default=None)
_HELD: ContextVar["list[Notice] | None"] = ContextVar("held", default=None)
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


@dataclass(frozen=True)
class Notice:
    """A warning that has not been shown yet.

    Attributes
    ----------
    topic : str
        The heading under which the command and the report put all warnings of its kind.
    moves_today : bool
        Whether its cause could move today's figures. Such warnings are shown first.
    subjects : tuple of str
        What it is about, such as an asset or a file, from the outermost on.
    """

    message: str
    category: type[Warning]
    topic: str
    moves_today: bool
    subjects: tuple[str, ...] = ()

    def __str__(self) -> str:
        return ": ".join([*self.subjects, self.message])

    def about(self, subject: object) -> "Notice":
        """Return the notice with a further subject before its own."""
        return replace(self, subjects=(str(subject), *self.subjects))

    def give(self) -> None:
        """Show the warning, or hand it to the block that holds warnings."""
        subject = _SUBJECT.get()
        notice = self if subject is None else self.about(subject)
        held = _HELD.get()
        if held is not None:
            held.append(notice)
            return
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
            frame = frame.f_back
            level += 1
        warnings.warn(str(notice), self.category, stacklevel=level)


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Begin the warnings of this block with the name of what they are about."""
    token = _SUBJECT.set(subject)
    try:
        yield
    finally:
        _SUBJECT.reset(token)


@contextmanager
def held_warnings() -> Iterator[list[Notice]]:
    """Collect the package's warnings of this block. Unlike ``catch_warnings``, it suits threads."""
    held: list[Notice] = []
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
        for notice in held:
            notice.about(subject).give()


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


def warn(
    message: str,
    category: type[Warning] = DataWarning,
    *,
    topic: str = "Other warnings",
    moves_today: bool = True,
) -> None:
    """Warn at the caller's own line, however deep in the package the cause lies; see ``Notice``."""
    Notice(message, category, topic, moves_today).give()

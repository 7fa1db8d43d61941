"""Writing files so that an interruption, a full disk or another run cannot spoil them."""

import hashlib
import os
import sys
import time
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

_CHECKSUM_MARK = b"\nintgarch-bayes sha256 "
CHECKSUM_LENGTH = len(_CHECKSUM_MARK) + 64
_LOCK_TRIES = 500
_LOCK_PAUSE = 0.01


def with_checksum(content: bytes) -> bytes:
    """Append a checksum of the content. HDF5 and zip readers pass over what follows their data."""
    return content + _CHECKSUM_MARK + hashlib.sha256(content).hexdigest().encode()


def has_checksum(content: bytes) -> bool:
    """Tell whether a file ends in a checksum, be it right or wrong."""
    return content[-CHECKSUM_LENGTH:].startswith(_CHECKSUM_MARK)


def verified(content: bytes) -> bytes:
    """Return what ``with_checksum`` was given, or raise a ValueError if any byte has changed."""
    original = content[:-CHECKSUM_LENGTH]
    if with_checksum(original) != content:
        raise ValueError("its checksum does not match")
    return original


def write_file(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a file in full, or leave the path as it was."""
    write_files({Path(path): content})


def write_files(
    contents: Mapping[Path, bytes],
    *,
    expected: Mapping[Path, bytes | None] = {},
    removing: Collection[Path] = (),
) -> None:
    """Write every file in full before any of them takes its place.

    Parameters
    ----------
    expected
        What some paths held when the work began, with None for no file. If one holds anything else
        by now, nothing is written, since that would undo the work of another run.
    removing
        Files that go when the new ones come.
    """
    targets = {path: _target(path) for path in contents}
    with ExitStack() as stack:
        for folder in sorted({target.parent for target in targets.values()}):
            stack.enter_context(_locked(folder))
        for path, content in expected.items():
            _require_unchanged(path, content)
        drafts = [stack.enter_context(_drafted(targets[x], contents[x])) for x in contents]
        for draft in drafts:
            draft.finish()
        # Only renaming is left. As callbacks, the later steps run even if one is interrupted.
        with ExitStack() as steps:
            for path in removing:
                steps.callback(path.unlink, missing_ok=True)
            for draft in drafts:
                steps.callback(draft.temporary.replace, draft.target)


def _target(path: Path) -> Path:
    target = path.expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a file.")
    return target


def _require_unchanged(path: Path, content: bytes | None) -> None:
    file = path.expanduser()
    if content is None and file.exists():
        raise ValueError(
            f"{path} was written by another run while this one was at work, so this one has "
            "written nothing."
        )
    if content is not None and file.read_bytes() != content:
        raise ValueError(
            f"{path} was changed by another run after this one had read it, so this one has not "
            "been saved. Run it again."
        )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Let writers to one folder take turns, where the file system has locks."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                # The wait is bounded, as the script that runs us may hold this lock itself.
                for _ in range(_LOCK_TRIES):
                    with suppress(BlockingIOError):
                        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(_LOCK_PAUSE)
        yield


class _Draft(NamedTuple):
    """New content on the disk. ``mode`` holds the permissions of the file that it replaces."""

    target: Path
    temporary: Path
    handle: int
    mode: int | None

    def finish(self) -> None:
        """Give the content its temporary name, if it has none yet, and its permissions."""
        with _naming(self.target):
            if not self.temporary.exists():
                # Only with a directory's descriptor does os.link follow the link under /proc.
                os.link(f"/proc/self/fd/{self.handle}", self.temporary, src_dir_fd=self.handle)
            if self.mode is not None:
                self.temporary.chmod(self.mode)


@contextmanager
def _drafted(target: Path, content: bytes) -> Iterator[_Draft]:
    """Put the content on the disk beside its target, and clear it away if it is not moved there."""
    prefix = f".{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]}-"
    for remnant in target.parent.glob(f"{prefix}*.partial"):  # of a run that was killed
        with suppress(OSError):
            remnant.unlink()
    temporary = target.with_name(f"{prefix}{uuid.uuid4().hex}.partial")
    mode = target.stat().st_mode & 0o7777 if target.exists() else None
    try:
        with _naming(target):
            # A private file stays private while it is written.
            handle = _create(temporary, 0o666 if mode is None else 0o600)
        with os.fdopen(handle, "wb", buffering=0) as file:
            with _naming(target):
                rest = memoryview(content)
                while rest:
                    rest = rest[file.write(rest) :]
                os.fsync(handle)
            if temporary.exists():  # Windows cannot rename an open file
                file.close()
            yield _Draft(target, temporary, handle, mode)
    finally:
        temporary.unlink(missing_ok=True)


def _create(temporary: Path, mode: int) -> int:
    """Open a new file. Linux lets it go without a name, so that a kill leaves nothing behind."""
    if sys.platform == "linux" and Path("/proc/self/fd").is_dir():
        with suppress(OSError):
            return os.open(temporary.parent, os.O_TMPFILE | os.O_WRONLY, mode)
    flags = os.O_CREAT | os.O_EXCL | os.O_WRONLY | getattr(os, "O_BINARY", 0)
    return os.open(temporary, flags, mode)


@contextmanager
def _naming(target: Path) -> Iterator[None]:
    """Have an error, such as that of a full disk, name the file that the user asked for."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None

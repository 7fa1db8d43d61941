"""Writing files so that an interruption, a full disk or another run cannot spoil them."""

import hashlib
import os
import sys
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_CHECKSUM_MARK = b"\nintgarch-bayes sha256 "
CHECKSUM_LENGTH = len(_CHECKSUM_MARK) + 64
_LOCK_TRIES, _LOCK_PAUSE = 500, 0.01


def with_checksum(content: bytes) -> bytes:
    """Append a checksum of the content. HDF5 and zip readers pass over what follows their data."""
    return content + _CHECKSUM_MARK + hashlib.sha256(content).hexdigest().encode()


def has_checksum(content: bytes) -> bool:
    """Tell whether a file ends in a checksum, be it right or wrong."""
    return content[-CHECKSUM_LENGTH:].startswith(_CHECKSUM_MARK)


def verified(content: bytes) -> bytes:
    """Return what ``with_checksum`` was given, or raise a ValueError if any byte has changed."""
    if with_checksum(original := content[:-CHECKSUM_LENGTH]) != content:
        raise ValueError("its checksum does not match")
    return original


def write_file(
    path: str | os.PathLike[str], content: bytes, *, replacing: bytes | None = None
) -> None:
    """Write a file in full, or leave the path as it was.

    ``replacing`` is what the file held when it was read. If it holds anything else by now, the
    write is refused, since it would undo someone else's.
    """
    write_files({Path(path): content}, {} if replacing is None else {Path(path): replacing})


def write_files(contents: Mapping[Path, bytes], replacing: Mapping[Path, bytes] = {}) -> None:
    """Do as ``write_file``, and write every file in full before any of them takes its place."""
    targets = {path: _target(path) for path in contents}
    with ExitStack() as stack:
        for folder in sorted({target.parent for target in targets.values()}):
            stack.enter_context(_locked(folder))
        for path, expected in replacing.items():
            if targets[path].read_bytes() != expected:
                raise ValueError(
                    f"{path} was changed by another run after this one had read it, so this one "
                    "has not been saved. Run it again."
                )
        # Each takes its place as its block ends, unless something has failed by then.
        for path, content in contents.items():
            stack.enter_context(_staged(targets[path], content))


def _target(path: Path) -> Path:
    target = path.expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a file.")
    return target


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Let writers to one folder take turns, where the file system has locks."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                # The wait is bounded, as the script that runs us may hold this lock itself.
                for _ in range(_LOCK_TRIES):
                    with suppress(BlockingIOError):
                        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(_LOCK_PAUSE)
        yield


@contextmanager
def _staged(target: Path, content: bytes) -> Iterator[None]:
    """Put the content on the disk, and move it to the target when the block ends."""
    prefix = f".{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]}-"
    for remnant in target.parent.glob(f"{prefix}*.partial"):  # of a run that was killed
        with suppress(OSError):
            remnant.unlink()
    temporary = target.with_name(f"{prefix}{uuid.uuid4().hex}.partial")
    # A private file stays private while it is written.
    mode = target.stat().st_mode & 0o7777 if target.exists() else None
    try:
        with _naming(target):
            handle = _create(temporary, 0o666 if mode is None else 0o600)
        with os.fdopen(handle, "wb", buffering=0) as file:
            with _naming(target):
                rest = memoryview(content)
                while rest:
                    rest = rest[file.write(rest) :]
                os.fsync(handle)
            yield
            if not temporary.exists():
                # Only with a directory's descriptor does os.link follow the link under /proc.
                os.link(f"/proc/self/fd/{handle}", temporary, src_dir_fd=handle)
        if mode is not None:
            temporary.chmod(mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _create(temporary: Path, mode: int) -> int:
    """Open a new file. Linux lets it go without a name, so that a kill leaves nothing behind."""
    if sys.platform == "linux" and Path("/proc/self/fd").is_dir():
        with suppress(OSError):
            return os.open(temporary.parent, os.O_TMPFILE | os.O_WRONLY, mode)
    return os.open(
        temporary, os.O_CREAT | os.O_EXCL | os.O_WRONLY | getattr(os, "O_BINARY", 0), mode
    )


@contextmanager
def _naming(target: Path) -> Iterator[None]:
    """Have an error, such as that of a full disk, name the file that the user asked for."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None

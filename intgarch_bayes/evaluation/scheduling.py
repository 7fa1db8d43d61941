"""Running tasks here or on an executor, with only a few in flight."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import suppress
from typing import Any, TypeVar

Key = TypeVar("Key")
_IN_FLIGHT, _PER_WORKER = 16, 3
# A task that is cancelled, as by a restart of the cluster, is sent again.
_MOST_TRIES, _CANCELLED = 3, "The executor cancelled this task, and did not run it again."


def run_all(
    function: Callable[..., Any], tasks: Iterable[tuple[Key, tuple[Any, ...]]], executor: Any
) -> Iterator[tuple[Key, Any]]:
    """Yield each key with its result, or with the error that kept a worker from giving one."""
    if executor is None:
        for key, arguments in tasks:
            yield key, function(*arguments)
        return
    pool, workers = _as_executor(executor)
    running: dict[Future[Any], tuple[Key, tuple[Any, ...], int]] = {}

    def finished() -> Iterator[tuple[Key, Any]]:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            key, arguments, tries = running.pop(future)
            error = CancelledError(_CANCELLED) if future.cancelled() else future.exception()
            if isinstance(error, BrokenExecutor | KeyboardInterrupt):
                raise error
            if isinstance(error, CancelledError) and tries < _MOST_TRIES:
                with suppress(RuntimeError):  # an executor that has shut down takes no more
                    running[pool.submit(function, *arguments)] = key, arguments, tries + 1
                    continue
            yield key, future.result() if error is None else error

    try:
        for key, arguments in tasks:
            running[pool.submit(function, *arguments)] = key, arguments, 1
            while len(running) >= max(_IN_FLIGHT, _PER_WORKER * workers):
                yield from finished()
        while running:
            yield from finished()
    finally:
        for future in running:
            future.cancel()


def _as_executor(executor: Any) -> tuple[Executor, int]:
    if hasattr(executor, "get_executor"):  # a Dask client, which reruns what a lost worker held
        return executor.get_executor(pure=False), sum(executor.nthreads().values())
    if not hasattr(executor, "submit"):
        raise ValueError(
            f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}."
        )
    return executor, getattr(executor, "_max_workers", 1)

"""Running tasks here or on an executor, with only a few in flight."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any, TypeVar

Key = TypeVar("Key")
_IN_FLIGHT, _PER_WORKER = 16, 3


def run_all(
    function: Callable[..., Any], tasks: Iterable[tuple[Key, tuple[Any, ...]]], executor: Any
) -> Iterator[tuple[Key, Any]]:
    """Yield each key with its result, or with the error that kept a worker from giving one."""
    if executor is None:
        for key, arguments in tasks:
            yield key, function(*arguments)
        return
    pool, workers = _as_executor(executor)
    running: dict[Future[Any], Key] = {}
    try:
        for key, arguments in tasks:
            running[pool.submit(function, *arguments)] = key
            if len(running) >= max(_IN_FLIGHT, _PER_WORKER * workers):
                yield from _finished(running)
        while running:
            yield from _finished(running)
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


def _finished(running: dict[Future[Any], Key]) -> Iterator[tuple[Key, Any]]:
    for future in wait(running, return_when=FIRST_COMPLETED).done:
        error = future.exception()
        if isinstance(error, BrokenExecutor | KeyboardInterrupt):
            raise error
        yield running.pop(future), future.result() if error is None else error

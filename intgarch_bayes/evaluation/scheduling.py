"""Running tasks here or on an executor, with only a few in flight."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any, TypeVar

from intgarch_bayes.errors import in_the_command, spelled

Key = TypeVar("Key")
_IN_FLIGHT, _PER_WORKER, _PAUSE = 16, 3, 0.005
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
    submit, workers = _submitter(executor)
    function = partial(_run_for, spelled("python", "command"), function)
    running: dict[Any, tuple[Key, tuple[Any, ...], int]] = {}

    def finished() -> Iterator[tuple[Key, Any]]:
        while not (done := [future for future in running if future.done()]):
            time.sleep(_PAUSE)
        for future in done:
            key, arguments, tries = running.pop(future)
            try:
                outcome = future.result()
            except BrokenExecutor:
                raise
            except CancelledError:
                outcome = CancelledError(_CANCELLED)
                if tries < _MOST_TRIES:
                    with suppress(RuntimeError):  # an executor that has shut down takes no more
                        running[submit(function, *arguments)] = key, arguments, tries + 1
                        continue
            except Exception as error:
                outcome = error
            yield key, outcome

    try:
        for key, arguments in tasks:
            running[submit(function, *arguments)] = key, arguments, 1
            while len(running) >= max(_IN_FLIGHT, _PER_WORKER * workers):
                yield from finished()
        while running:
            yield from finished()
    finally:
        for future in running:
            future.cancel()


def _run_for(reader: str, function: Callable[..., Any], *arguments: object) -> Any:
    """Have a worker word its messages for the reader of the process that sent the task."""
    with in_the_command() if reader == "command" else nullcontext():
        return function(*arguments)


def _submitter(executor: Any) -> tuple[Callable[..., Any], int]:
    # A Dask client's own futures: those of its get_executor() hang if it restarts during a fetch.
    if hasattr(executor, "get_executor"):
        return partial(executor.submit, pure=False), sum(executor.nthreads().values())
    if not hasattr(executor, "submit"):
        raise ValueError(
            f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}."
        )
    return executor.submit, getattr(executor, "_max_workers", 1)

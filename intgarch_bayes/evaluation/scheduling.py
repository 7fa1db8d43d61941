"""Running tasks here or on an executor, with only a few in flight."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from intgarch_bayes.errors import in_the_command, spelled

if TYPE_CHECKING:
    from distributed import Client

Key = TypeVar("Key")
Result = TypeVar("Result")

_FEWEST_IN_FLIGHT = 16
_IN_FLIGHT_PER_WORKER = 3
_PAUSE = 0.005
# A task that is cancelled, as by a restart of the cluster, is sent again.
_MOST_TRIES = 3
_CANCELLED = "The executor cancelled this task, and did not run it again."


class _Sent(NamedTuple, Generic[Key]):
    key: Key
    arguments: tuple[object, ...]
    tries: int


def run_all(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Key, tuple[object, ...]]],
    executor: "Executor | Client | None",
) -> Iterator[tuple[Key, Result | BaseException]]:
    """Yield each key with its result, or with the error that kept a worker from giving one."""
    if executor is None:
        for key, arguments in tasks:
            yield key, function(*arguments)
        return
    submit, workers = _submitter(executor)
    function = partial(_run_for, spelled("python", "command"), function)
    running: dict[Future[Result], _Sent[Key]] = {}

    def send(task: _Sent[Key]) -> None:
        running[submit(function, *task.arguments)] = task

    def finished() -> Iterator[tuple[Key, Result | BaseException]]:
        while not any(future.done() for future in running):
            time.sleep(_PAUSE)
        for future in [future for future in running if future.done()]:
            task = running.pop(future)
            outcome: Result | BaseException
            try:
                outcome = future.result()
            except BrokenExecutor:
                raise
            except CancelledError:
                outcome = CancelledError(_CANCELLED)
                if task.tries < _MOST_TRIES:
                    with suppress(RuntimeError):  # an executor that has shut down takes no more
                        send(task._replace(tries=task.tries + 1))
                        continue
            except Exception as error:
                outcome = error
            yield task.key, outcome

    try:
        for key, arguments in tasks:
            send(_Sent(key, arguments, tries=1))
            while len(running) >= max(_FEWEST_IN_FLIGHT, _IN_FLIGHT_PER_WORKER * workers):
                yield from finished()
        while running:
            yield from finished()
    finally:
        for future in running:
            future.cancel()


def _run_for(reader: str, function: Callable[..., Result], *arguments: object) -> Result:
    """Have a worker word its messages for the reader of the process that sent the task."""
    with in_the_command() if reader == "command" else nullcontext():
        return function(*arguments)


def _submitter(executor: Any) -> tuple[Callable[..., Future[Any]], int]:
    """Return how to send a task, and the number of workers. Dask may not be installed."""
    # A Dask client's own futures: those of its get_executor() hang if it restarts during a fetch.
    if hasattr(executor, "get_executor"):
        return partial(executor.submit, pure=False), sum(executor.nthreads().values())
    if not hasattr(executor, "submit"):
        raise ValueError(
            f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}."
        )
    return executor.submit, getattr(executor, "_max_workers", 1)

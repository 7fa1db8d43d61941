"""The processes that share a command's work."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

# A worker takes about as long to start as so many files take to read and fit.
_FILES_PER_WORKER = 125


def worker_count(files: int) -> int:
    """Return how many processes pay for themselves."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(min(cores or 1, files // _FILES_PER_WORKER), 1)


@contextlib.contextmanager
def executor_of(workers: int, scheduler: str | None = None) -> Iterator[Executor | None]:
    """Yield a Dask client, a pool of processes, or None for work in this process."""
    if scheduler is not None and workers > 1:
        raise ValueError("Give --workers or --scheduler, not both.")
    if scheduler is not None:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError('--scheduler needs Dask: pip install "dask[distributed]".') from None
        with Client(scheduler) as client:
            yield client
    elif workers > 1:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already fill the cores
        spawn = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(workers, spawn, _start_worker) as pool:
            try:
                yield pool
            except BaseException:
                for child in multiprocessing.active_children():
                    child.terminate()
                raise
    else:
        yield None


def _start_worker() -> None:
    # Ctrl-C is for the command to handle, so that workers print no tracebacks.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_command, daemon=True).start()


def _end_with_the_command() -> None:
    """A command that is killed cannot stop its workers, so each one watches it."""
    command = multiprocessing.parent_process()
    assert command is not None
    command.join()
    os._exit(1)

"""The processes that share a command's work."""

import contextlib
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def executor_of(workers: int, scheduler: str | None = None) -> Iterator[Any]:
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
        import multiprocessing
        import os
        import signal
        from concurrent.futures import ProcessPoolExecutor

        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already fill the cores
        # Ctrl-C is for this process to handle, so that workers print no tracebacks.
        spawn, deaf = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
        with ProcessPoolExecutor(workers, spawn, signal.signal, deaf) as pool:
            try:
                yield pool
            except BaseException:
                for child in multiprocessing.active_children():
                    child.terminate()
                raise
    else:
        yield None

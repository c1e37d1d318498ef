"""Where points run: on local cores or on a Dask cluster, behind one standard interface."""

import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from verification.common.children import abandon_all_work
from verification.common.cores import core_count, on_cores
from verification.sweep.cluster import open_cluster


@contextmanager
def open_executor(
    jobs: int | None = None, scheduler: str | None = None, timeout_s: float = 30
) -> Iterator[Executor | None]:
    """An executor on `jobs` local processes, all cores by default, or on a Dask scheduler.

    One job gives `None`, which runs in this process. A script that asks for more needs Python's
    usual `if __name__ == "__main__":` guard. Within the block, this process's own threads keep to
    `jobs` cores too.
    """
    with on_cores(jobs):
        if scheduler is not None:
            with open_cluster(scheduler, timeout_s) as executor:
                yield executor
        elif (jobs := core_count(jobs)) == 1:
            yield None
        else:
            # A worker that is killed can't remove its own files.
            with tempfile.TemporaryDirectory(prefix="neuroamp-") as scratch:
                spawn = multiprocessing.get_context("spawn")
                pool = _Pool(jobs, spawn, _start_worker, (scratch,))
                try:
                    yield pool
                finally:
                    pool.shutdown(cancel_futures=True)


class _Pool(ProcessPoolExecutor):
    """When a worker ends, Python 3.11's pool fails its cancelled tasks too, and hangs on that."""

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        future = super().submit(work, *arguments, **options)
        future.set_exception = partial(_fail, future)  # type: ignore[method-assign]
        return future


def _fail(future: Future, exception: BaseException | None) -> None:
    with suppress(InvalidStateError):
        Future.set_exception(future, exception)


def _start_worker(scratch: str) -> None:
    """Keep a worker to one thread of arithmetic, and end it and its ngspice with its run."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    tempfile.tempdir = scratch

    def end(*_: object) -> None:
        abandon_all_work()
        os._exit(1)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            end()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, end)
    threading.Thread(target=follow_parent, daemon=True).start()

"""Where points run: on local cores or on a Dask cluster, behind one standard interface."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from pdk_cells.errors import InputError, ToolError
from verification.cores import core_count, on_cores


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
            with _cluster(scheduler, timeout_s) as executor:
                yield executor
        elif (jobs := core_count(jobs)) == 1:
            yield None
        else:
            pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
            try:
                yield pool
            finally:
                pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Keep a worker to one thread of arithmetic, and end it if its run is killed."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    signal.signal(signal.SIGINT, lambda *_: os._exit(1))

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def _cluster(address: str, timeout_s: float) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ToolError("a scheduler needs Dask: pip install 'neuroamp[cluster]'") from None
    if not address.strip():
        raise InputError("the scheduler's address is empty")
    try:
        client = Client(address, timeout=timeout_s, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address} is not a scheduler's address: {error}") from None
    except (OSError, RuntimeError) as error:
        raise ToolError(f"can't reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=timeout_s)
        except TimeoutError:
            raise ToolError(f"the Dask scheduler at {address} has no workers") from None
        yield client.get_executor(pure=False)

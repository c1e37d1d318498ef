"""A Dask cluster as an executor that does not wait in silence for workers that are gone."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any

from pdk_cells.common.errors import InputError, ToolError

#: How often the scheduler is asked for its workers, s.
_LOOK_S = 1.0
_log = logging.getLogger(__name__)


@contextmanager
def open_cluster(address: str, timeout_s: float) -> Iterator[Executor]:
    """An executor on a scheduler, which may be without a worker for `timeout_s` at a time."""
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
        with _Watched(client, address, timeout_s) as executor:
            yield executor


class _Watched(Executor):
    """Dask keeps a task for ever when it has no worker. Here such a task ends in `ToolError`."""

    def __init__(self, client: Any, address: str, timeout_s: float) -> None:
        self._client, self._address, self._timeout_s = client, address, timeout_s
        self._dask = client.get_executor(pure=False)
        self._waiting: set[Future] = set()
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        far, near = self._dask.submit(work, *arguments, **options), Future[Any]()

        def pass_on(_: Future) -> None:
            with suppress(InvalidStateError):
                if far.cancelled():
                    near.set_exception(ConnectionError("the scheduler dropped the task"))
                elif error := far.exception():
                    near.set_exception(error)
                else:
                    near.set_result(far.result())

        def let_go(_: Future) -> None:
            self._waiting.discard(near)
            far.cancel()

        self._waiting.add(near)
        near.add_done_callback(let_go)
        far.add_done_callback(pass_on)
        return near

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed.set()

    def _watch(self) -> None:
        where, alone_s = f"the Dask scheduler at {self._address}", 0.0
        while not self._closed.wait(_LOOK_S):
            if not self._waiting or self._has_a_worker():
                alone_s = 0.0
                continue
            if not alone_s:
                _log.warning("%s has no worker left; waiting %g s for one", where, self._timeout_s)
            if (alone_s := alone_s + _LOOK_S) > self._timeout_s:
                error = ToolError(f"{where} has no worker left; start one, and run again to resume")
                for future in self._waiting.copy():
                    with suppress(InvalidStateError):
                        future.set_exception(error)

    def _has_a_worker(self) -> bool:
        try:
            return bool(self._client.nthreads(callback_timeout=self._timeout_s))
        except Exception:  # the scheduler is gone too, which Dask reports in many ways
            return False

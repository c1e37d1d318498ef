"""Work side by side in threads, on no more cores than a run has been given.

A thread holds one core while it works or waits for its ngspice, and lends it while it waits for
other threads. The solver and ngspice run outside Python's lock, so they do use a core each.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field, replace
from typing import TypeVar

from threadpoolctl import threadpool_limits

from pdk_cells.common.errors import InputError

T = TypeVar("T")
R = TypeVar("R")
#: How long a thread that is back from ngspice may have to wait for Python's lock, s.
_SWITCH_S = 2e-4


@dataclass(frozen=True)
class _Cores:
    count: int
    idle: threading.Semaphore
    abandoned: threading.Event = field(default_factory=threading.Event)


_CORES: ContextVar[_Cores | None] = ContextVar("cores", default=None)
#: Set while the whole process is ending its work, as on a signal.
ABANDONED = threading.Event()


def core_count(jobs: int | None) -> int:
    """`jobs`, or else the number of cores that this process may use."""
    if jobs is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if jobs < 1:
        raise InputError(f"jobs = {jobs}: must be at least 1")
    return jobs


@contextmanager
def on_cores(jobs: int | None) -> Iterator[None]:
    """Give all that this thread starts within the block `jobs` cores together, or all there are."""
    count, interval = core_count(jobs), sys.getswitchinterval()
    token = _CORES.set(_Cores(count, threading.Semaphore(count - 1)))
    sys.setswitchinterval(_SWITCH_S)
    try:
        with threadpool_limits(1):
            yield
    finally:
        sys.setswitchinterval(interval)
        _CORES.reset(token)


def cores_given() -> int | None:
    """How many cores this thread may spread its work over, if it has been told."""
    return cores.count if (cores := _CORES.get()) else None


def stop_if_abandoned() -> None:
    """End a thread's work once the run that wanted it has failed or been interrupted."""
    if ABANDONED.is_set() or ((cores := _CORES.get()) and cores.abandoned.is_set()):
        raise CancelledError


@contextmanager
def _threads(cores: _Cores, count: int) -> Iterator[Callable[..., Future]]:
    """A way to start work that waits for a core of its own. None outlives the block."""
    own = replace(cores, count=1, abandoned=threading.Event())

    def on_a_core(work: Callable[..., R], *arguments: object) -> R:
        _CORES.set(own)
        with cores.idle:
            stop_if_abandoned()
            return work(*arguments)

    with ThreadPoolExecutor(count) as pool:
        try:
            yield lambda *call: pool.submit(copy_context().run, on_a_core, *call)
        finally:
            own.abandoned.set()
            cores.idle.release()
            try:
                pool.shutdown(cancel_futures=True)
            finally:
                cores.idle.acquire()


def _results(cores: _Cores, futures: list[Future[R]]) -> list[R]:
    cores.idle.release()
    try:
        return [future.result() for future in futures]
    finally:
        cores.idle.acquire()


def side_by_side(work: Callable[[T], R], items: Iterable[T], most: int | None = None) -> list[R]:
    """`work` of each item, in their order, on up to `most` of the cores given, or else on one."""
    items, count = list(items), most or 1
    cores = _CORES.get() or _Cores(count, threading.Semaphore(count - 1))
    if (count := min(cores.count, most or cores.count, len(items))) < 2:
        return [work(item) for item in items]
    with _threads(cores, count) as start:
        return _results(cores, [start(work, item) for item in items])


@contextmanager
def meanwhile(work: Callable[[], R]) -> Iterator[Callable[[bool], R | None]]:
    """Do some work on another core during the block or, if there is none, before it.

    Gives a function for its result, which waits for it if told to, and else may give `None`.
    """
    cores = _CORES.get()
    if cores is None or cores.count < 2:
        found = work()
        yield lambda _: found
        return
    with _threads(cores, 1) as start:
        future = start(work)
        yield lambda patient: _results(cores, [future])[0] if patient or future.done() else None

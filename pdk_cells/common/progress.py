"""How far a long task has come. The task tells; whoever wants to show it watches."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: Called with what is being counted, how many are done, and how many there are.
Watcher = Callable[[str, int, int], None]
_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Pass to `watcher` all that the tasks of this thread tell within the block."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def tell(what: str, done: int, total: int) -> None:
    """Say that `done` of `total` are done. The total may grow as the task learns of more."""
    if watcher := _WATCHER.get():
        watcher(what, done, total)

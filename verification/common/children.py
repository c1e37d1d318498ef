"""Ending the programs and the workers that this process has started."""

import threading
import time
from contextlib import suppress

import psutil

from verification.common.cores import ABANDONED

#: How often to look for a program that a thread has started meanwhile, s.
_AGAIN_S = 0.05


def end_children(parent: psutil.Process | None = None) -> None:
    """Kill every process below this one. Each is stopped first, so that it can start no other."""
    for child in (parent or psutil.Process()).children():
        with suppress(psutil.Error):
            # Python's own tracker tidies up after the workers, and then ends by itself.
            if "multiprocessing.resource_tracker" not in " ".join(child.cmdline()):
                child.suspend()
                end_children(child)
                child.kill()


def abandon_all_work() -> None:
    """End every child, now and while `ABANDONED` stays set. No answer of theirs is used."""

    def keep_at_it() -> None:
        while ABANDONED.is_set():
            end_children()
            time.sleep(_AGAIN_S)

    ABANDONED.set()
    end_children()
    threading.Thread(target=keep_at_it, daemon=True).start()

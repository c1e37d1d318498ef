"""A full disk. The system's error for a failed write names no file, so that is added here."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def writing_in(path: str | Path) -> Iterator[None]:
    """If the block finds the disk full and does not say where, raise `OSError` with this path."""
    try:
        yield
    except OSError as error:
        if error.errno in FULL and not error.filename:
            error.filename = str(path)
        raise
    except RuntimeError as error:  # KLayout's
        found = re.search(r"on file: (.*) \(errno=(\d+)\)", str(error))
        if found and int(found[2]) in FULL:
            raise OSError(int(found[2]), os.strerror(int(found[2])), found[1]) from None
        raise

"""Finding the outside programs, by the names under which they can be waived."""

import re
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from verification.signoff import magic
from verification.signoff.workspace import run_tool

#: `cf-precheck`'s LVS fails with any older.
OLDEST_NETGEN = (1, 5, 270)


def _netgen() -> str | None:
    return shutil.which("netgen-lvs") or shutil.which("netgen")


def _recent_netgen() -> str | None:
    program = shutil.which("netgen")  # on Debian that is a mesh generator, which is a binary
    if not program or not Path(program).read_bytes().startswith(b"#!"):
        return None
    version = re.search(r"Netgen (\d+)\.(\d+)\.(\d+)", run_tool(None, program, "-batch"))
    return program if version and tuple(map(int, version.groups())) >= OLDEST_NETGEN else None


_FINDERS: dict[str, Callable[[], str | None]] = {
    "magic": magic.find_magic,
    "netgen": _netgen,
    "recent_netgen": _recent_netgen,
}


def find(tool: str) -> str | None:
    """A tool's path, if a version that will do is installed."""
    return _FINDERS.get(tool, partial(shutil.which, tool))()

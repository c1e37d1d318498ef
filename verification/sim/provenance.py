"""What a result depends on beside its inputs: the code that gives it, and the libraries under that.

Nothing here is a list of files or libraries, so none can be left out of one.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from verification.sim.cache import digest
from verification.sim.sources import ROOT, source_digest
from verification.sim.user_code import PACKAGES, Imports


@cache
def code_digest(root: Path = ROOT) -> str:
    """Changes with the name or the text of any of neuroamp's modules."""
    found = hashlib.sha256()
    for file in sorted(file for name in PACKAGES for file in (root / name).rglob("*.py")):
        found.update(f"{file.relative_to(root).as_posix()}\0".encode())
        found.update(hashlib.sha256(file.read_bytes()).digest())
    return found.hexdigest()


@cache
def library_versions() -> dict[str, str]:
    """The version of each installed library that neuroamp needs, however indirectly."""
    found: dict[str, str] = {}
    waiting = ["neuroamp"]
    while waiting:
        if (name := re.sub(r"[-_.]+", "-", waiting.pop().lower())) in found:
            continue
        try:
            metadata = distribution(name).metadata
        except PackageNotFoundError:  # needed only on another system
            continue
        found[name] = metadata["Version"]
        needs = (need for need in metadata.get_all("Requires-Dist", []) if "extra ==" not in need)
        waiting += [re.split(r"[^\w.-]", need)[0] for need in needs]
    return found


def fingerprint(work: Callable[..., object]) -> str | None:
    """Changes with a bench's code, and with all that its module imports.

    A user's bench may reach any of neuroamp, so all of that counts for it. `None` if that can't
    be told, so that it is never cached.
    """
    if ours := getattr(work, "__module__", "").partition(".")[0] in PACKAGES:
        work = inspect.unwrap(work)
    if not inspect.isfunction(work) or work.__closure__ or "<" in work.__qualname__:
        return None
    if ours:
        return digest(source_digest(work.__module__), work.__module__, work.__qualname__)
    if getattr(sys.modules.get(work.__module__), "__dict__", None) is not work.__globals__:
        return None  # its module has been imported again since, or is on another machine
    try:
        imports = Imports.of(work.__module__, Path(inspect.getfile(work)))
        if imports.dynamic or imports.stale():
            return None
    except OSError:
        return None
    texts = [text for _, text in imports.modules.values()]
    return digest(code_digest(), texts, imports.installed, work.__qualname__)

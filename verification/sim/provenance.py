"""What every result depends on beside its inputs: all of neuroamp, and the libraries under it.

Nothing here is a list of files or libraries, so none can be left out of one.
"""

import hashlib
import inspect
import re
from collections.abc import Callable
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("pdk_cells", "topologies", "layouts", "verification", "flows", "neuroamp")


@cache
def code_digest(root: Path = _ROOT) -> str:
    """Changes with the name or the text of any of neuroamp's modules."""
    found = hashlib.sha256()
    for file in sorted(file for name in _PACKAGES for file in (root / name).rglob("*.py")):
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
    """Changes whenever a bench's code does. `None` if that can't be told, so it is never cached."""
    if getattr(work, "__module__", "").startswith("verification."):
        work = inspect.unwrap(work)
    if not inspect.isfunction(work) or work.__closure__ or "<" in work.__qualname__:
        return None
    try:
        source = Path(inspect.getfile(work)).read_bytes()
    except OSError:
        return None
    return hashlib.sha256(code_digest().encode() + source + work.__qualname__.encode()).hexdigest()

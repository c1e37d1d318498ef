"""Which files may be replaced: only those that neuroamp wrote, and that nobody has changed since.

A netlist, a GDS or a sized design carries a stamp, and `results.json` holds the checksum of each
file of its run. Nothing in a package may be replaced, except by another package.
"""

import filecmp
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path

from pdk_cells.common.errors import InputError
from pdk_cells.formats.stamp import is_intact

RESULTS, MANIFEST = "results.json", "manifest.json"
#: The text that a picture carries.
PICTURE_MARK = {"Software": "neuroamp"}
#: The heading of a netlist, which is all that release 0.1.0 marked it with.
_NETLIST = rb"\* \S+: (schematic|extracted)\n"
#: How files with no stamp begin: such a netlist, a picture, and DRC's markers.
_MARKED = re.compile(
    _NETLIST + rb"|\x89PNG.{0,200}Software\0neuroamp|<\?xml.{0,200}>neuroamp DRC<", re.S
)
#: A GDS of that release has no dates, where an editor writes them.
_UNDATED_GDS = re.compile(rb"\x00\x06\x00\x02..\x00\x1c\x01\x02\x00{24}", re.S)


def sha256(file: Path) -> str:
    """What a file's content is known by."""
    return hashlib.sha256(file.read_bytes()).hexdigest()


def last_run(folder: Path) -> dict[str, bool]:
    """The files that are left of the folder's last run, and whether each is as it was written."""
    try:
        results = json.loads((folder / RESULTS).read_bytes())
        names = [str(name) for name in results["files"]]
        sums = results.get("sha256")
        if sums is None:  # a run of release 0.1.0 knows only that of its GDS
            gds = {f"{results['design']['name']}.gds": results["gds_sha256"]}
            sums = dict.fromkeys(names) | gds
        sums = {**sums, RESULTS: None}
        return {
            name: name in sums and sums[name] in (None, sha256(folder / name))
            for name in names
            if (folder / name).is_file()
        }
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return {}


def is_ours(file: Path) -> bool:
    """Whether a file shows by itself that neuroamp wrote it, and shows no sign of a change."""
    data = file.read_bytes() if file.is_file() else b""
    if (intact := is_intact(data)) is not None:
        return intact
    if _UNDATED_GDS.match(data) and (netlist := file.with_suffix(".spice")).is_file():
        beside = netlist.read_bytes()
        return bool(re.match(_NETLIST, beside)) and is_intact(beside) is None
    return bool(_MARKED.match(data))


def protect_packages(path: Path) -> None:
    """Refuse to write in a package's folder or below it, where every file has been vouched for."""
    for folder in (whole := path.resolve(), *whole.parents):
        if (folder / MANIFEST).is_file() and b'"gds_sha256"' in (folder / MANIFEST).read_bytes():
            raise InputError(
                f"{folder} holds a package, which must stay as it was checked; write elsewhere"
            )


def protect(folder: Path, names: Iterable[str], new: Path | None = None) -> None:
    """Refuse to write these files over a user's. Those equal to the ones in `new` lose nothing."""
    known = last_run(folder)
    for name in names:
        protect_packages(file := folder / name)
        if any((folder / parent).is_file() for parent in Path(name).parents[:-1]):
            raise InputError(f"{folder / Path(name).parts[0]} is in the way; move it")
        if not file.exists() or (known[name] if name in known else is_ours(file)):
            continue
        if not (new and (new / name).is_file() and filecmp.cmp(file, new / name, shallow=False)):
            raise refusal(file, "another folder")


def refusal(file: Path, elsewhere: str) -> InputError:
    """The error for a file that would be lost."""
    return InputError(
        f"{file} is not from neuroamp, or has been changed; move it, or write to {elsewhere}"
    )


def protect_file(file: Path) -> None:
    """Refuse to write one file over a user's. An empty one holds nothing to lose."""
    protect_packages(file)
    if file.is_file() and file.stat().st_size and not is_ours(file):
        raise refusal(file, "another file")

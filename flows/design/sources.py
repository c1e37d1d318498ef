"""Where a design's circuit comes from: a preset, or a topology from outside the package."""

import os
import re
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from flows.design.typed import as_spelt
from flows.design.user_netlist import netlist_design
from pdk_cells.common.errors import InputError, NeuroampError
from pdk_cells.common.spelling import unknown
from topologies.preset import Preset
from verification.sim.user_code import import_afresh, look_in, run_file

#: A preset, and the keys of a design file that name it if it is not one of neuroamp's own.
Sourced = tuple[Preset[Any], dict[str, Any]]


def presets() -> Mapping[str, Preset[Any]]:
    """The presets, by name."""
    from topologies.amplifiers.catalogue import PRESETS

    return PRESETS


def _preset(table: dict[str, Any], folder: Path) -> Sourced:
    if (name := as_spelt(str(table.pop("preset")), presets())) not in presets():
        raise unknown("preset", name, presets())
    return presets()[name], {}


def _topology(table: dict[str, Any], folder: Path) -> Sourced:
    given = str(table.pop("topology")).strip()
    found = re.fullmatch(r"([^\0]+\.py|[A-Za-z_]\w*(?:\.\w+)*)(?::(\w+))?", given)
    if not found:
        raise InputError(f"topology = {given!r}: write it as FILE.py:NAME or package.module:NAME")
    home, name = found[1], found[2] or "PRESET"
    with users_code(given):
        if home.endswith(".py"):
            home = str((folder / home.replace("\\", "/")).resolve())
            module = _module_in(Path(home))
        else:
            look_in(folder)
            module = import_afresh(home)
    known = [key for key, value in vars(module).items() if isinstance(value, Preset)]
    if name not in known:
        holds = f"it has {', '.join(known)}" if known else "it has none"
        raise InputError(f"{home} has no Preset named {name}; {holds}")
    return getattr(module, name), {"topology": f"{home}:{name}"}


#: The keys that can say what a design's circuit is, each with its reader. A reader is given the
#: file's table and folder, and takes out the keys that are its own.
SOURCES: dict[str, Callable[[dict[str, Any], Path], Sourced]] = {
    "preset": _preset,
    "topology": _topology,
    "netlist": netlist_design,
}


def _module_in(file: Path) -> ModuleType:
    try:
        file.open("rb").close()
    except OSError as error:
        raise InputError(f"{file} can't be read: {error.strerror}") from None
    return run_file(file)


@contextmanager
def users_code(topology: str | None) -> Iterator[None]:
    """Report a fault in a user's own topology as bad input, with the line that it came from."""
    try:
        yield
    except NeuroampError:
        raise
    except Exception as error:
        if not topology or os.environ.get("NEUROAMP_DEBUG"):
            raise
        last = traceback.extract_tb(error.__traceback__)[-1]
        ours = isinstance(error, SyntaxError | ImportError)
        where = "" if ours else f" ({Path(last.filename).name}, line {last.lineno})"
        raise InputError(f"topology {topology}: {type(error).__name__}: {error}{where}") from None

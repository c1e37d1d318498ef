"""The foundry's standard cells, which a netlist may use without including them."""

import re
from functools import lru_cache
from pathlib import Path

from pdk_cells.sky130.paths import cell_libraries, foundry_data
from verification.spice.cards import Subcircuit, read_library

_NAME = re.compile(r"sky130_(?:fd|ef)_(?P<kind>sc_[a-z]+|io)__(?P<cell>\w{1,80})", re.ASCII)


def standard_cell(name: str) -> Subcircuit | None:
    """The cell of a name in lower case: from the `sky130` package if it has it, or `PDK_ROOT`."""
    if not (found := _NAME.fullmatch(name)):
        return None
    library = f"sky130_fd_{found['kind']}"
    folder = foundry_data() / library / "cells" / re.sub(r"_\d+$", "", found["cell"])
    for file in (folder / f"{name}.spice", *cell_libraries(library)):
        if file.is_file() and (cell := _cells_in(file, file.stat().st_mtime_ns).get(name)):
            return cell
    return None


def where_to_find(name: str) -> str:
    """Advice on a cell that was not found, if its name is that of a library's."""
    if not (found := _NAME.fullmatch(name.lower())):
        return ""
    return f"; include its netlist, or set PDK_ROOT to a PDK whose sky130_fd_{found['kind']} has it"


@lru_cache(maxsize=512)
def _cells_in(file: Path, _changed: int) -> dict[str, Subcircuit]:
    return read_library(file).subcircuits

"""The folder that the outside tools run in. They get the user's own bytes, with safe names."""

import os
import re
import signal
import subprocess
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import klayout.db as kdb

from pdk_cells.common.errors import ToolError
from pdk_cells.formats.gds_records import SNAME, STRNAME, name_in, records, without_cell
from verification.gds.reading import file_contents

GDS, TOP = "layout.gds", "signoff_top"
_SAFE = re.compile(r"[A-Za-z_][\w$.-]{0,200}", re.ASCII)
#: The cell in which gdsfactory keeps its notes. It has no shapes, and an older KLayout refuses it.
_NOTES = "$$$CONTEXT_INFO$$$"
_TIMEOUT_S = 4 * 3600


class ToolCrash(ToolError):
    """A program has died of a fault in its own memory."""


def hand_over(gds: str | Path, cell: kdb.Cell, folder: Path) -> str:
    """Put the file in the folder as `GDS`, and give the name that its top cell has there.

    Magic's reading depends on the order of a file's records, so nothing is written anew. Only a
    cell's name that a tool could take for a command or a path is changed, and OASIS is converted.
    """
    data = file_contents(Path(gds))
    if data.startswith(b"%SEMI-OASIS"):
        write_layout(cell, folder)
        return TOP
    data, cells = without_cell(data, _NOTES), list(cell.layout().each_cell())
    spellings = Counter(other.name.lower() for other in cells)
    odd = [c for c in cells if not _SAFE.fullmatch(c.name) or spellings[c.name.lower()] > 1]
    names = {}
    for other in odd:
        name = f"cell{other.cell_index()}"
        while name in spellings:
            name += "_"
        names[other.name] = name
    (folder / GDS).write_bytes(_renamed(data, names) if names else data)
    return names.get(cell.name, cell.name)


def _renamed(data: bytes, names: Mapping[str, str]) -> bytes:
    """A GDS stream with other names in the records that define and that place a cell."""
    written = []
    for kind, start, end in records(data):
        record = data[start:end]
        if kind in (STRNAME, SNAME):
            name = name_in(record)
            if not _SAFE.fullmatch(name) or name in names:
                text = names.get(name, f"cell_{record[4:44].hex()}").encode()
                text += b"\0" * (len(text) % 2)
                record = (len(text) + 4).to_bytes(2) + record[2:4] + text
        written.append(record)
    return b"".join(written)


def write_layout(cell: kdb.Cell, folder: Path) -> None:
    """Write a cell as `TOP` in `GDS`. Plain names are kept, as the decks exempt some by name."""
    layout, taken = cell.layout(), {TOP}
    for other in [layout.cell(index) for index in cell.called_cells()]:
        name = re.sub(r"^(?=\d)|\W", "_", other.name[:100], flags=re.ASCII)
        while name.lower() in taken:
            name += f"_{other.cell_index()}"
        taken.add(name.lower())
        other.name = name
    cell.name = TOP
    options = kdb.SaveLayoutOptions()
    options.write_context_info = False
    cell.write(str(folder / GDS), options)


def run_tool(folder: Path | None, *command: str, counts_faults: bool = False) -> str:
    """What a program prints. One that hangs, or fails, raises `ToolError`.

    If it `counts_faults` in its exit status, only a signal is a failure.
    """
    name = Path(command[0]).name
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            timeout=_TIMEOUT_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise ToolError(f"{name} did not finish in {_TIMEOUT_S // 3600} hours") from None
    except OSError as error:
        raise ToolError(f"{name} can't be started: {error.strerror}") from None
    if done.returncode < 0 or (done.returncode and not counts_faults):
        failure = ToolCrash if done.returncode == -signal.SIGSEGV else ToolError
        raise failure(f"{name} failed with status {done.returncode}: {ending(done.stdout)}")
    return done.stdout


def ending(log: str) -> str:
    """The last words of a log, on one line."""
    return " ".join(log.split())[-300:]

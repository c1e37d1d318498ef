"""The folder that the outside tools run in. They see only names that are safe in their scripts."""

import os
import re
import subprocess
from pathlib import Path

import klayout.db as kdb

from pdk_cells.errors import ToolError

GDS, TOP = "layout.gds", "signoff_top"
_TIMEOUT_S = 4 * 3600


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


def run_tool(folder: Path | None, *command: str) -> str:
    """What a program prints. One that fails or hangs raises `ToolError`."""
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
    if done.returncode:
        raise ToolError(f"{name} failed with status {done.returncode}: {ending(done.stdout)}")
    return done.stdout


def ending(log: str) -> str:
    """The last words of a log, on one line."""
    return " ".join(log.split())[-300:]

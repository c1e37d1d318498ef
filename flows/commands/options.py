"""The arguments and options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flows.runs.overwrite import protect_file
from pdk_cells.common.errors import InputError

DesignName = Annotated[str, Argument(metavar="DESIGN", help="A preset's name or a TOML file")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a parameter")
]
Folder = Annotated[
    Path | None, Option("-o", "--out", metavar="DIR", help="Folder to write; runs/DESIGN if none")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object")]
Gds = Annotated[Path, Argument(metavar="FILE.gds", help="GDS, gzipped or not, or OASIS")]
Top = Annotated[str | None, Option(metavar="CELL", help="The top cell, if there are several")]
Jobs = Annotated[
    int | None, Option(min=1, metavar="J", help="Cores to use; all of them if not given")
]
Scheduler = Annotated[str | None, Option(metavar="ADDR", help="Run points on this Dask scheduler")]
Guards = Annotated[
    list[str] | None, Option("--guard", metavar="NET=GUARD", help="A net and its guard")
]


def folder_for(design: str, out: Path | None) -> Path:
    """The folder that was asked for, or the usual one."""
    return out or Path("runs", Path(design).stem)


def guards_in(options: Sequence[str] | None) -> dict[str, str]:
    """Each guarded net and its guard."""
    guards = {}
    for option in options or ():
        net, _, by = (part.strip() for part in option.partition("="))
        if not net or not by:
            raise InputError(f"--guard {option}: write it as NET=GUARD")
        guards[net] = by
    return guards


def check_output(out: Path | None, *inputs: Path) -> None:
    """Refuse, before any work, a file that can't be written, or that is an input or a user's."""
    if out is None:
        return
    if out.is_dir():
        raise InputError(f"-o {out} is a folder; name a file")
    if out.exists() and any(file.exists() and out.samefile(file) for file in inputs):
        raise InputError(f"-o {out} would overwrite the input")
    protect_file(out)
    out.parent.mkdir(parents=True, exist_ok=True)


Subcircuit = Annotated[
    str | None, Option(metavar="NAME", help="The schematic, if it is not named like the cell")
]

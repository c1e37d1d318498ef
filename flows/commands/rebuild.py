"""`neuroamp rebuild`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import flows
from flows.commands.options import Json
from flows.commands.terminal import finish_check
from pdk_cells.common.errors import InputError


def command(
    package: Annotated[Path, Argument(metavar="PACKAGE", help="A folder or its manifest.json")],
    out: Annotated[
        Path | None, Option("-o", "--out", metavar="FILE.gds", help="Keep the new GDS")
    ] = None,
    as_json: Json = False,
) -> None:
    """Draw a package's GDS again from its manifest, and check that it is the same."""
    if out and out.exists():
        raise InputError(f"-o {out} is already there; name a new file")
    finish_check("Rebuild", flows.rebuild(package, out), as_json)

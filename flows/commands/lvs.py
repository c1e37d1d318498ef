"""`neuroamp lvs`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from flows.commands.options import Gds, Json, Subcircuit, Top
from flows.commands.terminal import finish_check


def command(
    file: Gds,
    spice: Annotated[Path, Argument(metavar="FILE.spice", help="The schematic netlist")],
    top: Top = None,
    as_json: Json = False,
    subcircuit: Subcircuit = None,
) -> None:
    """Compare a layout with its schematic."""
    from verification.lvs import run_lvs

    finish_check("LVS", run_lvs(file, spice, top, subcircuit=subcircuit).to_json(), as_json)

"""`neuroamp drc`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from flows.commands.options import Gds, Json, Top, check_output
from flows.commands.terminal import finish_check

Markers = Annotated[
    Path | None, Option("-o", "--out", metavar="FILE.lyrdb", help="Markers to open in KLayout")
]


def command(
    file: Gds,
    top: Top = None,
    out: Markers = None,
    as_json: Json = False,
    strict: Annotated[bool, Option("--strict", help="Fail on advisories too")] = False,
) -> None:
    """Check any SKY130 layout against the design rules."""
    from verification.drc import run_drc

    check_output(out, file)
    result = run_drc(file, top, strict=strict)
    if out:
        result.write_lyrdb(out)
    finish_check("DRC", result.to_json(), as_json)

"""`neuroamp pex`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from flows.commands.options import Gds, Guards, Json, Top, check_output, guards_in
from flows.findings import findings
from flows.quantities import show
from flows.terminal import columns, finish

Netlist = Annotated[Path | None, Option("-o", "--out", metavar="FILE.spice", help="File to write")]


def command(
    file: Gds,
    top: Top = None,
    field: Annotated[list[str] | None, Option(metavar="NET", help="Solve this net in 3D")] = None,
    guards: Guards = None,
    resistance: Annotated[bool, Option("--resistance", help="Extract wire resistance too")] = False,
    seed: Annotated[int, Option(min=0, metavar="S", help="Seed of the field solver")] = 0,
    out: Netlist = None,
    as_json: Json = False,
) -> None:
    """Extract a layout's devices and wiring."""
    from flows.physical import write_netlist
    from verification.pex import run_pex

    check_output(out, file)
    found = run_pex(
        file, top, field=field or (), guards=guards_in(guards), resistance=resistance, seed=seed
    )
    if out:
        write_netlist(found.netlist, out, "extracted")
    result, rows = found.to_json(), [["net", "total", "largest parts"]]
    for net, farads in result["capacitance_f"].items():
        largest = sorted(farads, key=farads.get, reverse=True)[:4]
        parts = ", ".join(f"{other} {show(farads[other], 'F')}" for other in largest)
        rows.append([net, show(sum(farads.values()), "F"), parts])
    said = dict.fromkeys([*(audit.message for audit in found.audits.values()), *findings(result)])
    finish(result, as_json, [*columns(rows), *said, f"Extraction: {result['status'].upper()}"])

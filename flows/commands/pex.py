"""`neuroamp pex`."""

from pathlib import Path
from typing import Annotated, cast

from typer import Option

from flows.commands.options import Gds, Guards, Jobs, Json, Top, check_output, guards_in
from flows.commands.progress_display import showing_progress
from flows.commands.terminal import columns, finish
from flows.common.check_messages import findings
from flows.common.quantities import show

Netlist = Annotated[Path | None, Option("-o", "--out", metavar="FILE.spice", help="File to write")]
Schematic = Annotated[
    Path | None,
    Option(metavar="FILE.spice", help="Order the written pins as this one does"),
]


def command(
    file: Gds,
    top: Top = None,
    field: Annotated[list[str] | None, Option(metavar="NET", help="Solve this net in 3D")] = None,
    guards: Guards = None,
    resistance: Annotated[bool, Option("--resistance", help="Extract wire resistance too")] = False,
    seed: Annotated[int, Option(min=0, metavar="S", help="Seed of the field solver")] = 0,
    out: Netlist = None,
    as_json: Json = False,
    schematic: Schematic = None,
    wiring: Annotated[str, Option(metavar="STACK", help="typical, low, high or drawn")] = "typical",
    jobs: Jobs = None,
) -> None:
    """Extract a layout's devices and wiring."""
    from flows.pipeline.extracted_file import write_extracted
    from pdk_cells.sky130.wiring import Wiring
    from verification.common.cores import on_cores
    from verification.pex import run_pex

    check_output(out, *filter(None, (file, schematic)))
    with on_cores(jobs), showing_progress():
        found = run_pex(
            file,
            top,
            field=field or (),
            guards=guards_in(guards),
            resistance=resistance,
            seed=seed,
            wiring=cast(Wiring, wiring),
        )
    wrote = [write_extracted(found, out, file, schematic)] if out else []
    result, rows = found.to_json(), [["net", "total", "largest parts"]]
    for net, farads in result["capacitance_f"].items():
        largest = sorted(farads, key=farads.get, reverse=True)[:4]
        parts = ", ".join(f"{other} {show(farads[other], 'F')}" for other in largest)
        rows.append([net, show(sum(farads.values()), "F"), parts])
    said = dict.fromkeys([*(audit.message for audit in found.audits.values()), *findings(result)])
    finish(
        result, as_json, [*columns(rows), *said, *wrote, f"Extraction: {result['status'].upper()}"]
    )

"""`neuroamp electrode`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flows.commands.options import Json
from flows.commands.terminal import columns, finish
from flows.common.quantities import show


def command(
    table: Annotated[Path, Argument(metavar="TABLE", help="Impedances: CSV, text or a workbook")],
    name: Annotated[str, Option(help="What to call the electrode")] = "own",
    as_json: Json = False,
) -> None:
    """Fit an electrode to a table of its impedance."""
    import numpy as np

    from flows.design.toml import write_value
    from flows.electrodes.fit import fit_electrode

    fit = fit_electrode(table, name)
    values, hertz = fit.electrode.model_dump(exclude={"offset_v"}), fit.spectrum.hertz

    def polar(ohms: complex) -> str:
        phase = f", {np.angle(ohms, deg=True):.0f}°" if isinstance(ohms, complex) else ""
        return show(abs(ohms), "Ω") + phase

    points = zip(hertz, fit.spectrum.ohms, fit.electrode.ohms(2j * np.pi * hertz), strict=True)
    rows = ([show(f, "Hz"), polar(given), polar(fitted)] for f, given, fitted in points)
    lines = [*columns([["frequency", "table", "fit"], *rows]), f"It is {fit.error:.1%} off, rms."]
    if not fit.electrode.parallel_ohm:
        lines.append("The table shows no path for DC. If you know of one, add parallel_ohm.")
    lines += ["", "[conditions]", f"electrodes = [{write_value(values)}]"]
    finish({"status": "pass", "electrode": values, "error": fit.error}, as_json, lines)

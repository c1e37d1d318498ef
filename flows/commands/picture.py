"""`neuroamp picture`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import flows
from flows.commands.options import Gds, Guards, Json, Top, check_output, guards_in
from flows.commands.terminal import finish

Png = Annotated[
    Path | None, Option("-o", "--out", metavar="FILE.png", help="Beside the layout if not given")
]
Layers = Annotated[list[str] | None, Option("--layer", metavar="NAME", help="Show only these")]
Window = Annotated[
    tuple[float, float, float, float] | None,
    Option(metavar="L B R T", help="Show only this window, µm"),
]


def command(
    file: Gds,
    out: Png = None,
    top: Top = None,
    layers: Layers = None,
    window: Window = None,
    guards: Guards = None,
    pixels: Annotated[int, Option(metavar="N", help="Length of the longer side")] = 1600,
    as_json: Json = False,
) -> None:
    """Draw any SKY130 layout as a PNG."""
    out = out or file.parent / f"{file.stem}.png"
    check_output(out, file)
    shown = [name.strip() for names in layers or () for name in names.split(",")]
    marked = guards_in(guards)
    flows.draw_picture(file, out, marked, pixels=pixels, top=top, layers=shown, window_um=window)
    finish({"status": "pass", "png": str(out)}, as_json, [f"Wrote {out}"])

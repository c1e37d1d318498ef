"""Where foundry fill may go, and how near that is to the guarded nets."""

from collections.abc import Collection
from pathlib import Path

import klayout.db as kdb

from pdk_cells.sky130.layers import METALS, NO_FILL
from verification.extract import extract_layout
from verification.gds import microns, read_layout, shapes_on

#: No fill may be allowed nearer than this to a guarded net, nm.
CLEARANCE = 5000


def footprint(gds: str | Path, top: str, nets: Collection[str]) -> kdb.Region:
    """The area that the wires and gates of some labelled nets cover, seen from above."""
    covered = kdb.Region()
    if nets:
        found = extract_layout(gds, top, flat=True)
        for net in {label.net for label in found.labels if label.net and label.text in nets}:
            for layer in ("poly", *METALS):
                covered += found.shapes(net, layer)
    return covered.merged()


def fill_faults(gds: str | Path, top: str, nets: Collection[str]) -> list[str]:
    """The layers on which fill could come near one of the nets, inside the cell."""
    _layout, cell = read_layout(gds, top)
    near = footprint(gds, top, nets).sized(CLEARANCE) & kdb.Region(cell.bbox())
    faults = []
    for layer in NO_FILL:
        if not (exposed := near - kdb.Region(shapes_on(cell, layer))).is_empty():
            x, y, *_ = microns(exposed.bbox())
            faults.append(
                f"no keep-out on {layer[0]}/{layer[1]} by a guarded net near ({x:g}, {y:g}) µm"
            )
    return faults

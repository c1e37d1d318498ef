"""Where foundry fill may go, and how near that is to the guarded nets."""

from collections.abc import Collection
from pathlib import Path

import klayout.db as kdb

from pdk_cells.sky130.layers import LAYERS, METALS, NO_FILL
from verification.extract import extract_layout
from verification.gds.reading import microns, read_layout, shapes_on

#: No fill may be allowed nearer than this to a guarded net, nm.
CLEARANCE = 5000
#: Room that is no wider than this counts as closed, nm: three times a wire's own spacing or so.
_SLOT, _SLOTS = 1000, {"met3": 1400, "met4": 1400, "met5": 5400}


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
    """The layers on which fill could come near one of the nets, inside the cell's outline."""
    layout, cell = read_layout(gds, top)
    drawn = cell.bbox(layout.layer(*LAYERS["boundary"]))  # a harness's pins reach beyond it
    outline = cell.bbox() if drawn.empty() else drawn
    near = footprint(gds, top, nets).sized(CLEARANCE) & kdb.Region(outline)
    faults = []
    for layer, names in NO_FILL.items() if nets else ():
        free = near - kdb.Region(shapes_on(cell, layer))
        for name in names:
            free -= kdb.Region(shapes_on(cell, LAYERS[name]))
        if not (exposed := free.sized(-_SLOTS.get(names[0], _SLOT) // 2)).is_empty():
            x, y, *_ = microns(exposed.bbox())
            faults.append(
                f"no keep-out on {layer[0]}/{layer[1]} by a guarded net near ({x:g}, {y:g}) µm"
            )
    return faults

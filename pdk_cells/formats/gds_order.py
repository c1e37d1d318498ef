"""The order of a GDS file's cells, which decides what Magic reads.

Started with no rc file, Magic has a grid of 10 nm, and refines it when it first paints an edge
that lies off it. A contact is rounded instead. So if a poly resistor is the first such cell, its
ends come away from its body, and LVS finds it open.
"""

import klayout.db as kdb

from pdk_cells.formats.gds_records import cells_in
from pdk_cells.sky130.layers import LAYERS, METALS

_COARSE_NM = 10


def safe_for_magic(layout: kdb.Layout, data: bytes) -> bytes:
    """A layout's GDS, in which a cell that refines the grid comes before any poly resistor."""
    first, at_risk = 0, False
    for name, start, end in cells_in(data):
        cell, first = layout.cell(name), first or start
        if cell is None:  # the writer has changed its name
            continue
        if _edges(cell, "poly.res"):
            at_risk = True
        elif cell.is_leaf() and any(nm % _COARSE_NM for nm in _edges(cell, "diff", *METALS)):
            if at_risk:
                return data[:first] + data[start:end] + data[first:start] + data[end:]
            break
    return data


def _edges(cell: kdb.Cell, *layers: str) -> list[int]:
    """The outermost edges of what the cell has on each of some layers, nm."""
    found = (cell.layout().find_layer(*LAYERS[name]) for name in layers)
    boxes = [box for layer in found if layer is not None and not (box := cell.dbbox(layer)).empty()]
    return [round(1000 * um) for box in boxes for um in (box.left, box.bottom, box.right, box.top)]

"""The last touches to a layout that leaves the flow: its origin, and keep-outs for fill."""

import klayout.db as kdb

from pdk_cells.sky130.layers import LAYERS, NO_FILL

#: Fill is kept this far from a guarded net, nm: about the height of the metal stack.
FILL_MARGIN = 6000
#: On the thicker metals: a keep-out's distance from wires, and half its least width, nm.
_OPEN = {"met3": (400, 250), "met4": (400, 250), "met5": (1600, 1000)}


def move_to_origin(cell: kdb.Cell) -> None:
    """Put the cell's lower left corner on the origin, where place-and-route tools expect it."""
    corner = cell.bbox().p1
    cell.transform(kdb.Trans(-corner.x, -corner.y))


def keep_fill_from(cell: kdb.Cell, guarded: kdb.Region) -> None:
    """Mark the free room near some shapes, on every layer that the foundry fills.

    Magic takes a keep-out for metal, so one may not overlap a subcell's or come too near it.
    """
    layout = cell.layout()
    near = guarded.sized(2 * FILL_MARGIN).merged().sized(-FILL_MARGIN)
    near &= kdb.Region(cell.bbox(layout.layer(*LAYERS["boundary"])))
    reach = near.bbox().enlarged(FILL_MARGIN)
    for marker, names in NO_FILL.items() if not near.is_empty() else ():
        gap, half = _OPEN.get(names[0], (300, 150))
        drawn = kdb.Region()
        for name in names:
            drawn.insert(cell.begin_shapes_rec_touching(layout.layer(*LAYERS[name]), reach))
        # Half the gap comes off last, so that the pieces keep it from each other too.
        free = (near - drawn.sized(gap // 2)).sized(-half - gap // 2).sized(half + gap // 2)
        cell.shapes(layout.layer(*marker)).insert(free.sized(-gap // 2))

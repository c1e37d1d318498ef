"""The last touches to a layout that leaves the flow: its origin, and keep-outs for foundry fill."""

import klayout.db as kdb

from pdk_cells.sky130.layers import LAYERS, NO_FILL

#: Fill is kept this far from a guarded net, nm: about the height of the metal stack.
FILL_MARGIN = 6000


def move_to_origin(cell: kdb.Cell) -> None:
    """Put the cell's lower left corner on the origin, where place-and-route tools expect it."""
    corner = cell.bbox().p1
    cell.transform(kdb.Trans(-corner.x, -corner.y))


def keep_fill_from(cell: kdb.Cell, guarded: kdb.Region) -> None:
    """Mark the surroundings of some shapes, on every layer that the foundry fills."""
    layout = cell.layout()
    near = guarded.sized(2 * FILL_MARGIN).merged().sized(-FILL_MARGIN)
    near &= kdb.Region(cell.bbox(layout.layer(*LAYERS["boundary"])))
    for layer in NO_FILL if not near.is_empty() else ():
        cell.shapes(layout.layer(*layer)).insert(near)

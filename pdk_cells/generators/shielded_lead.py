"""The pieces of a wire in a shield, for a router that does not keep to our grid.

Each has the section of a guarded wire in our cells: a wall on each side, a floor and a lid. So
where one meets such a cell's port, the two shields join as well.
"""

from collections.abc import Iterable, Sequence
from itertools import product

import klayout.db as kdb

from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cut
from pdk_cells.geometry.grid import LEVELS, MET2, MET3, PITCH, WIDTHS, Box
from pdk_cells.sky130.layers import CUTS

#: From the middle of a bend or of a change of metal to its ports, nm.
REACH = 2 * PITCH
#: A level, and the middle line of a wire on it.
_Run = tuple[int, Box]
Shapes = dict[str, kdb.Region]
#: Where a bend and a change of metal are stitched.
_CORNERS = tuple(product((-PITCH, PITCH), (-PITCH, PITCH)))


def section(level: int) -> list[tuple[str, int, int]]:
    """The metal, the offset and the width of the wire, and then of each part of its shield, nm."""
    strips = [(LEVELS[level], offset, WIDTHS[level]) for offset in (0, -PITCH, PITCH)]
    return strips + [
        (LEVELS[other], 0, 2 * PITCH + WIDTHS[other]) for other in (level - 1, level + 1)
    ]


def straight(level: int, length: int) -> Shapes:
    """From the origin to the right."""
    stitches = product(range(PITCH, length - PITCH // 2, REACH), (-PITCH, PITCH))
    return _piece([(level, (0, 0, length, 0))], (0, -REACH, length, REACH), stitches)


def bend(level: int) -> Shapes:
    """From the left, round the origin and up."""
    runs = [(level, (-REACH, 0, 0, 0)), (level, (0, 0, 0, REACH))]
    return _piece(runs, grid.around(0, 0, 2 * REACH), _CORNERS)


def rise() -> Shapes:
    """From met2 on the left, through a via at the origin, to met3 on the right."""
    runs = [(MET2, (-REACH, 0, 0, 0)), (MET3, (0, 0, REACH, 0))]
    shapes = _piece(runs, grid.around(0, 0, 2 * REACH), _CORNERS)
    shapes[CUTS[MET2]].insert(kdb.Box(*cut(CUTS[MET2], 0, 0)))
    return shapes


def _piece(runs: Sequence[_Run], window: Box, stitches: Iterable[tuple[int, int]]) -> Shapes:
    """Wires with their shield, cut off at a window, and vias wherever a stitch has two metals."""

    def round_wires(levels: Sequence[int], by: int) -> kdb.Region:
        boxes = (grid.grown(line, by) for level, line in runs if level in levels)
        return grid.region_of(boxes) & grid.region_of([window])

    shapes, places = {}, [*stitches]
    for level, (metal, width) in enumerate(zip(LEVELS, WIDTHS, strict=True)):
        sleeve = round_wires((level - 1, level, level + 1), PITCH + width // 2)
        shield = sleeve - round_wires([level], PITCH - width // 2)
        shapes[metal] = shield + round_wires([level], width // 2)
    for below, layer, above in zip(LEVELS, CUTS, LEVELS[1:], strict=False):
        vias = grid.region_of(cut(layer, x, y) for x, y in places)
        shapes[layer] = vias.inside(shapes[below]).inside(shapes[above])
    return shapes

"""A capacitance between wires, which follows the wiring's corners and not the MiM's."""

import math

from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import LEVELS, MET2, MET3, MET4, PITCH, WIDTHS
from pdk_cells.parts.special import Combs

#: Between two neighbouring teeth for each track of their overlap, on both levels together, F.
_TRACK_F = 0.178e-15
#: What the teeth's tips and the backs add to that overlap, in tracks.
_ENDS = 1.0


def draw_combs(part: Combs) -> CellLayout:
    """Upright teeth on met2 and met3, from one net's back below and the other's above.

    Each tooth lies over one of the other net. The capacitance is then partly sideways and partly
    upward, as that of most wiring is. The teeth are off the grid, in room that is kept for the
    longest, so the placer and the router meet the same cell whatever their length.
    """
    builder, tracks = CellBuilder(part.name), part.farads / _TRACK_F
    gaps = math.ceil(math.sqrt(tracks))
    top = math.ceil(Combs.MOST_OVERLAP * tracks / gaps - _ENDS) + 2
    overlap = part.overlap * tracks / gaps - _ENDS
    length = 5 * round((top + overlap) / 2 * PITCH / 5)
    for level in (MET2, MET3):
        builder.wire(part.a, level, (0, 0, gaps, 0))
        builder.wire(part.b, level, (0, top, gaps, top))
        builder.keep_out[level].append(grid.scaled((0, 1, gaps, top - 1)))
        for column in range(gaps + 1):
            x, foot = column * PITCH, 0 if (column + level) % 2 else top * PITCH - length
            builder.box(LEVELS[level], grid.grown((x, foot, x, foot + length), WIDTHS[level] // 2))
    for net, back in ((part.a, 0), (part.b, top)):
        for column in (0, gaps):
            builder.via(net, MET2, column, back)
    builder.no_wires[MET4].append(grid.scaled((0, 0, gaps, top)))
    return builder.finish([])

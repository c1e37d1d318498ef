"""A capacitance between wires, which follows the wiring's corners and not the MiM's."""

import math

from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET2, MET3, MET4
from pdk_cells.parts.special import Combs

#: Between two neighbouring teeth for each track of their length, on both levels together, F.
_TRACK_F = 0.178e-15


def draw_combs(part: Combs) -> CellLayout:
    """Upright teeth on met2 and met3, from one net's back below and the other's above.

    Each tooth lies over one of the other net. The capacitance is then partly sideways and partly
    upward, as that of most wiring is. The last tooth is as long as makes up the sum.
    """
    builder, tracks = CellBuilder(part.name), round(part.farads / _TRACK_F)
    long = math.isqrt(tracks)
    gaps, top = math.ceil(tracks / long), long + 1
    for level in (MET2, MET3):
        builder.wire(part.a, level, (0, 0, gaps, 0))
        builder.wire(part.b, level, (0, top, gaps, top))
        for column in range(gaps + 1):
            own = long if column < gaps else tracks - (gaps - 1) * long
            if (column + level) % 2:
                builder.wire(part.a, level, (column, 0, column, own))
            else:
                builder.wire(part.b, level, (column, top, column, top - own))
    for net, back in ((part.a, 0), (part.b, top)):
        for column in (0, gaps):
            builder.via(net, MET2, column, back)
    builder.no_wires[MET4].append(grid.scaled((0, 0, gaps, top)))
    return builder.finish([])

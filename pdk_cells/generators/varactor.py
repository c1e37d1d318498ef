"""Varactors: rows of gates over strips of n-tap, in one n-well."""

import math

from pdk_cells.drawing import wells
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.finger_row import nanometres
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cut, cuts
from pdk_cells.geometry.grid import MET1, PITCH
from pdk_cells.parts.special import Varactor
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.rules import RULES
from pdk_cells.sky130.traits import Threshold

#: The tap between two gates and beyond the last, and from the gates' bus up to the tap, nm.
_GAP, _DROP = 2 * RULES["licon.10"] + RULES["licon.1"], 400


def draw_varactor(part: Varactor) -> CellLayout:
    """Each row has its gates' bus below it and its well's above, both on met1."""
    builder, width, length = CellBuilder(part.name), nanometres(part.w), nanometres(part.l)
    tracks = grid.above(_DROP + width + _DROP) + 1
    across = math.ceil(math.sqrt(part.units * tracks * PITCH / (length + _GAP)))
    for row, done in enumerate(range(0, part.units, across)):
        count, foot = min(across, part.units - done), row * tracks
        y, head = foot * PITCH, (foot + tracks - 1) * PITCH
        tap = (0, y + _DROP, count * (length + _GAP) + _GAP, y + _DROP + width)
        builder.box("tap", tap)
        builder.wire(part.gate, MET1, (0, foot, grid.above(tap[2] - _GAP), foot))
        builder.wire(part.well, MET1, (0, foot + tracks - 1, grid.above(tap[2]), foot + tracks - 1))
        for start in range(0, tap[2], length + _GAP):
            x = start + _GAP // 2
            builder.box("li1", grid.hull([(x - 85, tap[1], x + 85, tap[3]), cut("mcon", x, head)]))
            builder.box("licon", *cuts("licon", (x - 85, tap[1] + 120, x + 85, tap[3] - 120), 700))
            builder.box("mcon", cut("mcon", x, head))
            if start + _GAP < tap[2]:
                _gate(builder, (start + _GAP, y, start + _GAP + length, tap[3] + RULES["poly.8"]))
    taps = grid.hull(builder.boxes["tap"])
    builder.box("nsdm", grid.grown(taps, wells.IMPLANT))
    if is_a(part.model, Threshold.HIGH):
        builder.box("hvtp", grid.grown(taps, RULES["varac.8"]))
    wells.well(builder, "n", part.well, grid.hull([taps, *builder.boxes["poly"]]), thick=False)
    return builder.finish(part.elements())


def _gate(builder: CellBuilder, poly: grid.Box) -> None:
    """The poly, and its contact at the middle of its lower end."""
    x, y = (poly[0] + poly[2]) // 10 * 5, poly[1]
    builder.box("poly", poly, grid.around(x, y, 330))
    builder.box("npc", grid.around(x, y, 370))
    builder.box("licon", cut("licon", x, y))
    builder.box("li1", grid.around(x, y, 330, 170))
    builder.box("mcon", cut("mcon", x, y))

"""Arrays of the foundry's bipolar transistors. Each device's terminals are left to the router."""

import klayout.db as kdb

from pdk_cells.common.errors import LayoutError
from pdk_cells.drawing import pin_access
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import PITCH
from pdk_cells.parts.groups import BipolarArray
from pdk_cells.sky130 import foundry_cells
from pdk_cells.sky130.rules import RULES


def draw_bipolars(array: BipolarArray) -> CellLayout:
    """Every device lies alike on the grid, so that each is reached in the same way."""
    builder, cell = CellBuilder(array.name), foundry_cells.bipolar(array.bipolars[0].model)
    outline, reach = cell.outline, cell.outline.enlarged(RULES["n/psd.2"] // 2)
    if "dnwell" in cell.shapes:
        reach = cell.shapes["dnwell"].bbox().enlarged(RULES["dnwell.3"] // 2)
    across, up = (grid.above(side) * PITCH for side in (reach.width(), reach.height()))
    # The emitter lies inside the base's ring, and that inside the collector's.
    rings = sorted(cell.shapes["li1"].each(), key=lambda polygon: polygon.bbox().area())
    terminals = []
    for ring in map(kdb.Region, rings):
        above = cell.shapes["met1"].interacting(cell.shapes["mcon"] & ring)
        terminals.append({"li1": ring} if above.is_empty() else {"met1": above})
    for row, owners in enumerate(array.plan):
        for column, part in enumerate(owners):
            if part:
                at = kdb.Trans(kdb.Point(column * across, row * up) - outline.center())
                pins = list(zip((part.e, part.b, part.c), terminals, strict=True))
                if not pin_access.place(builder, cell, at, pins):
                    raise LayoutError(f"the terminals of {part.name} can't be reached")
    return builder.finish(array.elements())

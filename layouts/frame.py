"""What goes round the placed cells: a substrate ring, and supply rails along bottom and top."""

from layouts.intent import Intent
from pdk_cells import grid, wells
from pdk_cells.cell_builder import CellBuilder
from pdk_cells.cell_layout import CellLayout, Label
from pdk_cells.contacts import cuts
from pdk_cells.grid import MET1, MET2, MET3, MET4, PITCH, WIDTHS, Box

RAIL_TRACKS = 3


def margins(intent: Intent, channel: int) -> Box:
    """The tracks that the frame adds to the left, bottom, right and top of the cells."""
    side = channel + (4 if intent.guards else 2)
    bottom, top = (max(RAIL_TRACKS * len(nets), 1) for nets in (intent.grounds, intent.supplies))
    return side, bottom + side - 2, side, top + side - 2


def draw_frame(name: str, extent: Box, intent: Intent) -> tuple[CellLayout, list[Label]]:
    """The frame whose outermost nodes are `extent`, and the pins on its rails."""
    sketch, pins = CellBuilder(name), []
    left, bottom, right, top = extent
    rails = [(net, bottom + RAIL_TRACKS * i) for i, net in enumerate(intent.grounds)]
    rails += [(net, top + 1 - RAIL_TRACKS * i) for i, net in enumerate(intent.supplies, start=1)]
    for net, first in rails:
        last = first + RAIL_TRACKS - 1
        for level in (MET3, MET4):
            sketch.wire(net, level, (left, first, right, last))
        for column in range(left, right + 1, 2):
            sketch.via(net, MET3, column, first + 1)
        shape = grid.grown(grid.scaled((left, first, right, last)), WIDTHS[MET4] // 2)
        pins.append(Label(net, MET4, left * PITCH, (first + 1) * PITCH, 180, shape))

    if net := intent.substrate or "":
        sides = [(left, y, right, y) for y in (bottom, top)]
        for side in sides + [(x, bottom + 1, x, top - 1) for x in (left, right)]:
            sketch.wire(net, MET1, side)
            sketch.box("mcon", *cuts("mcon", grid.grown(grid.scaled(side), 85), PITCH))
        wells.tap_ring(sketch, "p", grid.grown(grid.scaled(extent), wells.TAP // 2))
        if intent.grounds[:1] == (net,):
            for column in range(left, right + 1, 2):
                sketch.via(net, MET1, column, bottom)
                sketch.via(net, MET2, column, bottom)
            # The ring is too thin to carry the supply, so wires must go to the rail.
            for side in ((x, bottom + RAIL_TRACKS, x, top) for x in (left, right)):
                sketch.keep_out[MET1].append(grid.grown(grid.scaled(side), 5))
            sketch.keep_out[MET1].append(grid.grown(grid.scaled((left, top, right, top)), 5))
    return sketch.finish([], open_below=True, extent=extent), pins

"""What goes round the placed cells: a substrate ring, and supply rails along bottom and top."""

from layouts.intent import BOTTOM, SUPPLY_TRACKS, TOP, Intent
from pdk_cells import grid, wells
from pdk_cells.cell_builder import CellBuilder
from pdk_cells.cell_layout import CellLayout, Label
from pdk_cells.contacts import cuts
from pdk_cells.grid import FREE, MET1, MET2, MET3, MET4, PITCH, WIDTHS, Box

RAIL_TRACKS = SUPPLY_TRACKS
#: The ring and a free track inside it.
_RING = 2
#: The ring is tied to its rail at every so many tracks, but not this near a pin on the axis.
_TIES, _PIN_ROOM = 12, 6


def margins(intent: Intent, channel: int) -> Box:
    """The tracks that the frame adds to the left, bottom, right and top of the cells."""
    side = _RING + channel // 2
    below, above = (side + (it in intent.pins.values()) for it in (BOTTOM, TOP))
    return side, below, side, above


def headroom(cell: CellLayout, intent: Intent) -> tuple[int, int]:
    """What a cell needs beyond the margins, below and above it. Most can lie under the rails."""
    mesh = cell.mesh
    if not (mesh.blocked[MET3:] | (mesh.owner[MET3:] != FREE)).any():
        return 0, 0
    below, above = (sum(map(intent.width, nets)) for nets in (intent.grounds, intent.supplies))
    return max(below - _RING, 0), max(above - _RING, 0)


def draw_frame(name: str, extent: Box, intent: Intent) -> tuple[CellLayout, list[Label]]:
    """The frame whose outermost nodes are `extent`, and the pins on its rails."""
    sketch, pins = CellBuilder(name), []
    left, bottom, right, top = extent
    for nets, row, step in ((intent.grounds, bottom, 1), (intent.supplies, top, -1)):
        for net in nets:
            rows = range(row, row := row + step * intent.width(net), step)
            rail = (left, min(rows), right, max(rows))
            sketch.wire(net, MET4, rail)
            for column, track in ((column, track) for column in (left, right) for track in rows):
                sketch.via(net, MET3, column, track)
            shape = grid.grown(grid.scaled(rail), WIDTHS[MET4] // 2)
            pins.append(Label(net, MET4, left * PITCH, (shape[1] + shape[3]) // 2, 180, shape))

    if net := intent.substrate or "":
        sides = [(left, y, right, y) for y in (bottom, top)]
        for side in sides + [(x, bottom + 1, x, top - 1) for x in (left, right)]:
            sketch.wire(net, MET1, side)
            sketch.box("mcon", *cuts("mcon", grid.grown(grid.scaled(side), 85), PITCH))
        wells.tap_ring(sketch, "p", grid.grown(grid.scaled(extent), wells.TAP // 2))
        if intent.grounds[:1] == (net,):
            axes = [intent.axes.get(pin, 0) for pin, side in intent.pins.items() if side == BOTTOM]
            between = range(left + _TIES, right - _TIES // 2, _TIES)
            ties = [x for x in between if all(abs(x - axis) > _PIN_ROOM for axis in axes)]
            for column in (left, *ties, right):
                for level in (MET1, MET2, MET3):
                    sketch.via(net, level, column, bottom)
            # The ring is too thin to carry the supply, so wires must go to the rail.
            for side in ((x, bottom, x, top) for x in (left, right)):
                sketch.keep_out[MET1].append(grid.grown(grid.scaled(side), 5))
            for side in sides:
                sketch.keep_out[MET1].append(grid.grown(grid.scaled(side), 5))
    return sketch.finish([], open_below=True, extent=extent), pins

"""What goes round the placed cells: a substrate ring, and supply rails along bottom and top."""

from collections.abc import Sequence

from layouts.intent import BOTTOM, TOP, Intent
from layouts.place.spacing import Edges, gaps_between
from pdk_cells.drawing import wells
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout, Instance, Label
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import FREE, MET1, MET2, MET3, MET4, PITCH, WIDTHS, Box

#: The ring is tied to its rail at every so many tracks, but not this near a pin on the axis.
_TIES, _PIN_ROOM = 12, 6


def margins(intent: Intent, aisle: int) -> Box:
    """The most tracks that the frame adds to the left, bottom, right and top of the cells."""
    side = 2 + aisle // 2
    return side, side + (BOTTOM in intent.pins.values()), side, side + (TOP in intent.pins.values())


def headroom(cell: CellLayout, intent: Intent) -> tuple[int, int]:
    """The tracks that a cell needs between it and the ring, below and above, to clear the rails.

    Most cells keep off the thick metals, and so can lie under them.
    """
    mesh = cell.mesh
    if not (mesh.blocked[MET3:] | (mesh.owner[MET3:] != FREE)).any():
        return 0, 0
    below, above = (sum(map(intent.width, nets)) for nets in (intent.grounds, intent.supplies))
    return max(below - 1, 0), max(above - 1, 0)


def outline(placed: Sequence[Instance], rooms: Sequence[Box], intent: Intent, aisle: int) -> Box:
    """The corner nodes of the closest frame round some cells, each of which takes its room."""
    sample = Instance(draw_frame("ring", (0, 0, 8, 8), Intent(substrate="ring"))[0], 0, 0)
    ring, boxes = Edges.of(sample.extent, [sample]), []
    for instance, room in zip(placed, rooms, strict=True):
        across, up = gaps_between([Edges.of(instance.extent, [instance]), ring])[0][
            :, 0, 1
        ].tolist()
        (left, bottom, right, top), (below, above) = (
            instance.extent,
            headroom(instance.cell_layout, intent),
        )
        boxes += [
            room,
            (left - across, bottom - max(up, below), right + across, top + max(up, above)),
        ]
    left, bottom, right, top = grid.grown(grid.hull(boxes), 1 + aisle // 2)
    guarded = [side for net, side in intent.pins.items() if net in intent.guards]
    return left, bottom - (BOTTOM in guarded), right, top + (TOP in guarded)


def draw_frame(name: str, extent: Box, intent: Intent) -> tuple[CellLayout, list[Label]]:
    """The frame whose outermost nodes are `extent`, and the pins on its rails."""
    builder, pins = CellBuilder(name), []
    left, bottom, right, top = extent
    for nets, row, step in ((intent.grounds, bottom, 1), (intent.supplies, top, -1)):
        for net in nets:
            rows = range(row, row := row + step * intent.width(net), step)
            rail = (left, min(rows), right, max(rows))
            builder.wire(net, MET4, rail)
            for column, track in ((column, track) for column in (left, right) for track in rows):
                builder.via(net, MET3, column, track)
            shape = grid.grown(grid.scaled(rail), WIDTHS[MET4] // 2)
            pins.append(Label(net, MET4, left * PITCH, (shape[1] + shape[3]) // 2, 180, shape))

    if net := intent.substrate or "":
        wells.guard_ring(builder, net, extent)
        if intent.grounds[:1] == (net,):
            axes = [intent.axes.get(pin, 0) for pin, side in intent.pins.items() if side == BOTTOM]
            between = range(left + _TIES, right - _TIES // 2, _TIES)
            ties = [x for x in between if all(abs(x - axis) > _PIN_ROOM for axis in axes)]
            for column in (left, *ties, right):
                for level in (MET1, MET2, MET3):
                    builder.via(net, level, column, bottom)
            # The ring is too thin to carry the supply, so wires must go to the rail.
            sides = [(x, bottom, x, top) for x in (left, right)]
            for side in sides + [(left, y, right, y) for y in (bottom, top)]:
                builder.keep_out[MET1].append(grid.grown(grid.scaled(side), 5))
    return builder.finish([], open_below=True, extent=extent), pins

"""A Tiny Tapeout tile: a circuit laid out inside a slot's frame and wired to its pins."""

from collections.abc import Mapping
from dataclasses import replace

from layouts.chip.closed_cell import as_closed_cell, clear_of_its_vias, labels_of
from layouts.flow import lay_out
from layouts.intent import Intent
from layouts.layout import Layout
from layouts.route.connection import connect
from pdk_cells.common.errors import LayoutError
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import Instance, Label
from pdk_cells.generators.block_layout import draw
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET3, MET4, PITCH, WIDTHS, Box
from pdk_cells.shuttles.tinytapeout import ANALOG, GROUND, OUTPUTS, TIE_LENGTH, Slot
from topologies.circuit import Circuit
from topologies.shuttles.tinytapeout import Tile

#: In tracks: a power stripe and the gap beside it, and what the pins' wires take above and below.
_STRIPE, _FOOT, _HEAD = 4, 7, 6
#: A channel takes about this many times the area of its cells.
_WITH_WIRES = 1.55
_HALF = WIDTHS[MET4] // 2


def room_um(slot: Slot) -> tuple[float, float]:
    """The width and height that a slot leaves for the circuit."""
    left, bottom, right, top = _room(slot)
    return (right - left + 1) * PITCH / 1000, (top - bottom + 1) * PITCH / 1000


def likely_area_um2(tile: Tile) -> float:
    """About the room that a standalone channel's tile needs."""
    shapes = (draw(block).mesh.owner.shape for block in tile.circuit.blocks())
    return _WITH_WIRES * sum(columns * rows for _, columns, rows in shapes) * (PITCH / 1000) ** 2


def _axis_um(circuit: Circuit) -> float:
    """The height of the cells that must stand one above the other, on the axis."""
    blocks = circuit.blocks()
    central = (blocks[a] for a, b in Intent.of(circuit, blocks).mirrored_cells if a == b)
    return sum(draw(block).mesh.owner.shape[2] + 2 for block in central) * PITCH / 1000


def lay_out_tile(tile: Tile) -> Layout:
    """The whole tile. If the circuit does not fit, `LayoutError` says by how much."""
    slot, room = tile.slot, room_um(tile.slot)
    # The placer can cut an axis that is somewhat too tall. A longer one must lie along the slot.
    turned = _axis_um(tile.circuit) > 1.5 * room[1]
    core = lay_out(tile.circuit, outline_um=(room[1], room[0]) if turned else room)
    size = core.size_um[::-1] if turned else core.size_um
    over = [
        f"{got - most:.1f} µm too {what}"
        for got, most, what in zip(size, room, ("wide", "tall"), strict=True)
        if got > most
    ]
    if over:
        offered, taken = (f"{w:.1f} × {h:.1f} µm" for w, h in (room, size))
        raise LayoutError(
            f"it does not fit the {slot.tiles} slot, which has room for {offered}: "
            f"with its buffers it takes {taken}, which is {' and '.join(over)}"
        )
    signals = {net: pin for net, pin in tile.pin_of.items() if pin not in slot.power}
    cell = as_closed_cell(core.cell_layout, f"{tile.name}_core", tile.pin_of if turned else signals)
    corner, own = _room(slot), Instance(cell, 0, 0, transposed=turned).extent
    cell = clear_of_its_vias(cell)
    placed = Instance(cell, corner[0] - own[0], corner[1] - own[1], transposed=turned)

    builder, extent = CellBuilder(f"{tile.name}_frame"), _extent(slot)
    # Upright rails are joined to the stripes by the router.
    pins = (label for label in labels_of(placed, tile.pin_of) if label.facing and not turned)
    rails = {tile.pin_of[label.net]: label.box for label in pins}
    labels = _stripes(builder, slot, rails) + _pins(builder, slot, set(signals.values()))
    frame = Instance(builder.finish([], open_below=True, extent=extent), 0, 0)
    wide = Intent(grounds=slot.power[:1], supplies=slot.power[1:]) if turned else Intent()
    cell_layout = connect(tile.netlist(), [placed, frame], extent, wide, labels)
    inner = [label for label in labels_of(placed) if tile.pin_of.get(label.net) != label.net]
    shapes = {**cell_layout.shapes, "boundary": grid.region_of([slot.box])}
    return Layout(replace(cell_layout, shapes=shapes, labels=(*labels, *inner)))


def _extent(slot: Slot) -> Box:
    return 1, 1, grid.below(slot.box[2]) - 1, grid.below(slot.box[3]) - 1


def _room(slot: Slot) -> Box:
    _, _, right, top = _extent(slot)
    return 3 + _STRIPE * len(slot.power), _FOOT, right - 2, top - _HEAD


def _stripes(builder: CellBuilder, slot: Slot, rails: Mapping[str, Box]) -> list[Label]:
    """The power stripes down the left side, each joined to its rail on met3."""
    labels, top = [], _extent(slot)[3]
    for i, net in enumerate(slot.power):
        first = 2 + _STRIPE * i
        stripe = (first, 5, first + _STRIPE - 2, top - (2 if net == GROUND else 4))
        builder.wire(net, MET4, stripe)
        shape = grid.grown(grid.scaled(stripe), _HALF)
        labels.append(Label(net, MET4, (first + 1) * PITCH, top // 2 * PITCH, 90, shape))
        if net in rails:
            end, low, _, high = (side // PITCH for side in grid.grown(rails[net], -_HALF))
            builder.wire(net, MET3, (first, low, end, high))
            for column in range(first, stripe[2] + 1):
                for row in range(low, high + 1):
                    builder.via(net, MET3, column, row)
    return labels


def _pins(builder: CellBuilder, slot: Slot, used: set[str]) -> list[Label]:
    """Every signal pin: a stub onto the grid if it is used, and a tie to ground on an output."""
    labels, top = [], _extent(slot)[3]
    bar = (top - 2) * PITCH
    tied = [name for name in OUTPUTS if name not in used]  # those in use are the rightmost
    builder.wire(GROUND, MET4, (2, top - 2, grid.above(slot.pins[tied[0]][2]), top - 2))
    builder.keep_out[MET4].append((0, 0, slot.box[2], 2 * PITCH))
    for name, box in slot.pins.items():
        left, bottom, right, head = box
        x, y = (left + right) // 2, (bottom + head) // 2
        labels.append(Label(name, MET4, x, y, 270 if name in ANALOG else 90, box))
        builder.box("met4", box)
        if name in tied:
            builder.box("met4", (left, bar, right, bottom))
            builder.box("met4.res", (left, bottom - 300 - TIE_LENGTH, right, bottom - 300))
        elif name in used:
            column = round(x / PITCH)
            rows = (2, 4) if name in ANALOG else (top - 1, top - 4)
            landing = grid.around(column * PITCH, rows[0] * PITCH, WIDTHS[MET4])
            edge = head if name in ANALOG else bottom
            builder.box("met4", grid.hull([landing, (left, edge, right, edge)]))
            builder.wire(name, MET4, (column, rows[0], column, rows[1]))
    return labels

"""A channel array: the amplifier's cell and a cell with its share of the buses, both repeated.

Supply rails cross each row on met4, and meet met2 straps in the street right of each
channel. Every other shared net is a mesh of met2 beside the channels and met1 below them. So met3
and met4 are free in the streets, for the wires to each channel's own pins.
"""

from collections import defaultdict
from pathlib import Path

import klayout.db as kdb

from layouts.flow import lay_out
from layouts.layout import Layout
from pdk_cells.common.errors import LayoutError
from pdk_cells.drawing.cell_layout import Label, add_label, write_layout
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import CUT_SIDES, LEVELS, MET1, MET2, MET3, MET4, PITCH, WIDTHS, Box
from pdk_cells.sky130.layers import CUTS, LAYERS, pin_layer
from topologies.chip.array import Array
from topologies.circuit import Role

#: In tracks: the clear lane beside a channel's pins, a signal bus and a supply strap with gaps.
_LANE, _BUS, _STRAP = 3, 2, 4
_EDGE = PITCH // 2


def write_array(array: Array, path: Path) -> Path:
    """Write the array's GDS, with its lower left corner on the origin."""
    channel, layout = lay_out(array.circuit, outline_um=_room_um(array)), kdb.Layout()
    boxes, shared, outline = _buses(array, channel)
    cell, buses = channel.cell_layout.cell(layout), layout.create_cell(f"{array.name}_buses")
    for layer, found in boxes.items():
        buses.shapes(layout.layer(*LAYERS[layer])).insert(grid.region_of(found).merged())
    top = layout.create_cell(array.name)
    width, height = outline.width(), outline.height()
    full, rest = divmod(array.channels, array.columns)

    def place(i: int) -> kdb.Trans:
        row, column = divmod(i, array.columns)
        return kdb.Trans(column * width - outline.left, row * height - outline.bottom)

    steps = kdb.Vector(width, 0), kdb.Vector(0, height)
    for first, columns, rows in ((0, array.columns, full), (array.channels - rest, rest, 1)):
        for part in (cell, buses) if columns else ():
            top.insert(kdb.CellInstArray(part.cell_index(), place(first), *steps, columns, rows))
    order = array.pins
    for pin in (*(channel.pins[net] for net in array.own), *shared):
        metal, own = LEVELS[pin.level], pin.net in array.own
        for i in range(array.channels if own else 1):
            text = kdb.Text(f"{pin.net}[{i}]" if own else pin.net, pin.x, pin.y)
            add_label(top, metal, text.transformed(place(i)), order)
            for drawn in (pin_layer(metal), LAYERS[metal]):
                top.shapes(layout.layer(*drawn)).insert(kdb.Box(*pin.box).transformed(place(i)))
    whole = kdb.Box(0, 0, array.columns * width, array.rows * height)
    top.shapes(layout.layer(*LAYERS["boundary"])).insert(whole)
    return write_layout(layout, path)


def _shared(array: Array) -> tuple[list[str], list[str]]:
    """The nets that have rails, and the other shared ones."""
    rails = [pin.name for pin in array.circuit.pins_of(Role.GROUND, Role.SUPPLY)]
    return rails, [net for net in array.shared if net not in rails]


def _room_um(array: Array) -> tuple[float, float] | None:
    """What the pitch leaves for the amplifier."""
    rails, buses = map(len, _shared(array))
    streets = (2 * _LANE + _BUS * buses + _STRAP * rails, _BUS * buses + 1)
    return array.pitch_um and (
        array.pitch_um[0] - streets[0] * PITCH / 1000,
        array.pitch_um[1] - streets[1] * PITCH / 1000,
    )


def _buses(array: Array, channel: Layout) -> tuple[dict[str, list[Box]], list[Label], kdb.Box]:
    """The metal round one channel by layer, the shared pins on it, and the outline of both."""
    rails, buses = _shared(array)
    pins, (left, bottom, right, top) = channel.pins, channel.cell_layout.mesh.extent

    # Each bus runs on the side where the amplifier has its pin.
    columns, west, east = {}, left - _LANE, right + _LANE
    for net in buses:
        if pins[net].facing:
            columns[net] = (west := west - _BUS) + 1
        else:
            columns[net] = (east := east + _BUS) - 1
    extent = (west, bottom - _BUS * len(buses) - 1, east + _STRAP * len(rails), top)
    outline = _outline(extent, array.pitch_um)
    x0, y0, x1, y1 = outline.left, outline.bottom, outline.right, outline.top

    boxes: dict[str, list[Box]] = defaultdict(list)
    labels = []
    half = WIDTHS[MET2] // 2

    def via(level: int, x: int, y: int) -> None:
        boxes[CUTS[level]].append(grid.around(x, y, CUT_SIDES[level]))

    for i, net in enumerate(buses):
        x, y, pin = columns[net] * PITCH, (bottom - _BUS * (i + 1)) * PITCH, pins[net]
        boxes["met1"].append((x0, y - half, x1, y + half))
        boxes["met2"].append((x - half, y0, x + half, y1))
        boxes["met3"].append(grid.hull([pin.box, grid.around(x, pin.y, WIDTHS[MET3])]))
        via(MET1, x, y)
        via(MET2, x, pin.y)
        labels.append(Label(net, MET2, x, y0 + half, 270, (x - half, y0, x + half, y0 + PITCH)))
    for i, net in enumerate(rails):
        x, pin = (east + 2 + _STRAP * i) * PITCH, pins[net]
        start, low, end, high = pin.box
        boxes["met2"].append((x - PITCH - half, y0, x + PITCH + half, y1))
        boxes["met3"].append(grid.around(x, pin.y, 2 * PITCH + WIDTHS[MET3], high - low))
        boxes["met4"] += [(x0, low, start, high), (end, low, x1, high)]
        for level in (MET3, MET4):
            for dx in (-PITCH, 0, PITCH):
                for y in range(low + WIDTHS[MET4] // 2, high, PITCH):
                    via(level - 1, x + dx, y)
        labels.append(Label(net, MET4, x0 + _EDGE, pin.y, 180, (x0, low, x0 + PITCH, high)))
    return boxes, labels, outline


def _outline(extent: Box, pitch_um: tuple[float, float] | None) -> kdb.Box:
    """The box round some nodes, widened to the right and upward to the pitch."""
    box = kdb.Box(*grid.grown(grid.scaled(extent), _EDGE))
    if pitch_um is None:
        return box
    width, height = (round(side * 200) * 5 for side in pitch_um)
    if width < box.width() or height < box.height():
        raise LayoutError(
            f"a channel does not fit the pitch of {pitch_um[0]:g} × {pitch_um[1]:g} µm: with its "
            f"buses it takes {box.width() / 1000:g} × {box.height() / 1000:g} µm"
        )
    return kdb.Box(box.left, box.bottom, box.left + width, box.bottom + height)

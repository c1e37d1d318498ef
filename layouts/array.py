"""A channel array: one cell, the amplifier with its share of the buses, repeated by abutment.

Supply rails cross each row on met3 and met4, and meet met2 straps in the street right of each
channel. Every other shared net is a mesh of met2 beside the channels and met1 below them. So met3
and met4 are free in the streets, for the wires to each channel's own pins.
"""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import klayout.db as kdb

from layouts.layout import lay_out
from layouts.sealed import labels_of, sealed
from pdk_cells import grid
from pdk_cells.drawing import Drawing, Instance, Label, write_layout
from pdk_cells.errors import LayoutError
from pdk_cells.grid import CUT_SIDES, LEVELS, MET1, MET2, MET3, MET4, PITCH, WIDTHS, Box, Mesh
from pdk_cells.sky130.layers import CUTS, LAYERS, label_layer, pin_layer
from topologies.array import Array
from topologies.circuit import Role

#: In tracks: the clear lane beside a channel's pins, a signal bus and a supply strap with gaps.
_LANE, _BUS, _STRAP = 3, 2, 4
_EDGE = PITCH // 2


def write_array(array: Array, path: Path) -> Path:
    """Write the array's GDS, with its lower left corner on the origin."""
    channel, outline = _channel(array)
    layout = kdb.Layout()
    cell, top = channel.cell(layout), layout.create_cell(array.name)
    width, height = outline.width(), outline.height()
    full, rest = divmod(array.channels, array.columns)

    def place(i: int) -> kdb.Trans:
        row, column = divmod(i, array.columns)
        return kdb.Trans(column * width - outline.left, row * height - outline.bottom)

    steps = kdb.Vector(width, 0), kdb.Vector(0, height)
    for first, columns, rows in ((0, array.columns, full), (array.channels - rest, rest, 1)):
        if columns:
            top.insert(kdb.CellInstArray(cell.cell_index(), place(first), *steps, columns, rows))
    own = array.own
    for pin in (label for label in channel.labels if label.facing is not None):
        metal = LEVELS[pin.level]
        places = range(0, array.channels, array.columns) if pin.level == MET4 else range(1)
        for i in range(array.channels) if pin.net in own else places:
            text = kdb.Text(f"{pin.net}[{i}]" if pin.net in own else pin.net, pin.x, pin.y)
            top.shapes(layout.layer(*label_layer(metal))).insert(text.transformed(place(i)))
            for layer in (pin_layer(metal), LAYERS[metal]):
                top.shapes(layout.layer(*layer)).insert(kdb.Box(*pin.box).transformed(place(i)))
    whole = kdb.Box(0, 0, array.columns * width, array.rows * height)
    top.shapes(layout.layer(*LAYERS["boundary"])).insert(whole)
    return write_layout(layout, path)


def _channel(array: Array) -> tuple[Drawing, kdb.Box]:
    """The cell that is repeated, and its outline."""
    circuit = array.circuit
    rails = [pin.name for pin in circuit.pins_of(Role.GROUND, Role.SUPPLY)]
    buses = [net for net in array.shared if net not in rails]
    spare = (2 * _LANE + _BUS * len(buses) + _STRAP * len(rails), _BUS * len(buses) + 1)
    room = array.pitch_um and (
        array.pitch_um[0] - spare[0] * PITCH / 1000,
        array.pitch_um[1] - spare[1] * PITCH / 1000,
    )
    core = lay_out(circuit, outline_um=room)
    pins, (left, bottom, right, top) = core.pins, core.drawing.mesh.extent

    # Each bus runs on the side where the amplifier has its pin.
    columns, west, east = {}, left - _LANE, right + _LANE
    for net in buses:
        if pins[net].facing:
            columns[net] = (west := west - _BUS) + 1
        else:
            columns[net] = (east := east + _BUS) - 1
    extent = (west, bottom - spare[1], east + _STRAP * len(rails), top)
    outline = _outline(extent, array.pitch_um)
    x0, y0, x1, y1 = outline.left, outline.bottom, outline.right, outline.top

    boxes: dict[str, list[Box]] = defaultdict(list)
    labels = labels_of(Instance(core.drawing, 0, 0), array.own)
    labels = [label for label in labels if label.net not in array.shared]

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
        rail = (x0, pin.box[1], x1, pin.box[3])
        boxes["met2"].append((x - PITCH - half, y0, x + PITCH + half, y1))
        for level in (MET3, MET4):
            boxes[LEVELS[level]].append(rail)
            for dx in (-PITCH, 0, PITCH):
                for dy in (-PITCH, 0, PITCH):
                    via(level - 1, x + dx, pin.y + dy)
        labels.append(replace(pin, shape=rail))
    boxes["boundary"].append((x0, y0, x1, y1))
    shapes = {layer: grid.region_of(found).merged() for layer, found in boxes.items()}
    inside = Instance(sealed(core.drawing, f"{circuit.name}_core", {}), 0, 0)
    netlist, mesh = core.drawing.netlist, Mesh.over(extent)
    return Drawing(netlist, shapes, mesh, (), (), tuple(labels), (inside,)), outline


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

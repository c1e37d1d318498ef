"""A channel array: the amplifier's cell and a cell with its share of the buses, both repeated.

Supply rails cross each row on met4, and meet met2 straps in the street right of each
channel. Every other shared net is a mesh of met2 beside the channels and met1 below them. So met3
and met4 are free in the streets, for the wires to each channel's own pins.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import klayout.db as kdb

from layouts.layout import Layout
from pdk_cells.common.errors import LayoutError
from pdk_cells.drawing.cell_layout import CellLayout, Label, add_label
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import (
    CUT_SIDES,
    LEVELS,
    MET1,
    MET2,
    MET3,
    MET4,
    PITCH,
    WIDTHS,
    Box,
    Mesh,
)
from pdk_cells.sky130.layers import CUTS, LAYERS, pin_layer
from topologies.chip.array import own_pins, shared_pins
from topologies.circuit import Circuit, Role

#: In tracks: the clear lane beside a channel's pins, a signal bus and a supply strap with gaps.
_LANE, _BUS, _STRAP = 3, 2, 4
_EDGE = PITCH // 2


@dataclass(frozen=True, eq=False)
class _ArrayCell(CellLayout):
    """The top cell. Its pitch need not lie on the routing grid, so it has no tracks of its own."""

    channel: CellLayout = field(kw_only=True)
    #: The metal round one channel, by layer, and the outline of both.
    buses: Mapping[str, list[Box]] = field(kw_only=True)
    outline: kdb.Box = field(kw_only=True)
    channels: int = field(kw_only=True)
    columns: int = field(kw_only=True)

    def cell(self, layout: kdb.Layout) -> kdb.Cell:
        """Add the array to a layout. The channel's cell keeps its labels."""
        channel, buses = self.channel.cell(layout), layout.create_cell(f"{self.name}_buses")
        for layer, boxes in self.buses.items():
            buses.shapes(layout.layer(*LAYERS[layer])).insert(grid.region_of(boxes).merged())
        top, (full, rest) = layout.create_cell(self.name), divmod(self.channels, self.columns)
        steps = kdb.Vector(self.outline.width(), 0), kdb.Vector(0, self.outline.height())
        for first, columns, rows in ((0, self.columns, full), (self.channels - rest, rest, 1)):
            at = kdb.Trans(_shift(first, self.columns, self.outline))
            for part in (channel, buses) if columns else ():
                top.insert(kdb.CellInstArray(part.cell_index(), at, *steps, columns, rows))
        for pin in self.labels:
            metal = LEVELS[pin.level]
            add_label(top, metal, kdb.Text(pin.net, pin.x, pin.y), self.netlist.pins)
            for drawn in (pin_layer(metal), LAYERS[metal]):
                top.shapes(layout.layer(*drawn)).insert(kdb.Box(*pin.box))
        top.shapes(layout.layer(*LAYERS["boundary"])).insert(self.shapes["boundary"].bbox())
        return top


def lay_out_array(array: Circuit, channel: Layout) -> Layout:
    """The array of a channel's layout, with its lower left corner on the origin."""
    assert array.grid
    count, columns = len(array.channels), array.grid.columns
    buses, shared, outline = _buses(array, channel, array.grid.pitch_um)
    labels = [
        _moved(pin, instance.net(pin.net), _shift(number, columns, outline))
        for pin in map(channel.pins.__getitem__, own_pins(array))
        for number, instance in enumerate(array.channels)
    ]
    labels += [_moved(pin, pin.net, _shift(0, columns, outline)) for pin in shared]
    whole = (0, 0, columns * outline.width(), array.grid.rows(count) * outline.height())
    cell = _ArrayCell(
        netlist=array.netlist(),
        shapes={"boundary": grid.region_of([whole])},
        mesh=Mesh.over((0, 0, 0, 0)),
        nets=(),
        terminals=(),
        labels=tuple(labels),
        channel=channel.cell_layout,
        buses=buses,
        outline=outline,
        channels=count,
        columns=columns,
    )
    return Layout(cell)


def room_um(array: Circuit) -> tuple[float, float] | None:
    """What the pitch leaves for the amplifier."""
    if not (pitch_um := array.grid and array.grid.pitch_um):
        return None
    rails, buses = map(len, _shared(array))
    streets = (2 * _LANE + _BUS * buses + _STRAP * rails, _BUS * buses + 1)
    return pitch_um[0] - streets[0] * PITCH / 1000, pitch_um[1] - streets[1] * PITCH / 1000


def _shift(number: int, columns: int, outline: kdb.Box) -> kdb.Vector:
    """From a channel's own origin to its place."""
    row, column = divmod(number, columns)
    x, y = column * outline.width(), row * outline.height()
    return kdb.Vector(x - outline.left, y - outline.bottom)


def _moved(pin: Label, net: str, by: kdb.Vector) -> Label:
    left, bottom, right, top = pin.box
    shape = (left + by.x, bottom + by.y, right + by.x, top + by.y)
    return replace(pin, net=net, x=pin.x + by.x, y=pin.y + by.y, shape=shape)


def _shared(array: Circuit) -> tuple[list[str], list[str]]:
    """The nets that have rails, and the other shared ones."""
    rails = [pin.name for pin in array.pins_of(Role.GROUND, Role.SUPPLY)]
    return rails, [net for net in shared_pins(array) if net not in rails]


def _buses(
    array: Circuit, channel: Layout, pitch_um: tuple[float, float] | None
) -> tuple[dict[str, list[Box]], list[Label], kdb.Box]:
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
    outline = _outline(extent, pitch_um)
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

"""A chip in Caravan's wrapper, under the bare pads, with a lead from each pin to a pad.

Inputs come down from the top on met3, over a floor of their guard. Other signals come up the sides
and over them on met5, and the supply comes up the left on met4. No two leads of a kind cross.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from pathlib import Path
from statistics import median

import klayout.db as kdb

from layouts.flow import lay_out
from pdk_cells.common.errors import LayoutError
from pdk_cells.drawing.cell_layout import add_label, write_layout
from pdk_cells.generators import esd
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cuts
from pdk_cells.geometry.grid import PITCH, Box
from pdk_cells.shuttles import caravan
from pdk_cells.shuttles.caravan import HEIGHT, WIDTH
from pdk_cells.sky130.layers import LAYERS, METALS, pin_layer
from topologies.circuit import Circuit
from topologies.shuttles.caravan import inputs_of, others_of

#: All in nanometres. The margins that the leads take beside the chip, and the room under them.
_LEFT, _RIGHT, _HIGHEST, _LOWEST = 185_000, 75_000, 3_375_000, 50_000
#: An input's lead, its floor, and the pitch of those.
_LEAD, _FLOOR, _LEAD_PITCH = 6000, 18_000, 24_000
#: Another signal's lead, their pitch, the outermost on each side, and the side of a stack of vias.
_WIRE, _WIRE_PITCH, _OUTERMOST, _LANDING = 3000, 6000, (110_000, WIDTH - 20_000), 3600
#: The inputs turn this far above the chip, clear of all other leads, which they then only cross.
_ABOVE = 4 * _LANDING + len(caravan.LEFT_PADS) * _WIRE_PITCH + _LEAD_PITCH
#: The left and the right of each rail's feed.
_FEEDS = {esd.SUPPLY: (10_000, 50_000), esd.GROUND: (55_000, 95_000)}
#: How far inside its edge a lead from a bare pad on the left or the right turns down.
_TURN = 35_000
Point = tuple[int, int]


def write_wrapper(chip: Circuit, path: Path) -> dict[str, str]:
    """Write the wrapper's GDS. Gives its pin for each of the chip's that has one."""
    room = (WIDTH - _LEFT - _RIGHT) / 1000
    cell_layout = lay_out(chip).cell_layout
    left, bottom, right, top = grid.scaled(cell_layout.mesh.extent)
    inputs, roof = inputs_of(chip), _HIGHEST - _LEAD_PITCH * len(inputs_of(chip)) - _ABOVE
    if right - left > room * 1000 or top - bottom > roof - _LOWEST:
        raise LayoutError(
            f"{chip.name} takes {(right - left) / 1000:.0f} × {(top - bottom) / 1000:.0f} µm, and "
            f"Caravan has room for {room:.0f} × {(roof - _LOWEST) / 1000:.0f} µm"
        )
    columns = {label.net: label.x for label in cell_layout.labels if label.facing is not None}
    inputs.sort(key=columns.__getitem__)
    pads, x = pads_and_shift([columns[net] for net in inputs], _LEFT - left, WIDTH - _RIGHT - right)
    y = roof - top
    leads = _Leads(caravan.pins(), {net: column + x for net, column in columns.items()}, roof)
    leads.inputs(inputs, pads, {port.net for port in chip.ports if port.follower})
    leads.others(others_of(chip), inputs)
    port = chip.ports[0]
    leads.feed(port.supply, caravan.SUPPLY, esd.SUPPLY, (x, y))
    leads.feed(port.ground, caravan.GROUND, esd.GROUND, (x, y))

    layout = kdb.Layout()
    cell, wrapper = cell_layout.cell(layout), layout.create_cell(caravan.WRAPPER)
    for metal in METALS:  # only a top cell carries labels
        cell.clear(layout.layer(*pin_layer(metal)))
        cell.clear(layout.layer(LAYERS[metal][0], 5))
    wrapper.insert(kdb.CellInstArray(cell.cell_index(), kdb.Trans(x, y)))
    for label in (label for label in cell_layout.labels if label.net not in leads.pad_of):
        add_label(wrapper, METALS[label.level], kdb.Text(label.net, label.x + x, label.y + y), ())
    order = list(leads.pins)
    for name, shapes in leads.pins.items():
        for metal, box in shapes:
            leads.boxes[metal].append(box)
        metal, box = shapes[0]
        add_label(wrapper, metal, kdb.Text(name, *_middle(box)), order)
        wrapper.shapes(layout.layer(*pin_layer(metal))).insert(kdb.Box(*box))
    leads.boxes["boundary"].append((0, 0, WIDTH, HEIGHT))
    for layer, boxes in leads.boxes.items():
        wrapper.shapes(layout.layer(*LAYERS[layer])).insert(grid.region_of(boxes).merged())
    write_layout(layout, path)
    return {net: leads.pad_of[net] for net in chip.pins if net in leads.pad_of}


def pads_and_shift(columns: Sequence[int], least: int, most: int) -> tuple[tuple[str, ...], int]:
    """The bare pads for inputs at some columns, and the chip's shift, that give the shortest leads.

    The power pads are taken only when no others are left.
    """
    pins = caravan.pins()
    turns = {pad: _turn(pins[pad]) for pad in reversed(caravan.BARE_PADS)}

    def judged(pads: tuple[str, ...]) -> tuple[int, int, tuple[str, ...], int]:
        runs = [turns[pad] - column for pad, column in zip(pads, columns, strict=True)]
        shift = min(max(sum(runs) // (5 * len(runs) or 1) * 5, least), most)
        powered = sum(pad in caravan.POWER_PADS for pad in pads)
        return powered, sum((run - shift) ** 2 for run in runs), pads, shift

    return min(map(judged, combinations(turns, len(columns))))[2:]


def _turn(pad: caravan.Shapes) -> int:
    """Where the lead from a bare pad runs down."""
    return min(max(_middle(pad[0][1])[0], _TURN), WIDTH - _TURN)


def _middle(box: Box) -> Point:
    return (box[0] + box[2]) // 10 * 5, (box[1] + box[3]) // 10 * 5


@dataclass
class _Leads:
    """The wrapper's own metal. The chip's pins are at `columns`, along the line `roof`."""

    pins: Mapping[str, caravan.Shapes]
    columns: Mapping[str, int]
    roof: int
    boxes: dict[str, list[Box]] = field(default_factory=lambda: defaultdict(list))
    pad_of: dict[str, str] = field(default_factory=dict)

    def path(self, metal: str, width: int, points: Sequence[Point]) -> None:
        for ends in pairwise(points):
            self.boxes[metal].append(grid.hull(grid.around(x, y, width) for x, y in ends))

    def inputs(self, nets: Sequence[str], pads: Sequence[str], guarded: set[str]) -> None:
        """A lead from each input to its bare pad. Both are in order from the left."""
        for i, (net, pad) in enumerate(zip(nets, pads, strict=True)):
            x, turn, end = self.columns[net], _turn(self.pins[pad]), _middle(self.pins[pad][0][1])
            # Of two leads that run the same way, the one that starts further on lies higher.
            y = self.roof + _ABOVE + _LEAD_PITCH * (i if x > turn else len(nets) - 1 - i)
            way = [(x, y), (turn, y), (turn, min(end[1], HEIGHT - _TURN))]
            self.path("met3", _LEAD, [(x, self.roof), *way, (turn, end[1]), end])
            if net in guarded:
                self.path("met1", _FLOOR, [(x, self.roof + _FLOOR // 2 - PITCH), *way])
            self.pad_of[net] = pad

    def others(self, nets: Sequence[str], inputs: Sequence[str]) -> None:
        """Each pin takes a pad on the side where it crosses fewer inputs, while those go round."""
        nets = sorted(nets, key=self.columns.__getitem__)
        middle = median([self.columns[net] for net in inputs] or [WIDTH // 2])
        count = sum(self.columns[net] < middle for net in nets)
        count = min(max(count, len(nets) - len(caravan.RIGHT_PADS)), len(caravan.LEFT_PADS))
        sides = (
            (nets[:count], caravan.LEFT_PADS, 1),
            (nets[count:][::-1], caravan.RIGHT_PADS[::-1], -1),
        )
        for (own, pads, inward), outermost in zip(sides, _OUTERMOST, strict=True):
            for i, (net, pad) in enumerate(zip(own, pads, strict=False)):
                track = outermost + inward * _WIRE_PITCH * (len(own) - 1 - i)
                (edge, low), x = _middle(self.pins[pad][0][1]), self.columns[net]
                foot, y = (x, self.roof + 2 * _LANDING), self.roof + 4 * _LANDING + _WIRE_PITCH * i
                self.path("met3", _WIRE, [(edge + inward * 3 * _WIRE // 2, low), (track, low)])
                self.path("met3", _LEAD, [(x, self.roof), foot])
                self.path("met5", _WIRE, [(track, low), (track, y), (x, y), foot])
                for landing in (grid.around(*at, _LANDING) for at in ((track, low), foot)):
                    self.stack(landing, ("met3", "via3", "met4", "via4", "met5"))
                self.pad_of[net] = pad

    def feed(self, net: str, pin: str, rail: str, origin: Point) -> None:
        """From both of a supply's pins to the left end of its rail."""
        (left, right), (_, low, _, high) = _FEEDS[rail], grid.hull(box for _, box in self.pins[pin])
        bottom, top = (origin[1] + row * PITCH for row in esd.RAILS[rail])
        self.boxes["met3"].append((0, low, right, high))
        self.stack((left, low, right, high), ("met3", "via3", "met4"), 4 * PITCH)
        self.boxes["met4"] += [(left, low, right, top), (left, bottom, origin[0], top)]
        self.pad_of[net] = pin

    def stack(self, box: Box, layers: Sequence[str], pitch: int = 0) -> None:
        for layer in layers:
            self.boxes[layer] += (
                [box] if layer in METALS else cuts(layer, grid.grown(box, -400), pitch)
            )

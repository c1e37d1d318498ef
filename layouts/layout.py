"""From a circuit to its layout: draw the cells, place them, route them and label the nets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import klayout.db as kdb
import numpy as np

from layouts import antenna, frame
from layouts.board import Board
from layouts.intent import Intent
from layouts.joins import join_wells
from layouts.placer import place
from layouts.router import route
from pdk_cells import grid
from pdk_cells.draw import draw
from pdk_cells.drawing import Drawing, Instance, Label, Terminal
from pdk_cells.errors import InputError, LayoutError
from pdk_cells.grid import FREE, LEVELS, PITCH, Box, Mask
from pdk_cells.groups import Block, CapArray, FetGroup, block_nets
from pdk_cells.netlist import Netlist
from pdk_cells.wide_metal import WIDE_METALS, crowded_stubs, filleted
from topologies.circuit import Circuit, Role

if TYPE_CHECKING:
    import gdsfactory as gf

#: The tracks left between cells on each try.
_CHANNELS = (1, 2, 2, 3, 5)


@dataclass(frozen=True)
class Layout:
    """A placed and routed circuit."""

    drawing: Drawing

    @property
    def size_um(self) -> tuple[float, float]:
        """The width and height of the boundary."""
        left, bottom, right, top = self.drawing.mesh.extent
        return (right - left + 1) * PITCH / 1000, (top - bottom + 1) * PITCH / 1000

    @property
    def area_mm2(self) -> float:
        """The area inside the boundary."""
        width, height = self.size_um
        return round(width * height * 1e-6, 9)

    @property
    def pins(self) -> dict[str, Label]:
        """Where each pin is, in nanometres."""
        return {label.net: label for label in self.drawing.labels if label.facing is not None}

    @cached_property
    def component(self) -> "gf.Component":
        """The layout as a gdsfactory component with a port on each pin."""
        return self.drawing.component()

    def write_gds(self, path: str | Path) -> Path:
        """Write the GDS. The same circuit gives the same bytes."""
        return self.drawing.write_gds(path)


def lay_out(circuit: Circuit, *, outline_um: tuple[float, float] | None = None) -> Layout:
    """Place and route a circuit, keeping within a width and height where that can be done.

    When routing fails, or leaves a fault at a wide sheet, the cells are placed again farther apart.
    `LayoutError` names the nets that still find no way.
    """
    if circuit.pads:
        from layouts.pads import add_pads

        return add_pads(lay_out(replace(circuit, pads=False), outline_um=outline_um), circuit)
    blocks = circuit.blocks()
    if not blocks:
        raise InputError(f"{circuit.name} has no devices to lay out")
    cells = _cells(circuit, blocks)
    intent, netlist = Intent.of(circuit, blocks), circuit.netlist()
    low = [i for i, block in enumerate(blocks) if _may_lie_under(block, circuit)]
    crowded: Drawing | None = None
    for attempt, channel in enumerate(_CHANNELS):
        left, bottom, right, top = frame.margins(intent, channel)
        room = outline_um and (
            max(grid.below(outline_um[0] * 1000) - left - right, 1),
            max(grid.below(outline_um[1] * 1000) - bottom - top, 1),
        )
        under = low if attempt < 2 else ()
        instances = place(cells, intent, channel=channel, seed=attempt, outline=room, under=under)
        x0, y0, x1, y1 = grid.hull(instance.extent for instance in instances)
        if intent.symmetric:
            x0, x1 = min(x0, -x1), max(x1, -x0)
        try:
            extent = (x0 - left, y0 - bottom, x1 + right, y1 + top)
            drawing = assemble(netlist, instances, extent, intent)
        except LayoutError as error:
            failure = error
            continue
        if all(crowded_stubs(layer, drawing.flat(layer)).is_empty() for layer in WIDE_METALS):
            return Layout(drawing)
        crowded = crowded or drawing
    if crowded:  # DRC will say where
        return Layout(crowded)
    raise LayoutError(f"{circuit.name} can't be laid out: {failure}")


def _cells(circuit: Circuit, blocks: Sequence[Block]) -> list[Drawing]:
    guards = {net: guard.by for net, guard in circuit.guards.items()}
    undrawn = [net for net, guard in circuit.guards.items() if not guard.drawn]
    steady = circuit.pins_of(Role.GROUND, Role.SUPPLY, Role.REFERENCE)
    quiet = [pin.name for pin in steady if circuit.under_capacitors]
    cells = [draw(block, guards, undrawn=undrawn, quiet=quiet) for block in blocks]
    return [cell.renamed(f"{circuit.name}_{cell.name}") for cell in cells]


def _may_lie_under(block: Block, circuit: Circuit) -> bool:
    """Metal over part of a matched group would unbalance it, and a shield needs met3."""
    matched = isinstance(block, FetGroup) and len(block.fets) > 1
    shielded = any(net in circuit.guards for net in block_nets(block))
    return not (matched or shielded or isinstance(block, CapArray))


def _wired(
    extent: Box, instances: Sequence[Instance], nets: Sequence[str], intent: Intent
) -> tuple[Board, dict[str, int]]:
    """A routed board and its pins, routed again with jumpers while any gate needs one."""
    barred: dict[str, Mask] = {}
    while True:
        board = Board(extent, instances, nets)
        pins = route(board, intent, barred)
        found = antenna.jumpers(board)
        fresh = {n: found[n] for n in found if n not in (*barred, *intent.guards, *intent.rails)}
        if not fresh and (stuck := sorted(set(found) & set(barred))):
            raise LayoutError(f"{stuck[0]} has too much metal for its gates; give it a diode")
        if not fresh:
            return board, pins
        barred |= fresh


def assemble(
    netlist: Netlist, instances: Sequence[Instance], extent: Box, intent: Intent
) -> Drawing:
    """Frame and wire placed cells. The result can itself be placed, with its pins as terminals."""
    border, rail_pins = frame.draw_frame(f"{netlist.name}__frame", extent, intent)
    return connect(netlist, [*instances, Instance(border, 0, 0)], extent, intent, rail_pins)


def connect(
    netlist: Netlist,
    instances: Sequence[Instance],
    extent: Box,
    intent: Intent,
    given: Sequence[Label] = (),
) -> Drawing:
    """Wire placed cells. `given` are the labels of the pins that the cells already draw."""
    board, pins = _wired(extent, instances, netlist.pins, intent)
    mesh = board.mesh

    def label(net: str, node: int, port: bool = False) -> Label:
        level, column, row = map(int, np.unravel_index(node, mesh.owner.shape))
        x, y = (mesh.left + column) * PITCH, (mesh.bottom + row) * PITCH
        return Label(net, level, x, y, (0 if column else 180) if port else None)

    labels = [*given, *(label(net, node, True) for net, node in pins.items())]
    inner = [net for net in board.nets if net not in netlist.pins and board.terminals[net]]
    labels += [label(net, board.terminals[net][0][1][0]) for net in inner]

    routed = (mesh.owner != FREE) & ~board.fixed
    own = replace(mesh, vias=mesh.vias & ~board.fixed_vias)
    via_ends = own.vias | np.roll(own.vias, 1, axis=0)
    shapes = own.shapes((grid.dilated(routed, (1, 2)) | via_ends) & ~mesh.blocked)
    for found in (found for found in labels if found.level < len(LEVELS)):
        shapes[LEVELS[found.level]].insert(kdb.Box(*found.box))
    shapes |= join_wells(instances, intent.supplies)
    shapes["boundary"] = grid.region_of([grid.grown(grid.scaled(extent), PITCH // 2)])

    reachable = ~mesh.blocked
    reachable[grid.LI1] = False
    terminals = tuple(
        Terminal(net, np.flatnonzero((mesh.owner == board.nets.index(net)) & reachable))
        for net in netlist.pins
    )
    merged = {layer: region.merged() for layer, region in shapes.items()}
    wired = Drawing(netlist, merged, mesh, board.nets, terminals, tuple(labels), board.instances)
    return filleted(wired)

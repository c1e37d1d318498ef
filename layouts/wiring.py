"""Framing and wiring cells that have been placed, and labelling their nets."""

from collections.abc import Sequence
from dataclasses import replace

import klayout.db as kdb
import numpy as np

from layouts import antenna, frame
from layouts.intent import Intent
from layouts.router import route
from layouts.routing_grid import RoutingGrid
from layouts.well_bridges import join_wells
from pdk_cells import grid
from pdk_cells.cell_layout import CellLayout, Instance, Label, Terminal
from pdk_cells.errors import LayoutError
from pdk_cells.grid import FREE, LEVELS, PITCH, Box, Mask
from pdk_cells.netlist import Netlist
from pdk_cells.wide_metal import filleted


def _wired(
    extent: Box, instances: Sequence[Instance], nets: Sequence[str], intent: Intent
) -> tuple[RoutingGrid, dict[str, int]]:
    """A routed board and its pins, routed again with jumpers while any gate needs one."""
    barred: dict[str, Mask] = {}
    while True:
        board = RoutingGrid(extent, instances, nets)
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
) -> CellLayout:
    """Frame and wire placed cells. The result can itself be placed, with its pins as terminals."""
    border, rail_pins = frame.draw_frame(f"{netlist.name}__frame", extent, intent)
    return connect(netlist, [*instances, Instance(border, 0, 0)], extent, intent, rail_pins)


def connect(
    netlist: Netlist,
    instances: Sequence[Instance],
    extent: Box,
    intent: Intent,
    given: Sequence[Label] = (),
) -> CellLayout:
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
    wired = CellLayout(netlist, merged, mesh, board.nets, terminals, tuple(labels), board.instances)
    return filleted(wired)

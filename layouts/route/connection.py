"""Framing and routing cells that have been placed, and labelling their nets."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import klayout.db as kdb
import numpy as np

from layouts.intent import Intent
from layouts.place import frame
from layouts.route import antenna
from layouts.route.router import Crowded, route
from layouts.route.routing_grid import RoutingGrid
from layouts.route.well_bridges import join_wells
from pdk_cells.drawing.cell_layout import CellLayout, Instance, Label, Terminal
from pdk_cells.drawing.double_vias import doubled
from pdk_cells.drawing.wide_metal import WIDE_METALS, crowded_sheets, filleted
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import CUT_RULES
from pdk_cells.geometry.grid import FREE, LEVELS, PITCH, Box, Mask
from pdk_cells.parts.netlist import Netlist
from pdk_cells.sky130.rules import RULES

_JUMPER_TRIES = 3


def _wired(
    extent: Box, instances: Sequence[Instance], nets: Sequence[str], intent: Intent
) -> tuple[RoutingGrid, dict[str, int]]:
    """A routed grid and its pins. A net is routed again with jumpers if some gate needs one."""
    routing_grid, tried = RoutingGrid(extent, instances, nets), Counter[str]()
    cut_off: dict[str, list[Box]] = defaultdict(list)

    def review(wired: RoutingGrid) -> dict[str, Mask]:
        found = antenna.gates_at_risk(wired)
        fresh = {net: found[net] for net in found if net not in (*intent.guards, *intent.rails)}
        tried.update(fresh.keys())
        if stuck := sorted(net for net in fresh if tried[net] > _JUMPER_TRIES):
            raise Crowded(f"{stuck[0]} has too much metal for its gates; give it a diode")
        for net, boxes in fresh.items():
            cut_off[net] += boxes
        return {net: antenna.moats(wired, net, cut_off[net]) for net in fresh}

    return routing_grid, route(routing_grid, intent, review=review)


def flaws(cell_layout: CellLayout, intent: Intent) -> np.ndarray:
    """The columns and rows at which a layout crowds a sheet or a well, or has gaps in a shield."""
    gaps = [
        gap
        for layer in WIDE_METALS
        for gap in crowded_sheets(layer, cell_layout.flat(layer)).each()
    ]
    # Room kept beside two wells can hide from the placer that their corners have come near.
    wells = cell_layout.flat("nwell").merged()
    for rule, near in (
        ("nwell.2a", wells),
        ("nwell.8", wells.interacting(cell_layout.flat("hvi"))),
    ):
        gaps += near.space_check(RULES[rule]).each()
    found = [(round(gap.bbox().left / PITCH), round(gap.bbox().bottom / PITCH)) for gap in gaps]
    mesh = cell_layout.mesh
    fixed = RoutingGrid(mesh.extent, cell_layout.instances).fixed
    for net, guard in (entry for entry in intent.guards.items() if entry[1].drawn):
        own, shield = (mesh.owner == cell_layout.nets.index(name) for name in (net, guard.by))
        faces = np.logical_or.reduce([grid.dilated(own & ~fixed, [axis]) for axis in range(3)])
        bare = faces & ~shield & ~own & ~grid.dilated(own & fixed)
        found += (np.argwhere(bare)[:, 1:] + mesh.extent[:2]).tolist()
    return np.array(found, int).reshape(-1, 2)


def imbalance(cell_layout: CellLayout, intent: Intent) -> int:
    """The most nodes by which the wires of two guarded nets that should be mirrored differ."""
    mesh = cell_layout.mesh
    wires = mesh.owner[~RoutingGrid(mesh.extent, cell_layout.instances).fixed]
    pairs = (pair for pair in intent.mirrored_nets if {*pair} <= intent.guards.keys())
    counts = ([np.sum(wires == cell_layout.nets.index(net)) for net in pair] for pair in pairs)
    return max((int(abs(a - b)) for a, b in counts), default=0)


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
    routing_grid, pins = _wired(extent, instances, netlist.pins, intent)
    mesh = routing_grid.mesh

    def label(net: str, node: int, port: bool = False) -> Label:
        level, column, row = map(int, np.unravel_index(node, mesh.owner.shape))
        x, y = (mesh.left + column) * PITCH, (mesh.bottom + row) * PITCH
        facing = (
            180 if column == 0 else 0 if column + 1 == mesh.owner.shape[1] else 90 if row else 270
        )
        return Label(net, level, x, y, facing if port else None)

    labels = [*given, *(label(net, node, True) for net, node in pins.items())]
    inner = [
        net for net in routing_grid.nets if net not in netlist.pins and routing_grid.terminals[net]
    ]
    labels += [label(net, routing_grid.terminals[net][0][1][0]) for net in inner]

    routed = (mesh.owner != FREE) & ~routing_grid.fixed
    own = replace(mesh, vias=mesh.vias & ~routing_grid.fixed_vias)
    via_ends = own.vias | np.roll(own.vias, 1, axis=0)
    shapes = own.shapes(
        (grid.dilated(routed, (1, 2)) | via_ends | routing_grid.seams()) & ~mesh.blocked
    )
    for found in (found for found in labels if found.level < len(LEVELS)):
        shapes[LEVELS[found.level]].insert(kdb.Box(*found.box))
    shapes |= join_wells(instances, intent.supplies)
    shapes["boundary"] = grid.region_of([grid.grown(grid.scaled(extent), PITCH // 2)])

    reachable = ~mesh.blocked
    reachable[grid.LI1] = False
    terminals = tuple(
        Terminal(net, np.flatnonzero((mesh.owner == routing_grid.numbers[net]) & reachable))
        for net in netlist.pins
    )
    merged = {layer: region.merged() for layer, region in shapes.items()}
    wired = CellLayout(
        netlist, merged, mesh, routing_grid.nets, terminals, tuple(labels), routing_grid.instances
    )
    wired = replace(wired, shapes=_without_repeated_vias(wired))
    return filleted(replace(wired, shapes=doubled(wired.shapes, wired.flat)))


def _without_repeated_vias(cell_layout: CellLayout) -> dict[str, kdb.Region]:
    """Its own shapes, less each via on a node where a finished layout inside it hides its own."""
    shapes, placed = dict(cell_layout.shapes), replace(cell_layout, shapes={})
    for layer in shapes.keys() & CUT_RULES.keys():
        reach = CUT_RULES[layer][1] // 2  # its own may be a pair, on either side of the node
        repeated = shapes[layer].sized(reach).interacting(placed.flat(layer))
        shapes[layer] = shapes[layer].not_interacting(repeated)
    return shapes

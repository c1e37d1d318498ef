"""Jumpers against the antenna effect.

While a level is etched, all of its metal on a gate charges that gate, unless a junction drains it.
A small gate on a long wire is cut off from the wire by making the net leave its cell on met4, the
last level to be etched.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, partial
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layouts.route.routing_grid import Nodes, RoutingGrid
from pdk_cells.drawing.cell_layout import CellLayout, Exposure, Instance
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET1, MET3, MET4, PITCH, Box, Mask, overlap
from pdk_cells.sky130.devices import FETS, is_a
from pdk_cells.sky130.traits import Kind

#: The length of wire on each level that a square micrometre of gate can bear, µm, with a margin
#: for the cells' own metal: a side-wall ratio of 400 over twice the metal's thickness.
_BEARABLE = (0, 450, 450, 190, 190)
#: The wire from a finished layout's pin to a jumper outside it.
_TO_A_JUMPER_UM = 5


def gates_at_risk(routing_grid: RoutingGrid) -> dict[str, list[Box]]:
    """By net, the places in a routed grid that a jumper must cut off."""
    weak: dict[str, list[Box]] = defaultdict(list)
    for level in range(MET1, MET4 + 1):
        _, found = _pieces(routing_grid, level)
        for net, gates, exposure in found.values():
            if 0 < _bearable_um(exposure, level) < exposure.metal_um:
                weak[net] += [_near(routing_grid, *end) for end in gates]
    return dict(weak)


def exposures(cell_layout: CellLayout, pins: Sequence[Nodes]) -> list[tuple[Exposure, ...]]:
    """For each pin of a routed layout, given by its nodes, what is joined to it on each level."""
    routing_grid = RoutingGrid(cell_layout.mesh.extent, cell_layout.instances, cell_layout.nets)
    routing_grid.mesh = cell_layout.mesh
    levels = []
    for level in range(MET4 + 1):
        numbers, found = _pieces(routing_grid, level)
        lengths = _lengths_um(routing_grid, numbers, level)
        # The wire from a pin to a jumper has no terminal, but it charges the gates outside.
        wholes = (
            _total(
                found[number].exposure if number in found else Exposure(0, lengths[number], False)
                for number in {*numbers.flat[nodes]}
            )
            for nodes in pins
        )
        # The layout has passed its own review, so its margin is left for the way up to a jumper.
        most = ((whole, max(_bearable_um(whole, level) - _TO_A_JUMPER_UM, 0)) for whole in wholes)
        levels.append(
            [whole._replace(metal_um=min(whole.metal_um, um or inf)) for whole, um in most]
        )
    return list(zip(*levels, strict=True))


class _Piece(NamedTuple):
    net: str
    #: Its terminals that may be gates.
    gates: list[tuple[Instance, Nodes]]
    exposure: Exposure


def _pieces(routing_grid: RoutingGrid, level: int) -> tuple[NDArray[np.int32], dict[int, _Piece]]:
    """Each node's piece while a level is etched, and the pieces that have a terminal."""
    mesh, found, exposure = routing_grid.mesh, {}, cache(partial(_exposure, level=level))
    numbers = mesh.pieces(
        (nodes for ends in routing_grid.terminals.values() for _, nodes in ends), top=level
    )
    lengths = _lengths_um(routing_grid, numbers, level)
    for net, terminals in routing_grid.terminals.items():
        by_piece, shares = defaultdict(list), Counter(instance for instance, _ in terminals)
        for instance, nodes in terminals:
            by_piece[int(numbers.flat[nodes[0]])].append((instance, nodes))
        for number, ends in by_piece.items():
            parts = [Exposure(0, lengths[number], False)]
            # Of a cell's several terminals on a net, any may be the gate or the junction.
            for instance, count in Counter(instance for instance, _ in ends).items():
                area, metal, drained = exposure(instance.cell_layout, net)
                whole = count == shares[instance]
                parts.append(Exposure(area * count / shares[instance], metal, drained and whole))
            gates = [end for end in ends if exposure(end[0].cell_layout, net).gate_um2]
            found[number] = _Piece(net, gates, _total(parts))
    return numbers, found


def _lengths_um(routing_grid: RoutingGrid, numbers: NDArray[np.int32], level: int) -> NDArray:
    """Each piece's wire on a level."""
    wired = routing_grid.mesh.owner[level] != grid.FREE
    return np.bincount(numbers[level][wired], minlength=numbers.size) * (PITCH / 1000)


def _exposure(cell: CellLayout, net: str, level: int) -> Exposure:
    if inside := [
        terminal.inside[level]
        for terminal in cell.terminals
        if terminal.net == net and terminal.inside
    ]:
        return _total(inside)
    return Exposure(_gate_area(cell, net), _plate_metal(cell, net, level), _has_junction(cell, net))


def _total(parts: Iterable[Exposure]) -> Exposure:
    areas, metals, drains = zip(Exposure(0, 0, False), *parts, strict=True)
    return Exposure(sum(areas), sum(metals), any(drains))


def _bearable_um(exposure: Exposure, level: int) -> float:
    return exposure.gate_um2 * _BEARABLE[level] * (5 if exposure.drained else 1)


def _near(routing_grid: RoutingGrid, instance: Instance, nodes: Nodes) -> Box:
    """The part of a cell about one of its terminals, with any capacitor that lies over it."""
    mesh = routing_grid.mesh
    _, xs, ys = np.unravel_index(nodes, mesh.owner.shape)
    xs, ys = xs + mesh.left, ys + mesh.bottom
    box = grid.grown((int(xs.min()), int(ys.min()), int(xs.max()), int(ys.max())), 2)
    others = (other for other in routing_grid.instances if other is not instance)
    roofs = (
        other.extent
        for other in others
        if other.cell_layout.has("capm") or other.cell_layout.has("cap2m")
    )
    return grid.hull(
        [box, *(grid.grown(roof, 1) for roof in roofs if overlap(roof, instance.extent))]
    )


def _gate_area(cell: CellLayout, net: str) -> float:
    fets = [e for e in cell.netlist.elements if e.model in FETS and e.nodes[1] == net]
    return sum(fet.params["w"] * fet.params["l"] * fet.params.get("m", 1) for fet in fets)


def _plate_metal(cell: CellLayout, net: str, level: int) -> float:
    """The wire that a cell's bottom plates on met3, or its top straps on met4, are worth, µm."""
    if level < MET3:
        return 0
    plates = [
        e
        for e in cell.netlist.elements
        if is_a(e.model, Kind.CAPACITOR) and e.nodes[level == MET3] == net
    ]
    return sum(
        ((e.params["w"] if level == MET3 else 0) + e.params["l"]) * e.params["m"] for e in plates
    )


def _has_junction(cell: CellLayout, net: str) -> bool:
    return any(
        net in ((e.nodes[0], *e.nodes[2:]) if e.model in FETS else e.nodes)
        for e in cell.netlist.elements
        if e.model in FETS or is_a(e.model, Kind.DIODE)
    )


def moats(routing_grid: RoutingGrid, net: str, boxes: list[Box]) -> Mask:
    """The nodes to keep a net off: a ring round each box but on met4, and met4 elsewhere."""
    mesh = routing_grid.mesh
    inside = np.zeros(mesh.owner.shape[1:], bool)
    for box in boxes:
        inside[mesh.window(box)] = True
    near = grid.dilated(inside, (0, 1))
    ends = [routing_grid.mask(nodes).any(axis=0) for _, nodes in routing_grid.terminals[net]]
    # A terminal of the net that lay on the ring would be a bridge over it.
    while bridges := [end for end in ends if (end & near & ~inside).any()]:
        inside |= np.any(bridges, axis=0)
        near = grid.dilated(inside, (0, 1))
    barred = np.zeros(mesh.owner.shape, bool)
    barred[:MET4] = near & ~inside
    barred[MET4] = ~grid.dilated(near, (0, 1) * 3)
    return barred & ~routing_grid.fixed

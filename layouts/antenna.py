"""Jumpers against the antenna effect.

While a level is etched, all of its metal on a gate charges that gate, unless a junction drains it.
A small gate on a long wire is cut off from the wire by making the net leave its cell on met4, the
last level to be etched.
"""

from collections import Counter, defaultdict
from functools import cache

import numpy as np

from layouts.routing_grid import Nodes, RoutingGrid
from pdk_cells import grid
from pdk_cells.cell_layout import CellLayout, Instance
from pdk_cells.grid import MET1, MET3, MET4, PITCH, Box, Mask, overlap
from pdk_cells.sky130.devices import FETS

#: The length of wire on each level that a square micrometre of gate can bear, µm, with a margin
#: for the cells' own metal: a side-wall ratio of 400 over twice the metal's thickness.
_BEARABLE = (0, 450, 450, 190, 190)


def jumpers(board: RoutingGrid) -> dict[str, Mask]:
    """For each net of a routed board whose gates are at risk, the nodes that it must keep off."""
    mesh = board.mesh
    weak: dict[str, list[Box]] = defaultdict(list)
    joined = [nodes for found in board.terminals.values() for _, nodes in found]
    gate_area, has_junction = cache(_gate_area), cache(_has_junction)
    for level in range(MET1, MET4 + 1):
        pieces = mesh.pieces(joined, top=level)
        lengths = np.bincount(pieces[level][mesh.owner[level] != grid.FREE], minlength=pieces.size)
        for net, terminals in board.terminals.items():
            by_piece, shares = defaultdict(list), Counter(it for it, _ in terminals)
            for instance, nodes in terminals:
                by_piece[pieces.flat[nodes[0]]].append((instance, nodes))
            for piece, ends in by_piece.items():
                # Of a cell's several terminals on a net, any may be the gate or the junction.
                cells = Counter(instance for instance, _ in ends)
                whole = [it.drawing for it, count in cells.items() if count == shares[it]]
                gates = sum(gate_area(it.drawing, net) * n / shares[it] for it, n in cells.items())
                length = lengths[piece] * PITCH / 1000
                length += sum(_plate_metal(cell.drawing, net, level) for cell in cells)
                drained = any(has_junction(cell, net) for cell in whole)
                if 0 < gates * _BEARABLE[level] * (5 if drained else 1) < length:
                    weak[net] += [
                        _near(board, *end) for end in ends if gate_area(end[0].drawing, net)
                    ]
    return {net: _moats(board, net, boxes) for net, boxes in weak.items()}


def _near(board: RoutingGrid, instance: Instance, nodes: Nodes) -> Box:
    """The part of a cell about one of its terminals, with any capacitor that lies over it."""
    mesh = board.mesh
    _, xs, ys = np.unravel_index(nodes, mesh.owner.shape)
    xs, ys = xs + mesh.left, ys + mesh.bottom
    box = grid.grown((int(xs.min()), int(ys.min()), int(xs.max()), int(ys.max())), 2)
    roofs = (
        it.extent for it in board.instances if it.drawing.has("capm") or it.drawing.has("cap2m")
    )
    return grid.hull([box, *(grid.grown(it, 1) for it in roofs if overlap(it, instance.extent))])


def _gate_area(cell: CellLayout, net: str) -> float:
    fets = [e for e in cell.netlist.elements if e.model in FETS and e.nodes[1] == net]
    return sum(fet.params["w"] * fet.params["l"] for fet in fets)


def _plate_metal(cell: CellLayout, net: str, level: int) -> float:
    """The wire that a cell's bottom plates on met3, or its top straps on met4, are worth, µm."""
    if level < MET3:
        return 0
    plates = [
        e for e in cell.netlist.elements if "mim" in e.model and e.nodes[level == MET3] == net
    ]
    return sum((e.params["w"] * (level == MET3) + e.params["l"]) * e.params["m"] for e in plates)


def _has_junction(cell: CellLayout, net: str) -> bool:
    return any(
        net in ((e.nodes[0], *e.nodes[2:]) if e.model in FETS else e.nodes)
        for e in cell.netlist.elements
        if e.model in FETS or "diode" in e.model
    )


def _moats(board: RoutingGrid, net: str, boxes: list[Box]) -> Mask:
    """A ring round each box that can be crossed only on met4, which is closed elsewhere."""
    mesh = board.mesh
    inside = np.zeros(mesh.owner.shape[1:], bool)
    for box in boxes:
        inside[mesh.window(box)] = True
    near = grid.dilated(inside, (0, 1))
    ends = [board.mask(nodes).any(axis=0) for _, nodes in board.terminals[net]]
    # A terminal of the net that lay on the ring would be a bridge over it.
    while bridges := [it for it in ends if (it & near & ~inside).any()]:
        inside |= np.any(bridges, axis=0)
        near = grid.dilated(inside, (0, 1))
    barred = np.zeros(mesh.owner.shape, bool)
    barred[:MET4] = near & ~inside
    barred[MET4] = ~grid.dilated(near, (0, 1) * 3)
    return barred & ~board.fixed

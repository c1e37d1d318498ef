"""Jumpers against the antenna effect.

While a level is etched, all of its metal on a gate charges that gate, unless a junction drains it.
A small gate on a long wire is cut off from the wire by making the net leave its cell on met4, the
last level to be etched.
"""

from collections import defaultdict

import numpy as np

from layouts.routing_grid import RoutingGrid
from pdk_cells import grid
from pdk_cells.cell_layout import CellLayout, Instance
from pdk_cells.grid import MET1, MET3, MET4, PITCH, Mask
from pdk_cells.sky130.devices import FETS

#: The length of wire on each level that a square micrometre of gate can bear, µm, with a margin
#: for the cells' own metal: a side-wall ratio of 400 over twice the metal's thickness.
_BEARABLE = (0, 450, 450, 190, 190)


def jumpers(board: RoutingGrid) -> dict[str, Mask]:
    """For each net of a routed board whose gates are at risk, the nodes that it must keep off."""
    mesh = board.mesh
    weak: dict[str, list[Instance]] = defaultdict(list)
    joined = [nodes for found in board.terminals.values() for _, nodes in found]
    for level in range(MET1, MET4 + 1):
        pieces = mesh.pieces(joined, top=level)
        lengths = np.bincount(pieces[level][mesh.owner[level] != grid.FREE], minlength=pieces.size)
        for net, terminals in board.terminals.items():
            by_piece = defaultdict(list)
            for instance, nodes in terminals:
                by_piece[pieces.flat[nodes[0]]].append(instance)
            for piece, cells in by_piece.items():
                gates = [_gate_area(cell.drawing, net) for cell in cells]
                length = lengths[piece] * PITCH / 1000
                length += sum(_plate_metal(cell.drawing, net, level) for cell in cells)
                drained = any(_has_junction(cell.drawing, net) for cell in cells)
                if 0 < sum(gates) * _BEARABLE[level] * (5 if drained else 1) < length:
                    weak[net] += [cell for cell, area in zip(cells, gates, strict=True) if area]
    return {net: _moats(board, cells) for net, cells in weak.items()}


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


def _moats(board: RoutingGrid, cells: list[Instance]) -> Mask:
    """A ring round each cell that can be crossed only on met4, which is closed elsewhere."""
    mesh = board.mesh
    inside = np.zeros(mesh.owner.shape[1:], bool)
    for cell in cells:
        inside[mesh.window(cell.extent)] = True
    near = grid.dilated(inside, (0, 1))
    barred = np.zeros(mesh.owner.shape, bool)
    barred[:MET4] = near & ~inside
    barred[MET4] = ~grid.dilated(near, (0, 1) * 3)
    return barred & ~board.fixed

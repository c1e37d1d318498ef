"""A finished layout as a part of a larger one: closed to wires, and reached only at its sides."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import klayout.db as kdb
import numpy as np

from layouts.route.antenna import exposures
from pdk_cells.drawing.cell_layout import CellLayout, Instance, Label, Terminal
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import FREE, LEVELS, MET2, PITCH, WIDTHS, Mesh


def as_closed_cell(cell: CellLayout, name: str, nets: Mapping[str, str]) -> CellLayout:
    """The layout as the cell `name`. Wires may meet the pins in `nets`, under their new names."""
    old = cell.mesh
    mesh = replace(old, owner=np.full_like(old.owner, FREE), vias=np.zeros_like(old.vias))
    sides = np.zeros_like(old.blocked)
    sides[MET2:, [0, -1]] = sides[MET2:, :, [0, -1]] = True
    for number, net in enumerate(nets):
        mesh.owner[sides & ~old.blocked & (old.owner == cell.nets.index(net))] = number
    mesh.blocked = mesh.owner == FREE
    names = tuple(nets.values())
    pins = [np.flatnonzero(mesh.owner == number) for number in range(len(names))]
    terminals = map(Terminal, names, pins, exposures(cell, pins))
    shapes = {layer: region for layer, region in cell.shapes.items() if layer != "boundary"}
    closed = replace(cell, shapes=shapes, mesh=mesh, nets=names, terminals=tuple(terminals))
    return closed.renamed(name)


def labels_of(instance: Instance, pins: Collection[str] = ()) -> list[Label]:
    """A placed cell's labels in its parent. Only those of `pins` stay pins."""
    found = []
    for label in instance.cell_layout.labels:
        at = instance.transform * kdb.Point(label.x, label.y)
        moved = Label(label.net, label.level, at.x, at.y)
        if label.net in pins:
            box = kdb.Box(*label.box).transformed(instance.transform)
            shape = (box.left, box.bottom, box.right, box.top)
            moved = replace(moved, facing=label.facing, shape=shape)
        found.append(moved)
    return found


def on_nets(cell: CellLayout, nets: Mapping[str, str]) -> CellLayout:
    """The same cell, to be wired to other nets."""
    terminals = tuple(replace(end, net=nets.get(end.net, end.net)) for end in cell.terminals)
    return replace(cell, nets=tuple(nets.get(net, net) for net in cell.nets), terminals=terminals)


def met_at_its_pins(cell: CellLayout, nets: Collection[str]) -> CellLayout:
    """A closed cell with some nets reached only at their pins, and not where they end as a shield.

    The track round it is closed but at its terminals, as its vias may reach into that.
    """
    old, pins = cell.mesh, {label.net: label for label in cell.labels if label.facing is not None}
    mesh, terminals = Mesh.over(grid.grown(old.extent, 1)), []
    mesh.owner[:, 1:-1, 1:-1] = old.owner
    reached = np.zeros_like(mesh.blocked)
    for terminal in cell.terminals:
        levels, columns, rows = np.unravel_index(terminal.nodes, old.owner.shape)
        nodes = np.ravel_multi_index((levels, columns + 1, rows + 1), mesh.owner.shape)
        if pin := terminal.net in nets and pins[terminal.net]:
            apart = np.hypot(columns + old.left - pin.x / PITCH, rows + old.bottom - pin.y / PITCH)
            nodes = nodes[(apart == apart.min()) & (levels == pin.level)]
        reached.flat[nodes] = True
        terminals.append(replace(terminal, nodes=nodes))
    mesh.blocked = ~(grid.dilated(reached, [1]) | grid.dilated(reached, [2]))
    mesh.blocked[:, 1:-1, 1:-1] = old.blocked
    return replace(cell, mesh=mesh, terminals=tuple(terminals))


def clear_of_its_vias(cell: CellLayout) -> CellLayout:
    """A closed cell with one more track round it, shut where a via's landing reaches into that."""
    old, mesh = cell.mesh, Mesh.over(grid.grown(cell.mesh.extent, 1))
    mesh.owner[:, 1:-1, 1:-1] = old.owner
    pins = {(label.level, label.x, label.y) for label in cell.labels if label.facing is not None}
    for level in range(grid.MET1, len(LEVELS)):
        wires = grid.grown(grid.scaled(old.extent), WIDTHS[level] // 2)
        for landing in (cell.shapes[LEVELS[level]] - grid.region_of([wires])).each():
            middle = landing.bbox().center()
            column, row = round(middle.x / PITCH), round(middle.y / PITCH)
            if (level, column * PITCH, row * PITCH) not in pins:
                column, row = column - mesh.left, row - mesh.bottom
                mesh.blocked[level, column - 1 : column + 2, row] = True
                mesh.blocked[level, column, row - 1 : row + 2] = True
    mesh.blocked[:, 1:-1, 1:-1] = old.blocked
    terminals = (
        replace(end, nodes=np.flatnonzero(mesh.owner == i)) for i, end in enumerate(cell.terminals)
    )
    return replace(cell, mesh=mesh, terminals=tuple(terminals))

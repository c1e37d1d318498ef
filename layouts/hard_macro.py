"""A finished layout as a part of a larger one: closed to wires, and reached only at its sides."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import klayout.db as kdb
import numpy as np

from pdk_cells.cell_layout import CellLayout, Instance, Label, Terminal
from pdk_cells.grid import FREE, MET2


def as_hard_macro(drawing: CellLayout, name: str, nets: Mapping[str, str]) -> CellLayout:
    """The drawing as the cell `name`. Wires may meet the pins in `nets`, under their new names."""
    old = drawing.mesh
    mesh = replace(old, owner=np.full_like(old.owner, FREE), vias=np.zeros_like(old.vias))
    sides = np.zeros_like(old.blocked)
    sides[MET2:, [0, -1]] = sides[MET2:, :, [0, -1]] = True
    for number, net in enumerate(nets):
        mesh.owner[sides & ~old.blocked & (old.owner == drawing.nets.index(net))] = number
    mesh.blocked = mesh.owner == FREE
    names = tuple(nets.values())
    terminals = (Terminal(net, np.flatnonzero(mesh.owner == i)) for i, net in enumerate(names))
    shapes = {layer: region for layer, region in drawing.shapes.items() if layer != "boundary"}
    closed = replace(drawing, shapes=shapes, mesh=mesh, nets=names, terminals=tuple(terminals))
    return closed.renamed(name)


def labels_of(instance: Instance, pins: Collection[str] = ()) -> list[Label]:
    """A placed cell's labels in its parent. Only those of `pins` stay pins."""
    found = []
    for label in instance.drawing.labels:
        at = instance.transform * kdb.Point(label.x, label.y)
        moved = Label(label.net, label.level, at.x, at.y)
        if label.net in pins:
            box = kdb.Box(*label.box).transformed(instance.transform)
            shape = (box.left, box.bottom, box.right, box.top)
            moved = replace(moved, facing=label.facing, shape=shape)
        found.append(moved)
    return found

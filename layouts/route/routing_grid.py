"""The mesh of a whole layout, with the placed cells' metal and obstacles stamped into it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from pdk_cells.drawing.cell_layout import Instance
from pdk_cells.geometry.grid import FREE, Box, Mask, Mesh

Nodes = NDArray[np.intp]


class RoutingGrid:
    """Placed cells on one mesh. Nodes are known by their flat index in it."""

    def __init__(
        self, extent: Box, instances: Sequence[Instance], nets: Iterable[str] = ()
    ) -> None:
        self.mesh = Mesh.over(extent)
        self.instances = tuple(instances)
        inner = (net for instance in instances for net in instance.cell_layout.nets)
        self.nets = tuple(dict.fromkeys((*nets, *inner)))
        #: For each net, the nodes of each piece that the router has to join, with its cell.
        self.terminals: dict[str, list[tuple[Instance, Nodes]]] = defaultdict(list)
        self.index = np.arange(self.mesh.owner.size).reshape(self.mesh.owner.shape)
        #: Which cell draws each node, by its place in the list.
        self.drawn_by = np.full(self.mesh.owner.shape, -1, np.int32)
        self.numbers = {net: i for i, net in enumerate(self.nets)}
        for i, instance in enumerate(instances):
            self._stamp(instance, i)
        #: The nodes and vias that the cells draw themselves.
        self.fixed = self.mesh.owner != FREE
        self.fixed_vias = self.mesh.vias.copy()

    def mask(self, nodes: Nodes) -> Mask:
        """Some nodes as a mask over the mesh."""
        mask = np.zeros(self.mesh.owner.shape, bool)
        mask.flat[nodes] = True
        return mask

    def seams(self) -> Mask:
        """The nodes at which two cells that abut carry the same net, so that it must be joined."""
        found, usable = np.zeros_like(self.fixed), self.fixed & ~self.mesh.blocked
        for axis in (1, 2):
            arrays = (self.mesh.owner, self.drawn_by, usable, found)
            owner, cell, used, seam = (np.moveaxis(array, axis, 0) for array in arrays)
            meet = (owner[1:] == owner[:-1]) & (cell[1:] != cell[:-1]) & used[1:] & used[:-1]
            seam[1:] |= meet
            seam[:-1] |= meet
        return found

    def _stamp(self, instance: Instance, number: int) -> None:
        mesh, cell = self.mesh, instance.cell_layout
        owned = cell.mesh.owner != FREE
        numbers = np.array([self.numbers[net] for net in cell.nets], np.int32)
        instance.view(mesh.owner, mesh)[owned] = numbers[cell.mesh.owner[owned]]
        instance.view(self.drawn_by, mesh)[owned] = number
        instance.view(mesh.blocked, mesh)[cell.mesh.blocked] = True
        instance.view(mesh.vias, mesh)[cell.mesh.vias] = True
        places = instance.view(self.index, mesh).ravel()
        for terminal in cell.terminals:
            self.terminals[terminal.net].append((instance, places[terminal.nodes]))

"""The mesh of a whole layout, with the placed cells' metal and obstacles stamped into it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from pdk_cells.cell_layout import Instance
from pdk_cells.grid import FREE, Box, Mask, Mesh

Nodes = NDArray[np.intp]


class RoutingGrid:
    """Placed cells on one mesh. Nodes are known by their flat index in it."""

    def __init__(
        self, extent: Box, instances: Sequence[Instance], nets: Iterable[str] = ()
    ) -> None:
        self.mesh = Mesh.over(extent)
        self.instances = tuple(instances)
        inner = (net for instance in instances for net in instance.drawing.nets)
        self.nets = tuple(dict.fromkeys((*nets, *inner)))
        #: For each net, the nodes of each piece that the router has to join, with its cell.
        self.terminals: dict[str, list[tuple[Instance, Nodes]]] = defaultdict(list)
        self.index = np.arange(self.mesh.owner.size).reshape(self.mesh.owner.shape)
        for instance in instances:
            self._stamp(instance)
        #: The nodes and vias that the cells draw themselves.
        self.fixed = self.mesh.owner != FREE
        self.fixed_vias = self.mesh.vias.copy()

    def mask(self, nodes: Nodes) -> Mask:
        """Some nodes as a mask over the mesh."""
        mask = np.zeros(self.mesh.owner.shape, bool)
        mask.flat[nodes] = True
        return mask

    def _stamp(self, instance: Instance) -> None:
        mesh, cell = self.mesh, instance.drawing
        owned = cell.mesh.owner != FREE
        numbers = np.array([self.nets.index(net) for net in cell.nets], np.int32)
        instance.view(mesh.owner, mesh)[owned] = numbers[cell.mesh.owner[owned]]
        instance.view(mesh.blocked, mesh)[cell.mesh.blocked] = True
        instance.view(mesh.vias, mesh)[cell.mesh.vias] = True
        places = instance.view(self.index, mesh).ravel()
        for terminal in cell.terminals:
            self.terminals[terminal.net].append((instance, places[terminal.nodes]))

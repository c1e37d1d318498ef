"""The routing grid that cells and router share.

A node is a level (li1 to met4), a column and a row. Metal is drawn from who owns each node:
neighbours of one owner are joined, and the pitch keeps every other pair apart, so whatever lies on
the grid meets the width, spacing, area and via rules by construction.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import klayout.db as kdb
import numpy as np
from numpy.typing import NDArray

from pdk_cells.sky130.layers import CUTS, METALS

PITCH = 900
LEVELS = METALS[:5]
LI1, MET1, MET2, MET3, MET4 = range(5)
#: Width of a wire on each level, nm: enough to enclose a via and to meet the area rule.
WIDTHS = (500, 380, 380, 500, 500)
#: Side of the cut above each level, nm.
CUT_SIDES = (170, 150, 200, 200)
#: How far a node's metal stays from metal that is off the grid, nm. Each is the wide-metal spacing
#: or more, and over half the gap between two nodes, so that nothing can hide between free nodes.
CLEARANCES = (210, 300, 300, 400, 400)
FREE = -1

Mask = NDArray[np.bool_]
Node = tuple[int, int, int]
#: Left, bottom, right and top, in nanometres or in nodes.
Box = tuple[int, int, int, int]


def above(nanometres: float) -> int:
    """The first track at or above a coordinate."""
    return -int(-nanometres // PITCH)


def below(nanometres: float) -> int:
    """The last track at or below a coordinate."""
    return int(nanometres // PITCH)


def grown(box: Box, by: int) -> Box:
    """A box with each side moved outward."""
    return box[0] - by, box[1] - by, box[2] + by, box[3] + by


def scaled(nodes: Box) -> Box:
    """A box of nodes in nanometres, from centre to centre."""
    return nodes[0] * PITCH, nodes[1] * PITCH, nodes[2] * PITCH, nodes[3] * PITCH


def around(x: int, y: int, width: int, height: int | None = None) -> Box:
    """A box centred on a point."""
    dx, dy = width // 2, (height or width) // 2
    return x - dx, y - dy, x + dx, y + dy


def hull(boxes: Iterable[Box]) -> Box:
    """The smallest box that holds all the boxes."""
    left, bottom, right, top = zip(*boxes, strict=True)
    return min(left), min(bottom), max(right), max(top)


def overlap(a: Box, b: Box) -> bool:
    """Whether two boxes of nodes have one in common."""
    return a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]


def region_of(boxes: Iterable[Box]) -> kdb.Region:
    """The boxes as a KLayout region."""
    region = kdb.Region()
    for box in boxes:
        region.insert(kdb.Box(*box))
    return region


def dilated(mask: Mask, axes: Iterable[int] = (0, 1, 2)) -> Mask:
    """The nodes within one step of the mask along each of the axes, diagonals included."""
    for axis in axes:
        source = np.moveaxis(mask, axis, 0)
        spread = source.copy(order="K")
        spread[1:] |= source[:-1]
        spread[:-1] |= source[1:]
        mask = np.moveaxis(spread, 0, axis)
    return mask


@dataclass
class Mesh:
    """The owners of a block of nodes, the vias between them, and the nodes that nobody may use."""

    #: Column and row of the node at index [:, 0, 0].
    left: int
    bottom: int
    owner: NDArray[np.int32]
    #: True where a node is joined to the one above it.
    vias: Mask
    blocked: Mask

    @classmethod
    def over(cls, nodes: Box) -> "Mesh":
        """An empty mesh from one corner node to the other."""
        shape = (len(LEVELS), nodes[2] - nodes[0] + 1, nodes[3] - nodes[1] + 1)
        owner = np.full(shape, FREE, np.int32)
        return cls(nodes[0], nodes[1], owner, np.zeros(shape, bool), np.zeros(shape, bool))

    @property
    def extent(self) -> Box:
        """The corner nodes."""
        _, columns, rows = self.owner.shape
        return self.left, self.bottom, self.left + columns - 1, self.bottom + rows - 1

    def window(self, nodes: Box) -> tuple[slice, slice]:
        """The index of a box of nodes on one level, clipped to the mesh."""
        return (
            slice(max(nodes[0] - self.left, 0), max(nodes[2] - self.left + 1, 0)),
            slice(max(nodes[1] - self.bottom, 0), max(nodes[3] - self.bottom + 1, 0)),
        )

    def touching(self, level: int, box: Box) -> tuple[int, slice, slice]:
        """The index of the nodes whose metal would overlap a box given in nanometres."""
        left, bottom, right, top = grown(box, WIDTHS[level] // 2 - 1)
        return level, *self.window((above(left), above(bottom), below(right), below(top)))

    def points(self, mask: Mask) -> list[tuple[int, int]]:
        """The centres of the nodes in a mask of one level, nm."""
        return ((np.argwhere(mask) + np.array([self.left, self.bottom])) * PITCH).tolist()

    def metal(self, level: int, owned: Mask) -> kdb.Region:
        """The metal of the nodes in a mask of one level, all taken as one net."""
        used = np.flatnonzero(owned.any(axis=1))
        edges = np.diff(np.pad(owned[used], ((0, 0), (1, 1))).astype(np.int8), axis=1)
        (columns, starts), (_, stops) = np.nonzero(edges == 1), np.nonzero(edges == -1)
        x, y = (used[columns] + self.left) * PITCH - PITCH // 2, self.bottom * PITCH - PITCH // 2
        runs = np.stack([x, starts * PITCH + y, x + PITCH, stops * PITCH + y], axis=1)
        return region_of(runs.tolist()).sized((WIDTHS[level] - PITCH) // 2)

    def shapes(self, drawn: Mask) -> dict[str, kdb.Region]:
        """The metal of some of the owned nodes, and every via, by layer."""
        found = {}
        for level, layer in enumerate(LEVELS):
            owners = np.where(drawn[level], self.owner[level], FREE)
            found[layer] = kdb.Region()
            for net in np.unique(owners[owners != FREE]):
                found[layer] += self.metal(level, owners == net)
        for level, side in enumerate(CUT_SIDES):
            cuts = (around(x, y, side) for x, y in self.points(self.vias[level]))
            found[CUTS[level]] = region_of(cuts)
        return found

    def stitch(self, shield: Mask) -> None:
        """Put a via on every other place where a shield node meets its own net above or below."""
        columns, rows = np.indices(self.owner.shape[1:])
        even = (columns + self.left + rows + self.bottom) % 2 == 0
        owner = np.where(self.blocked, FREE, self.owner)
        same = (owner[:-1] == owner[1:]) & (owner[1:] != FREE)
        self.vias[:-1] |= same & (shield[:-1] | shield[1:]) & even

    def pieces(self, joined: Iterable[NDArray[np.intp]] = (), top: int = MET4) -> NDArray[np.int32]:
        """A number for each node, equal where metal up to level `top` joins them.

        Each array in `joined` holds flat indices of nodes known to be joined. A blocked node is
        joined in no other way.
        """
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        index = np.arange(self.owner.size).reshape(self.owner.shape)
        pairs = [(nodes[:-1], nodes[1:]) for nodes in joined]
        clear = np.where(self.blocked, FREE, self.owner)
        for axis in range(3):
            owner, at = (np.moveaxis(a[: top + 1], axis, 0) for a in (clear, index))
            same = (owner[:-1] == owner[1:]) & (owner[1:] != FREE)
            if axis == 0:
                same &= self.vias[:top]
            pairs.append((at[:-1][same], at[1:][same]))
        ends = tuple(np.concatenate(side) for side in zip(*pairs, strict=True))
        graph = coo_matrix((np.ones(len(ends[0]), bool), ends), shape=(index.size, index.size))
        return connected_components(graph, directed=False)[1].reshape(index.shape)

    def clear(self, mask: Mask) -> None:
        """Free some nodes and take away their vias."""
        self.owner[mask] = FREE
        self.vias[:-1] &= ~(mask[:-1] | mask[1:])

"""A network of resistors: its voltages, and smaller networks that act as it does."""

import heapq
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import splu

from pdk_cells.common.errors import ToolError
from pdk_cells.parts.netlist import Element, nets_of

#: For each node, the conductance to each of its neighbours.
Links = dict[int, dict[int, float]]


def graph(ends: np.ndarray, values: np.ndarray | None, count: int) -> csr_matrix:
    """Some links between `count` nodes as a matrix, each in one direction."""
    data = np.ones(len(ends)) if values is None else values
    return coo_matrix((data, tuple(ends.T)), shape=(count, count)).tocsr()


class ResistiveNetwork:
    """Resistors of `ohms` among `count` nodes. Each row of `ends` has one resistor's two nodes."""

    def __init__(self, ends: np.ndarray, ohms: np.ndarray, count: int) -> None:
        apart = ends[:, 0] != ends[:, 1]
        one_way = graph(ends[apart], 1 / ohms[apart], count)
        #: The conductance between each two nodes, S.
        self.siemens = one_way + one_way.T
        self.count = count

    @classmethod
    def of(
        cls, resistors: Sequence[Element], first: Sequence[str] = ()
    ) -> tuple[Self, dict[str, int]]:
        """The network of some wires, and each node's number. The nodes of `first` come first."""
        number = {node: i for i, node in enumerate(dict.fromkeys((*first, *nets_of(resistors))))}
        ends = np.array([[number[node] for node in wire.nodes] for wire in resistors], int)
        ohms = np.array([wire.params["value"] for wire in resistors], float)
        return cls(ends.reshape(-1, 2), ohms, len(number)), number

    @cached_property
    def pieces(self) -> np.ndarray:
        """For each node, the number of the connected piece that it lies in."""
        return connected_components(self.siemens, directed=False)[1]

    def anchors(self, preferred: Sequence[int]) -> np.ndarray:
        """One node of each piece: one of those `preferred`, or else the piece's first."""
        found = np.unique(self.pieces, return_index=True)[1]
        found[self.pieces[list(preferred)]] = preferred
        return found

    def volts(self, amperes: np.ndarray, held: Sequence[int] | np.ndarray) -> np.ndarray:
        """The nodes' volts with those `held` at zero, for each column of currents into them."""
        if not np.isin(self.pieces, self.pieces[held]).all():
            raise ToolError("a net's wires can't be solved: some are joined to no pin")
        free, volts = np.setdiff1d(np.arange(self.count), held), np.zeros(amperes.shape)
        if len(free):
            inner = laplacian(self.siemens).tocsr()[free][:, free]
            try:
                volts[free] = splu(inner.tocsc()).solve(amperes[free])
            except RuntimeError:  # singular to the precision of a float
                volts[free] = np.nan
        if not np.isfinite(volts).all():
            raise ToolError("the currents in a net's wires can't be solved")
        return volts

    def reduced(self, kept: int) -> tuple[np.ndarray, np.ndarray]:
        """The conductances among the first `kept` nodes that stand for the whole network.

        With them comes, for every node, the share that each kept node's voltage has in its own.
        """
        shares = self.volts(self.siemens[:, :kept].toarray(), np.arange(kept))
        shares[:kept] = np.eye(kept)
        between = self.siemens[:kept] @ shares
        np.fill_diagonal(between, 0)
        return between, shares

    def thinned(self, kept: Collection[int]) -> Links:
        """The pieces that the `kept` nodes lie in, after star-mesh transforms of other nodes.

        Those with the fewest neighbours go first. Taking out a junction of many wires adds more
        resistors than it saves, so some of those stay.
        """
        starts, others = self.siemens.indptr.tolist(), self.siemens.indices.tolist()
        siemens, links = self.siemens.data.tolist(), Links()
        for node in np.flatnonzero(np.isin(self.pieces, self.pieces[list(kept)])).tolist():
            row = slice(starts[node], starts[node + 1])
            links[node] = dict(zip(others[row], siemens[row], strict=True))
        inner = links.keys() - set(kept)
        queue = sorted((len(links[node]), node) for node in inner)
        while queue:
            degree, node = heapq.heappop(queue)
            if node not in inner or degree != len(links[node]):
                continue
            if degree > 3 and 3 * len(inner) <= len(kept):
                break
            inner.remove(node)
            star = links.pop(node)
            total = sum(star.values())
            for (a, first), (b, second) in combinations(star.items(), 2):
                links[a][b] = links[b][a] = links[a].get(b, 0) + first * second / total
            for other in star:
                del links[other][node]
                if other in inner:
                    heapq.heappush(queue, (len(links[other]), other))
        return links

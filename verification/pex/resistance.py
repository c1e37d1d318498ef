"""A net's wire and via resistance, reduced to a few nodes.

Of its fine mesh, the nodes kept are the pins, one for each terminal of each device, some more along
wires that run far from those, and the junctions that keep the rest sparse. All others are
eliminated exactly.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from pdk_cells.parts.netlist import WIRE_R, Element
from pdk_cells.sky130.layers import METALS
from verification.extract import Extraction, NetLabel
from verification.pex.mesh import LAYERS, SHORT_OHMS, Mesher, graph

Floats = np.ndarray
Ints = np.ndarray
#: For each node, the conductance to each of its neighbours.
_Links = dict[int, dict[int, float]]

#: Nodes are added along a net until none is farther than this from a kept one, Ω.
_FARTHEST, _MOST_PROBES = 20.0, 6
#: A resistor is left out when it carries less than this share of the current at both its ends.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class ResistorNetwork:
    """A net as resistors between nodes. The first node keeps the net's name."""

    nodes: tuple[str, ...]
    resistors: tuple[Element, ...]
    #: The node of each terminal, by device name and terminal number.
    terminals: dict[tuple[str, int], str]
    #: The node of each label.
    ports: dict[str, str]
    #: Points along the net, µm, each with the node that its capacitance goes to.
    points: KDTree
    homes: Ints

    def node_at(self, points: Floats) -> Ints:
        """For some points, the numbers of their nodes."""
        return self.homes[self.points.query(points)[1]]


def network_of(
    found: Extraction, net: str, labels: Sequence[NetLabel] = (), mesher: Mesher | None = None
) -> ResistorNetwork | None:
    """The resistance of one net of a flat extraction, or `None` if it has no two places to join.

    Each of `labels`, or else each pin, gets a node. One `mesher` serves all nets, at its wiring.
    """
    pins = {it.text: it for it in labels or found.pins if it.net == net and it.layer in LAYERS}
    mesh = (mesher or Mesher(found)).mesh(net, [(it.layer, it.at) for it in pins.values()])
    if mesh is None:
        return None
    ties = [np.column_stack([nodes[:-1], nodes[1:]]) for nodes in mesh.terminals.values()]
    shorts = np.concatenate([mesh.ends[mesh.ohms < SHORT_OHMS], *ties])
    count, merged = connected_components(graph(shorts, None, len(mesh.at)), False)
    ends = merged[mesh.ends]
    real = ends[:, 0] != ends[:, 1]
    conductance = graph(ends[real], 1 / mesh.ohms[real], count)
    conductance += conductance.T

    ports = dict(zip(pins, merged[mesh.pins].tolist(), strict=True))
    terminals = {key: int(merged[nodes[0]]) for key, nodes in mesh.terminals.items()}
    if not (kept := list(dict.fromkeys([*ports.values(), *terminals.values()]))):
        return None
    lengths = conductance.power(-1.0)
    reached = np.isfinite(dijkstra(lengths, indices=kept[0]))
    kept = [node for node in kept if reached[node]]
    metal = merged[np.isin(mesh.layer, list(map(LAYERS.index, METALS[1:])))]
    metal = metal[reached[metal]]
    for probes in range(_MOST_PROBES + 1):
        apart, _, home = dijkstra(lengths, indices=kept, min_only=True, return_predecessors=True)
        if probes == _MOST_PROBES or not len(metal) or apart[metal].max() < _FARTHEST:
            break
        kept.append(int(metal[np.argmax(apart[metal])]))
    if len(kept) < 2:
        return None

    links = _eliminated(conductance, kept, reached)
    kept += sorted(links.keys() - set(kept))
    names = {node: text for text, node in ports.items()}
    nodes = [net, *(names.get(node, net) for node in kept[1:])]
    nodes = [f"{net}__r{i}" if i and name == net else name for i, name in enumerate(nodes)]
    number = np.zeros(count, np.int32)
    number[kept] = np.arange(len(kept))
    return ResistorNetwork(
        tuple(nodes),
        _resistors(links, number, nodes),
        dict.fromkeys(mesh.idle, net) | {key: nodes[number[n]] for key, n in terminals.items()},
        {text: nodes[number[node]] for text, node in ports.items()},
        KDTree(mesh.at),
        number[np.where(reached, home, kept[0])][merged],
    )


def _eliminated(conductance: csr_matrix, kept: list[int], reached: Floats) -> _Links:
    """The same network after star-mesh transforms, of the nodes with the fewest neighbours first.

    Taking out a junction of many wires adds more resistors than it saves, so some of those stay.
    """
    starts, others, siemens = (
        it.tolist() for it in (conductance.indptr, conductance.indices, conductance.data)
    )
    spans = {
        node: slice(starts[node], starts[node + 1]) for node in np.flatnonzero(reached).tolist()
    }
    links = {node: dict(zip(others[at], siemens[at], strict=True)) for node, at in spans.items()}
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


def _resistors(links: _Links, number: Ints, nodes: list[str]) -> tuple[Element, ...]:
    own = {node: sum(star.values()) for node, star in links.items()}
    found = sorted(
        (int(number[a]), int(number[b]), siemens, siemens > _NEGLIGIBLE * min(own[a], own[b]))
        for a, star in links.items()
        for b, siemens in star.items()
        if number[a] < number[b]
    )
    worth = [link for link in found if link[3]]
    ends = np.array([link[:2] for link in worth])
    if connected_components(graph(ends, None, len(nodes)), False)[0] > 1:
        worth = found
    return tuple(
        Element(f"{nodes[0]}_{i}_{j}", WIRE_R, (nodes[i], nodes[j]), {"value": 1 / siemens})
        for i, j, siemens, _ in worth
    )

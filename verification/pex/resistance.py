"""A net's wire and via resistance, reduced to a few nodes.

Of its fine mesh, the nodes kept are the pins, one for each terminal of each device, some more along
wires that run far from those, and the junctions that keep the rest sparse. All others are
eliminated exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from pdk_cells.parts.netlist import WIRE_R, Element
from pdk_cells.sky130.layers import METALS
from verification.extract import Extraction, NetLabel
from verification.pex.mesh import LAYERS, SHORT_OHMS, Mesher
from verification.pex.network import Links, ResistiveNetwork, graph

Floats = np.ndarray
Ints = np.ndarray

#: Nodes are added along a net until none is farther than this from a kept one, Ω.
_FARTHEST, _MOST_PROBES = 20.0, 6
#: A resistor is left out when it carries less than this share of the current at both its ends.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class WiredNet:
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
) -> WiredNet | None:
    """The resistance of one net of a flat extraction, or `None` if it has no two places to join.

    Each of `labels`, or else each pin, gets a node. One `mesher` serves all nets, at its wiring.
    """
    pins = {
        label.text: label
        for label in labels or found.pins
        if label.net == net and label.layer in LAYERS
    }
    mesh = (mesher or Mesher(found)).mesh(net, [(label.layer, label.at) for label in pins.values()])
    if mesh is None:
        return None
    ties = [np.column_stack([nodes[:-1], nodes[1:]]) for nodes in mesh.terminals.values()]
    shorts = np.concatenate([mesh.ends[mesh.ohms < SHORT_OHMS], *ties])
    count, merged = connected_components(graph(shorts, None, len(mesh.at)), False)
    network = ResistiveNetwork(merged[mesh.ends], mesh.ohms, count)

    ports = dict(zip(pins, merged[mesh.pins].tolist(), strict=True))
    terminals = {key: int(merged[nodes[0]]) for key, nodes in mesh.terminals.items()}
    if not (kept := list(dict.fromkeys([*ports.values(), *terminals.values()]))):
        return None
    lengths = network.siemens.power(-1.0)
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

    links = network.thinned(kept)
    kept += sorted(links.keys() - set(kept))
    names = {node: text for text, node in ports.items()}
    nodes = [net, *(names.get(node, net) for node in kept[1:])]
    nodes = [f"{net}__r{i}" if i and name == net else name for i, name in enumerate(nodes)]
    number = np.zeros(count, np.int32)
    number[kept] = np.arange(len(kept))
    return WiredNet(
        tuple(nodes),
        _resistors(links, number, nodes),
        dict.fromkeys(mesh.idle, net) | {key: nodes[number[n]] for key, n in terminals.items()},
        {text: nodes[number[node]] for text, node in ports.items()},
        KDTree(mesh.at),
        number[np.where(reached, home, kept[0])][merged],
    )


def _resistors(links: Links, number: Ints, nodes: list[str]) -> tuple[Element, ...]:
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

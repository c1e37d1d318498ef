"""A net's wire and via resistance, reduced to a few nodes.

KLayout turns the shapes into a fine mesh. The nodes kept are the pins, one for each terminal of
each device, and some more along wires that run far from those. All others are eliminated exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

import klayout.db as kdb
import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra, laplacian
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from pdk_cells.netlist import WIRE_R, Element
from pdk_cells.sky130.catalogue import MODELS, Kind
from pdk_cells.sky130.layers import CUTS, METALS
from pdk_cells.sky130.rules import RULES
from pdk_cells.sky130.stack import CUT_OHMS, SHEET_OHMS
from verification.extract import ExtractedDevice, Extraction, NetLabel

Floats = np.ndarray
Ints = np.ndarray

_JUNCTIONS, _TAPS = ("nsd", "psd"), ("ntap", "ptap")
#: Conductors that belong to devices, whose models hold their resistance.
_IDEAL = (*_JUNCTIONS, *_TAPS, "capm", "cap2m")
_LAYERS = (*SHEET_OHMS, *_IDEAL)
#: Each kind of cut: its shapes, the conductors below and above it, and the cut that it is.
_JOINTS = [("licon", below, "li1", "licon") for below in ("poly", *_JUNCTIONS, *_TAPS)]
_JOINTS += [(cut, METALS[i], METALS[i + 1], cut) for i, cut in enumerate(CUTS)]
_JOINTS += [("capm.via", "capm", "met4", "via3"), ("cap2m.via", "cap2m", "met5", "via4")]
_CUT_SIDES = dict(
    zip(CUT_OHMS, ("licon.1", "ct.1", "via.1a", "via2.1a", "via3.1", "via4.1"), strict=True)
)
#: Nodes are added along a net until none is farther than this from a kept one, Ω.
_FARTHEST, _MOST_PROBES = 20.0, 6
#: No resistor of the fine mesh is longer than this, µm.
_LONGEST = 10.0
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
    found: Extraction, net: str, labels: Sequence[NetLabel] = ()
) -> ResistorNetwork | None:
    """The resistance of one net of a flat extraction, or `None` if it has no two places to join.

    Each of `labels`, or else each pin, gets a node.
    """
    pins = {
        label.text: label
        for label in labels or found.pins
        if label.net == net and label.layer in SHEET_OHMS
    }
    mesh = _mesh(found, net, [(label.layer, label.at) for label in pins.values()])
    if mesh is None:
        return None
    at, layer, ends, ohms, pin_nodes = mesh
    terminals = {
        (device.element.name, i): _touched(device, i, at, layer)
        for device in found.devices
        for i, node in enumerate(device.element.nodes)
        if node == net
    }
    ties = [np.column_stack([nodes[:-1], nodes[1:]]) for nodes in terminals.values()]
    merged = connected_components(
        _graph(np.concatenate([ends[ohms < 1e-3], *ties]), None, len(at)), False
    )[1]
    ends, count = merged[ends], merged.max() + 1
    real = ends[:, 0] != ends[:, 1]
    conductance = _graph(ends[real], 1 / ohms[real], count)
    conductance += conductance.T

    names = {int(merged[node]): text for text, node in zip(pins, pin_nodes, strict=True)}
    kept = list(dict.fromkeys([*names, *(int(merged[nodes[0]]) for nodes in terminals.values())]))
    if not kept:
        return None
    lengths = conductance.power(-1.0)
    reached = np.isfinite(dijkstra(lengths, indices=kept[0]))
    kept = [node for node in kept if reached[node]]
    for probes in range(_MOST_PROBES + 1):
        apart, _, home = dijkstra(lengths, indices=kept, min_only=True, return_predecessors=True)
        metal = merged[layer < len(SHEET_OHMS)][
            layer[layer < len(SHEET_OHMS)] >= _LAYERS.index("met1")
        ]
        metal = metal[reached[metal]]
        if probes == _MOST_PROBES or not len(metal) or apart[metal].max() < _FARTHEST:
            break
        kept.append(int(metal[np.argmax(apart[metal])]))
    if len(kept) < 2:
        return None

    nodes = [net, *(names.get(node, net) for node in kept[1:])]
    nodes = [f"{net}__r{i}" if i and name == net else name for i, name in enumerate(nodes)]
    number = np.zeros(count, np.int32)
    number[kept] = np.arange(len(kept))
    return ResistorNetwork(
        tuple(nodes),
        _resistors(_eliminated(conductance, kept, reached), nodes),
        {key: nodes[number[merged[touched[0]]]] for key, touched in terminals.items()},
        {text: nodes[number[merged[node]]] for text, node in zip(pins, pin_nodes, strict=True)},
        KDTree(at),
        number[np.where(reached, home, kept[0])][merged],
    )


def _graph(ends: Ints, values: Floats | None, count: int) -> csr_matrix:
    data = np.ones(len(ends)) if values is None else values
    return coo_matrix((data, tuple(ends.T)), shape=(count, count)).tocsr()


def _mesh(
    found: Extraction, net: str, pins: Sequence[tuple[str, tuple[float, float]]]
) -> tuple[Floats, Ints, Ints, Floats, list[int]] | None:
    """The nodes' places and layers, the resistors' ends and values, and the pins' nodes."""
    kpex = import_module("klayout.pex")  # it has no type stubs
    tech = kpex.RExtractorTech()
    tech.skip_simplify = True
    shapes = {i: found.shapes(net, name).merged() for i, name in enumerate(_LAYERS)}
    for i, name in enumerate(_LAYERS):
        conductor = kpex.RExtractorTechConductor()
        conductor.layer, conductor.resistance = i, SHEET_OHMS.get(name, 0)
        conductor.algorithm = kpex.Algorithm.SquareCounting
        tech.add_conductor(conductor)
    for layer, below, above, cut in _JOINTS:
        via = kpex.RExtractorTechVia()
        via.bottom_conductor, via.top_conductor = _LAYERS.index(below), _LAYERS.index(above)
        via.cut_layer, side = len(shapes), RULES[_CUT_SIDES[cut]] / 1000
        via.resistance, via.merge_distance = CUT_OHMS[cut] * side**2, 0.3
        shapes[via.cut_layer] = found.shapes(net, layer) & shapes[via.bottom_conductor]
        tech.add_via(via)
    ports: dict[int, list[kdb.Point]] = {}
    keys = []
    for name, (x, y) in pins:
        points = ports.setdefault(_LAYERS.index(name), [])
        keys.append((_LAYERS.index(name), len(points)))
        points.append(kdb.Point(round(x * 1000), round(y * 1000)))
    network = kpex.RNetExtractor(0.001).extract(tech, shapes, ports, {})

    places: list[tuple[float, float, int]] = []
    numbers, found_ports = {}, {}
    for node in network.each_node():
        numbers[node.object_id()] = len(places)
        if node.type() == kpex.RNodeType.VertexPort:
            found_ports[node.layer(), node.port_index()] = len(places)
        centre = node.location().center()
        places.append((centre.x, centre.y, node.layer()))
    edges = [
        (numbers[e.a().object_id()], numbers[e.b().object_id()], e.resistance())
        for e in network.each_element()
    ]
    if not edges or any(key not in found_ports for key in keys):
        return None
    # KLayout lists nodes and resistors in the order of their addresses, which differs run to run.
    nodes, table = np.array(places), np.array(edges)
    ends, ohms = table[:, :2].astype(np.int32), table[:, 2].round(9)
    around = np.bincount(ends.ravel(), np.repeat(ohms, 2), len(nodes)).round(6)
    order = np.lexsort((around, *nodes.T))
    rank = np.argsort(order).astype(np.int32)
    nodes, ends = nodes[order], np.sort(rank[ends], axis=1)
    listed = np.lexsort((ohms, *ends.T))
    mesh = _subdivided(nodes[:, :2], nodes[:, 2].astype(np.int32), ends[listed], ohms[listed])
    return *mesh, [int(rank[found_ports[key]]) for key in keys]


def _subdivided(
    at: Floats, layer: Ints, ends: Ints, ohms: Floats
) -> tuple[Floats, Ints, Ints, Floats]:
    """The mesh with nodes along its long wires, to which their capacitance can go."""
    pieces = np.ceil(np.hypot(*(at[ends[:, 0]] - at[ends[:, 1]]).T) / _LONGEST).astype(int)
    long = (pieces > 1) & (layer[ends[:, 0]] == layer[ends[:, 1]])
    places, layers, joins, values = [at], [layer], [ends[~long]], [ohms[~long]]
    count = len(at)
    for (a, b), value, n in zip(ends[long], ohms[long], pieces[long], strict=True):
        chain = np.array([a, *range(count, count + n - 1), b])
        count += n - 1
        places.append(np.linspace(at[a], at[b], n + 1)[1:-1])
        layers.append(np.full(n - 1, layer[a]))
        joins.append(np.column_stack([chain[:-1], chain[1:]]))
        values.append(np.full(n, value / n))
    return np.vstack(places), np.hstack(layers), np.vstack(joins), np.hstack(values)


def _touched(device: ExtractedDevice, terminal: int, at: Floats, layer: Ints) -> Ints:
    """The mesh nodes at which a terminal meets its net, one for each finger or plate."""
    model = device.element.model
    wanted = {
        Kind.FET: (_JUNCTIONS, ("poly",), _JUNCTIONS, _TAPS),
        Kind.RESISTOR: (_LAYERS, _LAYERS, _TAPS),
        Kind.CAPACITOR: (("capm",), ("met3",)) if model.endswith("1") else (("cap2m",), ("met4",)),
    }.get(MODELS[model][0], (_IDEAL,) * 4)[terminal]
    candidates = np.flatnonzero(np.isin(layer, [_LAYERS.index(name) for name in wanted]))
    candidates = candidates if len(candidates) else np.arange(len(at))
    places = device.places[:1] if wanted == _TAPS else device.places
    return candidates[KDTree(at[candidates]).query(places)[1]]


def _eliminated(conductance: csr_matrix, kept: list[int], reached: Floats) -> Floats:
    """The conductance matrix as seen from the kept nodes."""
    matrix = laplacian(conductance).tocsr()
    inner = np.setdiff1d(np.flatnonzero(reached), kept)
    seen = matrix[kept][:, kept].toarray()
    if len(inner):
        coupling = matrix[inner][:, kept].tocsc()
        factors = splu(matrix[inner][:, inner].tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
        for first in range(0, len(kept), 16):
            some = slice(first, first + 16)
            seen[:, some] -= coupling.T @ factors.solve(coupling[:, some].toarray())
    return seen


def _resistors(matrix: Floats, nodes: list[str]) -> tuple[Element, ...]:
    own = np.diag(matrix)
    worth = np.triu(-matrix > _NEGLIGIBLE * np.minimum.outer(own, own), 1)
    if connected_components(csr_matrix(worth), False)[0] > 1:
        worth = np.triu(matrix < 0, 1)
    return tuple(
        Element(
            f"{nodes[0]}_{i}_{j}", WIRE_R, (nodes[i], nodes[j]), {"value": float(-1 / matrix[i, j])}
        )
        for i, j in np.argwhere(worth)
    )

"""A net as a fine mesh of resistors, from its metal down to the edges of its devices.

KLayout makes the mesh: by counting squares, or from triangles where a layer has slanted edges.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

import klayout.db as kdb
import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from pdk_cells.sky130.devices import DEVICES, is_a, kind_of
from pdk_cells.sky130.layers import CUTS, METALS
from pdk_cells.sky130.rules import RULES
from pdk_cells.sky130.traits import Kind, Use
from pdk_cells.sky130.wiring import MOST_AMPERES, Wiring, stack_of
from verification.extract import ExtractedDevice, Extraction
from verification.extract.devices import Place
from verification.pex._order import in_one_order
from verification.pex.network import graph
from verification.pex.scene import corners_of, touching

_JUNCTIONS, _TAPS = ("nsd", "psd"), ("ntap", "ptap")
#: Each conductor, and its name among the stack's ohms. The models hold those of the last three:
#: the MiMs' top plates, and a precision resistor's heads with their contacts.
_SHEETS = {name: name for name in ("poly", *METALS)}
_SHEETS |= {
    "nsd": "n+",
    "psd": "p+",
    "ntap": "n+",
    "ptap": "p+",
    "capm": "",
    "cap2m": "",
    "head": "",
}
LAYERS = tuple(_SHEETS)
#: Each kind of cut: its shapes, the conductors below and above it, and its name among the ohms.
_JOINTS = [("licon", "poly", "li1", "licon"), ("licon", "head", "li1", "")]
_JOINTS += [("licon", on, "li1", f"licon.{_SHEETS[on]}") for on in (*_JUNCTIONS, *_TAPS)]
_JOINTS += [(cut, METALS[i], METALS[i + 1], cut) for i, cut in enumerate(CUTS)]
_JOINTS += [("capm.via", "capm", "met4", "via3"), ("cap2m.via", "cap2m", "met5", "via4")]
_SIDES = dict(zip(CUTS, ("ct.1", "via.1a", "via2.1a", "via3.1", "via4.1"), strict=True))
#: No resistor is longer than this, µm, and the ends of one below this many ohms are one node.
_LONGEST, SHORT_OHMS = 10.0, 1e-3
#: Where a gate's finger is tapped, as shares of its width.
_ALONG = np.array([1 / 6, 1 / 3, 2 / 3, 5 / 6])

Terminal = tuple[str, int]
#: The number of one of `LAYERS`, and a place on it in nm.
Site = tuple[int, int, int]


@dataclass(frozen=True)
class Mesh:
    """Nodes, each with a place in µm and a layer, and the resistors between them."""

    at: np.ndarray
    layer: np.ndarray
    ends: np.ndarray
    ohms: np.ndarray
    #: The node of each pin that was asked for.
    pins: list[int]
    #: By device name and terminal number: a node for each finger or plate.
    terminals: dict[Terminal, np.ndarray]
    #: Those that need no node: a dummy's, and the bulks in the substrate, which is one conductor.
    idle: list[Terminal]


class Mesher:
    """Makes the meshes of the nets of one flat extraction."""

    def __init__(self, found: Extraction, wiring: Wiring = "typical") -> None:
        self.found, self.ohms = found, stack_of(wiring).ohms
        self._used = {name for name, region in found.conductors.items() if not region.is_empty()}
        self.devices: dict[str, list[tuple[ExtractedDevice, int]]] = defaultdict(list)
        for device in found.devices:
            for i, net in enumerate(device.element.nodes):
                self.devices[net].append((device, i))

    def mesh(self, net: str, pins: Sequence[tuple[str, Place]] = ()) -> Mesh | None:
        """A net's mesh, with a node at each pin's layer and place; `None` if it has no wire."""
        ports = [(LAYERS.index(layer), round(x * 1000), round(y * 1000)) for layer, (x, y) in pins]
        sites: dict[Terminal, range] = {}
        live, idle = [], []
        for device, i in self.devices[net]:
            in_substrate = net == self.found.substrate and _layers_of(device, i) == _TAPS
            if in_substrate or set(device.element.nodes) == {net}:
                idle.append((device.element.name, i))
                continue
            live.append((device, i))
            places = self._sites(device, i)
            sites[device.element.name, i] = range(len(ports), len(ports) + len(places))
            ports += places
        at, layer, ends, ohms, nodes = self._network(net, ports)
        wired = np.append(np.bincount(ends.ravel(), minlength=len(at)) > 0, False)
        if not len(ends) or (nodes[: len(pins)] < 0).any():
            return None
        ohms = self._with_approaches(
            at, layer, ends, ohms, dict(zip(nodes.tolist(), ports, strict=True))
        )
        root = nodes[0] if pins else np.lexsort((wired[:-1], layer * (layer <= len(METALS))))[-1]
        far = dijkstra(graph(ends, ohms + 1e-9, len(at)), directed=False, indices=root)
        trees: dict[tuple[str, ...], tuple[np.ndarray, KDTree]] = {}
        terminals = {}
        for device, i in live:
            own = nodes[sites[device.element.name, i]]
            if kind_of(device.element.model) == Kind.FET and i == 1:
                fingers = own.reshape(-1, len(_ALONG))
                own = _gate_nodes(fingers[wired[fingers].all(1)], far)
            if not len(own := own[wired[own]]):
                if (wanted := _layers_of(device, i)) not in trees:
                    among = np.flatnonzero(
                        np.isin(layer, list(map(LAYERS.index, wanted))) & wired[:-1]
                    )
                    among = among if len(among) else np.flatnonzero(wired)
                    trees[wanted] = among, KDTree(at[among])
                among, tree = trees[wanted]
                own = among[tree.query(device.places[:1] if wanted == _TAPS else device.places)[1]]
            terminals[device.element.name, i] = own
        return Mesh(
            *_subdivided(at, layer, ends, ohms), nodes[: len(pins)].tolist(), terminals, idle
        )

    def most_amperes(self, mesh: Mesh) -> tuple[np.ndarray, list[str]]:
        """What each resistor may carry, and the wire or cut that it is. Some have no limit."""
        cuts = {(below, above): cut for _, below, above, cut in _JOINTS}
        pairs = [(LAYERS[a], LAYERS[b]) for a, b in mesh.layer[mesh.ends].tolist()]
        names = [a if a == b else cuts.get((a, b)) or cuts.get((b, a), "") for a, b in pairs]
        # Its ohms say how many cuts it is, or how wide for its length.
        shares = np.array([self.ohms.get(name, 1) for name in names]) / mesh.ohms.clip(1e-9)
        lengths = abs(mesh.at[mesh.ends[:, 0]] - mesh.at[mesh.ends[:, 1]]).max(1)
        least = np.array([RULES.get(f"{name}.1", 0) / 1000 for name in names])
        sizes = np.where([a == b for a, b in pairs], np.maximum(shares * lengths, least), shares)
        return sizes.clip(1e-9) * [MOST_AMPERES.get(name, np.inf) for name in names], names

    def _with_approaches(
        self,
        at: np.ndarray,
        layer: np.ndarray,
        ends: np.ndarray,
        ohms: np.ndarray,
        ports: Mapping[int, Site],
    ) -> np.ndarray:
        """The ohms, with the last stretch up to each device's edge.

        Squares are counted along a shape's length, which for a source or drain is the other way.
        """
        across = np.zeros((len(at), 2))
        for node, site in ports.items():
            if node >= 0 and (edge := self._joints.get(site)):
                per_um = self.ohms.get(_SHEETS[LAYERS[site[0]]], 0) * 1000 / edge.sq_length()
                across[node] = abs(edge.dy()) * per_um, abs(edge.dx()) * per_um
        apart = abs(at[ends[:, 0]] - at[ends[:, 1]]) * (np.diff(layer[ends]) == 0)
        return np.maximum(ohms, (across[ends].max(1) * apart).sum(1))

    @cached_property
    def _parts(self) -> list[tuple[str, kdb.Region]]:
        """The gates and the resistors, each with the conductor that its ends meet."""
        masks, wires = self.found.masks, self.found.conductors
        gates = masks["gate"]
        parts = [(name, gates) for name in _JUNCTIONS]
        parts += [("poly", masks["poly"] - wires["poly"])]
        if masks.drawn("diff.res"):
            parts += [(name, masks["diff"] & masks["diff.res"]) for name in _JUNCTIONS]
        parts += [(m, masks[m] - wires[m]) for m in METALS if masks.drawn(f"{m}.res")]
        return parts

    @cached_property
    def _joints(self) -> dict[Site, kdb.Edge]:
        """The edges at which those meet, by their middles."""
        return {
            (LAYERS.index(name), (edge.x1 + edge.x2) // 2, (edge.y1 + edge.y2) // 2): edge.dup()
            for name, bodies in self._parts
            for edge in (bodies.edges() & self.found.conductors[name].edges()).each()
        }

    @cached_property
    def _bodies(self) -> tuple[KDTree, np.ndarray, dict[int, list[Site]]]:
        """Each gate and resistor: its middle, its box, and the middles of its ends."""
        shapes = (shape for _, bodies in self._parts for shape in bodies.merged().each())
        boxes = sorted({corners_of(shape.bbox()) for shape in shapes})
        joints = sorted(self._joints)
        table, ends = np.array(boxes).reshape(-1, 4), defaultdict(list)
        for body, joint in touching(
            table, np.array(joints).reshape(-1, 3)[:, [1, 2, 1, 2]]
        ).T.tolist():
            ends[body].append(joints[joint])
        return KDTree((table[:, :2] + table[:, 2:]) / 2000), table, ends

    def _sites(self, device: ExtractedDevice, terminal: int) -> list[Site]:
        """Where a terminal may meet its net."""
        model = device.element.model
        kind = kind_of(model)
        if terminal >= {Kind.FET: 3, Kind.RESISTOR: 2}.get(kind, 0):  # type: ignore[arg-type]
            return []
        middles, boxes, ends = self._bodies
        bodies = middles.query(device.places)[1].tolist()
        if is_a(model, Use.PRECISION):
            return [(LAYERS.index("head"), x, y) for body in bodies for _, x, y in ends[body]]
        if (kind, terminal) != (Kind.FET, 1):
            return [end for body in bodies for end in ends[body]]
        sites = []
        for body in filter(ends.get, bodies):
            left, bottom, right, top = boxes[body].tolist()
            upright = ends[body][0][1] in (left, right)
            for share in _ALONG:
                x, y = (0.5, share) if upright else (share, 0.5)
                sites.append(
                    (0, round(left + x * (right - left)), round(bottom + y * (top - bottom)))
                )
        return sites

    def _shapes(self, net: str, layer: str) -> kdb.Region:
        return self.found.shapes(net, layer) if layer in self._used else kdb.Region()

    @cached_property
    def _precision(self) -> kdb.Region:
        return kdb.Region(list(self.found.masks["precision"].merged().each()))

    def _network(self, net: str, ports: Sequence[Site]) -> tuple[np.ndarray, ...]:
        """The nodes' places and layers, the resistors' ends and ohms, and the ports' nodes."""
        kpex = import_module("klayout.pex")  # it has no type stubs
        tech = kpex.RExtractorTech()
        tech.skip_simplify = True
        sheets = {name: self._shapes(net, name).merged() for name in LAYERS}
        sheets["head"], sheets["poly"] = sheets["poly"].split_overlapping(self._precision)
        shapes = dict(enumerate(sheets.values()))
        for i, name in enumerate(LAYERS):
            conductor = kpex.RExtractorTechConductor()
            conductor.layer, conductor.resistance = i, self.ohms.get(_SHEETS[name], 0)
            conductor.algorithm = kpex.Algorithm.SquareCounting
            if conductor.resistance and not sheets[name].non_rectilinear().is_empty():
                conductor.algorithm = kpex.Algorithm.Tesselation
            tech.add_conductor(conductor)
        cuts = {layer: self._shapes(net, layer) for layer in {joint[0] for joint in _JOINTS}}
        for layer, below, above, name in _JOINTS:
            if not sheets[below].is_empty():
                via = kpex.RExtractorTechVia()
                via.bottom_conductor, via.top_conductor = LAYERS.index(below), LAYERS.index(above)
                via.cut_layer, side = len(shapes), RULES[_SIDES.get(name, "licon.1")] / 1000
                via.resistance, via.merge_distance = self.ohms.get(name, 1e-6) * side**2, 0.3
                shapes[via.cut_layer] = (
                    cuts[layer] & sheets[below] if layer == "licon" else cuts[layer]
                )
                tech.add_via(via)
        points: dict[int, list[kdb.Point]] = defaultdict(list)
        keys = {}
        for port in dict.fromkeys(ports):
            keys[port] = port[0], len(points[port[0]])
            points[port[0]].append(kdb.Point(*port[1:]))
        network = kpex.RNetExtractor(0.001).extract(tech, shapes, dict(points), {})

        places: list[tuple[float, float, int]] = []
        numbers, found, vertex = {}, {}, kpex.RNodeType.VertexPort
        for node in network.each_node():
            numbers[node.object_id()], centre = len(places), node.location().center()
            if node.type() == vertex:
                found[node.layer(), node.port_index()] = len(places)
            places.append((centre.x, centre.y, node.layer()))
        edges = [
            (numbers[e.a().object_id()], numbers[e.b().object_id()], e.resistance())
            for e in network.each_element()
        ]
        nodes, table = np.array(places).reshape(-1, 3), np.array(edges).reshape(-1, 3)
        table = table[np.isfinite(table[:, 2])]  # the long side of a right triangle is open
        at_ports = np.array([found.get(keys[port], -1) for port in ports], int)
        return in_one_order(nodes, table[:, :2].astype(np.int32), table[:, 2].round(9), at_ports)


def _gate_nodes(fingers: np.ndarray, far: np.ndarray) -> np.ndarray:
    """The nodes that stand for some fingers, given each one's nodes and every node's distance.

    A finger that is fed from one end acts as a third of its resistance, and from both as a twelfth.
    """
    steps = np.diff(np.nan_to_num(far[fingers], posinf=0))
    onwards, backwards = (steps > 0).all(1), (steps < 0).all(1)
    both = fingers[~onwards & ~backwards]
    return np.hstack([fingers[onwards, 1], fingers[backwards, 2], both[:, 0], both[:, 3]])


def _layers_of(device: ExtractedDevice, terminal: int) -> tuple[str, ...]:
    """The layers on which a terminal meets its net."""
    model = device.element.model
    if is_a(model, Kind.CAPACITOR):
        return (str((DEVICES[model].marker, DEVICES[model].layer)[terminal]),)
    return {
        Kind.FET: (_JUNCTIONS, ("poly",), _JUNCTIONS, _TAPS),
        Kind.RESISTOR: (LAYERS, LAYERS, _TAPS),
        Kind.VARACTOR: (("poly",), _TAPS, _TAPS),
    }.get(kind_of(model) or Kind.DIODE, ((*_JUNCTIONS, *_TAPS),) * 4)[terminal]


def _subdivided(
    at: np.ndarray, layer: np.ndarray, ends: np.ndarray, ohms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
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

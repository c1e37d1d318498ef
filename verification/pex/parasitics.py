"""The extracted netlist: devices, well diodes, resistors, and capacitors spread along them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pdk_cells.parts.netlist import WIRE_C, WIRE_R, Element, Netlist, plain_name
from verification.extract import Extraction
from verification.extract.recognise import SUBSTRATE
from verification.pex.diffusion import stressed_devices
from verification.pex.resistance import WiredNet
from verification.pex.scene import Scene

#: A coupling is not split into parts smaller than this, or than this share of it.
_SMALLEST_PART, _SMALLEST_SHARE = 0.3e-15, 0.02
_TIE_OHMS = 1e-3

NetPair = tuple[int, int]


def parasitic_netlist(
    found: Extraction,
    diodes: Sequence[Element],
    scene: Scene,
    hits: np.ndarray,
    farads: sparse.csr_array,
    networks: Mapping[str, WiredNet],
) -> Netlist:
    """The netlist. The substrate is the net of its taps, or else a pin of its own."""
    substrate = found.substrate or SUBSTRATE
    nets = [substrate, *scene.names[1:]]
    elements = [attached(element, networks) for element in stressed_devices(found)]
    elements += diodes
    elements += [resistor for network in networks.values() for resistor in network.resistors]
    parts = _parts(scene, hits, networks) if networks else {}
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    upper = sparse.triu(farads, 1).tocoo()
    for i, j, value in zip(
        upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True
    ):
        if nets[i] != nets[j] and value:
            for (a, b), share in _shares(parts.get((i, j), {(0, 0): 1.0})):
                nodes = (networks[nets[k]].nodes[n] if n else nets[k] for k, n in ((i, a), (j, b)))
                sums[tuple(sorted(nodes))] += value * share
    for number, (ends, value) in enumerate(sums.items(), start=1):
        elements.append(Element(str(number), WIRE_C, ends, {"value": value}))

    pins, there = [], {*found.nets, *(n for network in networks.values() for n in network.nodes)}
    spellings = {name.lower(): name for name in there}
    for label in found.pins:
        name, net = plain_name(label.text), label.net or ""
        if name.lower() not in spellings:  # a second pin on one node needs a node of its own
            at = networks[net].ports.get(label.text, net) if net in networks else net
            elements.append(Element(f"pin_{name}", WIRE_R, (at, name), {"value": _TIE_OHMS}))
        pins.append(spellings.setdefault(name.lower(), name))
    if substrate == SUBSTRATE:
        pins.append(SUBSTRATE)
    return Netlist(found.name, tuple(dict.fromkeys(pins)), tuple(elements))


def attached(element: Element, networks: Mapping[str, WiredNet]) -> Element:
    """A device with each terminal on its own node of its net."""
    nodes = (
        networks[net].terminals[element.name, i] if net in networks else net
        for i, net in enumerate(element.nodes)
    )
    return replace(element, nodes=tuple(nodes))


def _parts(
    scene: Scene, hits: np.ndarray, networks: Mapping[str, WiredNet]
) -> dict[NetPair, dict[NetPair, float]]:
    """For each pair of nets, the farads between each pair of their nodes."""
    net = scene.net[np.stack([hits["start"], hits["end"]])]
    at = np.stack([hits["start_xy"], hits["end_xy"]]) + np.array([scene.axis, 0], np.float32)
    node = np.zeros_like(net)
    order = np.argsort(net.ravel(), kind="stable")
    firsts = np.searchsorted(net.ravel()[order], np.arange(len(scene.names) + 1))
    for number, name in enumerate(scene.names):
        if name in networks:
            own = order[firsts[number] : firsts[number + 1]]
            node.flat[own] = networks[name].node_at(at.reshape(-1, 2)[own])
    most = int(node.max(initial=0)) + 1
    low, high = np.sort(net.astype(np.int64) * most + node, axis=0)
    keys, which = np.unique(low << 32 | high, return_inverse=True)
    parts: dict[NetPair, dict[NetPair, float]] = defaultdict(dict)
    for key, value in zip(keys.tolist(), np.bincount(which, hits["farads"]).tolist(), strict=True):
        (i, a), (j, b) = divmod(key >> 32, most), divmod(key & 0xFFFFFFFF, most)
        parts[i, j][a, b] = value
    return parts


def _shares(parts: Mapping[NetPair, float]) -> Iterator[tuple[NetPair, float]]:
    """The larger parts of a coupling, with shares that add up to one."""
    least = min(max(_SMALLEST_PART, _SMALLEST_SHARE * sum(parts.values())), max(parts.values()))
    kept = {nodes: value for nodes, value in parts.items() if value >= least}
    total = sum(kept.values())
    return ((nodes, value / total) for nodes, value in kept.items())

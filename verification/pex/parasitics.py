"""The extracted netlist: devices, well diodes, resistors, and capacitors spread along them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pdk_cells.netlist import WIRE_C, Element, Netlist
from verification.extract import Extraction
from verification.pex.field import Flux
from verification.pex.space import Floats
from verification.pex.wells import well_diodes

if TYPE_CHECKING:
    from verification.pex.resistance import Network

#: A coupling is not split into parts smaller than this, or than this share of it.
_SMALLEST_PART, _SMALLEST_SHARE = 0.5e-15, 0.05


def parasitic_netlist(
    found: Extraction,
    farads: Floats,
    fluxes: Sequence[Flux],
    networks: Mapping[str, "Network"],
    plane: str,
) -> Netlist:
    """The netlist. The substrate is the net of its taps, or else a pin of its own named `plane`."""
    substrate = found.substrate or plane
    nets = [*found.nets, substrate]
    elements = [_attached(device.element, networks) for device in found.devices]
    elements += well_diodes(found, substrate)
    elements += [resistor for network in networks.values() for resistor in network.resistors]
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    for i, j in np.argwhere(np.triu(farads) > 0):
        if nets[i] != nets[j]:
            for nodes, share in _spread(i, j, nets, fluxes, networks):
                sums[tuple(sorted(nodes))] += float(farads[i, j]) * share
    elements += [
        Element(str(n), WIRE_C, nodes, {"value": sums[nodes]}) for n, nodes in enumerate(sums, 1)
    ]

    ends = {label.text for label in found.pins} & {
        n for net in networks.values() for n in net.nodes
    }
    pins = [*found.netlist.pins, *sorted(ends)]
    pins += [plane] if substrate == plane else []
    return Netlist(found.name, tuple(dict.fromkeys(pins)), tuple(elements))


def _attached(element: Element, networks: Mapping[str, "Network"]) -> Element:
    nodes = (
        networks[net].terminals[element.name, i] if net in networks else net
        for i, net in enumerate(element.nodes)
    )
    return replace(element, nodes=tuple(nodes))


def _spread(
    i: int, j: int, nets: Sequence[str], fluxes: Sequence[Flux], networks: Mapping[str, "Network"]
) -> Iterator[tuple[tuple[str, str], float]]:
    """The pairs of nodes that a coupling lies between, with shares that add up to one."""
    if j < len(fluxes) and fluxes[j].grain < fluxes[i].grain:
        i, j = j, i
    chosen = fluxes[i].net == j
    split = [networks.get(nets[k]) if k < len(fluxes) else None for k in (i, j)]
    if not any(split) or not chosen.any():
        yield (nets[i], nets[j]), 1.0
        return
    at = fluxes[i].at[chosen]
    numbers = [network.node_at(at) if network else np.zeros(len(at), int) for network in split]
    pairs, which = np.unique(np.column_stack(numbers), axis=0, return_inverse=True)
    parts = np.bincount(which.ravel(), fluxes[i].farads[chosen]).clip(1e-30)
    parts[parts < min(max(_SMALLEST_PART, _SMALLEST_SHARE * parts.sum()), parts.max())] = 0
    names = [
        network.nodes if network else (nets[k],) for network, k in zip(split, (i, j), strict=True)
    ]
    for (a, b), part in zip(pairs, parts, strict=True):
        if part:
            yield (names[0][a], names[1][b]), float(part / parts.sum())

"""A net's wire resistance, written so that it does not swamp a pseudo-resistor on that net.

Beside a wire's tenth of a siemens, femtosiemens are lost to rounding, and Newton's method never
settles. So the resistors are moved to nodes of their own, which hold only the drop from the net's
first node. Each other node follows that one plus its drop, and passes its current to the
resistors. The circuit is the same one, with the same noise.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from pdk_cells.parts.netlist import WIRE_R, Netlist, summed
from verification.sim.models import DeckDevice

#: A net needs this care if its devices conduct less than this, S.
_DELICATE = 1e-9


@lru_cache(maxsize=1 << 16)
def net_of(node: str) -> str:
    """The net that a node along an extracted wire belongs to."""
    return re.sub(r"__r\d+$", "", node)


def lumped(netlist: Netlist, kept: Collection[str]) -> Netlist:
    """The netlist without the resistance of its wires, but for those of some nets."""
    nets = {node: net_of(node) for node in netlist.nets if net_of(node) not in kept}
    moved = (element.renamed(nets) for element in netlist.elements)
    return replace(
        netlist, elements=tuple(e for e in moved if e.model != WIRE_R or len(set(e.nodes)) > 1)
    )


def capacitance_only(netlist: Netlist) -> Netlist:
    """The netlist with no resistance in any wire, and one capacitor between any two nets."""
    return replace(netlist, elements=summed(lumped(netlist, ()).elements))


def delicate(devices: Sequence[DeckDevice], rest: Mapping[str, Mapping[str, float]]) -> set[str]:
    """The nodes that next to nothing conducts to, given each device's operating point."""
    siemens: dict[str, float] = defaultdict(float)
    for device in devices:
        own = rest.get(device.element, {})
        conducts = sum(abs(own.get(key, 0)) for key in ("gm", "gds", "gd"))
        conducts = 1.0 if device.kind in "rq" else conducts
        for i, node in enumerate(device.nodes):
            siemens[node] += conducts * (device.kind != "m" or i % 2 == 0)
    return {node for node, total in siemens.items() if total < _DELICATE}


def device_lines(devices: Sequence[DeckDevice], nets: Collection[str]) -> Iterator[str]:
    """The devices' lines, with the wires of some nets written as drops."""
    along = dict.fromkeys(node for device in devices for node in device.nodes) if nets else ()
    drops = {n: "0" if n in nets else f"tb_drop_{n}" for n in along if net_of(n) in nets}
    for device in devices:
        wire = device.kind == "r" and len(set(map(net_of, device.nodes))) == 1
        if wire and "value" in device.params and device.nodes[0] in drops:
            device = replace(device, nodes=tuple(drops[node] for node in device.nodes))
        yield device.spice()
    for node, drop in drops.items():
        if drop != "0":
            yield f"e{drop} {node} {net_of(node)} {drop} 0 1"
            yield f"f{drop} 0 {drop} e{drop} 1"

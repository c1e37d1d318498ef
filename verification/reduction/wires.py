"""Each net's mesh of wire resistors as a few nodes, which rest where the mesh's own nodes do."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from statistics import fmean

from pdk_cells.parts.netlist import WIRE_C, WIRE_R, Element, Netlist, summed
from verification.sim.wires import net_of

#: No resistor between nodes that become one, with the lesser capacitance at its ends, is slower, s.
MOST_DELAY_S = 1e-9


@dataclass
class _Stretch:
    """Nodes of one net that have become one."""

    nodes: list[str]
    low_v: float
    high_v: float
    farads: float

    @property
    def name(self) -> str:
        """The net's own, if its first node is among them."""
        return min(self.nodes, key=lambda node: (node != net_of(node), node))


def contracted(
    netlist: Netlist,
    rest: Mapping[str, float],
    nets: Collection[str],
    rails: Collection[str],
    drop_v: float,
) -> Netlist:
    """The netlist with fewer wire resistors on some nets, given each node's voltage.

    Nodes that become one rest within `drop_v` of each other. What couples to one of the `rails`
    couples to its pin, since a rail hardly moves.
    """
    mesh = [element for element in netlist.elements if _is_along(element, nets)]
    stretches = _stretches(netlist, mesh, rest, drop_v)
    names = {node: stretch.name for node, stretch in stretches.items()}
    to_pins = names | {node: net_of(node) for node in names if net_of(node) in rails}
    others = (
        element.renamed(to_pins if element.model == WIRE_C else names)
        for element in netlist.elements
        if not _is_along(element, nets)
    )
    return replace(netlist, elements=summed((*others, *_between(mesh, stretches, rest))))


def _is_along(element: Element, nets: Collection[str]) -> bool:
    first, *others = {*map(net_of, element.nodes)}
    return element.model == WIRE_R and not others and first in nets


def _stretches(
    netlist: Netlist, mesh: list[Element], rest: Mapping[str, float], drop_v: float
) -> dict[str, _Stretch]:
    """The stretch of each node of the mesh. The resistors that drop least are shorted first."""
    found = {n: _Stretch([n], rest[n], rest[n], 0) for wire in mesh for n in wire.nodes}
    for capacitor in (element for element in netlist.elements if element.model == WIRE_C):
        for node in found.keys() & capacitor.nodes:
            found[node].farads += capacitor.params["value"]
    for wire in sorted(mesh, key=lambda wire: abs(rest[wire.nodes[0]] - rest[wire.nodes[1]])):
        small, large = sorted((found[node] for node in wire.nodes), key=lambda one: len(one.nodes))
        low, high = min(small.low_v, large.low_v), max(small.high_v, large.high_v)
        delay = wire.params["value"] * min(small.farads, large.farads)
        if small is not large and high - low <= drop_v and delay <= MOST_DELAY_S:
            large.nodes += small.nodes
            large.low_v, large.high_v, large.farads = low, high, large.farads + small.farads
            found |= dict.fromkeys(small.nodes, large)
    return found


def _between(
    mesh: list[Element], stretches: Mapping[str, _Stretch], rest: Mapping[str, float]
) -> list[Element]:
    """A resistor between neighbouring stretches, which passes the current that the mesh did.

    It takes up the drop that was shorted inside them, so that those errors do not add up.
    """
    siemens: dict[tuple[str, str], float] = defaultdict(float)
    amperes: dict[tuple[str, str], float] = defaultdict(float)
    for wire in mesh:
        a, b = sorted(wire.nodes, key=lambda node: stretches[node].name)
        if stretches[a] is not stretches[b]:
            ends = stretches[a].name, stretches[b].name
            siemens[ends] += 1 / wire.params["value"]
            amperes[ends] += (rest[a] - rest[b]) / wire.params["value"]

    def level(name: str) -> float:
        nodes = [name] if name == net_of(name) else stretches[name].nodes
        return fmean(rest[node] for node in nodes)

    resistors = []
    for i, (a, b) in enumerate(siemens):
        drop, ohms = level(a) - level(b), 1 / siemens[a, b]
        # Where next to nothing flows, as across a loop, a drop says nothing of the resistance.
        if drop * amperes[a, b] > 0 and abs(amperes[a, b]) * ohms > abs(drop) / 100:
            ohms = drop / amperes[a, b]
        resistors.append(Element(f"stretch{i}", WIRE_R, (a, b), {"value": ohms}))
    return resistors

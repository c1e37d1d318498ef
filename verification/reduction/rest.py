"""What a reduction needs to know of the whole circuit at rest."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from pdk_cells.parts.netlist import WIRE_R
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Kind
from topologies.circuit import Role
from verification.sim.dut import Dut
from verification.sim.wires import net_of

#: A net is of high impedance if its devices conduct less than this, S.
_LEAST_S = 1e-8


@dataclass(frozen=True)
class Rest:
    """Each node's voltage, and what the MOSFETs and diodes on it conduct, in siemens."""

    volts: Mapping[str, float]
    siemens: Mapping[str, float]


def conductances(dut: Dut, devices: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
    """By node, given each device's operating point."""
    siemens = dict.fromkeys(dut.netlist.nets, 0.0)
    for element in dut.netlist.elements:
        own = devices.get(element.name, {})
        for node in element.nodes[:3:2] if "gm" in own else element.nodes:
            siemens[node] += sum(abs(own.get(key, 0)) for key in ("gm", "gds", "gd"))
    return siemens


def sensitive_nets(dut: Dut, rest: Rest) -> set[str]:
    """The inputs and the nets of high impedance. Nets that a resistor joins count as one."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import, and only a channel needs it

    joined = DisjointSet(map(net_of, dut.netlist.nets))
    for element in dut.netlist.elements:
        if element.model == WIRE_R or is_a(element.model, Kind.RESISTOR):
            joined.merge(*map(net_of, element.nodes[:2]))
    siemens: dict[str, float] = defaultdict(float)
    for node in (node for node in rest.siemens if net_of(node) in joined):
        siemens[joined[net_of(node)]] += rest.siemens[node]
    inputs = {joined[pin] for pin in dut.named(Role.INPUT, Role.INPUT_N)}
    return {net for net in joined if joined[net] in inputs or siemens[joined[net]] < _LEAST_S}

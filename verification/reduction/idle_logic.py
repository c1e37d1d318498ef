"""The trim register, held at its levels while nothing drives its serial port."""

from collections.abc import Mapping
from dataclasses import replace

from pdk_cells.parts.esd import inner_net
from pdk_cells.parts.netlist import WIRE_C, Element
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Kind
from topologies.channel.timer import POWER_ON
from topologies.circuit import Role
from topologies.register import SCLK, SDI, SLOAD
from verification.sim.dut import Dut, tie
from verification.sim.wires import net_of

#: The serial inputs rest low. The reset moves, but only to put the register where it rests.
_SERIAL = {net for pin in (SCLK, SDI, SLOAD) for net in (pin, inner_net(pin))}
_QUIET = {POWER_ON, *_SERIAL}


def idle_nets(dut: Dut) -> set[str]:
    """The logic nets that the serial inputs reach, and that nothing but the quiet nets can move."""
    rails = {*dut.named(Role.SUPPLY, Role.GROUND)}
    logic = ({*dut.logic} | _within_stacks(dut)) - _QUIET
    devices = [
        (_driven(element) & logic, {*map(net_of, element.nodes)} - rails)
        for element in dut.netlist.elements
        if element.model != WIRE_C
    ]
    idle = {*_SERIAL}
    while reached := {net for driven, nets in devices if nets & idle for net in driven} - idle:
        idle |= reached
    idle |= _QUIET
    while moved := {net for driven, nets in devices if nets - idle for net in driven} & idle:
        idle -= moved
    return idle - _QUIET


def held_at_rest(dut: Dut, rest: Mapping[str, float]) -> Dut:
    """The circuit without the devices of its idle logic, given the voltages of its nets.

    An idle net that steers another device is tied to a rail. The rest become that rail.
    """
    idle, rails = idle_nets(dut), dut.named(Role.SUPPLY, Role.GROUND)
    rail_of = {net: min(rails, key=lambda rail: abs(rest[rail] - rest[net])) for net in idle}
    live = [e for e in dut.netlist.elements if e.model == WIRE_C or idle.isdisjoint(_driven(e))]
    steering = {net_of(node) for e in live if e.model != WIRE_C for node in e.nodes}
    gone = idle - steering - {*dut.netlist.pins}
    ties = sorted(idle - gone)
    moved = {
        node: rail_of[net] if net in gone else net
        for node in dut.netlist.nets
        if (net := net_of(node)) in idle
    }
    elements = (*(e.renamed(moved) for e in live), *(tie(net, rail_of[net]) for net in ties))
    return replace(
        dut,
        netlist=replace(dut.netlist, elements=elements),
        expected={net: volts for net, volts in dut.expected.items() if net not in gone},
        logic=tuple(net for net in dut.logic if net not in gone),
        ties=tuple(ties),
    )


def _within_stacks(dut: Dut) -> set[str]:
    """The nets that only join one MOSFET's channel to another's. Extraction gives them no name."""
    others = {*dut.netlist.pins}
    for element in (element for element in dut.netlist.elements if element.model != WIRE_C):
        nets = list(map(net_of, element.nodes))
        if is_a(element.model, Kind.FET):
            others |= {*nets[1::2]}
        elif len({*nets}) > 1:
            others |= {*nets}
    return {*map(net_of, dut.netlist.nets)} - others


def _driven(element: Element) -> set[str]:
    """The nets that a device can pass a current into."""
    nodes = element.nodes[:3:2] if is_a(element.model, Kind.FET) else element.nodes
    return {*map(net_of, nodes)}

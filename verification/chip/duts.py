"""The parts of a chip that the benches are run on."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from pdk_cells.parts.esd import inner_net
from pdk_cells.parts.netlist import WIRE_C, Element, Netlist, summed
from pdk_cells.shuttles.caravan import LEAK_OHMS
from topologies.chip.recording import FIRST_LATCH, is_recording_chip, link
from topologies.circuit import Circuit
from topologies.conditions import Conditions
from topologies.register import SDI, Register
from verification.sim.dut import Dut
from verification.sim.wires import capacitance_only, net_of

#: In a transient of a whole chip, a smaller coupling loads its two nets and does not join them, F.
LEAST_COUPLING_F = 0.5e-15


def under_test(circuit: Circuit, netlist: Netlist | None = None) -> Dut:
    """A circuit as the usual benches take it: whole, or of a chip the first channel alone."""
    if not is_recording_chip(circuit):
        return Dut.of(circuit, netlist)
    first, dut = circuit.channels[0], first_channels(circuit, netlist, 1)
    own = first.subcircuit.register.fields if first.subcircuit.register else ()
    return replace(
        dut, register=Register(tuple(replace(field, nets=first.net(field.stem)) for field in own))
    )


def conditions_in(circuit: Circuit, conditions: Conditions) -> Conditions:
    """The conditions on a chip, where the nets of their loops have other names.

    An input with diodes to both rails has no level of its own, so behind an insulating contact it
    gets that of its source, through the package's leakage.
    """
    if not circuit.protection:
        return conditions
    net, keys = circuit.amplifier_net, ("gates", "gates_n", "touching")
    loops = (
        loop.replace(**{key: tuple(map(net, getattr(loop, key))) for key in keys})
        for loop in conditions.loops
    )
    floats = circuit.ports and not any(port.follower for port in circuit.ports)
    electrodes = (
        contact.replace(parallel_ohm=contact.parallel_ohm or LEAK_OHMS)
        if floats and contact.farads
        else contact
        for contact in conditions.electrodes
    )
    return conditions.replace(loops=tuple(loops), electrodes=tuple(electrodes))


def first_channels(chip: Circuit, netlist: Netlist | None, count: int) -> Dut:
    """Some channels, with all that they share. The wires of the rest are there, and grounded."""
    whole, ground = Dut.of(chip, netlist), chip.substrate or ""
    if count == len(chip.channels):
        return whole
    inside = {name: circuit.netlist().nets for name, circuit in chip.subcircuits.items()}
    staying = (*chip.channels[:count], *(one for one in chip.all_instances if not one.channel))
    kept = {one.net(net) for one in staying for net in inside[one.subcircuit.name]}
    kept.add(inner_net(SDI))
    pins = tuple(pin for pin in whole.pins if not kept.isdisjoint((pin.name, inner_net(pin.name))))
    kept |= {pin.name for pin in pins}
    absent = with_unnamed(whole.netlist.elements, {*chip.netlist().nets} - kept, kept)
    nets = {net: ground for net in whole.netlist.nets if net_of(net) in absent}
    moved = nets | {link(count): inner_net(SDI)}
    there = (
        e.renamed(moved)
        for e in whole.netlist.elements
        if e.model == WIRE_C or nets.keys().isdisjoint(e.nodes)
    )
    cut = Netlist(chip.name, tuple(pin.name for pin in pins), summed(there))
    last, present = chip.channels[count - 1], set(cut.nets)
    expected = {net: volts for net, volts in whole.expected.items() if net in present}
    expected |= {last.net(net): last.subcircuit.expected[net] for net in FIRST_LATCH}
    fields = whole.register.fields if whole.register else ()
    register = Register(fields[: len(fields) * count // len(chip.channels)])
    logic = tuple(net for net in whole.logic if net in present)
    return Dut(cut, pins, expected, logic=logic, register=register)


def with_unnamed(elements: Iterable[Element], absent: set[str], kept: Collection[str]) -> set[str]:
    """Some nets, and those inside their devices, which have no name of the schematic's."""
    devices = [{*map(net_of, e.nodes)} for e in elements if e.model != WIRE_C]
    while more := {n for nets in devices if nets & absent for n in nets if n not in kept} - absent:
        absent = absent | more
    return absent


def for_a_long_transient(chip: Circuit, netlist: Netlist | None = None) -> Dut:
    """Every device, with wires that have no resistance, and only the couplings that matter."""
    whole, ground, logic = Dut.of(chip, netlist), chip.substrate or "", {*chip.all_logic}
    elements = []
    for e in capacitance_only(whole.netlist).elements:
        weak = e.model == WIRE_C and (e.params["value"] < LEAST_COUPLING_F or logic & {*e.nodes})
        elements += [replace(e, nodes=(net, ground)) for net in e.nodes] if weak else [e]
    return replace(whole, netlist=replace(whole.netlist, elements=summed(elements)))

"""The leads from a chip's pins to its channels' inputs, as extracted."""

from collections import defaultdict

from pdk_cells.parts.esd import inner_net
from pdk_cells.parts.netlist import WIRE_C, Netlist
from topologies.chip.recording import running_nets
from topologies.circuit import Circuit, Role
from verification.benches.bench import Reading, metrics
from verification.sim.wires import net_of

LEAD_FIGURES = ("lead_spread_f", "lead_clock_f")
#: The most capacitance from the clocks and the address to one input's lead, F. An edge of 3.3 V
#: through it is 4 µV on a microelectrode.
MOST_CLOCK_F = 0.2e-15


def leads(chip: Circuit, extracted: Netlist) -> Reading:
    """How much the inputs' leads differ, and whether a clock runs beside one.

    A lead is the wire of a pin and that behind its resistor. What a driven guard takes is no load.
    """
    pins = [pin.name for pin in chip.pins_of(Role.INPUT, Role.INPUT_N)]
    pin_of = {net: pin for pin in pins for net in (pin, inner_net(pin))}
    farads: dict[str, dict[str, float]] = {pin: defaultdict(float) for pin in pins}
    for wire in (element for element in extracted.elements if element.model == WIRE_C):
        a, b = map(net_of, wire.nodes)
        for own, other in ((a, b), (b, a)):
            if own in pin_of and pin_of.get(other) != pin_of[own]:
                farads[pin_of[own]][other] += wire.params["value"]
    guards = chip.all_guards
    clocks = sorted(running_nets(chip))
    loads, clocked = {}, {}
    for pin in pins:
        shields = (guards[net] for net in (pin, inner_net(pin)) if net in guards)
        driven = {net for guard in shields for net in (guard.by, guard.beyond)} - chip.rails
        driven |= {inner_net(net) for net in driven if net in chip.pins}
        loads[pin] = sum(value for net, value in farads[pin].items() if net not in driven)
        clocked[pin] = sum(farads[pin][net] for net in clocks)
    most, least = max(pins, key=loads.__getitem__), min(pins, key=loads.__getitem__)
    worst = max(pins, key=clocked.__getitem__)
    method = "extracted wires, from the pin to the amplifier"
    reading = Reading(
        metrics(method, f", {most} over {least}", lead_spread_f=loads[most] - loads[least])
        | metrics(method, f", to {worst}", lead_clock_f=clocked[worst])
    )
    for pin in (pin for pin in pins if clocked[pin] > MOST_CLOCK_F):
        reading.failures.append(
            f"the lead of {pin} has {clocked[pin] * 1e15:.2g} fF to wires that switch, above all "
            f"{max(clocks, key=farads[pin].__getitem__)}; the limit is {MOST_CLOCK_F * 1e15:g} fF"
        )
    return reading

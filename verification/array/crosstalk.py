"""Crosstalk between neighbours, simulated on a patch of the array."""

from collections.abc import Mapping

from pdk_cells.netlist import WIRE_C, WIRE_R, Element, Netlist
from topologies.array import Array
from topologies.circuit import Role
from topologies.conditions import ELECTRODES
from verification.array.cells import own_name
from verification.benches.bench import Metric, Reading, bench
from verification.benches.spectra import db, hz, spot
from verification.sim.dut import Dut
from verification.sim.testbench import OUT, Testbench

CROSSTALK_HZ = 1e3
#: On a stiff source a victim's input would pick up nothing, so each lies on this contact.
CONTACT = ELECTRODES["microelectrode"]


def patch_dut(
    array: Array,
    patch: Netlist,
    count: int,
    driven: int,
    *,
    load_f: float,
    feed_ohms: Mapping[str, float],
) -> Dut:
    """The patch with one channel under test, and `feed_ohms` in series with its shared pins."""
    c, elements, pins = array.circuit, list(patch.elements), []
    ground, expected = c.substrate or "", {}

    def add(kind: str, a: str, b: str, value: float | None) -> None:
        if value:
            elements.append(Element(f"lab{len(elements)}", kind, (a, b), {"value": value}))

    for net in array.shared:
        pin = c.pins[net]
        if pin.role == Role.BIAS:
            pin = pin.replace(value=(pin.value or 0) * count)
        if feed_ohms.get(net):
            pin = pin.replace(name=f"feed_{net}")
            add(WIRE_R, pin.name, net, feed_ohms[net])
        pins.append(pin)
    for i in sorted(range(count), key=lambda i: i != driven):
        names = {net: net if net in array.shared else own_name(net, i) for net in c.nets}
        expected |= {names[net]: volts for net, volts in c.expected.items() if net in names}
        for pin in (c.pins[net] for net in array.own):
            net = names[pin.name]
            if pin.role in (Role.OUTPUT, Role.OUTPUT_N):
                add(WIRE_C, net, ground, load_f)
                pins.append(pin.replace(name=net))
                continue
            add(WIRE_R, f"{net}_tissue", f"{net}_contact", CONTACT.series_ohm)
            add(WIRE_C, f"{net}_contact", net, CONTACT.farads)
            add(WIRE_R, f"{net}_contact", net, CONTACT.parallel_ohm)
            pins.append(pin.replace(name=f"{net}_tissue"))
            expected |= {net: pin.value} if pin.value is not None else {}
    netlist = Netlist(patch.name, tuple(pin.name for pin in pins), tuple(elements))
    return Dut(netlist, tuple(pins), expected)


@bench
def crosstalk(tb: Testbench) -> Reading:
    """Drive the first channel, and compare the largest of the other outputs with its own."""
    (plot,) = tb.run(tb.deck("crosstalk"), spot(CROSSTALK_HZ))
    plus, minus = (
        [complex(plot[tb.dut.node(net)][0]) for net in tb.dut.named(role)[1:]]
        for role in (Role.OUTPUT, Role.OUTPUT_N)
    )
    victims = [p - n for p, n in zip(plus, minus or [0j] * len(plus), strict=True)]
    level = float(db(max(map(abs, victims)) / abs(plot[OUT][0])))
    method = "AC analysis of neighbouring channels on microelectrodes, the worst of them"
    method += ", clock held" if tb.dut.named(Role.CLOCK) else ""
    return Reading(
        {"crosstalk_db": Metric(level, "dB", f"Crosstalk at {hz(CROSSTALK_HZ)}", method)}
    )

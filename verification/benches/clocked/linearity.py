"""Distortion of a servo's pseudo-resistor, beside that of the plain kind."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pdk_cells.parts.esd import inner_net
from pdk_cells.parts.netlist import TRANSCONDUCTOR, WIRE_R, Element, Netlist
from pdk_cells.sky130.devices import is_a, kind_of
from pdk_cells.sky130.traits import Kind, Polarity
from topologies.blocks.biased_resistor import replica_of
from topologies.channel.assembly import inner
from topologies.circuit import Pin, Role
from verification.benches.amplifier.distortion import harmonics
from verification.benches.bench import CLOCKED, Reading, bench, metrics, relabelled
from verification.benches.spectra import db
from verification.periodic.steady import steady
from verification.sim import analyses
from verification.sim.dut import Dut
from verification.sim.testbench import OUT, Testbench

PEAK_V, LOAD_F, HARMONICS = 20e-3, 1e-12, 5


def chains(dut: Dut, start: str) -> list[tuple[list[Element], str]]:
    """The runs of pseudo-resistor devices that lead away from a net, each with its far end.

    Such a device has its gate on one end and its well on the other, in any view of the circuit.
    """
    pins = dut.named(Role.SUPPLY)
    fets = [
        e
        for e in dut.netlist.elements
        if is_a(e.model, Kind.FET, Polarity.P)
        and e.nodes[0] != e.nodes[2]
        and {e.nodes[1], e.nodes[3]} == {e.nodes[0], e.nodes[2]}
        and e.nodes[3] not in pins
    ]
    others = (
        e
        for e in dut.netlist.elements
        if e not in fets
        and (
            kind_of(e.model) in (Kind.CAPACITOR, Kind.VARACTOR)
            or is_a(e.model, Kind.FET, Polarity.N)
        )
    )
    ends = {node for e in others for node in e.nodes} | {pin.name for pin in dut.pins}
    found = []
    for first in (e for e in fets if start in e.nodes):
        chain, onward, net = [], [first], start
        while len(onward) == 1:
            chain += onward
            (net,) = set(onward[0].nodes) - {net}
            onward = [e for e in fets if net in e.nodes and e not in chain and net not in ends]
        found.append((chain, net))
    return found


def _biased(tb: Testbench, output: str) -> Testbench | None:
    """The biased resistor on an output. Its gates follow its ends, as its replicas make them do."""
    fets = [
        e
        for e in tb.dut.netlist.elements
        if is_a(e.model, Kind.FET, Polarity.N) and e.nodes[1] not in e.nodes[::2]
    ]
    halves = [e for e in fets if e.nodes[1] == replica_of(e.nodes[3])]
    if not (first := next((e for e in halves if output in e.nodes[::2]), None)):
        return None
    (middle,), rest = {*first.nodes[::2]} - {output}, tb.shared(steady).start
    other = next(e for e in halves if middle in e.nodes and e != first)
    elements, biases = [], []
    for fet, end in ((first, "near"), (other, "far")):
        gate, body = (rest[tb.dut.node(net)] for net in fet.nodes[1::2])
        biases.append(Pin(name=f"{end}_bias", role=Role.REFERENCE, value=gate - body))
        elements.append(replace(fet, nodes=("middle", f"{end}_gate", end, end)))
        elements.append(Element(f"{end}_gate", WIRE_R, (f"{end}_gate", "ground"), {"value": 1}))
        for net in (end, f"{end}_bias"):
            nodes = ("ground", f"{end}_gate", net, "ground")
            elements.append(Element(f"{net}_sum", TRANSCONDUCTOR, nodes, {"value": 1}))
    return low_pass(tb, "biased_resistor", elements, "near", "far", biases)


def _plain(tb: Testbench, name: str, unit: Element) -> Testbench:
    """Two such devices that face one way."""
    fets = [
        Element(f"plain{i}", unit.model, (d, d, s, s), unit.params)
        for i, (d, s) in enumerate((("a", "middle"), ("middle", "b")))
    ]
    return low_pass(tb, name, fets, "a", "b")


def low_pass(
    tb: Testbench, name: str, fets: Sequence[Element], a: str, b: str, biases: Sequence[Pin] = ()
) -> Testbench:
    """A bench of its own for the devices from `a` to `b`, loaded by a capacitor."""
    pins = (
        Pin(name="ground", role=Role.GROUND),
        Pin(name="near", role=Role.INPUT, value=0),
        Pin(name="far", role=Role.OUTPUT),
        *biases,
    )
    wired = tuple(fet.renamed({a: "near", b: "far"}) for fet in fets)
    dut = Dut(Netlist(name, tuple(pin.name for pin in pins), wired), pins)
    alone = Testbench(dut, tb.conditions.replace(load_f=LOAD_F), tb.point, tag=name)
    alone.decks = tb.decks
    return alone


def ohms(alone: Testbench) -> float:
    """The resistance at rest."""
    return sum(1 / device["gds"] for device in alone.op.devices.values())


def thd_db(alone: Testbench) -> float:
    """Drive the low-pass filter at its own corner, and fit two settled cycles."""
    cycle = 2 * math.pi * ohms(alone) * LOAD_F
    deck = alone.deck("linearity", signal=f"dc 0 sin(0 {PEAK_V} {1 / cycle:.12g})", transient=True)
    deck.options |= {"reltol": 1e-6, "abstol": 1e-20}
    step = cycle / 200
    transient = analyses.tran(4 * cycle, step_s=step, max_step_s=step, kept_from_s=2 * cycle)
    (plot,) = alone.run(deck, transient)
    tone, *rest = harmonics(plot.x, plot[OUT], 1 / cycle, HARMONICS)
    return float(db(math.hypot(*rest)) - db(tone))


@bench(
    gives=["pseudo_resistor_ohm", "pseudo_resistor_thd_db", "plain_resistor_thd_db"],
    needs=CLOCKED,
    swept=False,
    in_a_chip=False,
)
def pseudo_resistor_linearity(tb: Testbench) -> Reading:
    """The output's biased resistor, or else its largest, against the plain one nearest in value."""
    pin = tb.dut.outputs[0]  # the amplifier's own output may lie behind a buffer or a resistor
    output = next(net for net in (inner(pin), inner_net(pin), pin) if net in tb.dut.nodes)
    found = [
        (low_pass(tb, f"pseudo_resistor_{i}", fets, output, end), fets[0])
        for i, (fets, end) in enumerate(chains(tb.dut, output), 1)
    ]
    if not found:
        return Reading()
    ours = _biased(tb, output) or max((alone for alone, _ in found), key=ohms)
    plains = (_plain(tb, f"plain_resistor_{i}", unit) for i, (_, unit) in enumerate(found, 1))
    plain = min(plains, key=lambda alone: abs(math.log(ohms(alone) / ohms(ours))))
    method = f"transient, {PEAK_V * 1e3:g} mV peak into 1 pF at the corner, harmonics 2 to 5"
    figures = metrics("operating point", pseudo_resistor_ohm=ohms(ours))
    figures |= metrics(
        method, pseudo_resistor_thd_db=thd_db(ours), plain_resistor_thd_db=thd_db(plain)
    )
    return Reading(relabelled(figures, pseudo_resistor_ohm="Servo's pseudo-resistance"))

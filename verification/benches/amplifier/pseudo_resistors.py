"""Each pseudo-resistor alone: its current against voltage, and its resistance over temperature."""

import numpy as np

from pdk_cells.parts.netlist import WIRE_C, Element, Netlist, nets_of
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Kind, Polarity
from topologies.circuit import Pin, Role
from verification.benches.bench import STATIC, Curve, Reading, bench, metrics
from verification.sim import analyses
from verification.sim.dut import Dut
from verification.sim.testbench import Testbench
from verification.sim.wires import net_of

TEMPERATURES_C = (0, 20, 27, 37, 45, 60, 85)


def chains(tb: Testbench) -> dict[tuple[str, str], list[Element]]:
    """Runs of PMOS devices that rest nearly off and nearly unbiased, by the nets at their ends.

    They are found by what they do, since an extracted netlist does not keep their names.
    """
    elements, rest = tb.dut.netlist.elements, tb.op.devices
    # A channel has logic and current sources that are off too, but those lie in the supply's well.
    supplies = tb.dut.named(Role.SUPPLY) if tb.dut.logic else []
    loose = [
        e
        for e in elements
        if is_a(e.model, Kind.FET, Polarity.P)
        and e.nodes[0] != e.nodes[2]
        and net_of(e.nodes[3]) not in supplies
        and rest[e.name]["gds"] < 1e-8
        and abs(rest[e.name]["id"]) < 1e-11
        and abs(rest[e.name]["vds"]) < 0.1
    ]
    real = [
        e
        for e in elements
        if e.model != WIRE_C and not is_a(e.model, Kind.DIODE) and e not in loose
    ]
    real = [e for e in real if not is_a(e.model, Kind.FET) or len(set(e.nodes[:3])) > 1]
    outer = {*nets_of(real), *(pin.name for pin in tb.dut.pins)}
    found: dict[tuple[str, str], list[Element]] = {}
    while loose:
        chain = [loose.pop(0)]
        for fet in chain:
            inner = set(fet.nodes[:3:2]) - outer
            chain += [e for e in loose if inner & set(e.nodes[:3:2])]
            loose = [e for e in loose if e not in chain]
        ends = sorted({net for fet in chain for net in fet.nodes[:3:2]} & outer)
        if len(ends) == 2:
            found.setdefault((ends[0], ends[1]), []).extend(chain)
    return found


@bench(gives=["pseudo_resistor_ohm"], needs=STATIC, swept=False, in_a_chip=False)
def pseudo_resistors(tb: Testbench) -> Reading:
    """Sweep one end by ±0.3 V about its level, with the other end and any gate or well held."""
    currents, ohms, nominal = {}, {}, []
    temperatures = sorted({*TEMPERATURES_C, tb.celsius})
    volts = np.linspace(-0.3, 0.3, 61)
    for number, ((a, b), fets) in enumerate(chains(tb).items(), 1):
        inner = {net for fet in fets for net in fet.nodes[:3:2]} - {a, b}
        rest = {net: tb.op.voltages[net] for net in nets_of(fets)}
        names = {net: f"n{i}" for i, net in enumerate(rest)}
        # Voltages are taken from the far end, where rounding is least.
        held = {names[net]: rest[net] - rest[b] for net in rest if net not in (*inner, b)}
        pins = (
            Pin(name=names[b], role=Role.GROUND),
            *(Pin(name=n, value=v) for n, v in held.items()),
        )
        devices = tuple(fet.renamed(names) for fet in fets)
        dut = Dut(Netlist(f"{a} to {b}", tuple(pin.name for pin in pins), devices), pins)
        alone = Testbench(dut, tb.conditions.replace(ratiometric=False), tb.point, gmin=tb.gmin)
        alone.decks = tb.decks
        deck = alone.deck(f"pseudo_resistor_{number}", nodesets={})
        deck.options["abstol"] = 1e-20
        sweep = analyses.dc(f"v{names[a]}", -0.3, 0.3001, 0.01)
        commands = [line for t in temperatures for line in (f"option temp={t:g}", sweep)]
        sweeps = [-plot[f"i(v{names[a]})"] for plot in alone.run(deck, *commands)]
        label, here = f"{a} to {b}", temperatures.index(tb.celsius)
        ohms[label] = [0.02 / (amperes[31] - amperes[29]) for amperes in sweeps]
        currents[label] = np.where(abs(volts) < 1e-3, np.nan, abs(sweeps[here]))
        nominal.append(ohms[label][here])
    if not nominal:
        return Reading()
    iv = Curve("Pseudo-resistor current", "Voltage (V)", "|I| (A)", volts, currents, False, True)
    heat = Curve("Pseudo-resistance", "Temperature (°C)", "R (Ω)", temperatures, ohms, False, True)
    least = metrics("DC sweep, slope over ±10 mV", pseudo_resistor_ohm=min(nominal))
    return Reading(least, {"pseudo_resistor_iv": iv, "pseudo_resistor_ohm": heat})

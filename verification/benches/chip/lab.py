"""A tile on the lab bench: its extracted netlist behind the pins, and the impedance procedure."""

import math
from dataclasses import replace

from pdk_cells.parts.netlist import TRANSCONDUCTOR, WIRE_C, WIRE_R, Element, Netlist
from pdk_cells.shuttles import tinytapeout as tt
from topologies.circuit import Circuit, Pin, Role
from topologies.shuttles.measurement import (
    BENCH_GAIN,
    DIFFERENCE,
    DRIVE,
    SERIES_FARADS,
    SERIES_OHMS,
    SHORT,
)
from topologies.shuttles.tinytapeout import Tile
from verification.benches.bench import Feature, Reading, Table, bench, metrics
from verification.benches.clocked.meters import meters
from verification.benches.spectra import hz
from verification.sim.analyses import spot
from verification.sim.dut import Dut
from verification.sim.testbench import OUT, Testbench
from verification.sim.wires import net_of

#: An oscilloscope's probe, on each output.
PROBE_OHMS, PROBE_FARADS = 10e6, 15e-12
#: The generator's level in the impedance procedure, Vrms.
DRIVE_V = 0.05
#: The drift between its two readings, K, and the leakage of a pin, A, that it should bear.
DRIFT_K, LEAK_A = 1.0, 1e-9


def outside(net: str) -> str:
    """The package pin that leads to a net."""
    return f"pin_{net}"


def behind_pins(tile: Tile, extracted: Netlist, leak_a: float = 0) -> Dut:
    """The tile as a lab meets it: the worst path of a pin, and a probe on each output.

    Each analog pin leaks `leak_a` to ground at the middle of the supply.
    """
    c, elements, pins = tile.circuit, _on_chip(tile, extracted), []
    ground, expected = c.substrate or "", dict(c.expected)
    for net, pin in c.pins.items():
        if tile.pin_of[net] not in tt.ANALOG:
            pins.append(pin)
            continue
        far = outside(net)
        path = [(WIRE_R, far, net, tt.PIN_OHMS), (WIRE_C, net, ground, tt.PIN_FARADS)]
        if leak_a:
            path.append((WIRE_R, net, ground, tt.SUPPLIES_V[tile.slot.supply] / 2 / leak_a))
        if pin.role in (Role.OUTPUT, Role.OUTPUT_N) or net == DIFFERENCE:
            path += [(WIRE_R, far, ground, PROBE_OHMS), (WIRE_C, far, ground, PROBE_FARADS)]
        elements += [
            Element(f"{far}_{i}", kind, (a, b), {"value": value})
            for i, (kind, a, b, value) in enumerate(path)
        ]
        pins.append(pin.replace(name=far))
        expected |= {far: expected[net]} if net in expected else {}
    return _dut(tile, elements, pins, expected)


def amplifier_in(tile: Tile, amplifier: Circuit, extracted: Netlist) -> Dut:
    """The amplifier where it lies in the tile, driven and read at its own terminals.

    The series part and its switch are cut off, and the generator's net follows the input.
    """
    elements, pins = _on_chip(tile, extracted), list(amplifier.pins.values())
    pins += [pin for pin in tile.circuit.pins_of(Role.SUPPLY) if pin not in pins]
    if DRIVE in tile.circuit.pins:
        vin, ground = amplifier.pins_of(Role.INPUT)[0].name, amplifier.substrate or ""

        def feeds(element: Element) -> bool:
            nets = {*map(net_of, element.nodes)}
            return element.model != WIRE_C and {vin, DRIVE} <= nets

        elements = [element for element in elements if not feeds(element)]
        nodes = (ground, DRIVE, vin, DRIVE)
        elements.append(Element("bench_follow", TRANSCONDUCTOR, nodes, {"value": 1.0}))
        pins.append(tile.circuit.pins[SHORT])
    return _dut(tile, elements, pins, tile.circuit.expected)


def _on_chip(tile: Tile, extracted: Netlist) -> list[Element]:
    """The tile under its circuit's names. Unused pins are quiet, so they count as ground."""
    nets = dict.fromkeys((*tile.slot.pins, *tile.slot.power), tile.circuit.substrate or "")
    own = {pin: net for net, pin in tile.pin_of.items()}
    # The nodes along a wire keep its name, by which the benches know them as one net.
    along = ((node, net_of(node)) for node in extracted.nets)
    nets |= {node: own[pin] + node.removeprefix(pin) for node, pin in along if pin in own}
    elements = (element.renamed(nets) for element in extracted.elements)
    return [e for e in elements if e.model != "res_generic_m4"]


def _dut(tile: Tile, elements: list[Element], pins: list[Pin], expected: dict[str, float]) -> Dut:
    netlist = Netlist(tile.name, tuple(pin.name for pin in pins), tuple(elements))
    c = tile.circuit
    return Dut(netlist, tuple(pins), expected, logic=tuple(c.logic), register=c.register)


def _with_the_switch_closed(tb: Testbench, warmer_k: float) -> complex:
    """The test bench's output."""
    logic, point = (
        tt.SUPPLIES_V[tt.CORE_SUPPLY],
        tb.point.replace(temperature_c=tb.celsius + warmer_k),
    )
    pins = tuple(pin.replace(value=logic) if pin.name == SHORT else pin for pin in tb.dut.pins)
    shorted = Testbench(
        replace(tb.dut, pins=pins), tb.conditions, point, tag=f"shorted_{warmer_k:g}"
    )
    shorted.decks = tb.decks
    (plot,) = shorted.run(shorted.deck("test_bench"), spot(tb.conditions.zin_hz))
    return complex(plot[tb.dut.node(outside(DIFFERENCE))][0])


@bench(gives=["zin_ohm", "zin_drifted_ohm", "cin_f"], needs=Feature.SIGNAL_PATH)
def impedance_from_pins(tb: Testbench) -> Reading:
    """Read the test bench with its series part in and shorted, and work out the impedance.

    The change between the two is the drop across that part alone. The follower's own gain error,
    which may be larger, is in both. Only nominal values go into the formula, as in a lab.
    """
    hertz, node = tb.conditions.zin_hz, tb.dut.node(outside(DIFFERENCE))
    (through,) = tb.run(tb.deck("test_bench"), spot(hertz))
    output, first = complex(through[OUT][0]), complex(through[node][0])
    second, drifted = (_with_the_switch_closed(tb, kelvin) for kelvin in (0, DRIFT_K))
    ohms = 1 / (2j * math.pi * hertz * SERIES_FARADS) if tb.dut.register else SERIES_OHMS
    change = second - first
    admittance = change / (BENCH_GAIN * output * ohms)
    readings = {
        "output, resistor in": output,
        "difference, resistor in": first,
        "difference, resistor shorted": second,
        "shorted less in": change,
    }
    rows = [[name, v.real * DRIVE_V, v.imag * DRIVE_V] for name, v in readings.items()]
    where, method = hz(hertz), "two readings of the on-chip test bench"
    drifted_ohms = abs(change / (drifted - first) / admittance)
    return Reading(
        metrics(method, f" at {where}", zin_ohm=1 / abs(admittance))
        | metrics(method, f" {DRIFT_K:g} K warmer", zin_drifted_ohm=drifted_ohms)
        | metrics(method, f" at {where}", cin_f=admittance.imag / (2 * math.pi * hertz)),
        tables={"readings": Table("Readings", ["Reading", "In phase (V)", "Quadrature (V)"], rows)},
    )


@bench(gives=["supply_a"])
def resting_levels(tb: Testbench) -> Reading:
    """What a voltmeter reads on each pin, and the current that the tile draws."""
    pins = [pin.name for pin in tb.dut.pins if pin.name.startswith(outside(""))]
    read = meters(tb)
    rows = [[pin.removeprefix(outside("")), read.volts[pin]] for pin in pins]
    current = metrics(f"{read.method}, buffers included", supply_a=read.amperes)
    return Reading(current, tables={"levels": Table("At rest", ["Pin", "V"], rows)})

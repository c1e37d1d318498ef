"""A channel's gates, in both libraries: what they do, and how they are drawn."""

from itertools import product

import klayout.db as kdb
import pytest

from layouts import lay_out
from pdk_cells.parts.gates import GATES, THICK, THIN, gate_cell
from pdk_cells.parts.special import StandardCell
from tests.layouts.checked import faults
from tests.marks import long, needs, needs_magic
from topologies.blocks.devices import Family
from topologies.blocks.logic import nor
from topologies.channel.serial import add_logic_pins, add_register
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from topologies.register import Register, TrimField
from verification import run_signoff
from verification.extract import extract_layout
from verification.sim.dut import Dut
from verification.sim.testbench import Testbench

SUPPLIES = {1.2: THIN, 3.3: THICK}


def powered(volts):
    c = Circuit("logic")
    c.pin("vdd", Role.SUPPLY, volts)
    c.pin("vss", Role.GROUND)
    return c


def of_gates(volts, kinds):
    c = powered(volts)
    for i, kind in enumerate(kinds):
        pins = {pin: pin.lower() for pin in GATES[kind].gates} | {"Y": f"y{i}"}
        c.add(gate_cell(f"g{i}", SUPPLIES[volts], kind, pins | {"VGND": "vss", "VPWR": "vdd"}))
        for net in pins.values():
            c.pin(net)
    return c


def register(volts, bits):
    add_logic_pins(c := powered(volts))
    c.pin("reset", value=0)
    add_register(c, Family.of(volts), Register((TrimField("code", bits, 1, ""),)), "reset")
    return c


def drawn(c, folder):
    return lay_out(c).write_gds(folder / "logic.gds")


@pytest.mark.parametrize("volts", SUPPLIES)
@pytest.mark.parametrize("kinds", [["inv_1"], ["inv_8"], ["nor2_1"] * 3, [*GATES]])
def test_every_gate_is_clean_and_wired_as_it_is_described(volts, kinds, tmp_path):
    c = of_gates(volts, kinds)
    assert faults(drawn(c, tmp_path), c.netlist()) == []


@pytest.mark.parametrize(("volts", "um2_a_bit"), [(1.2, 85), (3.3, 125)])
def test_a_register_is_all_cells_of_the_library_for_its_supply(volts, um2_a_bit, tmp_path):
    layout = lay_out(c := register(volts, 12))
    assert all(isinstance(part, StandardCell) for part in c.parts.values())
    assert {part.library for part in c.parts.values()} == {SUPPLIES[volts].name}
    assert layout.area_mm2 * 1e6 < 12 * um2_a_bit
    assert faults(layout.write_gds(tmp_path / "logic.gds"), c.netlist()) == []


@pytest.mark.parametrize("placed", [False, True], ids=["its_own", "in_a_subcircuit"])
def test_a_guard_ring_lies_between_the_logic_and_an_analog_device(placed, tmp_path):
    c, analog = of_gates(3.3, ["nor2_1"] * 6), Circuit("analog")
    (analog if placed else c).fet(
        "m", "nfet_g5v0d10v5", d="y0", g="a", s="vss", b="vss", w=4, l=4, nf=1
    )
    if placed:
        analog.pin("vss", Role.GROUND)
        for net in ("y0", "a"):
            analog.pin(net)
        c.place(analog, "x", {net: net for net in analog.pins})
    found = extract_layout(drawn(c, tmp_path), flat=True)
    masks = found.masks
    rings = (kdb.Region(tap.bbox()) for tap in masks["tap"].merged().each() if tap.holes())
    assert 6 * 4 in [masks["gate"].merged().inside(ring).count() for ring in rings]


@pytest.mark.parametrize("volts", SUPPLIES)
def test_a_nor_of_any_width_rests_where_its_devices_put_it(volts):
    c, outputs = powered(volts), {}
    c.expected |= {"vdd": volts, "vss": 0}
    for width, high in product((1, 2, 3, 4, 5, 8), (None, 0, -1)):
        inputs = ["vss"] * width
        if high is not None:
            inputs[high] = "vdd"
        nor(c, Family.of(volts), out := f"y{len(outputs)}", inputs)
        outputs[out] = volts * (high is None)
    op = Testbench(Dut.of(c), Conditions()).op
    assert {net: c.expected[net] for net in outputs} == outputs
    assert {net: op.voltages[net] for net in outputs} == pytest.approx(outputs, abs=0.01)


@long
@needs_magic
@needs("klayout", "netgen-lvs")
@pytest.mark.parametrize("volts", SUPPLIES)
@pytest.mark.parametrize("bits", [1, 16])
def test_the_shuttles_tools_pass_a_register(volts, bits, tmp_path):
    c = register(volts, bits)
    (spice := tmp_path / "logic.spice").write_text(c.netlist().spice())
    assert run_signoff(drawn(c, tmp_path), spice).status == "pass"

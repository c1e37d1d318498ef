"""A standalone chip of several channels, as a schematic."""

import random
import sys
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import klayout.db as kdb
import numpy as np
import pytest

import flows
from flows.packaging.bring_up import write_driver
from layouts import lay_out
from layouts.intent import Intent
from layouts.route.connection import imbalance
from pdk_cells.parts.netlist import WIRE_C, Element
from pdk_cells.sky130.layers import LAYERS
from tests.marks import long
from tests.topologies.channels import CHANNELS
from tests.verification.benches.channel.test_channel import loads_on_a_register
from verification.benches.catalogue import in_a_chip
from verification.benches.channel.serial import LOGIC_OPTIONS, latches_amiss
from verification.benches.chip.crosstalk import multiplexed_crosstalk
from verification.benches.chip.multiplexer import impedance_test, multiplexer
from verification.benches.chip.operation import gain_amiss, operation
from verification.benches.waveforms import pwl
from verification.chip.duts import conditions_in, first_channels, for_a_long_transient, under_test
from verification.chip.flat import FlatChannels
from verification.chip.leads import leads
from verification.chip.neighbours import closest_pairs
from verification.chip.order import ChannelOrder
from verification.pex.request import Request
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise


def chip_of(name, channels):
    design = flows.load_design(name, ["standalone=true", f"channels={channels}"])
    return design, flows.circuit_of(design)


def rewired(dut, name, **changes):
    elements = (replace(e, **changes) if e.name == name else e for e in dut.netlist.elements)
    return replace(dut, netlist=replace(dut.netlist, elements=tuple(elements)))


@pytest.fixture(scope="module")
def two():
    design, chip = chip_of("lcn", 3)
    return design.conditions, first_channels(chip, None, 2)


@pytest.mark.parametrize("name", CHANNELS)
def test_channels_share_one_bias_one_chain_and_one_output(name):
    _, chip = chip_of(name, 3)
    assert sum(part.endswith("mgm_wide") for part in chip.flattened().parts) == 1
    assert {"sel[0]", "sel[1]", "ztest", "sdi", "sdo"} <= set(chip.pins)
    assert len(chip.pins_of("input")) == 3 and len(chip.pins_of("output")) == 1
    alone = under_test(chip)
    assert len(chip.register.bits()) == 3 * len(alone.register.bits())
    assert not [net for net in alone.netlist.nets if net.startswith(("ch1_", "ch2_", "link"))]


@pytest.mark.parametrize(
    ("point", "benches"),
    [
        (Point(corner="ss_hh", supply=1.1, temperature_c=45), ["gain"]),
        (Point(corner="sf_hh", supply=0.9, temperature_c=20), ["stability", "trim"]),
    ],
)
def test_a_chips_follower_keeps_its_gain_and_trimmed_impedance_where_it_is_slowest(point, benches):
    design, chip = chip_of("lcn", 2)
    conditions = conditions_in(chip, design.conditions.replace(stray_f=1.1e-12))
    (found,) = characterise(under_test(chip), conditions, [point], benches=benches)
    assert found.status == "pass", found.messages
    if "trim" in benches:
        assert found.values["zin_trimmed_ohm"] > 4e9
    else:
        assert found.values["gain_db"] > -0.06


def test_a_setting_is_for_every_channel_or_for_one():
    design, chip = chip_of("lcn", 4)
    found = chip.register.settings(flows.trim_bits(design, bias=1, bias_2=7, test_3=1))
    assert [found[f"bias_{i}"] for i in range(4)] == [1, 1, 7, 1]
    assert [found[f"test_{i}"] for i in range(4)] == [0, 0, 0, 1]


def test_the_multiplexer_and_the_impedance_test_work(two):
    conditions, dut = two
    (found,) = characterise(
        dut,
        conditions,
        benches=[multiplexed_crosstalk, multiplexer, impedance_test],
    )
    assert found.status == "pass", found.messages
    assert found.values["crosstalk_db"] < -100 and found.values["mux_settling_s"] < 10e-6
    assert abs(found.values["impedance_test_error_pct"]) < 1


def test_a_test_capacitor_of_the_wrong_size_fails(two):
    conditions, dut = two
    (plate,) = (e for e in dut.netlist.elements if e.name == "ch0_ctest_vin")
    wrong = rewired(dut, plate.name, params={**plate.params, "w": 1.3 * plate.params["w"]})
    (found,) = characterise(wrong, conditions, benches=[impedance_test])
    assert found.status == "fail" and "impedance test is off by" in found.messages[0]


def test_an_address_pin_that_reaches_nothing_fails(two):
    conditions, dut = two
    cut = rewired(dut, "esd_sel0_series", nodes=("vss", "sel0_inner", "vss"))
    (found,) = characterise(cut, conditions, benches=[multiplexer])
    assert found.status == "fail" and "a change of channel moves" in found.messages[0]


@long
def test_the_whole_chip_fails_if_it_shows_another_channel():
    design, chip = chip_of("lcn", 2)
    cut = rewired(for_a_long_transient(chip), "esd_sel0_series", nodes=("vss", "sel0_inner", "vss"))
    (found,) = characterise(cut, design.conditions, benches=[operation])
    assert found.status == "fail" and "below channel 1" in found.messages[0]
    assert "channel 1 has a gain of" in gain_amiss(found.readings["operation"], 0, 1)[0]


@long
def test_a_channels_summing_nodes_have_wires_of_one_length():
    channel = chip_of("capacitive-feedback", 4)[1].channels[0].subcircuit
    assert imbalance(lay_out(channel).cell_layout, Intent.of(channel, channel.blocks())) <= 12


class Board:
    """MicroPython's pins and clock. It records the outputs, and plays a recorded `sdo` back."""

    def __init__(self, sdo):
        self.now, self.edges, self.sdo = 0.0, {}, sdo

    def pin(self, name, mode, value=0):
        def level(new=None):
            if new is None:
                return self.sdo(self.now)
            self.edges.setdefault(name, []).append((self.now, new))

        return SimpleNamespace(value=level)

    def driver(self, path, monkeypatch):
        def pin(*arguments, **more):
            return self.pin(*arguments, **more)

        def sleep_us(microseconds):
            self.now += microseconds * 1e-6

        pin.OUT, pin.IN, names = "out", "in", {}
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "machine", SimpleNamespace(Pin=pin))
            patch.setitem(sys.modules, "time", SimpleNamespace(sleep_us=sleep_us))
            exec(path.read_text(), names)
        return names["Trim"]("sclk", "sdi", "sload", "sdo", "settle")

    def source(self, name):
        points, before = [(0, 0)], 0
        for time, level in self.edges[name]:
            points += [(time + 1e-6, 3.3 * before), (time + 1.1e-6, 3.3 * level)] * (
                level != before
            )
            before = level
        return f"dc 0 {pwl(points)}"


def test_the_driver_loads_the_simulated_register_and_reads_it_back(tmp_path, monkeypatch):
    c, code = loads_on_a_register(), random.Random(1).choice([1, 2, 3, 5, 6])
    write_driver(c.name, c.register, path := tmp_path / "trim.py")
    # The driver's edges don't depend on what it reads, so a first pass can take its word as read.
    expected = iter([*c.register.bits() * 2, *c.register.bits(bias=code)])
    board = Board(lambda now: next(expected))
    driver = board.driver(path, monkeypatch)
    driver.read()
    driver.write(bias=code)
    tb = Testbench(Dut.of(c))
    deck = tb.deck("driver", drive={it: board.source(it) for it in board.edges}, transient=True)
    deck.options |= LOGIC_OPTIONS
    (plot,) = tb.run(deck, f"tran 1u {board.now:g} 0 10u")
    assert latches_amiss(tb, plot, c.register.levels(bias=code)) == []

    driver = Board(lambda now: int(np.interp(now, plot.x, plot["sdo"]) > 1.65)).driver(
        path, monkeypatch
    )
    assert driver.read() == {"bias": 4}
    driver.write(bias=code)
    assert driver.settings == {"bias": code}
    with pytest.raises(OSError, match="does not read back"):
        Board(lambda now: 0).driver(path, monkeypatch).write(bias=code)
    with pytest.raises(ValueError, match="must be 0 to 7"):
        driver.write(bias=8)


@pytest.mark.parametrize(("name", "kept"), [("chopper", True), ("lcn", False)])
def test_a_clocked_chip_keeps_the_step_that_gives_its_gain(name, kept):
    channel = flows.circuit_of(flows.load_design(name, ["standalone=true"]))
    assert bool(in_a_chip(["step"], channel)) == kept


def loaded(netlist, a, b, farads):
    plate = Element("plate", WIRE_C, (a, b), {"value": farads})
    return replace(netlist, elements=(*netlist.elements, plate))


@pytest.mark.parametrize("name", ["lcn", "chopper"])
def test_any_channels_come_first_as_the_same_circuit(name):
    def devices(netlist):
        return Counter(replace(element, name="").spice() for element in netlist.elements)

    chip = chip_of(name, 3)[1]
    order = ChannelOrder(chip, chip.netlist())
    for first in ([0], [1], [2], [2, 1]):
        assert devices(order.reordered(first)) == devices(order.netlist)


def test_a_channel_takes_its_own_lead_to_the_benches():
    design, chip = chip_of("lcn", 3)
    order = ChannelOrder(chip, loaded(chip.netlist(), "vin[2]", "vss", 75e-15))
    duts = (under_test(chip, order.reordered([number])) for number in (1, 2))
    clean, plate = (characterise(dut, design.conditions, benches=["impedance"])[0] for dut in duts)
    assert plate.values["cin_f"] - clean.values["cin_f"] == pytest.approx(75e-15, abs=1e-15)


def test_leads_that_differ_are_reported_and_a_clock_beside_one_fails():
    chip = chip_of("lcn", 3)[1]
    wired = loaded(loaded(chip.netlist(), "vin[1]", "guard[1]", 1e-12), "vss", "vin2_inner", 7e-15)
    found = leads(chip, loaded(wired, "vin[2]", "sclk", 1e-15))
    assert (
        found.metrics["lead_spread_f"].value == pytest.approx(8e-15, abs=1e-18)
        and not found.failures
    )
    assert found.metrics["lead_spread_f"].label.endswith("vin[2] over vin[0]")
    found = leads(chip, loaded(wired, "sel1_b", "vin0_inner", 0.3e-15))
    assert found.metrics["lead_clock_f"].value == pytest.approx(0.3e-15, abs=1e-18)
    assert "vin[0] has 0.3 fF to wires that switch, above all sel1_b" in found.failures[0]


def test_a_guards_fault_is_led_by_its_channel():
    chip, fault = chip_of("lcn", 3)[1], "vin[2] is not shielded"
    audits = {"vin[1]": {"status": "pass", "message": ""}}
    audits["vin[2]"] = {"status": "fail", "message": fault}
    pex = {"status": "fail", "messages": [fault, "vdd is open"], "audits": audits}
    found = FlatChannels(chip, pex, chip.netlist())
    assert found.faults == [f"channel 2: {fault}", "vdd is open"]
    assert (found.audits(1), found.audits(2)) == ({"vin[1]": "pass"}, {"vin[2]": "fail"})
    assert found.neighbourhoods() == [[1, 0], [0, 1], [1, 2]]


def test_channels_that_couple_are_simulated_side_by_side():
    design, chip = chip_of("lcn", 4)
    order = ChannelOrder(chip, loaded(chip.netlist(), "vin[1]", "vin[3]", 100e-15))
    assert closest_pairs(order.netlist.elements, order.owners, [(1, 0), (3, 1)]) == []
    ((driven, victim),) = closest_pairs(order.netlist.elements, order.owners, [(1, 0)])
    pair = first_channels(chip, order.reordered([victim, driven]), 2)
    (found,) = characterise(pair, design.conditions, benches=[multiplexed_crosstalk])
    assert found.values["crosstalk_db"] == pytest.approx(20 * np.log10(100e-15 / 160e-12), abs=1)


@pytest.mark.parametrize(("side_um", "audited"), [(900, True), (3600, False)])
def test_a_pins_lead_is_audited_unless_it_runs_through_caravan(tmp_path, side_um, audited):
    chip, layout = chip_of("lcn", 2)[1], kdb.Layout()
    layout.create_cell(chip.name).shapes(layout.layer(*LAYERS["met1"])).insert(
        kdb.DBox(0, 0, side_um, side_um)
    )
    layout.write(tmp_path / "chip.gds")
    asked = Request.of(tmp_path / "chip.gds", chip).guards
    assert {"vin0_inner", "vin1_inner", "ch1_vf"} <= asked.keys()
    assert ("vin[1]" in asked) == audited


def test_a_grounded_shield_on_a_pin_is_audited_only_with_its_pad():
    bare, padded = (
        flows.circuit_of(flows.load_design("chopper", [f"{key}=true"])) for key in ("esd", "pads")
    )
    assert "vinp" in padded.audited and "vinp" not in bare.audited and "vinp_inner" in bare.audited


@long
def test_a_bare_plate_on_the_last_channels_lead_fails_and_names_it(tmp_path):
    settings = ["standalone=true", "channels=2", "conditions.benches=power,impedance"]
    design = flows.load_design("lcn", settings)
    design = flows.load_design(design, [f"limits.{key}={{}}" for key in design.spec.limited])
    layout = kdb.Layout()
    layout.read(flows.write_gds(design, tmp_path)["gds"])
    top = layout.top_cell()
    at = {label.text_string: label.text_pos for label in top.each_shape(layout.layer(70, 5))}
    x, y = at["vin[1]"].x, at["vin[1]"].y
    for box in (kdb.Box(x - 250, y, x + 250, y + 9000), kdb.Box(60_000).moved(x, y + 38_000)):
        top.shapes(layout.layer(*LAYERS["met3"])).insert(box)
    layout.write(tmp_path / "plate.gds")
    results = flows.run(
        design, tmp_path / "out", gds=tmp_path / "plate.gds", benches=["impedance"], report=False
    )
    assert results["status"] == "fail" and "vin[1]" in results["messages"][0]
    each = results["checks"]["channels"]["checks"]
    farads = [each[f"channel {number}"]["metrics"]["cin_f"] for number in (0, 1)]
    assert farads[1] - farads[0] > 40e-15

"""Chips with their pins on four sides."""

from collections import Counter

import klayout.db as kdb
import pytest

import flows
from layouts import lay_out
from pdk_cells.sky130.layers import LAYERS
from tests.flows.packaging.follower import PRESET
from tests.layouts.checked import faults
from tests.marks import long, needs_magic
from topologies.chip.pads import protected
from topologies.circuit import Circuit, Role
from verification.chip import esd
from verification.chip.leads import leads
from verification.drc import run_drc
from verification.pex.request import Request
from verification.signoff import run_signoff


def followers(count, *, pads=True):
    c, follower = Circuit("followers"), PRESET.build(PRESET.params)
    for i in range(count):
        own = {"vin": f"vin[{i}]", "vout": f"vout[{i}]"}
        c.place(follower, f"ch{i}", {pin: own.get(pin, pin) for pin in follower.pins}, channel=True)
        c.expose(*own.values())
    c.expose("ibias", "vdd", "vss")
    return protected(c, pads=pads)


def drawn(chip, folder):
    layout, spice = lay_out(chip), folder / "chip.spice"
    spice.write_text(f"* schematic\n{chip.spice()}")
    return layout, layout.write_gds(folder / "chip.gds"), spice


def pins_of(layout):
    return [label for label in layout.cell_layout.labels if label.facing is not None]


def aspect(layout):
    return max(layout.size_um) / min(layout.size_um)


@pytest.fixture(scope="module")
def eleven(tmp_path_factory):
    return drawn(followers(11), tmp_path_factory.mktemp("ring"))


@pytest.mark.xdist_group("ring")
def test_a_ring_is_clean_and_has_pads_on_four_sides_and_more_than_one_for_each_rail(eleven):
    layout, gds, spice = eleven
    assert faults(gds, spice) == [] and aspect(layout) < 2
    assert {pin.facing for pin in pins_of(layout)} == {0, 90, 180, 270}
    counts = Counter(pin.net for pin in pins_of(layout))
    assert counts.pop("vdd") == counts.pop("vss") == 2 and {*counts.values()} == {1}


@pytest.mark.xdist_group("ring")
def test_all_channels_and_their_leads_are_one_cell(eleven):
    bays = Counter(instance.cell_layout.name for instance in eleven[0].cell_layout.instances)
    assert [count for name, count in bays.items() if name.endswith("block")] == [11]


@pytest.mark.xdist_group("ring")
def test_the_seal_ring_is_closed_and_nothing_may_come_near_it(eleven, tmp_path):
    shapes = eleven[0].cell_layout.shapes
    (trench,) = shapes["nsm"].merged().each()
    assert trench.holes() == 1 and trench.bbox() == shapes["boundary"].bbox()
    assert (shapes["diff.add"] - shapes["nsm"]).is_empty()
    layout, edge = kdb.Layout(), trench.bbox().left + 5000
    cell = layout.create_cell("sealed")
    for name in ("nsm", "diff.add", "areaid.seal"):
        cell.shapes(layout.layer(*LAYERS[name])).insert(shapes[name])
    for gap, rules in ((1000, set()), (995, {"nsm.3"})):
        cell.shapes(layout.layer(*LAYERS["met2"])).insert(kdb.Box(edge + gap, 0, edge + 5000, 5000))
        layout.write(tmp_path / "sealed.gds")
        found = run_drc(tmp_path / "sealed.gds")
        assert found.rules == rules and not found.uncovered_layers


@long
@pytest.mark.parametrize(("count", "pads"), [(1, True), (2, True), (5, True), (13, False)])
def test_other_sizes_are_clean_and_the_same_each_time(count, pads, tmp_path):
    layout, gds, spice = drawn(followers(count, pads=pads), tmp_path)
    assert faults(gds, spice) == [] and aspect(layout) < 2
    assert ("nsm" in layout.cell_layout.shapes) == pads
    again = lay_out(followers(count, pads=pads)).write_gds(tmp_path / "again.gds")
    assert again.read_bytes() == gds.read_bytes()


@long
def test_blocks_that_share_a_guarded_input_stand_behind_it_together(tmp_path):
    c, follower = Circuit("shared"), PRESET.build(PRESET.params)
    follower.guards.clear()
    follower.guard("vin", "vss")
    for name in "abc":
        own = {"vin": "one" if name == "c" else "both", "vout": f"out_{name}"}
        c.place(follower, name, {pin: own.get(pin, pin) for pin in follower.pins})
    c.expose("both", "one", "out_a", "out_b", "out_c", "ibias", "vdd", "vss")
    layout, gds, spice = drawn(protected(c, pads=True), tmp_path)
    names = [instance.cell_layout.name for instance in layout.cell_layout.instances]
    assert faults(gds, spice) == [] and sum(name.endswith("block") for name in names) == 2


def recording_chip(preset, channels):
    settings = ["standalone=true", "pads=true", f"channels={channels}"]
    return flows.circuit_of(flows.load_design(preset, settings))


@long
def test_a_recording_chip_is_signed_off_with_equal_leads_and_no_clock_beside_them(tmp_path):
    chip = recording_chip("lcn", 3)
    _, gds, spice = drawn(chip, tmp_path)
    assert faults(gds, spice) == [] and run_signoff(gds, spice).status == "pass"
    found = Request.of(gds, chip).run(gds)
    reading = leads(chip, found.netlist)
    assert found.status == "pass" and not reading.failures
    assert reading.metrics["lead_spread_f"].value < 0.5e-15
    assert len(chip.pins_of(Role.INPUT)) == 3 and reading.metrics["lead_clock_f"].value < 0.1e-15


@long
@pytest.mark.parametrize(("preset", "channels"), [("capacitive-feedback", 16), ("lcn", 64)])
def test_a_large_recording_chip_is_clean(preset, channels, tmp_path):
    layout, gds, spice = drawn(recording_chip(preset, channels), tmp_path)
    assert faults(gds, spice) == [] and aspect(layout) < 2


@long
def test_a_ring_with_several_supply_pads_stands_a_discharge_on_every_pin(eleven):
    check = esd.verdict(esd.discharges(eleven[1], "followers", "vdd", "vss"))
    assert check["status"] == "pass" and len(check["discharges"]) == 24, check["messages"]


@long
@needs_magic
def test_magic_takes_several_pads_of_a_rail_for_one_pin(eleven, shuttle_deck):
    _, gds, spice = eleven
    assert run_signoff(gds, spice, without=["klayout"]).checks["magic_lvs"].status == "pass"

from dataclasses import replace

import pytest

import flows
from flows.design.circuits import circuit_of
from layouts import lay_out
from pdk_cells.common.errors import InputError
from tests.flows.packaging.follower import PRESET, design
from topologies.chip.pads import protected
from topologies.circuit import Pin, Role
from verification.chip import esd
from verification.gds.reading import read_layout
from verification.signoff.lef import pins_of
from verification.sim.dut import Dut
from verification.sim.stress import stresses
from verification.sim.testbench import Testbench
from verification.spice import read_spice

# On one worker, so that the padded design is built once.
pytestmark = pytest.mark.xdist_group("pads")


@pytest.fixture(scope="module")
def padded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pads")
    flows.run(design(folder, "pads = true"), folder / "out", report=False)
    return flows.open_run(folder / "out")


def test_every_pin_is_a_pad(padded):
    assert padded.results["status"] == "pass", padded.results["messages"]
    _layout, cell = read_layout(padded.gds)
    pins = pins_of(cell)
    assert set(pins) == {"vin", "vout", "ibias", "vdd", "vss"}
    assert all(shapes["met5"].area() > 60_000**2 for shapes in pins.values())


def test_the_guard_takes_most_of_the_input_pad_and_the_rest_is_reported(padded):
    audit = padded.results["checks"]["pex"]["audits"]["vin"]
    assert audit["wiring_f"] > 40e-15 and audit["guard_share"] > 0.85
    figures = padded.results["metrics"]["layout"]
    assert 0 < figures["pad_capacitance_f"] < audit["wiring_f"] / 4
    assert abs(figures["pad_leakage_a"]) < 1e-12


def test_a_guarded_inputs_diodes_go_to_its_guard_and_the_others_to_the_rails():
    parts = circuit_of(flows.load_design("lcn", ["pads=true"])).flattened().parts
    ends = {name: (it.anode, it.cathode) for name, it in parts.items() if hasattr(it, "anode")}
    assert (ends["esd_vin_up"], ends["esd_vin_down"]) == (("vin", "vout"), ("vout", "vin"))
    assert (ends["esd_vout_up"], ends["esd_vout_down"]) == (("vout", "vdd"), ("vss", "vout"))
    assert ends["esd_vin_inner_up"] == ("vin_inner", "vout_inner")


def test_thin_oxide_stands_a_discharge_on_every_pin(padded):
    check = padded.results["checks"]["esd"]
    assert check["status"] == "pass" and 1 < check["over_rating"] < 2.5
    assert {it["pin"] for it in check["discharges"]} == {"vin", "vout", "ibias", "vdd"}


def test_the_bound_holds_for_a_discharge_into_every_device(padded):
    """Extraction puts a body on its rail's pad. Here it is at the core's ground, as its tap is."""
    netlist = read_spice(padded.pex_spice, "follower")
    core = [e for e in netlist.elements if e.model == "nfet_01v8"]
    tap = next(node for e in core for node in e.nodes[:3] if node.startswith("vss__"))
    moved = (e.renamed({"vss": tap}) if e in core else e for e in netlist.elements)
    netlist = replace(netlist, elements=tuple(moved))
    roles = (Pin(name=n, role=Role.GROUND if n == "vss" else Role.OTHER) for n in netlist.pins)
    tb = Testbench(Dut(netlist, tuple(roles)))
    plot = esd.pulse(tb, "vout", "vss", esd.VOLTS)
    thin = [it.volts for it in stresses(tb.dut, plot.vectors) if "01v8" in it.model]
    (bound,) = (it for it in padded.results["checks"]["esd"]["discharges"] if it["pin"] == "vout")
    assert 2 < max(thin) < bound["oxide_v"]


def test_diodes_with_no_clamp_fail(tmp_path):
    chip = protected(PRESET.build(PRESET.params))
    chip.protection = replace(chip.protection, clamps=())
    gds = lay_out(chip).write_gds(tmp_path / "unclamped.gds")
    check = esd.verdict(esd.discharges(gds, chip.name, "vdd", "vss"))
    assert (
        check["status"] == "fail" and "times its rating; the limit is 2.5" in check["messages"][0]
    )


def test_a_net_that_has_the_protections_name_is_refused():
    c = PRESET.build(PRESET.params)
    c.capacitor("cx", "vin_inner", "vss", 1e-13)
    with pytest.raises(InputError, match="uses the name vin_inner"):
        protected(c, pads=True)

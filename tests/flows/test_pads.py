import pytest

import flows
from flows.design import circuit_of
from tests.flows.packaging.follower import design
from verification.gds import read_layout
from verification.lef import pins_of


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
    parts = circuit_of(flows.load_design("lcn", ["pads=true"])).parts
    ends = {name: (it.anode, it.cathode) for name, it in parts.items() if name.startswith("esd_")}
    assert (ends["esd_vin_up"], ends["esd_vin_down"]) == (("vin", "vout"), ("vout", "vin"))
    assert (ends["esd_vout_up"], ends["esd_vout_down"]) == (("vout", "vdd"), ("vss", "vout"))

"""The two lcn presets against their targets, from the GDS."""

from itertools import pairwise

import pytest

from flows.design.loading import load_design
from flows.pipeline import physical
from flows.pipeline.steps.ladder import rung_of
from flows.runs.run_folder import default_cache
from tests.marks import long
from topologies.amplifiers.lcn import front_end
from topologies.amplifiers.lcn_presets import LCN, LCN_LOW_NOISE
from verification.common.status import Status
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, Point, monte_carlo_points
from verification.sweep.characterise import characterise

QUICK = ["power", "gain", "impedance", "noise", "stability"]


def test_lcn_beats_its_paper_after_layout(lcn_run):
    results = lcn_run.results
    found = results["metrics"]["layout"]
    assert lcn_run.status == Status.PASS, results["messages"]
    assert {"vin", "vf"} <= set(results["checks"]["pex"]["field"])
    assert found["zin_ohm"] >= 100e9 and found["cin_f"] > 0
    assert found["power_w"] <= 3.1e-6
    assert found["peaking_db"] < 3
    assert found["loop_a2_phase_margin_deg"] >= 55
    for electrode in ("10_megohm", "1_pf", "capacitive", "100_pf"):
        assert 0 < found[f"electrode_{electrode}_settling_s"] < 100e-6


def test_under_two_per_cent_of_the_inputs_wiring_leaks(lcn_run):
    audit = lcn_run.results["checks"]["pex"]["audits"]["vin"]
    assert audit["wiring_f"] > 10e-15
    assert audit["leak_share"] < 0.02


def test_the_impedance_holds_at_the_worst_corners_and_under_mismatch(lcn_run):
    circuit = front_end(LCN.params)
    _, netlist = physical.extract(lcn_run.gds, circuit, LCN.field_nets, cache=default_cache())
    points = [
        Point(corner="ss", supply=0.9, temperature_c=45),
        Point(corner="ff", supply=1.1, temperature_c=45),
        Point(corner="hh"),
        *monte_carlo_points(5),
    ]
    found = characterise(Dut.of(circuit, netlist), LCN.conditions, points, benches=["impedance"])
    for result in found:
        assert result.status == Status.PASS, result.messages
        assert result.values["zin_ohm"] >= 30e9


@pytest.mark.parametrize("rung", ["PR", "B", "BS", "BN"])
def test_each_variant_is_drc_and_lvs_clean(rung, tmp_path):
    circuit = rung_of(load_design("lcn"), rung)
    gds = physical.draw(circuit, tmp_path / "lcn.gds", default_cache())
    spice = physical.write_netlist(circuit.netlist(), tmp_path / "lcn.spice", "schematic")
    checks = physical.check(gds, spice, circuit.name, default_cache())
    assert [check["status"] for check in checks.values()] == ["pass", "pass"], checks


def test_the_low_noise_schematic_has_the_papers_noise_and_impedance():
    dut = Dut.of(front_end(LCN_LOW_NOISE.params))
    (result,) = characterise(dut, LCN_LOW_NOISE.conditions, [NOMINAL], benches=QUICK)
    assert result.status == Status.PASS, result.messages
    assert result.values["noise_v_rthz"] <= 18.2e-9
    assert result.values["zin_ohm"] >= 42e9


@long
def test_the_low_noise_layout_has_them_too(shared_run):
    run = shared_run("lcn-low-noise", "lcn-low-noise")
    assert run.results["metrics"]["layout"]["noise_v_rthz"] <= 18.2e-9
    assert run.results["metrics"]["layout"]["zin_ohm"] >= 42e9


@long
def test_each_rung_of_the_ladder_adds_impedance(shared_run):
    run = shared_run("lcn-ladder", "lcn", ladder=True)
    assert run.status == Status.PASS, run.results["messages"]
    ohms = {rung["name"]: rung["metrics"]["layout"]["zin_ohm"] for rung in run.results["ladder"]}
    for path in (("PR", "B", "BS", "BNS"), ("B", "BN", "BNS")):
        assert all(ohms[upper] > 1.1 * ohms[lower] for lower, upper in pairwise(path)), ohms
    bare, shielded = (rung["metrics"]["layout"] for rung in run.results["ladder"][-2:])
    assert shielded["zin_ohm"] > 5 * bare["zin_ohm"]
    assert shielded["cin_f"] > 3 * shielded["cin_error_f"]
    assert shielded["pickup_vrms"] < bare["pickup_vrms"] / 10


@long
def test_every_corner_and_95_per_cent_of_200_chips_reach_30_gigohms(shared_run):
    run = shared_run("lcn-sweeps", "lcn", corners=True, mc=200)
    assert run.status == Status.PASS, run.results["messages"]
    assert run.results["checks"]["corners"]["ranges"]["zin_ohm"]["min"] >= 30e9
    assert "noise_v_rthz" in run.results["checks"]["corners"]["limits"]
    assert run.results["checks"]["monte_carlo"]["limits"]["zin_ohm"]["low"] == 30e9

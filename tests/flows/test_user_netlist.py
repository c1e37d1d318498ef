import json
from pathlib import Path

import pytest

import flows
from flows.design.circuits import circuit_of
from pdk_cells.common.errors import InputError
from tests.flows.tutorial import follow
from tests.layouts.checked import faults
from topologies.circuit import Role
from verification.lvs import run_lvs

EXAMPLES = Path(__file__).parents[2] / "examples"


def design(folder, netlist, more=""):
    if isinstance(netlist, str):
        (folder / "net.spice").write_text(f".subckt t a b vdd vss\n{netlist}\n.ends\n")
        netlist = folder / "net.spice"
    (folder / "d.toml").write_text(f"netlist = {json.dumps(str(netlist))}\n{more}")
    return flows.load_design(folder / "d.toml")


def groups(circuit):
    return {frozenset(match.parts) for match in circuit.matches}


@pytest.mark.parametrize("name", ["ota5", "two_stage", "latch"])
def test_an_example_lays_out_with_no_hints_and_matches_its_own_netlist(name, tmp_path):
    netlist = EXAMPLES / f"{name}.spice"
    assert (
        faults(flows.write_gds(design(tmp_path, netlist), tmp_path / "out")["gds"], netlist) == []
    )


def test_the_third_party_inverter_lays_out(reference, tmp_path):
    netlist = reference / "third_party" / "sky130_ef_ip__template.spice"
    assert (
        faults(flows.write_gds(design(tmp_path, netlist), tmp_path / "out")["gds"], netlist) == []
    )


def test_the_oscillator_takes_less_than_its_published_area(reference, tmp_path):
    netlist = reference / "third_party" / "sky130_ef_ip__rc_osc_16M.spice"
    made = flows.write_gds(design(tmp_path, netlist), tmp_path / "out")
    assert faults(made["gds"], made["spice"]) == []
    assert made["area_mm2"] <= 61.33e-3 * 53.62e-3
    # No diode has the schematic's area and perimeter, so the published layout differs there too.
    assert [(m.name, m.kind) for m in run_lvs(made["gds"], netlist).mismatches] == [("D3", "size")]


def test_pairs_and_mirrors_are_found(tmp_path):
    ota = circuit_of(design(tmp_path, EXAMPLES / "ota5.spice"))
    assert groups(ota) == set(map(frozenset, (("M1", "M2"), ("M3", "M4"), ("M5", "M6"))))
    assert (ota.pins["vdd"].role, ota.pins["vss"].role) == (Role.SUPPLY, Role.GROUND)


def test_symmetry_spreads_from_the_pair_to_the_outputs(tmp_path):
    latch = circuit_of(design(tmp_path, EXAMPLES / "latch.spice"))
    assert {name for pair in latch.mirrored_parts for name in pair} == set(latch.parts) - {"M0"}
    nets = (("inp", "inn"), ("dp", "dn"), ("on", "op"), ("q", "qn"))
    assert set(map(frozenset, latch.mirrored_nets)) == set(map(frozenset, nets))


def test_hints_come_first_and_survive_being_written_out(tmp_path):
    hints = """
        [pins]
        INP = "input"
        ibias = { role = "bias", value = "2 µA" }
        [intent]
        match = [["xm1", "M2"]]
        guard = { inp = "tail" }
        automatic = false
    """
    first = design(tmp_path, EXAMPLES / "ota5.spice", hints)
    circuit = circuit_of(first)
    assert groups(circuit) == {frozenset(("M1", "M2"))}
    assert (circuit.guards["inp"].by, circuit.pins["ibias"].value) == ("tail", 2e-6)
    (tmp_path / "again.toml").write_text(flows.design_text(first), encoding="utf-8")
    assert circuit_of(flows.load_design(tmp_path / "again.toml")) == circuit


NMOS = "X1 a b vss vss sky130_fd_pr__nfet_01v8"


@pytest.mark.parametrize(
    ("netlist", "more", "named"),
    [
        ("R1 a b 10k", "", "R1 is an ideal R"),
        ("X1 a b sky130_fd_pr__res_generic_m5 w=5 l=5", "", "n1 is a res_generic_m5"),
        (f"{NMOS} w=0.3 l=1", "", "w = 0.3"),
        (f"{NMOS} w=1 l=900", "", "l = 900"),
        (f"{NMOS} w=1 l=1 m=1.5", "", "m = 1.5"),
        (f"{NMOS} w=1 l=1", "[pins]\nvdd = 'suply'", "did you mean supply"),
        (f"{NMOS} w=1 l=1", "[pins]\nvddd = 'supply'", "did you mean vdd"),
        (f"{NMOS} w=1 l=1", "[intent]\nguard = { c = 'a' }", "unknown net c"),
        (f"{NMOS} w=1 l=1", "[intent]\nmatches = []", "did you mean match"),
        (f"{NMOS} w=1 l=1", "subcircuit = 'u'", "no subcircuit named u"),
    ],
)
def test_what_cannot_be_drawn_or_found_is_named(netlist, more, named, tmp_path):
    with pytest.raises(InputError, match=named):
        design(tmp_path, netlist, more)


def test_the_tutorial_does_what_it_says(tmp_path):
    follow("manual/06-your-netlist.md", tmp_path)
    results = flows.open_run(tmp_path / "runs" / "ota").results
    assert results["status"] == "pass"
    assert 30 < results["metrics"]["layout"]["gain_db"] < 60

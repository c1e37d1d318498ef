"""What the device models hold is left out, and what they lack is added."""

import pytest

from pdk_cells.sky130.devices import DEEP_NWELL_DIODE, NWELL_DIODE, PWELL_DIODE
from tests.verification.pex.drawn import FF, Drawn
from verification.pex import Accuracy, run_pex


def tap(drawn, name, implant, x, y):
    drawn.box("tap", x - 0.3, y - 0.3, x + 0.3, y + 0.3).cut("licon", x, y)
    drawn.box(implant, x - 0.45, y - 0.45, x + 0.45, y + 0.45)
    return drawn.wire(name, "li1", x - 0.2, y - 0.2, x + 0.2, y + 0.2)


def test_mim_plates_are_not_counted_but_the_bottom_plate_is(tmp_path):
    drawn = Drawn().wire("bottom", "met3", 0, 0, 20, 20).box("capm", 0.2, 0.2, 19.8, 19.8)
    drawn.wire("top", "met4", 9, 9, 11, 11).cut("via3", 10, 10)
    found = run_pex(drawn.write(tmp_path))
    assert [e.model for e in found.netlist.elements if e.model != "C"] == ["cap_mim_m3_1"]
    assert found.capacitance_f["top"].get("bottom", 0) < 0.1 * FF  # the device is 770 fF
    assert 5.2 < found.capacitance_f["bottom"]["substrate"] / FF < 9  # 5.2 fF without fringe


def test_gate_oxide_and_junctions_are_not_counted(tmp_path):
    drawn = Drawn().box("diff", -1, 0, 11, 10).box("nsdm", -2, -1, 12, 11)
    drawn.box("poly", 0, -0.2, 10, 10.8).cut("licon", 5, 10.5).wire("g", "li1", 4, 10.3, 6, 10.7)
    for name, x in (("s", -0.3), ("d", 10.3)):
        drawn.cut("licon", x, 5).wire(name, "li1", x - 0.15, 0, x + 0.15, 10)
    drawn.wire("sh", "met1", -1, -1, 11, 12)
    found = run_pex(drawn.write(tmp_path), guards={"g": "sh"}, accuracy=Accuracy(spare_walks=0))
    gate, audit = found.capacitance_f["g"], found.audits["g"]
    assert 0.8 < gate["substrate"] / FF < 2.5  # the poly beyond the channel; the oxide is 830 fF
    assert 0.1 < gate["s"] / FF < 1
    assert audit.terminal_f == pytest.approx(gate["s"] + gate["d"], rel=0.15, abs=0)
    assert audit.leak_share < audit.leak_share_with_terminals
    assert found.capacitance_f["s"].get("substrate", 0) < 0.5 * FF


def test_capacitance_over_a_well_ends_on_it(tmp_path):
    drawn = tap(Drawn().box("nwell", -60, -60, 60, 60), "w", "nsdm", 18, 18)
    found = run_pex(drawn.wire("a", "met1", -5, 0, 5, 1).write(tmp_path))
    assert found.capacitance_f["a"].get("substrate", 0) < 0.03 * found.capacitance_f["a"]["w"]
    (diode,) = (e for e in found.netlist.elements if e.model == NWELL_DIODE)
    assert (diode.nodes, diode.params) == (("substrate", "w"), {"area": 14400, "perim": 480})


def test_deep_well_has_both_its_junctions(tmp_path):
    drawn = Drawn().box("dnwell", 1, 1, 19, 19)
    for side in ((0, 0, 20, 3), (0, 17, 20, 20), (0, 0, 3, 20), (17, 0, 20, 20)):
        drawn.box("nwell", *side)
    for name, implant, x in (("deep", "nsdm", 1.5), ("inner", "psdm", 10), ("vss", "psdm", 25)):
        tap(drawn, name, implant, x, 10)
    found = run_pex(drawn.write(tmp_path)).netlist
    assert {e.model: (*e.nodes, e.params["area"]) for e in found.elements if e.model != "C"} == {
        DEEP_NWELL_DIODE: ("vss", "deep", 400),
        PWELL_DIODE: ("inner", "deep", 196),
    }


def test_a_resistor_body_couples_to_the_wire_above(tmp_path):
    drawn = Drawn().box("poly", 0, 0, 22, 1).box("poly.res", 1, 0, 21, 1)
    for name, x in (("a", 0.4), ("b", 21.6)):
        drawn.cut("licon", x, 0.5).wire(name, "li1", x - 0.2, 0.3, x + 0.2, 0.7)
    found = run_pex(drawn.wire("over", "met1", 4, -1, 9, 2).write(tmp_path)).capacitance_f
    assert found["over"]["a"] > 0.2 * FF > 5 * found["over"].get("b", 0)


def test_third_party_layout(reference):
    found = run_pex(reference / "third_party" / "sky130_ef_ip__rc_osc_16M.gds.gz", resistance=True)
    assert found.status == "pass"
    assert all(0 < e.params["value"] < 1e9 for e in found.netlist.elements if e.model in "RC")

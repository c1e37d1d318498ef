"""The verdicts of DRC, LVS, extraction and sign-off on layouts that we would not draw."""

import gzip
import shutil

import klayout.db as kdb
import pytest
from pytest import approx

from flows.pipeline.extracted_file import write_extracted
from pdk_cells.common.errors import InputError
from tests.verification.hand_drawn import (
    box,
    contact,
    mim,
    nmos,
    pin,
    resistor,
    schematic,
    square,
    tap,
    written,
)
from verification import run_drc, run_lvs, run_pex, run_signoff
from verification.gds.reading import read_layout
from verification.signoff.magic import find_magic
from verification.signoff.workspace import GDS, hand_over

FET, M1 = nmos("d", "g", "s") + tap("b", -2, 0.5), "X1 d g s b @nfet_01v8 w=1 l=0.5"
#: The drain is wired on to (4, 0.5).
ONWARD = FET + box("li1", 1.4, 0.33, 5.5, 0.67)
P_JUNCTION = (
    box("diff", 5, -5, 15, 5) + box("psdm", 4.87, -5.13, 15.13, 5.13) + contact("", 5.5, 0.5)
)
P_JUNCTION += box("nwell", 4, -6, 18, 6) + tap("", 16.5, 0, "nsdm")
P_JUNCTION += box("li1", 16.33, -8, 16.67, 0) + box("li1", -2.17, -8.3, 16.67, -8)
P_JUNCTION += box("li1", -2.17, -8, -1.83, 0.5)
STRAIGHT = [(0, 0), (20, 0)]
SNAKE = [(0, 0), (6, 0), (6, 1.2), (1, 1.2), (1, 2.4), (6, 2.4), (6, 3.6), (1, 3.6), (1, 4.8)]
SNAKE += [(6, 4.8), (6, 6), (0, 6)]
DIFFUSED = box("diff", 0, 0, 11, 0.5) + box("nsdm", -0.13, -0.13, 11.13, 0.63) + tap("b", 5, 3)
DIFFUSED += (
    box("diff.res", 0.5, 0, 10.5, 0.5) + contact("a", 0.25, 0.25) + contact("z", 10.75, 0.25)
)
THICK = box("hvi hvntm", -0.2, -0.2, 11.2, 0.7)
OVER_EDGE = resistor([(0, 0), (10, 0)]) + box("nwell", 5, -2, 14, 5) + tap("vdd", 9, 3, "nsdm")
STACKED = (
    mim(10) + square("met4", 5, 5, 10.4) + square("cap2m", 5, 5, 10) + square("via4", 5, 5, 0.8)
)
STACKED += square("met5", 5, 5, 2.1) + pin("n", 0, 0, "met3") + pin("p", 0, 0, "met4")
STACKED += pin("q", 5, 5, "met5")


def tiles(count, side):
    plates = [s for i in range(count) for j in range(count) for s in mim(side, 7 * i, 7 * j)]
    sheets = box("met3 met4", -0.2, -0.2, 7 * count + side, 7 * count + side)
    return plates + sheets + pin("p", 1, 1, "met4") + pin("n", 1, 1, "met3")


def poly(length):
    return f"X1 a z b @res_high_po_0p69 l={length}"


#: A layout, its schematic's pins and lines, and words of the first mismatch if there must be one.
LVS = {
    "5 V resistor": (DIFFUSED + THICK, "a z b", ["X1 a z b @res_generic_nd__hv w=.5 l=10"], None),
    "5 V for 1.8 V": (DIFFUSED + THICK, "a z b", ["X1 a z b @res_generic_nd w=.5 l=10"], "model"),
    "1.8 V for 5 V": (DIFFUSED, "a z b", ["X1 a z b @res_generic_nd__hv w=.5 l=10"], "model"),
    "tiles for a plate": (tiles(5, 2), "p n", ["X1 p n @cap_mim_m3_1 w=10 l=10"], "w is 2"),
    "four for a plate": (tiles(2, 5), "p n", ["X1 p n @cap_mim_m3_1 w=10 l=10"], "w is 5"),
    "tiles": (tiles(5, 2), "p n", ["X1 p n @cap_mim_m3_1 w=2 l=2 mf=25 m=25"], None),
    "a tile short": (tiles(5, 2), "p n", ["X1 p n @cap_mim_m3_1 w=2 l=2 m=26"], "m is 25"),
    "unmarked junction": (ONWARD + P_JUNCTION, "d g s b", [M1], "diode_pd2nw_05v5 on d b"),
    "the same, in the schematic": (
        ONWARD + P_JUNCTION,
        "d g s b",
        [M1, "D1 d b @diode_pd2nw_05v5 area=1e14 pj=4e7"],
        None,
    ),
    "unmarked n+ junction": (
        ONWARD + square("diff", 5.5, 0.5, 2) + square("nsdm", 5.5, 0.5, 3) + contact("", 5.5, 0.5),
        "d g s b",
        [M1],
        "diode_pw2nd_05v5 on b d",
    ),
    "a junction on no wire": (FET + P_JUNCTION, "d g s b", [M1], None),
    "short marker": (resistor(STRAIGHT, [(0, 0), (10, 0)]), "a z b", [poly(10)], "its poly.res"),
    "snake": (resistor(SNAKE), "a z b", [poly(34.55)], None),
    "snake by its centre line": (resistor(SNAKE), "a z b", [poly(38)], "l is 34.55"),
    "2% long": (resistor([(0, 0), (20.4, 0)]), "a z b", [poly(20)], "l is 20.4"),
    "over a well's edge": (OVER_EDGE, "a z b vdd", [poly(10)], None),
    "the same, as Magic has it": (OVER_EDGE, "a z b vdd", [poly(10).replace("b @", "vdd @")], None),
    "the same, on no well": (OVER_EDGE, "a z b vdd", [poly(10).replace("b @", "a @")], "body"),
    "stacked": (
        STACKED,
        "p n q",
        ["X1 p n @cap_mim_m3_1 w=10 l=10", "X2 q p @cap_mim_m3_2 w=10 l=10"],
        None,
    ),
    "node 0": (FET, "d g s", [M1.replace(" b ", " 0 ")], None),
    "a global with no pin": (
        FET,
        "d g s b",
        [".global sub", M1.replace(" b ", " sub ")],
        "pin sub",
    ),
}


@pytest.mark.parametrize("name", LVS)
def test_lvs(name, tmp_path):
    shapes, pins, lines, words = LVS[name]
    found = run_lvs(written(tmp_path, shapes), schematic(tmp_path, pins, *lines))
    assert found.status == ("fail" if words else "pass"), found.mismatches
    assert (words in found.mismatches[0].message) if words else found.notes == ()


def test_lvs_says_where_it_took_netgen_s_one_per_cent(tmp_path):
    gds = written(tmp_path, resistor([(0, 0), (20.12, 0)]))
    found = run_lvs(gds, schematic(tmp_path, "a z b", poly(20))).to_json()
    assert found["status"] == "pass" and "l is 20.12 in the layout and 20" in found["notes"][0]


@pytest.mark.parametrize("check", [run_lvs, run_signoff])
@pytest.mark.parametrize("value", ["resistance=10k", "", "res=10k", "10k", "0 l=5"])
def test_a_resistor_is_never_taken_for_a_short(check, value, tmp_path):
    spice = schematic(tmp_path, "d g s b", M1.replace(" d ", " x "), f"R1 d x {value}")
    with pytest.raises(InputError, match="R1"):
        check(written(tmp_path, FET), spice)


@pytest.mark.parametrize("dbu", [0.005, 0.0025, 0.0005, 0.0001])
def test_any_database_unit(dbu, tmp_path):
    labels = [shape for shape in FET if shape[0][1] in (5, 16)]
    gds = written(tmp_path, labels, dbu, [shape for shape in FET if shape[0][1] not in (5, 16)])
    assert run_lvs(gds, schematic(tmp_path, "d g s b", M1)).status == "pass"
    assert run_pex(gds).status == run_drc(gds).status == "pass"


def test_a_label_named_as_we_name_nets_joins_nothing(tmp_path):
    names = [f"{path}net{i}" for path in ("", "x1_", "x1_x1_") for i in range(9)]
    wires = [s for i, n in enumerate(names) for s in square("li1", i, 9, 0.5) + pin(n, i, 9)]
    found = run_lvs(
        written(tmp_path, wires + tap("b", -2, 0.5), nested=nmos("", "", "")),
        schematic(tmp_path, " ".join([*names, "b"]), M1),
    )
    assert found.mismatches == ()


def test_the_advice_on_several_subcircuits_works(tmp_path):
    gds, spice = written(tmp_path, FET), schematic(tmp_path, "d g s b", M1)
    spice.write_text(spice.read_text().replace(".subckt t", ".subckt u\n.ends\n.subckt v"))
    with pytest.raises(InputError, match=r"\(u, v\); choose one with --subcircuit"):
        run_lvs(gds, spice)
    assert run_lvs(gds, spice, subcircuit="v").status == "pass"


@pytest.mark.parametrize(
    ("shapes", "words"),
    [
        (ONWARD + tap("", 5.5, 0.5), "meet only through a well or the substrate"),
        (FET + nmos("d2", "g", "s2", 5), "g is open"),
        (FET + box("li1", 0.3, 0.33, 1.4, 0.67), "are shorted"),
        (resistor(STRAIGHT, [(0, 0), (10, 0)]), "longer than its poly.res marker"),
    ],
)
def test_extraction_fails_for_what_lvs_would_name(shapes, words, tmp_path):
    found = run_pex(written(tmp_path, shapes))
    assert found.status == "fail" and words in found.messages[0]


def test_extraction_has_the_unmarked_junction_and_the_snake_s_length(tmp_path):
    elements = run_pex(written(tmp_path, ONWARD + P_JUNCTION)).netlist.elements
    (diode,) = (e for e in elements if e.model == "diode_pd2nw_05v5")
    assert (diode.nodes, diode.params) == (("d", "b"), {"area": 100, "perim": 40})
    assert run_pex(written(tmp_path, resistor(SNAKE))).netlist.elements[0].params["l"] == 34.55


@pytest.mark.parametrize("resistance", [False, True])
def test_extraction_keeps_both_pins_of_a_wire(resistance, tmp_path):
    wire = box("met1", 0, 0, 100, 0.5) + pin("a", 0.1, 0.25, "met1") + pin("z+", 99.9, 0.25, "met1")
    found = run_pex(written(tmp_path, wire), resistance=resistance)
    assert found.status == "pass" and found.spice().startswith(".subckt t a z+ substrate\n")
    ohms = sum(e.params["value"] for e in found.netlist.elements if e.model == "R")
    assert ohms == approx(25 * resistance, abs=0.5)


def test_the_extracted_file_loses_no_pin_to_its_schematic(tmp_path):
    gds, out = written(tmp_path, FET), tmp_path / "out.spice"
    found, spice = run_pex(gds), schematic(tmp_path, "s g d", M1)
    with pytest.raises(InputError, match="has no pin b"):
        write_extracted(found, out, gds, spice)
    write_extracted(found, out, gds, schematic(tmp_path, "s g d", ".global b", M1))
    assert ".global b\n.subckt t s g d\n" in out.read_text()


def test_drc_passes_stacked_mims_and_reports_a_short_marker(tmp_path):
    assert run_drc(written(tmp_path, STACKED), strict=True).violations == ()
    assert run_drc(written(tmp_path, resistor(SNAKE)), strict=True).violations == ()
    short = written(tmp_path, resistor(STRAIGHT, [(0, 0), (10, 0)]))
    assert run_drc(short).rules == {"poly.res.marker"}


def test_an_advisory_fails_only_a_strict_check(tmp_path):
    well = box("nwell hvi", 0, 0, 3, 3) + tap("vdd", 1.5, 1.5, "nsdm") + tap("vss", 3.57, 1.5)
    found = run_drc(gds := written(tmp_path, well)).to_json()
    assert (found["status"], found["violations"]) == ("pass", [])
    assert {advisory["rule"] for advisory in found["advisories"]} == {"diff/tap.20"}
    assert run_drc(gds, strict=True).rules == {"diff/tap.20"}


def test_sign_off_hands_over_the_very_bytes(tmp_path):
    data = written(tmp_path, FET, 0.005, FET).read_bytes()
    (tmp_path / "t.gds.gz").write_bytes(gzip.compress(data))
    _layout, cell = read_layout(tmp_path / "t.gds.gz")
    assert hand_over(tmp_path / "t.gds.gz", cell, tmp_path) == "t"
    assert (tmp_path / GDS).read_bytes() == data


def test_sign_off_takes_no_inner_label_for_a_pin(shuttle_deck, tmp_path):
    if not (find_magic() and shutil.which("netgen-lvs")):
        pytest.skip("a recent Magic, or Netgen, is not on the path")
    shapes = nmos("", "g", "s") + nmos("d", "h", "", 3) + tap("b", -2, 0.5)
    shapes += box("li1", 1.4, 0.33, 3.3, 0.67)
    shapes += [((67, 5), kdb.DText("mid", 2.3, 0.5))]
    lines = M1.replace(" d ", " mid "), "X2 d h mid b @nfet_01v8 w=1 l=0.5"
    layout = kdb.Layout()
    layout.read(str(gds := written(tmp_path, shapes)))
    # A box on the label's layer makes it a port in Magic only if the box comes first in the file.
    layout.top_cell().shapes(layout.insert_layer(kdb.LayerInfo(67, 5))).insert(
        kdb.DBox(2.1, 0.33, 2.5, 0.67)
    )
    layout.write(str(gds))
    found = run_signoff(gds, schematic(tmp_path, "d g h s b", *lines))
    assert found.status == "pass", found.to_json()


@pytest.mark.parametrize(
    ("more", "failing"),
    [
        ([], set()),
        ([((68, 20), kdb.DPath([kdb.DPoint(9, 9), kdb.DPoint(9, 12)], 0))], {"zero_area"}),
        ([((68, 16), kdb.DBox(9, 9, 10, 10))], {"pin_labels"}),
    ],
)
def test_sign_off_has_tiny_tapeout_s_two_checks(more, failing, shuttle_deck, tmp_path):
    checks = run_signoff(written(tmp_path, FET + more)).checks
    statuses = {name: checks[name].status for name in ("zero_area", "pin_labels")}
    assert statuses == {name: "fail" if name in failing else "pass" for name in statuses}

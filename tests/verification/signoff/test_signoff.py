"""Each outside tool passes a good layout, and fails or errs whenever it should."""

import shutil

import klayout.db as kdb
import pytest
from klayout import rdb

from pdk_cells.common.errors import InputError, ToolError
from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.sky130.paths import foundry_data
from tests.marks import needs, needs_magic
from verification.common.status import Status
from verification.signoff import decks, magic, run_signoff, shuttle_drc
from verification.signoff.netgen import compare, read_report

NAND = """.subckt gate A B Y VPWR VGND
X0 Y A VPWR VPWR sky130_fd_pr__pfet_01v8_hvt w=1 l=0.15
X1 Y B VPWR VPWR sky130_fd_pr__pfet_01v8_hvt w=1 l=0.15
X2 Y A mid VGND sky130_fd_pr__nfet_01v8 w=0.65 l=0.15
X3 mid B VGND VGND sky130_fd_pr__nfet_01v8 w=0.65 l=0.15
.ends
"""
NETGEN, MAGIC = shutil.which("netgen-lvs"), magic.find_magic()
needs_netgen = needs("netgen-lvs")


def gate(folder, netlist=NAND, narrow_wire=False):
    """A NAND between two taps, under names that no script could hold, and its netlist."""
    layout, cells = kdb.Layout(), foundry_data() / "sky130_fd_sc_hd" / "cells"
    for name in ("nand2/sky130_fd_sc_hd__nand2_1", "tapvpwrvgnd/sky130_fd_sc_hd__tapvpwrvgnd_1"):
        layout.read(str(cells / f"{name}.gds"))
    top, tap = (layout.cell(f"sky130_fd_sc_hd__{name}_1") for name in ("nand2", "tapvpwrvgnd"))
    for well_label in ((64, 5), (64, 59), (64, 16), (122, 16)):
        layout.clear_layer(layout.layer(*well_label))
    for x in (-460, 1380):
        top.insert(kdb.CellInstArray(tap.cell_index(), kdb.Trans(x, 0)))
    top.name, tap.name = "my [gate] $1", "a tap; {"
    if narrow_wire:
        wire = layout.create_cell("wire")
        wire.shapes(layout.layer(69, 20)).insert(kdb.Box(0, 0, 100, 5000))
        top.insert(kdb.CellInstArray(wire.cell_index(), kdb.Trans(10_000, 20_000)))
    layout.write(str(folder / "my gate.gds"))
    (folder / "my gate.spice").write_text(netlist)
    return folder / "my gate.gds", folder / "my gate.spice"


@pytest.fixture
def only(monkeypatch):
    """Leave just some programs to be found: `only(klayout=path)`."""

    def find_only(**programs):
        monkeypatch.setattr(shutil, "which", lambda name: programs.get(name))

    return find_only


def stand_in(folder, script):
    program = folder / "stand_in"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    return str(program)


def test_the_deck_passes_a_clean_layout_and_places_a_fault(shuttle_deck, tmp_path):
    assert shuttle_drc(gate(tmp_path)[0]).status == Status.PASS
    check = shuttle_drc(gate(tmp_path, narrow_wire=True)[0])
    assert check.status == Status.FAIL
    assert [(v.rule, v.bbox_um) for v in check.violations] == [
        ("MR_met2.WID.1", (10, 20, 10.1, 25))
    ]


@needs_netgen
def test_netgen_passes_the_right_netlist_and_the_rest_is_skipped(shuttle_deck, only, tmp_path):
    only(netgen=NETGEN)
    result = run_signoff(*gate(tmp_path, NAND.lower())).to_json()
    statuses = {name: check["status"] for name, check in result["checks"].items()}
    assert statuses.pop("netgen_lvs") == statuses.pop("well_rules") == "pass"
    assert statuses == dict.fromkeys(
        ("klayout_drc", "zero_area", "pin_labels", "magic_drc", "magic_lvs"), "skipped"
    )
    assert result["status"] == "skipped"


WRONG = {
    "width": (NAND.replace("w=0.65", "w=0.7", 1), "delta="),
    "length": (NAND.replace("l=0.15", "l=0.18", 1), "delta="),
    "multiplier": (NAND.replace("l=0.15", "l=0.15 m=2", 1), "Netgen"),
    "model": (NAND.replace("_hvt", "", 1), "Netgen"),
    "bulk": (NAND.replace("mid VGND sky", "mid mid sky"), "Netgen"),
    "swapped pins": (NAND.replace("A mid", "B mid").replace("mid B", "mid A"), "Netgen"),
    "pin only in the schematic": (NAND.replace("A B Y", "A B EN Y"), "layout has no pin EN"),
    "pin only in the layout": (NAND.replace("A B Y", "A B"), "schematic has no pin y"),
    "missing device": (NAND.replace("X0", "*"), "Netgen"),
}


@needs_netgen
@pytest.mark.parametrize("name", WRONG)
def test_netgen_fails_a_wrong_netlist(name, shuttle_deck, only, tmp_path):
    only(netgen=NETGEN)
    result = run_signoff(*gate(tmp_path, WRONG[name][0]))
    assert result.status == result.checks["netgen_lvs"].status == Status.FAIL
    assert WRONG[name][1].lower() in result.checks["netgen_lvs"].message.lower()


@needs_netgen
@pytest.mark.parametrize(
    ("name", "status"), [("adc_comp_latch", "pass"), ("sky130_ef_ip__rc_osc_16M", "fail")]
)
def test_netgen_on_third_party_designs(name, status, reference, shuttle_deck, only):
    only(netgen=NETGEN)
    files = (reference / "third_party" / f"{name}.{kind}" for kind in ("gds.gz", "spice"))
    check = run_signoff(*files).checks["netgen_lvs"]
    assert check.status == status
    assert ("perim" in check.message) == (status == "fail")


@needs_netgen
def test_resistors_and_capacitors_may_be_turned_round(shuttle_deck, tmp_path):
    def chain(turned, length=4):
        nodes, plate = slice(None, None, -1 if turned else 1), (2, length)
        parts = (
            Element("1", "res_generic_po", ("a", "b")[nodes], {"w": 1, "l": 9}),
            Element("2", "res_generic_m1", ("b", "c")[nodes], {"w": 1, "l": 9}),
            Element("3", "cap_mim_m3_1", ("c", "d"), dict(zip("wl", plate[nodes], strict=True))),
        )
        return Netlist("chain", ("a", "d"), parts)

    decks.unpack_decks(tmp_path)
    pins = {"a": "a", "d": "d"}
    assert compare(NETGEN, tmp_path, chain(True), pins, chain(False)).status == Status.PASS
    assert compare(NETGEN, tmp_path, chain(True), pins, chain(False, 5)).status == Status.FAIL


@needs_netgen
def test_parallel_plates_of_several_sizes(shuttle_deck, tmp_path):
    def verdict(*drawn):
        sides = [
            Netlist(
                "c",
                ("a", "b"),
                tuple(
                    Element("c", "cap_mim_m3_1", ("a", "b"), {"w": 2, "l": l, "m": m})
                    for l, m in plates
                ),
            )
            for plates in (drawn, ((4, 2), (9, 3)))
        ]
        return compare(NETGEN, tmp_path, sides[0], {"a": "a", "b": "b"}, sides[1]).status

    decks.unpack_decks(tmp_path)
    assert verdict((9, 1), (4, 2), (9, 2)) == Status.PASS
    for wrong in ([(5, 2), (9, 3)], [(4, 2), (8, 3)], [(4, 3), (9, 3)], [(4, 2), (9, 2)], [(4, 2)]):
        assert verdict(*wrong) == Status.FAIL


@needs_netgen
def test_parallel_mosfets_of_unlike_widths_are_added(tmp_path):
    def side(*sizes):
        fets = (
            Element(f"m{i}", "nfet_01v8", ("a", "b", "b", "b"), {"w": w, "l": 1, "m": m})
            for i, (w, m) in enumerate(sizes)
        )
        return Netlist("top", ("a", "b"), tuple(fets))

    def verdict(*sizes):
        drawn = side((2.1, 1), (8, 1))
        return compare(NETGEN, tmp_path, drawn, {"a": "a", "b": "b"}, side(*sizes)).status

    decks.unpack_decks(tmp_path)
    assert verdict((0.7, 3), (4, 2)) == Status.PASS
    assert verdict((2.1, 1), (4, 1)) == verdict((0.7, 3), (5, 2)) == Status.FAIL


@needs_magic
@needs_netgen
def test_magic_passes_a_good_layout_and_fails_a_bad_one(shuttle_deck, only, tmp_path):
    only(magic=MAGIC, netgen=NETGEN)
    good = run_signoff(*gate(tmp_path)).checks
    assert good["magic_drc"].status == good["magic_lvs"].status == Status.PASS
    bad = run_signoff(*gate(tmp_path, WRONG["swapped pins"][0], narrow_wire=True)).checks
    assert bad["magic_drc"].status == bad["magic_lvs"].status == Status.FAIL
    assert {v.rule for v in bad["magic_drc"].violations} == {"met2.1"}
    places = [violation.bbox_um for violation in bad["magic_drc"].violations]
    assert any(left == 10.1 and 20 < top <= 25 for left, _, _, top in places)


@pytest.mark.parametrize("script", ["exit 0", "echo out of memory; exit 1", "kill -9 $$"])
def test_a_tool_that_gives_no_verdict_is_an_error(script, shuttle_deck, only, tmp_path):
    program = stand_in(tmp_path, f'[ "$1" = --version ] && echo 8.3.500 && exit\n{script}')
    only(klayout=program, magic=program, netgen=program)
    result = run_signoff(*gate(tmp_path))
    outside = [check for name, check in result.checks.items() if name != "well_rules"]
    assert {check.status for check in outside} == {Status.ERROR}


def test_a_deck_that_stops_early_is_an_error(shuttle_deck, only, tmp_path):
    report = rdb.ReportDatabase("")
    report.create_category("MR_cap2m.SP.3")
    report.save(str(tmp_path / "partial.lyrdb"))
    only(klayout=stand_in(tmp_path, f'cp "{tmp_path}/partial.lyrdb" shuttle.lyrdb'))
    check = shuttle_drc(gate(tmp_path)[0])
    assert (check.status, "stopped before" in check.message) == (Status.ERROR, True)


def test_an_old_magic_is_not_used(only, tmp_path):
    only(magic=stand_in(tmp_path, "echo 8.3.105"))
    check = run_signoff(gate(tmp_path)[0]).checks["magic_drc"]
    assert (check.status, "8.3.411" in check.message) == (Status.SKIPPED, True)


def test_a_match_in_words_is_not_enough():
    match = "Circuits match uniquely.\nCell pin lists are equivalent.\n"
    assert read_report(match).status == Status.PASS
    for more in ("Property errors were found.", "a |b **Mismatch**", "(no matching pin) |en"):
        assert read_report(match + more).status == Status.FAIL
    with pytest.raises(ToolError, match="no verdict"):
        read_report("Circuits match uniquely.")


def test_bad_input_is_refused_even_with_no_tools(only, tmp_path):
    only()
    gds, spice = gate(tmp_path, ".subckt gate a\nX1 a gate\n.ends\n")
    with pytest.raises(InputError, match=r"recursive|itself"):
        run_signoff(gds, spice)
    with pytest.raises(InputError, match="not a GDS"):
        run_signoff(spice)


class TestDownload:
    @pytest.fixture(autouse=True)
    def empty_cache(self, monkeypatch, tmp_path):
        monkeypatch.setenv("NEUROAMP_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(decks, "find_spec", lambda name: None)

    @staticmethod
    def pip_that_gives(folder, content):
        find_target = 'while [ "$1" != -d ]; do shift; done'
        return stand_in(folder, f'{find_target}\ncp "{content}" "$2/{decks.WHEEL}"')

    def test_the_pip_on_the_path_serves_where_python_has_none(self, shuttle_deck, only, tmp_path):
        only(pip3=self.pip_that_gives(tmp_path, shuttle_deck))
        assert decks.fetch_decks().read_bytes() == shuttle_deck.read_bytes()

    def test_no_pip_at_all_is_named_as_the_cause(self, only, tmp_path):
        only(klayout=stand_in(tmp_path, "exit 0"))
        check = shuttle_drc(gate(tmp_path)[0])
        assert (check.status, "pip is not installed" in check.message) == (Status.ERROR, True)

    def test_what_pip_says_is_passed_on(self, only, tmp_path):
        only(pip=stand_in(tmp_path, "echo 'ERROR: no network' >&2; exit 1"))
        with pytest.raises(ToolError, match="no network"):
            decks.fetch_decks()

    def test_a_wrong_wheel_is_neither_kept_nor_used(self, only, tmp_path):
        only(pip=self.pip_that_gives(tmp_path, __file__))
        wheel = tmp_path / "cache" / "decks" / decks.WHEEL
        with pytest.raises(ToolError, match="wrong checksum"):
            decks.fetch_decks()
        assert not wheel.exists()
        wheel.write_bytes(b"changed")
        with pytest.raises(ToolError, match="wrong checksum"):
            decks.fetch_decks()

"""The rules on wells that the shuttles add, and leaving a tool out."""

import klayout.db as kdb
import pytest

from pdk_cells.shuttles.caravan import WRAPPER
from tests.marks import needs
from tests.verification.hand_drawn import box, written
from tests.verification.signoff.test_signoff import gate
from verification.drc import run_drc
from verification.signoff import run_signoff, shuttle_drc, tools
from verification.signoff.precheck import PROGRAMS, run_precheck
from verification.signoff.run import missing_tools

NO_TOOLS = ("klayout", "magic", "netgen")
WELL = box("nwell", 0, 0, 4, 4)


def rules(found):
    return {violation.rule for violation in found}


@pytest.mark.parametrize(
    ("margin", "ours", "theirs"),
    [(0.38, set(), set()), (0.2, {"lvtn.10"}, {"lvtn.ENC.2"}), (0, {"lvtn.10"}, set())],
)
def test_a_thin_lvtn_margin_fails(margin, ours, theirs, shuttle_deck, tmp_path):
    """chipIgnite's deck excuses an edge that lies on the well's, and Tiny Tapeout does not."""
    gds = written(tmp_path, WELL, nested=box("lvtn", margin, 1, 2, 2))
    assert run_drc(gds).rules - {"nwell.4"} == ours
    result = run_signoff(gds, without=NO_TOOLS)
    assert rules(result.checks["well_rules"].violations) == ours
    assert rules(shuttle_drc(gds).violations) == theirs
    assert result.status == ("fail" if ours else "skipped")


def test_urpm_near_a_well_is_reported(tmp_path):
    gds = written(tmp_path, WELL + box("urpm", 4.5, 0, 6, 4))
    assert rules(run_drc(gds).advisories) == {"urpm.nwell"}
    assert "urpm.nwell" in run_drc(gds, strict=True).rules
    (advisory,) = run_signoff(gds, without=NO_TOOLS).to_json()["checks"]["well_rules"]["advisories"]
    assert advisory["rule"] == "urpm.nwell" and "Tiny Tapeout" in advisory["message"]


def test_a_poly_contact_inside_psdm_fails(shuttle_deck, tmp_path):
    shapes = box("psdm", -1, -1, 2, 2) + box("poly npc li1", 0, 0, 1, 1)
    gds = written(tmp_path, shapes + box("licon", 0.4, 0.4, 0.57, 0.57))
    assert run_drc(gds).rules == {"licon.9"}
    assert rules(shuttle_drc(gds).violations) == {"MR_licon.SP.6"}


@needs("netgen-lvs")
def test_a_tool_that_is_left_out_is_skipped_by_name(shuttle_deck, tmp_path):
    result = run_signoff(*gate(tmp_path), without=["klayout", "magic"])
    assert result.status == "skipped" and result.checks["netgen_lvs"].status == "pass"
    assert result.checks["zero_area"].message == "klayout is waived"
    assert result.checks["magic_lvs"].message == "magic is waived"


def test_missing_tools_are_named(monkeypatch):
    monkeypatch.setattr(tools.shutil, "which", {"klayout": "/bin/klayout"}.get)
    assert missing_tools() == ["magic", "netgen"]


@pytest.mark.parametrize(
    ("cell", "check"),
    [("sky130_sram_1kbyte", "openram_sram_check"), ("CF_ROM_SYNC_core", "rom_image_check")],
)
def test_the_precheck_refuses_memories_that_the_shuttle_cannot_make(
    cell, check, shuttle_deck, tmp_path
):
    layout = kdb.Layout()
    wrapper, memory = layout.create_cell(WRAPPER), layout.create_cell(cell)
    memory.shapes(layout.layer(68, 20)).insert(kdb.Box(1000))
    wrapper.insert(kdb.CellInstArray(memory.cell_index(), kdb.Trans()))
    (tmp_path / "gds").mkdir()
    layout.write(str(tmp_path / f"gds/{WRAPPER}.gds"))
    found = run_precheck(tmp_path, without=PROGRAMS)
    assert [name for name, verdict in found.items() if verdict.status == "fail"] == [check]
    assert found["klayout_feol"].status == "skipped"

"""A project for Caravan, and chipIgnite's own precheck on it."""

import json
import re
import shutil

import klayout.db as kdb
import pytest

import flows
from flows.common.check_messages import TITLES
from flows.packaging import pages
from pdk_cells.common.errors import InputError
from pdk_cells.geometry import grid
from pdk_cells.shuttles import caravan
from pdk_cells.sky130.layers import LAYERS, pin_layer
from tests.flows.packaging.follower import QUICK
from tests.flows.tutorial import ROOT
from tests.marks import long, needs, needs_magic
from topologies.shuttles.caravan import others_of
from verification.gds.reading import read_layout
from verification.signoff.precheck import missing_programs, run_precheck


def test_the_frame_is_the_templates(reference):
    layout, cell = read_layout(reference / f"caravan/{caravan.WRAPPER}_empty.gds.gz")
    pins, theirs = caravan.pins(), set()
    for metal in ("met2", "met3", "met4", "met5"):
        ours = grid.region_of(box for shapes in pins.values() for m, box in shapes if m == metal)
        assert (ours ^ kdb.Region(cell.shapes(layout.layer(*LAYERS[metal])))).is_empty()
        for label in cell.shapes(layout.layer(*pin_layer(metal))).each(kdb.Shapes.STexts):
            theirs.add(label.text_string)
            at = kdb.Point(label.text.x, label.text.y)
            assert any(kdb.Box(*box).contains(at) for _, box in pins[label.text_string])
    assert theirs == set(pins)


def test_pads_are_numbered_round_the_package():
    pads = (*caravan.RIGHT_PADS, *caravan.BARE_PADS, *caravan.LEFT_PADS)
    assert list(map(caravan.package_pin, pads)) == list(range(7, 36))


@pytest.mark.parametrize(
    ("design", "settings", "cause"),
    [
        ("lcn", [], "set standalone = true"),
        ("lcn", ["standalone=true", "pads=true"], "leave out pads"),
        (
            "lcn",
            ["standalone=true", "channels=12"],
            "12 inputs need a bare pad each, and there are 11",
        ),
        ("capacitive-feedback", ["standalone=true", "channels=6"], "which is 5 of these channels"),
    ],
)
def test_what_the_harness_cannot_take_is_refused(design, settings, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        flows.tapeout(flows.load_design(design, settings), tmp_path / "out", "caravan")


def test_guards_give_way_when_the_pads_run_out():
    chip = flows.circuit_of(flows.load_design("lcn", ["standalone=true", "channels=11"]))
    wired = others_of(chip)
    assert len(wired) == 18 and {"sel[3]", "guard[0]"} <= set(wired) and "guard[10]" not in wired


def test_each_pads_mode_is_given_by_the_templates_name_for_it(tmp_path):
    """The shuttle's `oeb` takes a bare number for a missing mode, and refuses the project."""
    pages.render("user_defines.v", path := tmp_path / "user_defines.v", used={7: "sdi"})
    defined = dict(re.findall(r"^`define (\w+) `?(\S+)", path.read_text(), re.MULTILINE))
    modes = [defined[f"USER_CONFIG_GPIO_{pad}_INIT"] for pad in range(5, 38)]
    analog, unused = "GPIO_MODE_MGMT_STD_ANALOG", "GPIO_MODE_MGMT_STD_INPUT_PULLDOWN"
    assert modes == [unused] * 2 + [analog] + [unused] * 30
    assert (defined[analog], defined[unused]) == ("13'h000b", "13'h0c01")


@pytest.fixture(scope="module")
def experiment(tmp_path_factory, shuttle_deck, session_cache):
    folder = tmp_path_factory.mktemp("zhou_warr")
    design, waived = ROOT / "examples/zhou_warr.toml", [*QUICK, *missing_programs()]
    return folder, flows.tapeout(design, folder, "caravan", waive=waived, cache=session_cache)


@long
@pytest.mark.xdist_group("caravan")
def test_the_experiment_is_a_whole_project(experiment):
    folder, result = experiment
    assert result["status"] == "pass", result["messages"]
    precheck = result["checks"]["precheck"]["checks"]
    assert precheck["klayout_beol"]["status"] == precheck["topcell_check"]["status"] == "pass"
    page = (folder / "docs/checked.md").read_text()
    for name, check in precheck.items():
        assert f"cf-precheck: {TITLES.get(name, name)} | {check['status']}" in page
    assert result["checks"]["signoff"]["checks"]["netgen_lvs"]["status"] == "pass"
    found = json.loads((folder / "run/results.json").read_text())["metrics"]["layout"]
    assert found["zin_pr_ohm"] < found["zin_bs_ohm"] < found["zin_bns_ohm"]


@long
@needs_magic
@pytest.mark.xdist_group("caravan")
def test_the_precheck_finds_a_planted_fault(experiment, tmp_path, monkeypatch):
    project = shutil.copytree(experiment[0], tmp_path / "project")
    layout, cell = read_layout(gds := project / f"gds/{caravan.WRAPPER}.gds")
    for child in list(cell.each_inst()):
        child.delete()
    cell.shapes(layout.layer(*LAYERS["met1"])).insert(kdb.Box(500_000, 500_000, 500_050, 505_000))
    cell.write(str(gds))
    (scratch := tmp_path / "gzhang").mkdir()  # the tool takes "gz" in a path for compression
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    found = run_precheck(project)
    assert (found["klayout_beol"].status, found["klayout_feol"].status) == ("fail", "pass")
    assert found["magic_drc"].status == "fail" and "exception" not in found["magic_drc"].message


@long
@needs_magic
@needs("cvc_rv", "gawk")
@pytest.mark.xdist_group("caravan")
def test_the_precheck_refuses_a_pads_mode_as_a_bare_number(experiment, tmp_path):
    project = shutil.copytree(experiment[0], tmp_path / "project")
    defines = project / "verilog/rtl/user_defines.v"
    defines.write_text(defines.read_text().replace("`GPIO_MODE_MGMT_STD_ANALOG", "13'h000b"))
    assert "missing gpio configuration" in run_precheck(project, ["klayout"])["oeb"].message

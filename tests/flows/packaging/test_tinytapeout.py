from dataclasses import replace

import pytest
import yaml

import flows
from flows.packaging import in_tile
from flows.packaging.target import Job
from pdk_cells.errors import InputError, LayoutError
from tests.flows.packaging.follower import PRESET, FollowerParams
from topologies.tinytapeout import Tile
from verification.spice import read_spice
from verification.tinytapeout.rules import slot_faults


@pytest.fixture(scope="module")
def lcn(tmp_path_factory, shuttle_deck, lcn_run):
    folder = tmp_path_factory.mktemp("tinytapeout")
    result = flows.tapeout("lcn", folder, "tinytapeout", author="A. Designer")
    assert result["status"] == "pass", result["messages"]
    return folder, result


def test_lcn_gives_a_whole_submission(lcn):
    folder, result = lcn
    checks = result["checks"]
    assert {"drc", "lvs", "slot", "signoff", "in_tile", "measurement"} <= set(checks)
    assert checks["signoff"]["checks"]["klayout_drc"]["status"] == "pass"
    assert not any(slot_faults(folder).values())
    project = yaml.safe_load((folder / "info.yaml").read_text())["project"]
    assert (project["analog_pins"], project["uses_3v3"]) == (5, True)
    page = (folder / "docs/info.md").read_text()
    assert all(part in page for part in ("## How to test", "`ua[4]`", "`ui_in[0]`", "V2 − V1"))


def test_the_test_bench_gives_the_direct_impedance(lcn):
    checks = lcn[1]["checks"]
    direct = checks["in_tile"]["metrics"]["zin_ohm"]
    assert direct > 42e9
    assert checks["measurement"]["metrics"]["zin_ohm"]["value"] == pytest.approx(direct, rel=0.2)


def test_a_test_bench_that_disagrees_fails(lcn, tmp_path):
    folder, result = lcn
    design = flows.load_design("lcn")
    design = replace(design, conditions=design.conditions.replace(benches=()))
    tile = Tile.of(design.build(design.params), result["tiles"])
    extracted = read_spice(folder / "spice/tt_um_lcn.pex.spice")
    direct = {"zin_ohm": 2 * result["checks"]["in_tile"]["metrics"]["zin_ohm"]}
    job = Job(tmp_path, tmp_path, None, {}, print)
    check = in_tile.measurement(job, design, tile, extracted, direct)
    assert check["status"] == "fail" and "not within 20%" in check["messages"][0]


def test_a_design_that_does_not_fit_is_told_by_how_much(tmp_path):
    large = replace(PRESET, params=FollowerParams(load_f=45e-12))
    with pytest.raises(LayoutError, match=r"1x2 slot.* \d+\.\d µm too wide"):
        flows.tapeout(large, tmp_path / "out", "tinytapeout", tiles="1x2")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("design", "settings", "options", "cause"),
    [
        ("capacitive-feedback", [], {}, "not 5.0 V .*; its stacked capacitors need met5"),
        ("lcn", ["channels=4"], {}, "one channel"),
        ("lcn", [], {"tiles": "1x1"}, "1x2 and 2x2"),
        ("lcn", [], {"target": "tinytapout"}, "did you mean tinytapeout"),
        ("lcn", [], {"target": "macro", "tiles": "1x2"}, "for the target tinytapeout"),
    ],
)
def test_what_no_slot_can_take_is_refused(design, settings, options, cause, tmp_path):
    design = flows.load_design(design, settings)
    with pytest.raises(InputError, match=cause):
        flows.tapeout(design, tmp_path / "out", **{"target": "tinytapeout", **options})

import json
import shutil
from pathlib import Path

import klayout.db as kdb
import pytest

import flows
from flows.cli import main
from flows.design.loading import load_design
from flows.packaging import manifest, target
from flows.packaging.macro import Macro
from flows.packaging.verilog import identifier
from flows.pipeline.plan import Means
from flows.runs.run_folder import cache_folder
from layouts.finish.lef import lef_text
from pdk_cells.common.errors import InputError
from tests.flows.packaging.follower import QUICK, TOOLS, design, flags
from verification.common.status import Status
from verification.drc.fill import fill_faults
from verification.signoff.lef import lef_faults, read_lef
from verification.signoff.result import SignoffResult, ToolCheck


@pytest.fixture(scope="module")
def package(tmp_path_factory, shuttle_deck):
    folder = tmp_path_factory.mktemp("macro")
    result = flows.tapeout(design(folder), folder / "out", "macro", waive=[*QUICK, "magic"])
    assert result["status"] == "pass", result["messages"]
    return folder / "out"


def test_a_macro_has_every_view(package):
    saved = json.loads((package / "manifest.json").read_text())
    views = {f"follower.{kind}" for kind in ("gds", "lef", "v", "spice", "pex.spice")}
    assert views | {"report.html", "results.json", "design.toml"} <= set(saved["files"])
    assert saved["design"]["parameters"]["supply_v"] == 1.8
    assert {"neuroamp", "klayout", "ngspice"} <= set(saved["tools"])
    assert 0 < saved["checks"]["fill"]["density"]["met3"]["whole"] < 1
    assert saved["checks"]["signoff"]["checks"]["klayout_drc"]["status"] == "pass"
    assert saved["checks"]["signoff"]["checks"]["magic_drc"]["status"] == "skipped"
    assert flows.open_run(package).status == Status.PASS
    verilog = (package / "follower.v").read_text()
    assert "module follower" in verilog and "output wire vout" in verilog


def test_the_manifest_alone_rebuilds_the_same_gds(package, tmp_path, tmp_path_factory):
    shutil.copy(package / "manifest.json", tmp_path)
    again = tmp_path_factory.mktemp("rebuilt") / "again.gds"
    assert flows.rebuild(tmp_path, again)["status"] == "fail"
    assert again.read_bytes() == (package / "follower.gds").read_bytes()


@pytest.mark.parametrize("name", ["follower.gds", "docs/checked.md"])
def test_a_rebuild_names_a_missing_file(package, neuroamp, name):
    folder = shutil.copytree(package, Path("pk"))
    assert neuroamp("rebuild", folder).status == 0
    (folder / name).unlink()
    done = neuroamp("rebuild", folder, "--json")
    assert (done.status, done.json["messages"]) == (1, [f"{name} is missing"])


@pytest.mark.parametrize(
    "command",
    [
        "gds follower.toml --set load_f=1p -o pk",
        "gds follower.toml --set name=other -o link",
        "run follower.toml -o pk",
        "run follower.toml --gds pk/follower.gds -o pk",
        "run follower.toml -o pk/docs",
        "tapeout follower.toml -o pk/docs",
        "pex pk/follower.gds -o pk/follower.pex.spice",
        "picture pk/follower.gds -o pk/layout.png",
        "drc pk/follower.gds -o pk/markers.lyrdb",
        "size follower.toml -o pk/sized.toml",
        "rebuild pk -o pk/again.gds",
    ],
)
def test_no_command_writes_into_a_package(package, neuroamp, command):
    folder = shutil.copytree(package, Path("pk"))
    Path("link").symlink_to(folder)
    design(Path())

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}

    before, done = contents(), neuroamp(*command.split())
    assert done.status == 2 and "holds a package" in done.err
    assert contents() == before


def test_another_programs_manifest_makes_no_package(tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "an extension", "files": []}')
    assert flows.write_gds(design(tmp_path), tmp_path, cache=True)["status"] == "pass"


def test_a_rebuild_tells_of_another_gds_and_of_changed_files(package, tmp_path):
    shutil.copytree(package, tmp_path, dirs_exist_ok=True)
    saved = json.loads((package / "manifest.json").read_text())
    saved["design_toml"] = saved["design_toml"].replace(
        "\n[parameters]", "name = 'b'\n[parameters]"
    )
    (tmp_path / "manifest.json").write_text(json.dumps(saved))
    (tmp_path / "follower.lef").write_text("edited")
    result = flows.rebuild(tmp_path)
    assert result["status"] == "fail"
    assert "GDS differs" in result["messages"][0] and "follower.lef" in result["messages"][1]


def test_a_rebuild_says_that_another_version_drew_it_and_still_checks_the_files(package, tmp_path):
    folder = shutil.copytree(package, tmp_path / "old")
    saved = json.loads((folder / "manifest.json").read_text())
    saved["tools"]["neuroamp"], saved["gds_sha256"] = "0.1.0", "0" * 64
    (folder / "manifest.json").write_text(json.dumps(saved))
    result = flows.rebuild(folder)
    assert result["status"] == "skipped"
    assert result["messages"][0].startswith("neuroamp 0.1.0 drew this package")
    (folder / "follower.lef").write_text("edited")
    result = flows.rebuild(folder)
    assert result["status"] == "fail" and "follower.lef has changed" in result["messages"][1]


@pytest.mark.parametrize("text", ["", "[]", '{"format": 1}', '{"format": 99}'])
def test_a_bad_manifest_is_refused(tmp_path, text):
    (tmp_path / "manifest.json").write_text(text)
    with pytest.raises(InputError, match=r"manifest\.json"):
        flows.rebuild(tmp_path)


def test_a_missed_limit_writes_no_package(tmp_path, capsys):
    file = design(tmp_path, "[limits]", "zin_ohm = { low = 1e15 }")
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "tapeout",
                str(file),
                "-o",
                str(tmp_path / "out"),
                "--jobs=1",
                *flags([*QUICK, *TOOLS]),
            ]
        )
    assert stop.value.code == 1 and "Input impedance" in capsys.readouterr().out
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("status", [Status.FAIL, Status.SKIPPED])
def test_the_shuttles_deck_must_run_and_pass(tmp_path, monkeypatch, shuttle_deck, status):
    verdict = SignoffResult({"klayout_drc": ToolCheck(status, "the reason")})
    monkeypatch.setattr(target, "run_signoff", lambda *files, without: verdict)
    result = flows.tapeout(design(tmp_path), tmp_path / "out", "macro", waive=["magic"])
    assert result["status"] == status and "the reason" in result["messages"][0]
    assert not (tmp_path / "out").exists()


def test_delivery_replaces_an_old_package_and_spares_a_users_files(package, tmp_path):
    old, new = shutil.copytree(package, tmp_path / "old"), tmp_path / "new"
    new.mkdir()
    (new / "follower.v").write_text("new")
    (old / "notes.txt").write_text("mine")
    (old / "follower.v").write_text("edited")
    with pytest.raises(InputError, match=r"would overwrite follower\.v"):
        manifest.deliver(new, old)
    assert (old / "follower.v").read_text() == "edited" and (old / "follower.gds").exists()
    (old / "follower.v").unlink()
    manifest.deliver(new, old)
    assert (old / "notes.txt").exists() and not (old / "follower.gds").exists()


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("SIZE ", "SIZE 1", "outline"),
        ("vin", "other", "vin is not in the LEF"),
        ("LAYER met3 ;\n        RECT", "LAYER met2 ;\n        RECT", "another shape"),
        ("    LAYER met1 ;\n      RECT", "    LAYER met5 ;\n      RECT", "met1 near"),
        ("  OBS\n", "  OBS\n LAYER met4 ;\n RECT 0 0 9 9 ;\n", "obstruction lies on"),
    ],
)
def test_a_lef_that_differs_is_caught(package, tmp_path, old, new, fault):
    (lef := tmp_path / "x.lef").write_text((package / "follower.lef").read_text().replace(old, new))
    assert any(fault in line for line in lef_faults(package / "follower.gds", lef))


def test_fill_that_could_reach_a_guarded_net_is_caught(package, tmp_path):
    assert fill_faults(package / "follower.gds", "follower", ["vin"]) == []
    layout = kdb.Layout()
    layout.read(package / "follower.gds")
    layout.clear_layer(layout.layer(117, 4))
    layout.write(tmp_path / "x.gds")
    (fault,) = fill_faults(tmp_path / "x.gds", "follower", ["vin"])
    assert "117/4" in fault


def test_room_beyond_the_outline_is_not_the_cells_to_close(package, tmp_path):
    layout = kdb.Layout()
    layout.read(package / "follower.gds")
    cell = layout.top_cell()
    cell.shapes(layout.layer(70, 20)).insert(kdb.Box(-9000, -9000, -8000, -8000))  # met3
    layout.write(tmp_path / "x.gds")
    assert fill_faults(tmp_path / "x.gds", "follower", ["vin"]) == []


# The others take minutes to lay out; `benchmarks.macros` does them all.
@pytest.mark.parametrize("name", ["lcn", "current-reuse-ota"])
def test_a_presets_lef_agrees_with_its_gds(name, tmp_path):
    macro = Macro(load_design(name))
    gds = macro.draw(target.Job(tmp_path, tmp_path, Means(cache_folder(True))))
    lef = macro.write_views(gds, tmp_path)
    assert lef_faults(gds, lef) == []
    abstract = read_lef(lef, macro.name)
    assert set(abstract.pins) == set(macro.circuit.pins)
    assert abstract.outline.p1 == kdb.Point(0, 0)


@pytest.mark.parametrize(
    ("name", "written"),
    [("vin", "vin"), ("module", "\\module "), ("bias", "bias"), ("a b\n);", "\\a_b_); ")],
)
def test_a_name_stays_a_name_in_verilog(name, written):
    assert identifier(name) == written


def test_a_name_stays_a_name_in_lef():
    layout = kdb.Layout()
    cell = layout.create_cell("amp\nEND LIBRARY")
    cell.shapes(layout.layer(68, 20)).insert(kdb.Box(0, 0, 1000, 1000))
    cell.shapes(layout.layer(68, 16)).insert(kdb.Box(0, 0, 1000, 1000))
    cell.shapes(layout.layer(68, 5)).insert(kdb.Text("a ;\n#", 500, 500))
    text = lef_text(cell, {"a ;\n#": "input"})
    assert text.count("END LIBRARY") == 1 and "  PIN a____\n" in text

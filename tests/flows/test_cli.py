import re
import shutil
import subprocess
import sys

import klayout.db as kdb
import pytest
import typer

import flows
from flows.cli import COMMANDS, app
from flows.design.sources import presets
from pdk_cells.sky130.layers import LAYERS
from tests.flows.tutorial import ROOT


def test_the_command_starts_without_the_heavy_libraries():
    code = "import sys, flows.cli; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "klayout", "pydantic", "matplotlib", "numba"} & set(loaded.split())


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_takes_json_and_has_its_options_in_the_docs(neuroamp, name):
    shown = neuroamp(name, "--help")
    assert shown.status == 0
    assert "--json" in shown.out
    docs = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert f"neuroamp {name}" in docs
    for option in typer.main.get_command(app).commands[name].params:
        flags = [flag for flag in (*option.opts, *option.secondary_opts) if flag.startswith("-")]
        assert not flags or any(flag in docs for flag in flags), flags


def test_list_and_new_agree_with_the_presets(neuroamp, tmp_path):
    assert neuroamp("list", "--json").json["presets"].keys() == presets().keys()
    assert re.search(r"^  bias_a .* A$", neuroamp("list", "lcn").out, re.MULTILINE)
    (tmp_path / "a.toml").write_text(neuroamp("new", "lcn", "--set", "shield=false").out, "utf-8")
    assert flows.load_design("a.toml") == flows.load_design("lcn", ["shield=false"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run lnc", "did you mean lcn"),
        ("run absent.toml", "absent.toml can't be read"),
        ("run lcn --set bias_a", "NAME=VALUE"),
        ("run lcn --set bias_a=1", "bias_a"),
        ("run lcn --bench nosie", "did you mean noise"),
        ("run lcn --mc -1", "--mc"),
        ("run lcn --cornrs", "--corners"),
        ("run lcn --gds notes.txt", "not a GDS"),
        ("run lcn --jobs 1 -o notes.txt", "it is a file"),
        ("gds lcn -o .", "lcn.spice is not from neuroamp"),
        ("drc notes.txt", "not a GDS"),
        ("drc notes.txt -o notes.txt", "would overwrite"),
        ("lvs absent.gds notes.txt", "absent.gds can't be read"),
        ("pex notes.txt --guard vin", "NET=GUARD"),
        ("signoff notes.txt", "not a GDS"),
        ("picture notes.txt --layer met9", "unknown layer met9"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_touches_nothing(neuroamp, tmp_path, arguments, cause):
    mine = [tmp_path / "lcn.spice", tmp_path / "notes.txt"]
    for file in mine:
        file.write_text("mine")
    done = neuroamp(*arguments.split(), "--json")
    assert (done.status, done.json["status"]) == (2, "error")
    assert cause in done.json["message"]
    assert done.err.count("\n") == 1
    assert {file: file.read_text() for file in tmp_path.iterdir()} == dict.fromkeys(mine, "mine")


@pytest.mark.parametrize(("fault", "status"), [(ZeroDivisionError, 3), (KeyboardInterrupt, 130)])
def test_a_crash_or_an_interruption_is_not_a_failed_check(neuroamp, monkeypatch, fault, status):
    def broken(*_, **__):
        raise fault

    monkeypatch.setattr("flows.run", broken)
    done = neuroamp("run", "lcn", "--json")
    assert (done.status, done.json["status"]) == (status, "error")
    assert "Traceback" not in done.err


def test_the_checks_pass_a_good_layout_and_fail_a_bad_one(neuroamp, follower_run, tmp_path):
    gds, spice = follower_run.gds, follower_run.spice
    assert neuroamp("drc", gds, "--json").json["violations"] == []
    assert neuroamp("lvs", gds, spice).status == 0
    extracted = neuroamp("pex", gds, "--guard", "vin=vout", "-o", "a/x.spice", "--json")
    assert extracted.status == 0
    assert extracted.json["capacitance_f"]["vin"]["vout"] > 1e-15
    assert ".subckt follower" in (tmp_path / "a" / "x.spice").read_text()

    layout = kdb.Layout()
    layout.read(str(gds))
    layout.top_cell().shapes(layout.layer(*LAYERS["met1"])).insert(kdb.DBox(90, 90, 90.1, 95))
    layout.write("thin.gds")
    thin = neuroamp("drc", "thin.gds", "-o", "thin.lyrdb")
    assert (thin.status, "0.14 µm at (90, 90)" in thin.out) == (1, True)
    assert thin.out.partition(":")[0] in (tmp_path / "thin.lyrdb").read_text()
    (tmp_path / "other.spice").write_text(spice.read_text().replace("l=1 ", "l=2 ", 1))
    other = neuroamp("lvs", gds, "other.spice", "--json")
    assert (other.status, other.json["mismatches"][0]["kind"]) == (1, "size")


def test_gds_writes_the_same_bytes_as_run(neuroamp, follower, follower_run, tmp_path):
    shutil.copytree(follower_run.folder, "à part")
    assert neuroamp("gds", follower, "-o", "à part").status == 0
    assert flows.open_run("à part").gds.read_bytes() == follower_run.gds.read_bytes()
    assert neuroamp("gds", follower, "-o", "à part", "--set", "input.w=6").status == 0
    left = sorted(file.name for file in (tmp_path / "à part").iterdir())
    assert left == ["follower.gds", "follower.spice"]  # the old verdict is not this layout's


def test_doctor_passes_here_and_exits_3_without_ngspice(neuroamp, tmp_path):
    assert neuroamp("doctor", "--json").json["tools"]["simulation"]["status"] == "pass"
    command = [sys.executable, "-c", "from flows.cli import main; main()", "doctor"]
    done = subprocess.run(command, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert done.returncode == 3
    assert re.search(r"^ngspice +error", done.stdout, re.MULTILINE)

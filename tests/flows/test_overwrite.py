"""No file of the user's is lost, nor one of ours that the user has changed."""

import json
import shutil

import pytest

import flows
from pdk_cells.common.errors import InputError
from pdk_cells.formats.stamp import BLANK

NAMES = ["follower.gds", "follower.spice", "follower.pex.spice", "results.json", "curves.json"]
NAMES += ["report.html", "layout.png", "benches/layout_response.cir"]


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("name", [*NAMES, "benches"])
def test_a_users_own_file_is_not_replaced(follower, follower_run, tmp_path, name, monkeypatch):
    monkeypatch.setattr("flows.report.page.write_report", lambda saved: None)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        flows.run(follower, tmp_path)
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


@pytest.mark.parametrize("name", [name for name in NAMES if name != "results.json"])
def test_an_edited_file_is_neither_replaced_nor_removed(follower, follower_run, tmp_path, name):
    folder = shutil.copytree(follower_run.folder, tmp_path / "run")
    (folder / name).write_bytes(edited := (folder / name).read_bytes() + b"\0\0")
    try:
        flows.run(follower, folder, report=False)
    except InputError as error:
        assert name in str(error) and "has been changed" in str(error)
    assert (folder / name).read_bytes() == edited


def test_gds_replaces_its_own_layout_until_that_is_edited(follower, tmp_path):
    flows.write_gds(follower, tmp_path)
    gds = tmp_path / "follower.gds"
    first = gds.read_bytes()
    flows.write_gds(flows.load_design(follower, ["input.w=6"]), tmp_path)
    assert gds.read_bytes() != first
    gds.write_bytes(gds.read_bytes().replace(b"vout", b"VOUT"))
    with pytest.raises(InputError, match=r"follower\.gds is not from neuroamp"):
        flows.write_gds(follower, tmp_path)


def test_a_layout_that_is_checked_where_it_lies_stays_the_users(follower, follower_run, tmp_path):
    gds = tmp_path / "follower.gds"
    gds.write_bytes(mine := follower_run.gds.read_bytes().replace(b"neuroamp_", b"mine_____"))
    assert flows.run(follower, tmp_path, gds=gds, report=False)["status"] == "pass"
    with pytest.raises(InputError, match=r"follower\.gds"):
        flows.run(follower, tmp_path, report=False)
    assert gds.read_bytes() == mine


def test_a_run_of_the_first_release_is_replaced(follower, follower_run, tmp_path):
    folder = shutil.copytree(follower_run.folder, tmp_path / "run")
    results = {key: value for key, value in follower_run.results.items() if key != "sha256"}
    (folder / "results.json").write_text(json.dumps(results))
    (folder / "follower.pex.spice").write_text("* follower: extracted\n")
    assert flows.run(follower, folder, report=False)["status"] == "pass"
    assert BLANK[:9] in (folder / "follower.pex.spice").read_text()


@pytest.mark.parametrize(
    ("command", "name"), [("pex", "x.spice"), ("drc", "x.lyrdb"), ("picture", "x.png")]
)
def test_a_single_file_replaces_only_its_like(neuroamp, follower_run, tmp_path, command, name):
    assert [neuroamp(command, follower_run.gds, "-o", name).status for _ in range(2)] == [0, 0]
    (tmp_path / name).write_text("mine")
    done = neuroamp(command, follower_run.gds, "-o", name)
    assert (done.status, (tmp_path / name).read_text()) == (2, "mine")


def test_size_does_not_replace_a_design_file(neuroamp, tmp_path):
    (tmp_path / "mine.toml").write_text(text := neuroamp("new", "lcn").out)
    assert neuroamp("size", "lcn", "-o", "mine.toml").status == 2
    assert (tmp_path / "mine.toml").read_text() == text

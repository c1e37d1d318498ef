"""The symbol and the test bench of a run, in ngspice and in Xschem."""

import os
import re
import shutil
import subprocess

import pytest
from pytest import approx

import flows
from tests.marks import long
from tests.stock import pins_of


def printed(deck):
    done = subprocess.run(["ngspice", "-b", deck.name], cwd=deck.parent, capture_output=True)
    found = re.findall(r"^(gain_db|zin_ohm) += +(\S+)", done.stdout.decode(), re.M)
    assert found, done.stderr.decode()[-2000:]
    return {key: float(value) for key, value in found}


def moved(run, folder):
    """The files alone, in another folder."""
    (folder := folder / "bench").mkdir()
    for file in run.folder.glob(f"{run.gds.stem}*"):
        shutil.copy(file, folder)
    shutil.copytree(run.folder / "symbols", folder / "symbols")
    return folder, run.gds.stem


def agrees(found, run):
    ours = run.results["metrics"]["layout"]
    assert found["gain_db"] == approx(ours["gain_db"], abs=0.09)
    assert found.get("zin_ohm", ours["zin_ohm"]) == approx(ours["zin_ohm"], rel=0.01)


def test_the_bench_gives_the_report_s_figures(lcn_run, tmp_path):
    folder, name = moved(lcn_run, tmp_path)
    found = printed(folder / f"{name}_tb.cir")
    assert found.keys() == {"gain_db", "zin_ohm"}
    agrees(found, lcn_run)


@long
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in flows.presets()]
)
def test_every_preset_s_bench_does(name, shared_run, tmp_path):
    folder, top = moved(run := shared_run(name, name), tmp_path)
    agrees(printed(folder / f"{top}_tb.cir"), run)


def test_xschem_netlists_the_bench_with_the_pins_in_order(follower_run, tmp_path):
    if not shutil.which("xschem"):
        pytest.skip("Xschem is not on the path; make test installs it")
    folder, name = moved(follower_run, tmp_path)
    pins = re.findall(r"^B 5 .*name=(\S+)", (folder / f"{name}.sym").read_text(), re.M)
    assert pins == pins_of(follower_run.spice, name)
    (folder / "rc").write_text("set netlist_dir .\n")  # Debian 12's Xschem has no -o
    command = ["xschem", "--rcfile", "rc", "-x", "-r", "-n", "-s", "-q", f"{name}_tb.sch"]
    home = os.environ | {"HOME": str(tmp_path), "PWD": str(folder)}
    subprocess.run(command, cwd=folder, env=home, stdin=subprocess.DEVNULL, timeout=60)
    agrees(printed(folder / f"{name}_tb.spice"), follower_run)

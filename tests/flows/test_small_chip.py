"""The smallest recording chip, of a user's own follower, through `run` and through `tapeout`."""

import json
from dataclasses import replace

import pytest

import neuroamp
from tests.flows.packaging.follower import PRESET, QUICK
from tests.marks import long, needs_magic

pytestmark = [long, pytest.mark.xdist_group("small-chip")]
#: It has no floating net to wait for.
CHANNEL = neuroamp.Channel(shorting_s=2e-4, settling_s=2e-4)
CHECKS = {"drc", "lvs", "matching", "esd", "pex", "benches", "currents"}
CHECKS |= {"channels", "leads", "core", "chip"}


@pytest.fixture(scope="module")
def design():
    return neuroamp.load_design(replace(PRESET, channel=CHANNEL), ["standalone=true", "channels=2"])


def test_a_run_judges_each_channel_and_the_whole(design, tmp_path):
    results = neuroamp.run(design, tmp_path)
    assert results["status"] == "pass", results["messages"]
    assert results["checks"].keys() == CHECKS
    assert results["checks"]["channels"]["checks"].keys() == {"channel 0", "channel 1"}
    found = results["metrics"]["layout"]
    assert found["chip_gain_db"] == pytest.approx(found["gain_db"], abs=0.5)
    assert found["core_power_w"] < found["power_w"] < 1.8 * found["chip_supply_a"]
    assert "settle" in results["left_out"] and (tmp_path / "report.html").is_file()


@needs_magic
def test_a_tapeout_sweeps_the_channel_once_and_packages_the_chip(design, tmp_path, shuttle_deck):
    said, waived = [], [*QUICK, "settle", "trim_ranges"]
    result = neuroamp.tapeout(design, tmp_path, waive=waived, mc=1, progress=said.append)
    assert result["status"] == "pass", result["messages"]
    assert result["checks"]["run"]["checks"].keys() == {*CHECKS, "monte_carlo"}
    assert [line for line in said if "Monte Carlo" in line] == [
        "Simulating: Monte Carlo of channel 0"
    ]
    files = json.loads((tmp_path / "manifest.json").read_text())["files"]
    assert {"follower_x2.gds", "follower_x2.lef", "driver/trim.py", "docs/bring_up.md"} <= {*files}
    assert neuroamp.open_run(tmp_path).results["views"]["layout"]["benches"]["power_up"] == "pass"

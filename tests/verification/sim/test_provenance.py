"""The models of a user's PDK, and what cached and remote results are known by."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from flows.doctor import doctor
from pdk_cells.common.errors import ToolError
from pdk_cells.sky130.paths import combined_models
from tests.verification.sim.circuits import fet, ideal
from topologies.conditions import Conditions
from verification.benches.amplifier.response import power
from verification.sim.points import monte_carlo_points
from verification.sim.provenance import code_digest, library_versions
from verification.sweep import tasks
from verification.sweep.characterise import characterise

DIODE = ideal("R vdd out 1e5", fet("m", "nfet_01v8", "out out vss vss"))
POWER = Conditions(benches=("power",))


@pytest.fixture
def pdk(tmp_path):
    """A PDK whose MOSFETs lie in files of their own, as they have since October 2025."""
    folder = tmp_path / "sky130A" / "libs.tech" / "combined" / "continuous"
    shutil.copytree(combined_models() / "continuous", folder)
    (folder / "Fets").mkdir()
    (folder / "models_fet.spice").rename(folder / "Fets" / "All Of Them.spice")
    (folder / "Fets" / "list.spice").write_text('.INCLUDE "All Of Them.spice"\r\n')
    (folder / "models_fet.spice").write_text("* FETs\n.include Fets/list.spice\n")
    return folder


def test_included_models_are_read_shown_and_part_of_the_key(pdk, tmp_path, monkeypatch):
    def run():
        return characterise(DIODE, POWER, cache=tmp_path / "cache")[0]

    packaged = run()
    assert "sky130 package" in doctor()["tools"]["models"]["message"]
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    assert f"from PDK_ROOT: {pdk.parent}" in doctor()["tools"]["models"]["message"]
    assert (own := run()).values == packaged.values
    assert not own.cached and run().cached
    models = pdk / "Fets" / "All Of Them.spice"
    models.write_text(models.read_text().replace("delvto = {", "delvto = {0.1+"))
    assert run().values["supply_a"] < 0.95 * own.values["supply_a"]


@pytest.mark.parametrize(("name", "cause"), [("gone", "gone.spice"), ("list", "within itself")])
def test_a_broken_include_is_named(pdk, tmp_path, monkeypatch, name, cause):
    (pdk / "Fets" / "list.spice").write_text(f".include {name}.spice\n")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    with pytest.raises(ToolError, match=cause):
        characterise(DIODE, POWER)


def test_a_pdk_root_without_models_is_told_of(tmp_path, monkeypatch):
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    assert "as PDK_ROOT has no" in doctor()["tools"]["models"]["message"]


@pytest.mark.parametrize(
    "module", ["topologies/chip/array.py", "pdk_cells/sky130/stack.py", "flows/new/deep.py"]
)
def test_any_module_is_part_of_what_a_worker_is_known_by(tmp_path, module):
    for name in "ab":
        (tmp_path / name / module).parent.mkdir(parents=True)
        (tmp_path / name / module).write_text(name)
    assert code_digest(tmp_path / "a") != code_digest(tmp_path / "b")


def test_the_key_covers_these_packages_and_their_libraries():
    assert code_digest() == code_digest(Path(__file__).parents[3])
    assert {"scipy", "klayout", "llvmlite", "pydantic", "sky130"} <= set(library_versions())


def own_bench(tb):
    return power(tb)


@pytest.mark.parametrize("other", ["code_digest", "fingerprint"])
def test_a_worker_with_other_code_is_refused_and_nothing_is_cached(tmp_path, monkeypatch, other):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, *work):
            monkeypatch.setattr(tasks, other, lambda *_: "other code")
            return super().submit(*work)

    monkeypatch.setattr(tasks, "fingerprint", lambda _: "this code")
    points = monte_carlo_points(3)
    with Elsewhere(1) as worker, pytest.raises(ToolError, match="other neuroamp code"):
        characterise(DIODE, POWER, points, benches=[own_bench], executor=worker, cache=tmp_path)
    assert not list(tmp_path.iterdir())

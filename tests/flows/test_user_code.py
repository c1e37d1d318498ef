"""A user's bench or topology: it is found beside the design, and followed as it is edited."""

import importlib
import sys

import pytest

import flows
from tests.verification.sim.circuits import fet, ideal
from verification.sim import user_code
from verification.sim.points import monte_carlo_points
from verification.sweep.characterise import characterise
from verification.sweep.executors import open_executor

DIODE = ideal("R vdd out 1e5", fet("m", "nfet_01v8", "out out vss vss"))
BENCH = """
from verification.benches.bench import Metric, Reading, bench
{top}
@bench
def probe(tb):
    {inside}
    return Reading({{"tone_hz": Metric(HZ, "Hz", "Tone", "given")}})
"""
TOPOLOGY = """
from dataclasses import replace
from lab.settings import HZ
from tests.flows.follower import PRESET
PRESET = replace(PRESET, conditions=PRESET.conditions.replace(gain_hz=HZ))
"""


@pytest.fixture(autouse=True)
def a_session_of_its_own(monkeypatch):
    earlier = user_code._on_the_path
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if folder not in earlier])
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    for name, empty in (("_folders", []), ("_on_the_path", []), ("_imported", {})):
        monkeypatch.setattr(user_code, name, empty)
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] in ("mine", "lab")]:
        del sys.modules[name]


def write(folder, hertz, top="from lab.settings import HZ", inside="pass"):
    """A bench, which has its frequency from a package, which has it from another module."""
    (folder / "lab").mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text(BENCH.format(top=top, inside=inside))
    (folder / "lab" / "settings.py").write_text("from .tones import HZ\n")
    (folder / "lab" / "tones.py").write_text(f"HZ = {hertz}\n")
    (folder / "d.toml").write_text(
        "topology = 'tests.flows.follower'\nconditions.benches = ['mine:probe']\n"
    )
    return folder / "d.toml"


def reading(design, cache):
    found = flows.simulate(design, cache=cache)
    return found.values["tone_hz"], found.cached


@pytest.mark.parametrize("where", [{}, {"top": "", "inside": "from lab.settings import HZ"}])
def test_the_cache_follows_what_a_bench_imports(tmp_path, where):
    design, cache = flows.load_design(write(tmp_path, 10, **where)), tmp_path / "cache"
    assert [reading(design, cache) for _ in range(2)] == [(10, False), (10, True)]
    (tmp_path / "lab" / "tones.py").write_text("HZ = 20\n")
    assert [reading(design, cache) for _ in range(2)] == [(20, False), (20, True)]


def test_a_bench_that_imports_by_a_string_is_never_cached(tmp_path):
    top = "import importlib\nHZ = importlib.import_module('lab.tones').HZ"
    for hertz in (10, 10, 20):
        assert reading(write(tmp_path, hertz, top), tmp_path / "cache") == (hertz, False)


def test_a_bench_may_import_from_folders_within_folders(tmp_path):
    (deep := tmp_path / "lab" / "deep" / "deeper").mkdir(parents=True)
    design = write(tmp_path, 0, "from lab.deep.deeper.tone import HZ")
    for hertz in (10, 20):
        (deep / "tone.py").write_text(f"HZ = {hertz}")
        assert reading(design, tmp_path / "cache") == (hertz, False)


def test_two_folders_may_have_modules_of_one_name(tmp_path):
    designs = {hertz: write(tmp_path / f"at{hertz}", hertz) for hertz in (10, 20)}
    for hertz in (10, 20, 10):
        assert reading(designs[hertz], tmp_path / "cache")[0] == hertz


def test_a_function_older_than_its_files_leaves_nothing_in_the_cache(tmp_path):
    design, cache = write(tmp_path, 10), tmp_path / "cache"
    sys.path.append(str(tmp_path))
    old = importlib.import_module("mine").probe
    write(tmp_path, 20)
    assert characterise(DIODE, benches=[old], cache=cache)[0].values["tone_hz"] == 10
    assert not cache.exists()
    assert reading(design, cache) == (20, False)


def test_workers_that_outlast_an_edit_run_the_new_text(tmp_path):
    with open_executor(2) as workers:
        for hertz in (10, 20):
            flows.load_design(write(tmp_path, hertz))
            chips = monte_carlo_points(4)
            found = characterise(DIODE, points=chips, benches=["mine:probe"], executor=workers)
            assert [chip.values["tone_hz"] for chip in found] == [hertz] * 4


@pytest.mark.parametrize("named", ["mine.py", "mine"])
def test_a_topology_follows_what_it_imports(tmp_path, named):
    for hertz in (10, 20):
        design = write(tmp_path, hertz)
        (tmp_path / "mine.py").write_text(TOPOLOGY)
        design.write_text(f"topology = '{named}'")
        assert flows.load_design(design).conditions.gain_hz == hertz


def test_a_bench_on_the_command_line_is_found_beside_the_design(neuroamp, follower_run, tmp_path):
    design = write(tmp_path / "work", 10)
    design.write_text("topology = 'tests.flows.follower'")
    done = neuroamp("run", design, "--bench", "mine:probe", "--jobs", 1, "--no-report", "--json")
    assert done.json["metrics"]["layout"]["tone_hz"] == 10


def test_a_presets_bench_is_found_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, 10).parent)
    assert flows.simulate("lcn", ["mine:probe"], cache=False).values["tone_hz"] == 10


def test_a_design_that_names_no_code_opens_no_folder_to_imports(tmp_path):
    (tmp_path / "d.toml").write_text("preset = 'lcn'")
    flows.load_design(tmp_path / "d.toml")
    assert str(tmp_path) not in sys.path


def test_a_setting_may_name_a_condition_without_its_table():
    design = flows.load_design("LCN", ["corners=TT,SS", "load_f=3p"])
    assert (design.conditions.corners, design.conditions.load_f) == (("tt", "ss"), 3e-12)

"""Which edits of neuroamp's own code discard cached results."""

import subprocess
import sys
from itertools import count

import pytest

from verification.benches.catalogue import BENCHES
from verification.sim.sources import ROOT, files_reached, source_digest
from verification.sim.user_code import PACKAGES

TREE = {
    "pack/__init__.py": "",
    "pack/__init__.pyi": "from .lazy import late as late",
    "pack/bench.py": '''
"""A bench."""
from pack.deep.helper import GAIN
def run(hertz=field(1, description="A frequency")):
    """Runs it."""
    from other import late  # only when it runs
    return GAIN * 2
''',
    "pack/deep/__init__.py": "SIDE = 1",
    "pack/deep/helper.py": "from . import near\nGAIN = 3",
    "pack/deep/near.py": "NEAR = [[1], 2]",
    "pack/report.py": "TITLE = 'A report'",
    "pack/lazy.py": "late = 0",
    "other/__init__.py": "",
    "other/__init__.pyi": "from .inner import late as late",
    "other/inner.py": "late = 4",
}


@pytest.fixture
def digest_after(tmp_path):
    numbers = count()

    def edited(name=None, old="", new=""):
        root = tmp_path / str(next(numbers))
        assert not name or old in TREE[name]
        for file, text in TREE.items():
            (root / file).parent.mkdir(parents=True, exist_ok=True)
            (root / file).write_text(text.replace(old, new) if file == name else text)
        return source_digest("pack.bench", root)

    return edited


@pytest.mark.parametrize(
    "edit",
    [
        ("pack/bench.py", "* 2", "* 2.0"),
        ("pack/bench.py", "field(1", "field(2"),
        ("pack/deep/helper.py", "3", "4"),
        ("pack/deep/near.py", "[[1], 2]", "[[1, 2]]"),
        ("pack/deep/__init__.py", "1", "'1'"),
        ("other/inner.py", "4", "5"),
    ],
)
def test_code_that_a_bench_can_reach_counts(digest_after, edit):
    assert digest_after(*edit) != digest_after()


@pytest.mark.parametrize(
    "edit",
    [
        ("pack/bench.py", "A bench.", "Another\nbench."),
        ("pack/bench.py", "Runs it", "Does it"),
        ("pack/bench.py", "A frequency", "The tone"),
        ("pack/bench.py", "only when", "just when"),
        ("pack/report.py", "A report", "The report"),
        ("pack/lazy.py", "0", "1"),
    ],
)
def test_help_and_code_beyond_its_reach_do_not(digest_after, edit):
    assert digest_after(*edit) == digest_after()


def test_no_report_or_command_is_part_of_a_simulation_or_a_layout():
    modules = {"verification.sweep.simulator", *(bench.procedure.__module__ for bench in BENCHES)}
    reached = {file.relative_to(ROOT).parts[:2] for name in modules for file in files_reached(name)}
    assert not {package for package, _ in reached} & {"flows", "layouts"}
    assert ("topologies", "amplifiers") not in reached
    physical = {file.parent.name for file in files_reached("flows.pipeline.physical")}
    assert {"route", "pex", "drc", "generators"} <= physical
    assert not physical & {"report", "commands"}


def test_every_module_that_a_simulation_loads_is_part_of_its_key():
    script = """
import sys
from pdk_cells.parts.netlist import Element, Netlist
from topologies.circuit import Pin, Role
from topologies.conditions import Conditions
from verification.benches.amplifier.response import power
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL
from verification.sweep.simulator import Job, Simulator
diode = Element("m", "nfet_01v8", ("a", "a", "b", "b"), {"w": 1, "l": 1})
pins = Pin(name="a", role=Role.SUPPLY, value=1), Pin(name="b", role=Role.GROUND)
job = Job("power", power, Dut(Netlist("d", ("a", "b"), (diode,)), pins), NOMINAL)
assert Simulator(Conditions(), None, None)([job])[0]["reading"]["metrics"]
print(*(m.__file__ for n, m in sys.modules.items() if n.split(".")[0] in sys.argv), sep="\\n")
"""
    command = [sys.executable, "-c", script, *PACKAGES]
    loaded = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    keyed = files_reached("verification.sweep.simulator")
    keyed |= files_reached("verification.benches.amplifier.response")
    assert len(loaded.splitlines()) > 30 and {*loaded.splitlines()} <= {*map(str, keyed)}

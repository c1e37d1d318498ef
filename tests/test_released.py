import subprocess
import sys
from pathlib import Path

import pytest

import flows
from tests.marks import long
from tests.topologies.test_amplifier_layouts import clean_layout

RELEASED = Path(__file__).resolve().parents[2] / "shared" / "released"
CHECK = RELEASED / "check.py"

pytestmark = pytest.mark.skipif(
    not CHECK.is_file(), reason="the record of releases is not beside this checkout"
)


def test_what_was_released_still_works():
    done = subprocess.run([sys.executable, "-B", CHECK], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@long
def test_the_first_chopper_is_no_larger_than_it_was(tmp_path):
    circuit = flows.circuit_of(flows.load_design(RELEASED / "designs" / "chopper.toml"))
    assert clean_layout(circuit, tmp_path).area_mm2 < 0.068

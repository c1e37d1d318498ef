import subprocess
import sys
from pathlib import Path

import pytest

CHECK = Path(__file__).resolve().parents[2] / "shared" / "released" / "check.py"


@pytest.mark.skipif(
    not CHECK.is_file(), reason="the record of releases is not beside this checkout"
)
def test_what_was_released_still_works():
    done = subprocess.run([sys.executable, "-B", CHECK], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

"""A Magic that dies is tried again, and never passes a layout that it did not get through."""

import pytest

from pdk_cells.common.errors import ToolError
from verification.signoff import magic


def dying(folder, times, signal):
    program = folder / "magic"
    program.write_text(
        "#!/bin/sh\nulimit -c 0\necho >> tries\necho COUNTED 0\n"
        f"[ $(wc -l < tries) -le {times} ] && kill -{signal} $$\n"
        "echo FINISHED sky130A 0.005 0 0 9 9\n"
    )
    program.chmod(0o755)
    return str(program)


def test_a_crash_that_does_not_come_again_costs_only_time(tmp_path):
    assert magic.check_rules(dying(tmp_path, 2, "SEGV"), tmp_path).status == "pass"


@pytest.mark.parametrize(("signal", "tries"), [("SEGV", 5), ("TERM", 1)])
def test_one_that_always_comes_and_a_stop_are_errors(tmp_path, signal, tries):
    with pytest.raises(ToolError, match="magic failed with status -"):
        magic.check_rules(dying(tmp_path, 99, signal), tmp_path)
    assert len((tmp_path / "tries").read_text()) == tries

import itertools
import os
import pty
import subprocess
import sys

import flows
from flows.commands.progress_display import showing_progress
from pdk_cells.common.progress import tell, watching

_TASK = """
import time
from flows.commands.progress_display import showing_progress
from pdk_cells.common.progress import tell
with showing_progress() as say:
    say("A step")
    for done in range(5):
        tell("points", done, 4)
        time.sleep(0.25)
"""


def test_routing_extraction_and_sweeps_each_count_to_their_end(follower, tmp_path):
    heard = {}
    with watching(lambda what, *counts: heard.setdefault(what, []).append(counts)):
        flows.run(follower, tmp_path, corners=True, cache=False, report=False)
    assert heard.keys() == {"terminals routed in this round", "fields solved", "points"}
    for counts in heard.values():
        assert counts[0][0] == 0 and counts[-1][0] == counts[-1][1] > 1
        assert all(done <= total for done, total in counts)


def test_away_from_a_terminal_there_are_plain_lines_with_the_time_left(capsys, monkeypatch):
    clock = itertools.count(step=3)
    with monkeypatch.context() as patch, showing_progress():
        patch.setattr(
            "flows.commands.progress_display.time", type("Time", (), {"monotonic": clock.__next__})
        )
        for done in range(7):
            tell("points", done, 6)
    out, err = capsys.readouterr()
    lines = [line.partition(" s ")[2].strip() for line in err.splitlines()]
    assert lines == ["2 of 6 points, about 12 s left", "4 of 6 points, about 6 s left"]
    assert out == ""


def test_no_time_left_is_made_of_the_first_few_items(capsys, monkeypatch):
    clock = itertools.count(step=6)
    with monkeypatch.context() as patch, showing_progress():
        patch.setattr(
            "flows.commands.progress_display.time", type("Time", (), {"monotonic": clock.__next__})
        )
        for done in (0, 2, 500):
            tell("terminals", done, 1000)
    lines = [line.partition(" s ")[2].strip() for line in capsys.readouterr().err.splitlines()]
    assert lines == ["2 of 1000 terminals", "500 of 1000 terminals, about 12 s left"]


def test_a_terminal_gets_a_bar():
    ours, theirs = pty.openpty()
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100", "PYTHONUTF8": "1"}
    task, shown = subprocess.Popen([sys.executable, "-c", _TASK], stderr=theirs, env=env), b""
    os.close(theirs)
    try:
        while more := os.read(ours, 4096):
            shown += more
    except OSError:  # how a terminal says that its other end has closed
        os.close(ours)
    assert task.wait() == 0
    assert all(word in shown.decode() for word in ("A step", "━", "/4", "points", "left"))

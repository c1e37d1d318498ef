"""What a sweep says of its length before it runs."""

import itertools
from types import SimpleNamespace

import pytest

from tests.verification.sim.circuits import fet, ideal
from verification.sim.points import monte_carlo_points
from verification.sweep import tasks
from verification.sweep.characterise import characterise

DIODE = ideal("R vdd out 1e5", fet("m", "nfet_01v8", "out out vss vss"))


@pytest.mark.parametrize(("each_s", "lines"), [(30, ["24 points will take about 10 min"]), (1, [])])
def test_a_long_sweep_says_how_long_after_a_few_points(each_s, lines, monkeypatch, tmp_path):
    clock, said = itertools.count(step=each_s), []
    monkeypatch.setattr(tasks, "time", SimpleNamespace(perf_counter=clock.__next__))
    for _ in ("cold", "from the cache"):
        points = monte_carlo_points(24)
        characterise(DIODE, None, points, benches=["power"], say=said.append, cache=tmp_path)
    assert said == [f"  The {line} of one core" for line in lines]
    assert next(clock) == 2 * 24 * each_s, "a point that was timed is not simulated again"

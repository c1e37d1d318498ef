"""How a point that misses a limit is told."""

from types import SimpleNamespace

import pytest

from flows.pipeline import datasheet
from topologies.figures import Limit
from verification.common.status import Status


@pytest.mark.parametrize(("gain_db", "told"), [(-0.1002, "just past -0.1 dB"), (-0.2, "-0.2 dB")])
def test_a_miss_does_not_read_as_the_limit_itself(gain_db, told):
    result = SimpleNamespace(
        status=Status.PASS, values={"gain_db": gain_db}, to_json=lambda: {"messages": []}
    )
    limits, metrics = {"gain_db": Limit(-0.1, 0.1)}, {"gain_db": SimpleNamespace(unit="dB")}
    point = datasheet._point(result, limits, metrics)
    assert point["status"] == "fail"
    assert point["messages"] == [f"gain_db is {told}, not -0.1 dB to 0.1 dB"]

"""Following a clocked circuit's envelope, on a switched capacitor that charges a large one."""

import math

import pytest

from tests.verification.periodic.clocked import CLOCK_HZ, switched_capacitor
from verification.periodic.envelope import after
from verification.periodic.steady import steady

FARADS = 0.2e-12
TAU_S = 200e-12 / FARADS / CLOCK_HZ


def test_the_envelope_follows_a_thousand_periods():
    rest = (tb := switched_capacitor(FARADS)).shared(steady)
    end = after(rest.rig, "charging", rest.start, TAU_S, (0.4, 0)).start
    assert tb.dut.outputs == ["outp"]
    assert end["outp"] - rest.start["outp"] == pytest.approx(0.4 * (1 - 1 / math.e), rel=0.06)

"""A wire's resistance on a net that only a pseudo-resistor conducts to."""

import math
import random

import pytest
from pytest import approx

from tests.verification.sim.circuits import fet, ideal, read
from verification.sim.testbench import Testbench

KT = 1.380649e-23 * 300.15


@pytest.mark.parametrize("seed", range(5))
def test_femtosiemens_are_not_lost_beside_ohms(seed):
    draw, nodes = random.Random(seed), ["x", "x__r1", "x__r2", "x__r3"]
    wires = [f"R {a} {b} {draw.uniform(0.1, 9)}" for a in nodes for b in nodes if a < b]
    fets = [
        fet(n, "pfet_g5v0d10v5", f"{a} {a} {b} {b}")
        for n, a, b in (("a", "x__r1", "vdd"), ("b", "x__r3", "vdd"))
    ]
    op = Testbench(ideal(*wires, *fets, expected={"x": 1.9})).op
    assert op.voltages["x__r2"] == approx(2, abs=1e-6)


def test_the_wire_keeps_its_pole_and_its_noise():
    lines = ("C vin x 1e-9", "R x x__r1 1e6", "C x__r1 vss 1e-12", "G vss out x__r1 vss 1")
    dut = ideal(*lines, fet("pr", "pfet_01v8", "x x vss vss"), "R out vss 1")
    assert Testbench(dut).deck("any").delicate == {"x"}
    found = read(dut, "gain", "noise").values
    assert found["f_high_hz"] == approx(1 / (2 * math.pi * 1e-6), rel=0.01)
    assert found["noise_v_rthz"] == approx(math.sqrt(4 * KT * 1e6), rel=0.01, abs=0)

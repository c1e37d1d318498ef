"""A simplified formula is the same function."""

import random
import re

import pytest
from pytest import approx

from verification.sim.expressions import Scope
from verification.sim.formulas import simplified

RESISTOR = (
    "(85493.0)*(1-(-0.1228)+(-0.1228)*sqrt(1+((1.304)*abs(v(a,b))*(0.047))**2))*  ((1.2)+(0.04126)"
    "*tanh((0.0087)*(min(v(s,b)+v(s,b),(24))+(39.86)))) / ((1.2)+(0.04126)*tanh((0.0087)*(39.86)))"
)


def formula(rng, depth):
    if not depth:
        return rng.choice(["v(a,b)", "v(s,b)", "(2.5)", "(-0.3)", "1"])
    shape = rng.choice(
        ["(A+B)", "(A-B)", "A*B", "A/(3)", "abs(A)**2", "tanh(A)", "min(A,B)", "(-A)"]
    )
    return re.sub("[AB]", lambda _: f"({formula(rng, rng.randrange(depth))})", shape)


@pytest.mark.parametrize("seed", range(3))
def test_it_has_the_same_value_everywhere(seed):
    rng = random.Random(seed)
    for text in (RESISTOR, *(formula(rng, 4) for _ in range(100))):
        scope = Scope({"x": repr(rng.uniform(-20, 20)), "y": repr(rng.uniform(-20, 20))})
        both = (it.replace("v(a,b)", "x").replace("v(s,b)", "y") for it in (text, simplified(text)))
        before, after = map(scope.value, both)
        assert after == approx(before, rel=1e-9, abs=1e-9), text


def test_constants_are_gone_and_what_is_not_known_is_left_alone():
    assert simplified(RESISTOR).count("tanh") == 1 and "abs" not in simplified(RESISTOR)
    for text in ("v(a)>1 ? 2*3 : 4", "2*3*exp(v(a))", "2*3/v(a)", "(1+1)*temper"):
        assert simplified(text) == text

"""The register's reset from a dead supply."""

import pytest

from topologies.blocks.devices import Family
from topologies.channel.bias import add_cell, bias_for
from topologies.channel.serial import add_logic_pins, add_register
from topologies.channel.timer import POWER_ON, add_timers
from topologies.circuit import Circuit, Role
from topologies.register import Register, TrimField
from verification.reduction import idle_logic
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sweep.characterise import characterise


def timed_register():
    c, family = Circuit("timed"), Family.of(3.3)
    c.pin("vdd", Role.SUPPLY, 3.3)
    c.pin("vss", Role.GROUND)
    add_logic_pins(c)
    bias = bias_for(c, family, 50e-9)
    add_cell(bias)
    add_timers(bias, 1e-3, 1e-3)
    add_register(c, family, Register((TrimField("bias", 2, 1, ""),)), POWER_ON)
    return c


def reset_of(c, **point):
    return characterise(Dut.of(c), points=[Point(**point)], benches=["reset"])[0]


@pytest.mark.parametrize("corner", ["sf", "fs"])
def test_the_reset_outlasts_the_ramp_and_leaves_the_default(corner):
    result = reset_of(timed_register(), corner=corner, supply=0.9)
    assert result.status == "pass", result.messages
    assert 0.2e-3 < result.values["reset_s"] < 20e-3


def test_a_latch_that_is_reset_the_wrong_way_fails():
    c = timed_register()
    swapped = {"trim_bias0": "trim_bias0_b", "trim_bias0_b": "trim_bias0"}
    for name in (f"g{net}" for net in swapped):
        c.parts[name] = c.parts[name].renamed(name, swapped)
    assert "the reset leaves trim_bias0 at" in reset_of(c).messages[0]


def test_a_reset_that_never_ends_fails():
    c = timed_register()
    c.parts["mpower_on_charge"] = c.parts["mpower_on_charge"].replace(g="vdd", s="vss")
    assert "the reset has not ended" in reset_of(c).messages[0]


def test_a_reset_that_never_comes_fails():
    c = timed_register()
    c.parts["mpower_on_sense"] = c.parts["mpower_on_sense"].replace(g="vdd")
    assert "before the supply has risen" in reset_of(c).messages[0]


def test_a_reduced_deck_that_powers_up_otherwise_is_not_used(monkeypatch):
    """The net that tells of a rising supply is low at rest, like the register's, but not idle."""
    true, said = idle_logic.idle_nets, []
    monkeypatch.setattr(idle_logic, "idle_nets", lambda dut: true(dut) | {"rising"})
    points = [Point(supply=supply) for supply in (0.9, 0.95, 1.05)]
    found = characterise(Dut.of(timed_register()), None, points, benches=["power"], say=said.append)
    assert "reset" in said[0] and not any(result.reduced for result in found)

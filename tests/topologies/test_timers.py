"""A channel's timers, where their switches leak most."""

import pytest

import flows
from topologies.amplifiers.channels import CHANNELS
from verification.chip.duts import conditions_in, under_test
from verification.sim.characterise import characterise
from verification.sim.points import Point


@pytest.mark.parametrize("name", [name for name in CHANNELS if not CHANNELS[name].clocked])
def test_every_timer_runs_out_at_the_leakiest_corner(name):
    """A net that rests away from its expected level, as a stalled ramp does, is an error."""
    design = flows.load_design(name, ["standalone=true"])
    c, hot = flows.circuit_of(design), Point(corner="sf", supply=0.9, temperature_c=45)
    conditions = conditions_in(c, design.conditions)
    (result,) = characterise(under_test(c), conditions, [hot], benches=["power"])
    assert result.status == "pass", result.messages

"""The standalone channels as schematics, at the corners that try their switches hardest."""

import pytest

import flows
from tests.topologies.channels import CHANNELS, CLOCKED_CHANNELS
from verification.chip.duts import conditions_in, under_test
from verification.sim.points import Point
from verification.sweep.characterise import characterise


def simulated(name, bench, **point):
    design = flows.load_design(name, ["standalone=true"])
    c = flows.circuit_of(design)
    conditions = conditions_in(c, design.conditions)
    (result,) = characterise(under_test(c), conditions, [Point(**point)], benches=[bench])
    return result


@pytest.mark.parametrize("name", [name for name in CHANNELS if name not in CLOCKED_CHANNELS])
def test_every_timer_runs_out_at_the_leakiest_corner(name):
    """A net that rests away from its expected level, as a stalled ramp does, is an error."""
    result = simulated(name, "power", corner="sf", supply=0.9, temperature_c=45)
    assert result.status == "pass", result.messages


def test_a_switch_stays_within_its_rating_when_an_artifact_takes_its_net_below_ground():
    result = simulated("inverter-stack", "power_up", corner="sf", temperature_c=20)
    assert result.status == "pass", result.messages

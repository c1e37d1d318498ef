"""The standalone channels as schematics, at the corners that try their switches hardest."""

from dataclasses import replace

import numpy as np
import pytest

import flows
from tests.marks import long
from tests.topologies.channels import CHANNELS, CLOCKED_CHANNELS
from verification.chip.duts import conditions_in, under_test
from verification.sim.points import Point
from verification.sim.testbench import Testbench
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


@pytest.mark.parametrize(
    ("name", "supply"),
    [
        ("inverter-stack", 1.0833),
        pytest.param("capacitive-feedback", 1.1, marks=long),
        pytest.param("chopper", 1.0833, marks=long),
    ],
)
def test_it_settles_within_its_ratings_at_the_top_of_its_supply(name, supply):
    """An artifact takes nets below ground, and the logic's edges overshoot the supply."""
    result = simulated(name, "power_up", corner="sf_lh", supply=supply, temperature_c=20)
    assert result.status == "pass", result.messages


def test_a_switch_whose_net_rests_near_ground_adds_no_noise():
    result = simulated("inverter-stack", "noise", corner="sf_hl", supply=0.9, temperature_c=20)
    assert result.values["noise_band_vrms"] < 7.2e-6


def test_the_stacks_pseudo_resistors_add_little_noise_where_they_leak_most():
    result = simulated("inverter-stack", "noise", corner="fs_hl", supply=1.0833, temperature_c=45)
    assert result.values["noise_band_vrms"] < 7.5e-6


@pytest.mark.parametrize("share", [1, 1 / 3])
def test_the_stack_comes_to_rest_after_a_kick_unless_its_sink_has_too_little_capacitance(share):
    design = flows.load_design("inverter-stack")
    dut, swings = under_test(flows.circuit_of(design)), []
    elements = (
        replace(e, params={**e.params, "m": share * e.params["m"]}) if e.name == "ccmfb" else e
        for e in dut.netlist.elements
    )
    dut = replace(dut, netlist=replace(dut.netlist, elements=tuple(elements)))
    tb = Testbench(dut, design.conditions, Point(seed=31))
    for node, amperes in (("cmfb", 1e-8), ("cmfb", -7e-9), ("s4", -3e-8)):
        deck = tb.deck("kick", signal="dc 0", transient=True)
        deck.circuit.I("kick", 0, node, f"dc 0 pwl(0 0 1u {amperes} 30u {amperes} 31u 0)")
        (plot,) = tb.run(deck, "tran 1u 8m 0 50u")
        swings.append(np.ptp(plot["lowerp"][plot.x > 7e-3]))
    assert (max(swings) < 0.01) == (share == 1)


def test_an_input_that_an_overload_takes_above_a_low_supply_has_thick_switches():
    channel = flows.circuit_of(flows.load_design("lcn-low-noise", ["standalone=true"]))
    assert {channel.parts[f"mvin_{n}"].model for n in ("short", "enable")} == {"nfet_g5v0d10v5"}


def test_a_boost_switch_whose_gate_is_on_a_high_supply_is_thick():
    design = flows.load_design("current-reuse", ["standalone=true", "supply_v=1.8"])
    assert flows.circuit_of(design).parts["mboost0p"].model == "nfet_g5v0d10v5"


def test_the_guarded_follower_is_damped_with_low_resistors():
    """The wires add about 2 dB."""
    assert simulated("lcn", "stability", corner="ll").values["peaking_db"] < 0.3


def test_the_quiet_followers_buffer_keeps_the_gain_on_a_low_supply():
    """The wires take about 0.01 dB more."""
    result = simulated("lcn-low-noise", "gain", corner="sf_ll", supply=0.9, temperature_c=20)
    assert result.values["gain_db"] > -0.08

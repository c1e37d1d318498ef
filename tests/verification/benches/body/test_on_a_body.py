"""The benches of real use, on circuits whose answers are known."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.verification.benches.channel.test_reset import timed_register
from tests.verification.periodic.clocked import chopped_stage
from tests.verification.sim.circuits import fet, ideal, read
from topologies.circuit import Role
from topologies.electrodes import ELECTRODES, REFERENCE, Electrode
from verification.sim.dut import Dut
from verification.sweep.characterise import characterise

LOAD = ("R out vss 1e4", "C out vss 1e-9", "R vdd vss 1e6")
FOLLOWER = ("G vss out vin vss 1e-4", *LOAD)
PAIR = ("G vss out vin vinn 1e-3", *LOAD)
AT_ZERO = {"expected": {"out": 0}}


def divided_db(farads, siemens=0):
    """The CMRR at 60 Hz of two dividers, of the microelectrode and of the reference."""
    s = 2j * math.pi * 60
    a, b = (
        1 / (1 + contact.ohms(s) * (siemens + s * farads))
        for contact in (ELECTRODES["microelectrode"], REFERENCE)
    )
    return 20 * math.log10(abs((a + b) / 2 / (a - b)))


@pytest.mark.parametrize("stage", [PAIR, FOLLOWER], ids=["two_inputs", "two_channels"])
def test_the_pads_and_unlike_electrodes_set_the_cmrr(stage):
    own = [f"C {net} vss 2e-12" for net in ("vin", "vinn")[: 1 + (stage is PAIR)]]
    dut = ideal(*stage, *own, **AT_ZERO)
    found = read(dut, "mains", electrodes=["wet", "microelectrode"]).values
    assert found["mains_cmrr_db"] == approx(divided_db(5e-12), abs=0.01)
    assert found["electrode_wet_mains_cmrr_db"] > found["mains_cmrr_db"] + 30
    assert found["hum_vrms"] == approx(0.1 * 10 ** (-divided_db(5e-12) / 20), rel=0.002)


def test_a_like_reference_leaves_no_hum():
    found = read(ideal(*PAIR, **AT_ZERO), "mains", electrodes=["dry"], reference_electrode="dry")
    assert found.values["mains_cmrr_db"] > 190


def test_a_clocked_amplifier_has_the_pads_too():
    tb = chopped_stage(1e-14, electrodes=["microelectrode"], pad_f=30e-12)
    (result,) = characterise(tb.dut, tb.conditions, benches=["mains"])
    assert result.values["mains_cmrr_db"] == approx(divided_db(30e-12), abs=0.3)


def test_sampled_noise_has_all_of_the_electrodes():
    wire = Electrode(name="wire", series_ohm=1e7)
    found = read(ideal(*FOLLOWER, **AT_ZERO), "sampled_noise", electrodes=[wire], gain_hz=10)
    whole = 4 * 1.380649e-23 * 300.15 * (1e7 + 1e4) / (4 * 1e4 * 1e-9)
    assert found.values["sampled_noise_vrms"] / math.sqrt(whole) == approx(1, abs=0.02)


def test_the_range_of_level_ends_where_the_gain_does():
    found = read(ideal("G vss out vin vss 1e-4 2e-4", *LOAD, **AT_ZERO), "input_level").values
    edge = 2 * np.arccosh(10 ** (0.5 / 40))  # of a tanh that ends at 2 V
    assert (found["input_low_v"], found["input_high_v"]) == approx((-0.3, edge), abs=0.02)


def test_the_current_in_an_electrode_follows_the_bodys_level():
    dut = ideal(*FOLLOWER, "R vin vdd 1e9", **AT_ZERO)
    keys = ("electrode_current_a", "overloaded_current_a", "unpowered_current_a")
    for body_v, wanted in ((None, (2.3, 2.65, 0.3)), (2, (0.3, 0.65, 0.3))):
        found = read(dut, "electrode_current", body_v=body_v).values
        assert [found[key] * 1e9 for key in keys] == approx(wanted, rel=1e-3)


def source_follower(ohms):
    stage = ("C vin g 1e-11", f"R g bias {ohms}", "R out vss 1e6", "C out vss 1e-12")
    device = fet("m", "nfet_g5v0d10v5", "vdd g out vss", w=10)
    return ideal(*stage, device, bias=(Role.REFERENCE, 1.5), expected={"out": 0.5, "g": 1.5})


def test_a_leak_that_only_moves_the_output_passes():
    found = read(source_follower(1e11), "leaky")
    assert found.status == "pass" and 7e-3 < found.values["leaky_offset_v"] < 10e-3


def test_a_leak_that_turns_a_stage_off_fails():
    found = read(source_follower(1e13), "leaky")
    assert found.status == "fail" and "100 fA out of g the gain is off" in str(found.messages)


def test_a_switch_across_the_input_leaves_its_charge_on_the_electrode():
    """It empties the double layer, which the resistor across that then fills again."""
    switch = fet("m", "nfet_g5v0d10v5", "vin settle level vss", w=1, l=0.5)
    pins = {"settle": (Role.OTHER, 0), "level": (Role.REFERENCE, 0.5), "vin": (Role.INPUT, 0.5)}
    pins |= {"vdd": (Role.SUPPLY, 3.3), "expected": {"out": 0.5}}
    shorted = ideal(*FOLLOWER, switch, **pins)
    wanted = 0.3 * math.exp(-0.25 / (1e9 * 160e-12))
    assert read(shorted, "settle_kick").values["settle_kick_v"] == approx(wanted, rel=0.05)
    apart = ideal(*FOLLOWER, "R settle level 1e6", **pins)
    assert read(apart, "settle_kick").values["settle_kick_v"] < 1e-6


@pytest.mark.parametrize(("supplies", "lost"), [((0.9, 1.1), 2), ((0.999, 1.001), 0)])
def test_a_step_of_the_supply_that_resets_the_register_fails(supplies, lost):
    found = read(Dut.of(timed_register()), "supply_step", supplies=supplies)
    assert found.values["supply_step_bits"] == lost
    assert found.status == ("fail" if lost else "pass")


@pytest.mark.parametrize(("farads", "status"), [(1e-9, "pass"), (1e-6, "fail")])
def test_a_level_that_lags_a_slow_ramp_fails(farads, status):
    slow = ("R vdd x 1e6", "R x vss 1e6", f"C x vss {farads}", "G vss out x vss 1e-4")
    found = read(ideal(*PAIR, *slow, expected={"out": 1}), "slow_ramp")
    assert found.status == status, found.messages
    assert (found.values["slow_startup_level_s"] > 1) == (status == "fail")

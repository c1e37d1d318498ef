"""The clocked benches, on circuits whose answers are known in closed form."""

import math

import numpy as np
import pytest

from pdk_cells.common.errors import InputError
from tests.verification.benches.declared import read
from tests.verification.periodic.clocked import (
    CLOCK_HZ,
    KT,
    OHMS,
    chopped_stage,
    chopper,
    on_bench,
    switched_capacitor,
)
from topologies.electrodes import ELECTRODES, Electrode
from verification.benches.clocked import artifacts, injected, surroundings
from verification.benches.clocked.noise import noise, spectrum_of
from verification.benches.clocked.response import response
from verification.benches.clocked.steady_state import steady_state
from verification.periodic.noise import spectrum
from verification.periodic.rig import Rig
from verification.periodic.steady import steady
from verification.sim.ngspice import SimulationError

FARADS = 2e-12
SWITCHED_OHMS = 1 / (CLOCK_HZ * FARADS)


@pytest.fixture(scope="module")
def fast():
    return chopped_stage(1e-14)


@pytest.fixture(scope="module")
def resistor():
    return switched_capacitor(FARADS, [f"R outp vss {SWITCHED_OHMS}"], gain_hz=1, zin_hz=1)


def test_a_switched_capacitor_has_the_resistance_and_the_noise_of_a_resistor(resistor):
    values = {key: m.value for key, m in read(response, resistor).metrics.items()}
    assert values["zin_ohm"] == pytest.approx(2 * SWITCHED_OHMS, rel=0.01)
    corner = 2 / (2 * math.pi * SWITCHED_OHMS * 201e-12)
    assert values["f_high_hz"] == pytest.approx(corner, rel=0.03)
    assert values["peaking_db"] == pytest.approx(0, abs=0.01)
    s = spectrum(resistor.shared(steady), np.array([1.0]))
    assert s.honest[0] == pytest.approx(4 * KT * SWITCHED_OHMS / 2, rel=0.03, abs=0)
    switches = s.white["switch0"] + s.white["switch1"]
    assert switches[0] == pytest.approx(KT * SWITCHED_OHMS, rel=0.03, abs=0)


def test_all_the_noise_behind_a_chopped_stage_is_kt_over_c():
    lines = ["R outp op 1e6", "R outn on 1e6"]
    tb = on_bench(
        chopper("in", "x") + chopper("x", "o"),
        [*lines, "C outp vss 3e-11", "C outn vss 3e-11"],
        differential=True,
    )
    found = {key: m.value for key, m in read(noise, tb).metrics.items()}
    assert found["noise_total_vrms"] == pytest.approx(math.sqrt(2 * KT / 3e-11), rel=0.02, abs=0)
    density = math.sqrt(8 * KT * 1e6)
    assert found["noise_ap_band_vrms"] == pytest.approx(density * 4800**0.5, rel=0.02, abs=0)


def test_leakage_flows_through_a_switched_capacitor(resistor):
    volts = read(surroundings.leakage, resistor).metrics["leakage_offset_v"].value
    assert volts == pytest.approx(1e-15 * SWITCHED_OHMS / 2, rel=0.03, abs=0)


def test_unequal_electrodes_and_a_grounded_input():
    lines = ["R inp vss 1e8", "R inn vss 1e8", "R inp inn 1e8", "G outn outp inp inn 1e-6"]
    lines += ["R outp vss 1e6", "R outn vss 1e6", "C outp vss 1e-12", "C outn vss 1e-12"]
    wire = Electrode(name="wire", series_ohm=1e6)
    tb = on_bench(["x vss 1"], [*lines, "R x vss 1e3"], differential=True, electrodes=(wire,))
    found = {key: m.value for key, m in read(surroundings.imbalance, tb).metrics.items()}
    assert found["cmrr_mismatch_db"] == pytest.approx(-20 * math.log10(0.2 / 101), abs=0.2)
    assert found["zin_single_ohm"] == pytest.approx(5e7, rel=0.02)


def test_the_largest_load_of_a_clocked_loop():
    """By Routh, K / s(1 + sT)(1 + sRC) is stable while K < 1/T + 1/RC."""
    first = ["G vss x a outp 1e-7", "C x vss 1e-10", "G vss y x vss 1e-6", "R y vss 1e6"]
    lines = [*first, "C y vss 2e-9", "G vss outp y vss 1e-7", "R outp vss 1e7", "C a vss 1e-13"]
    tb = on_bench(["inp a 1"], lines, differential=False, electrodes=(), load_f=1e-12)
    assert 2e-10 / 1.2 < read(surroundings.load, tb).metrics["max_load_f"].value < 2.02e-10


def test_a_clocked_step_keeps_its_slow_tail():
    slow = ["G vss t inp vss 1e-9", "R t vss 1e9", "C t vss 1e-11", "G vss outp t vss 5e-8"]
    lines = [*slow, "G vss outp inp vss 9.5e-7", "R outp vss 1e6", "C outp vss 3e-11"]
    tb = on_bench(["x vss 1"], [*lines, "R x vss 1e3"], differential=False, gain_hz=500)
    reading, share = read(artifacts.step, tb), 0.05
    assert reading.metrics["settling_s"].value == pytest.approx(
        0.01 * math.log(share / 0.01), rel=0.05
    )


def test_a_clocked_device_over_its_rating_fails():
    tb = chopped_stage(1e-14, ["G vss yp vdd vss 1.5e-6", "G vss yn vdd vss 1.5e-6"])
    assert "over its rating of 1.95 V" in " ".join(read(steady_state, tb).failures)


def test_an_offset_becomes_ripple():
    tb = chopped_stage(1e-14, ["G yn yp vdd vss 1e-9"])
    values = {key: m.value for key, m in read(steady_state, tb).metrics.items()}
    assert values["ripple_v"] == pytest.approx(4 / math.pi * 1.8e-9 * 2 * OHMS, rel=0.02)
    assert abs(values["output_offset_v"]) < 2e-5


def test_a_growing_mode_fails(fast):
    assert not read(steady_state, fast).failures
    tb = chopped_stage(1e-9, [f"G yn yp yp yn {0.6 / OHMS}"])
    assert "unstable" in read(steady_state, tb).failures[0]


def test_a_negative_input_conductance_fails_behind_a_weak_electrode(fast):
    assert not read(response, fast).failures
    failures = read(response, chopped_stage(1e-14, ["G inn inp inp inn 1e-7"])).failures
    assert [name for name in ELECTRODES if any(name in f for f in failures)] == [
        "microelectrode",
        "capacitive",
    ]


def test_the_step_gives_the_gain_and_the_input_resistance():
    tb = chopped_stage(1e-14, ["R xp xn 1e8"], driver=True)
    reading = read(artifacts.step, tb)
    assert not reading.failures
    assert reading.metrics["gain_db"].value == pytest.approx(20, abs=0.05)
    assert reading.metrics["zin_step_ohm"].value == pytest.approx(1e8, rel=0.03)


def test_distortion_and_intermodulation_of_a_tanh():
    # Half of the gain comes from a pair that is linear over 0.1 V.
    tb = chopped_stage(1e-14, ["G yn yp xp xn 5e-6 5e-7"], thd_vpp=0.04, thd_hz=1e3)
    third = 0.2**2 / 12 / 2
    assert read(artifacts.distortion, tb).metrics["thd_db"].value == pytest.approx(
        20 * math.log10(third), abs=0.3
    )


def test_artifacts_compress_the_signal(monkeypatch):
    monkeypatch.setattr(artifacts, "COMMON_ARTIFACT_V", 0.05)  # these switches rest at ground
    lines = ["G yn yp xp xn 5e-6 5e-7"]
    metrics = read(artifacts.artifacts, chopped_stage(1e-14, lines)).metrics
    change = 20 * math.log10(1 - 0.2**2 / 2 / 2)
    assert metrics["artifact_gain_change_db"].value == pytest.approx(change, abs=0.02)
    margin = -20 * math.log10(20 * 0.2**2 / 12 / 2)
    assert metrics["artifact_margin_db"].value == pytest.approx(margin, abs=0.5)


def test_with_no_servo_no_offset_is_rejected():
    tb = chopped_stage(1e-14)
    rejection = read(artifacts.electrode_offset, tb).metrics["electrode_offset_rejection_db"]
    assert rejection.value == pytest.approx(0, abs=0.1)


def test_injected_noise_agrees_and_shows_up_a_wrong_analysis(monkeypatch):
    monkeypatch.setattr(injected, "PERIODS", 100)
    tb = chopped_stage(3e-12)
    reading = read(injected.injected_noise, tb)
    assert not reading.failures
    assert abs(reading.metrics["noise_injected_error_pct"].value) < 15
    monkeypatch.setattr(injected, "PERIODS", 30)
    for element, density in tb.shared(spectrum_of).white.items():
        tb.shared(spectrum_of).white[element] = 4 * density
    assert "differs" in read(injected.injected_noise, tb).failures[0]


def test_what_it_cannot_analyse_is_refused(fast):
    with pytest.raises(InputError, match="closed loop"):
        Rig(chopped_stage(1e-14, open_loop=True))
    with pytest.raises(SimulationError, match="below half the clock"):
        read(response, chopped_stage(1e-14, gain_hz=20e3))
    tb = on_bench([], ["R inp outp 1e3"], differential=False)
    pins = tuple(pin for pin in tb.dut.pins if pin.name != "clk")
    with pytest.raises(InputError, match="role clock"):
        Rig(type(tb)(type(tb.dut)(tb.dut.netlist, pins)))

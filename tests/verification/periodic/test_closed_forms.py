import math

import numpy as np
import pytest

from tests.verification.periodic.clocked import (
    CLOCK_HZ,
    GAIN,
    KT,
    OHMS,
    chopped_stage,
    switched_capacitor,
)
from verification.periodic import noise
from verification.periodic.rig import Rig
from verification.periodic.steady import shoot, steady

LOW = np.array([10.0])
FARADS = 2e-12
SWITCHED_OHMS = 1 / (CLOCK_HZ * FARADS)


@pytest.fixture(scope="module")
def fast():
    return chopped_stage(1e-14)


@pytest.fixture(scope="module")
def resistor():
    return switched_capacitor(FARADS, [f"R outp vss {SWITCHED_OHMS}"], gain_hz=1, zin_hz=1)


@pytest.mark.parametrize("farads", [1e-14, 3e-12, 20e-12])
def test_a_chopped_stage_loses_gain_and_noise_to_its_pole(farads):
    x = 1 / (4 * OHMS * farads * CLOCK_HZ)
    kept = 1 - math.tanh(x) / x
    s = noise.spectrum(chopped_stage(farads).shared(steady), LOW)
    assert s.gain[0] == pytest.approx(GAIN * kept, rel=0.01)
    loads = s.white["e1"] + s.white["e5"]
    assert loads[0] == pytest.approx(2 * 4 * KT * OHMS * kept, rel=0.01, abs=0)


def test_flicker_folds_down_from_the_odd_harmonics_and_returns_when_the_clock_stops(
    fast, monkeypatch
):
    def one_source(state):
        zero = np.zeros_like(state.fine.plot.x)
        return [noise.Source("e0", ("yp", "yn"), zero, zero, zero + 1 / (2 * OHMS))]

    monkeypatch.setattr(noise, "sources", one_source)
    running = fast.shared(steady)
    stopped = shoot(running.rig, running.start, stopped=True)
    assert noise.spectrum(running, LOW).honest[0] == pytest.approx(0.8525 / CLOCK_HZ, rel=0.01)
    assert noise.spectrum(stopped, LOW).honest[0] == pytest.approx(1 / LOW[0], rel=0.01)


def test_the_drivers_phases_never_overlap(resistor):
    plot = resistor.shared(steady).run.plot
    first = np.maximum(plot["ph1"], 1.8 - plot["ph1b"])
    second = np.maximum(plot["ph2"], 1.8 - plot["ph2b"])
    assert min(first.max(), second.max()) > 1.75
    assert np.minimum(first, second).max() < 0.2


def test_shooting_settles_what_would_take_ten_thousand_periods():
    tb = switched_capacitor(2e-14, ["R outp vdd 1e11"])
    state = shoot(tb.shared(Rig), {"outp": 0.0, "x": 0.0}, input_v=0.3)
    drawn = state.rig.amperes(state.run, "inp")[0]
    assert 0.25 < state.start["outp"] < 0.35
    assert drawn == pytest.approx(-(1.8 - state.start["outp"]) / 1e11, rel=0.1, abs=0)

"""A constant-phase element is the same in the formula, in ngspice and in the matrices."""

import numpy as np
import pytest

from pdk_cells.common.errors import InputError
from topologies.amplifiers.catalogue import PRESETS
from topologies.electrodes import Electrode
from verification.benches.amplifier.noise import spectrum
from verification.sim import analyses
from verification.sim.dut import Dut
from verification.sim.linear import linearise
from verification.sim.testbench import Testbench

LOSSY = Electrode(name="lossy", series_ohm=2e4, farads=3e-10, phase_deg=68, parallel_ohm=1e9)


def behind(electrode, name="capacitive-feedback"):
    preset = PRESETS[name]
    return Testbench(Dut.of(preset.build(preset.params)), preset.conditions, electrode=electrode)


@pytest.mark.parametrize("degrees", [30, 45, 68, 85, 89.999, 90])
def test_the_network_is_the_ideal_element(degrees):
    f = np.logspace(-1, 5, 61)
    found = Electrode(name="e", series_ohm=1e-9, farads=1e-9, phase_deg=degrees).ohms(
        2j * np.pi * f
    )
    ideal = 1 / (2 * np.pi * 1e3 * 1e-9 * (1j * f / 1e3) ** (degrees / 90))
    assert found == pytest.approx(ideal, rel=0.005)


def test_it_passes_no_dc():
    assert LOSSY.ohms(0) == pytest.approx(LOSSY.series_ohm + LOSSY.parallel_ohm)


def test_a_phase_needs_a_capacitance():
    with pytest.raises(InputError, match="farads is needed"):
        Electrode(name="e", phase_deg=70)


def test_ngspice_has_that_impedance_on_each_input():
    tb = behind(LOSSY)
    plots = tb.run(tb.deck("contact"), *map(analyses.spot, (1, 60, 1e4)))
    for plot, hertz in zip(plots, (1, 60, 1e4), strict=True):
        for pin in tb.dut.inputs:
            ohms = (plot[pin] - plot[f"tb_source_{pin}"]) / plot[f"i(v{pin})"]
            assert ohms[0] == pytest.approx(LOSSY.ohms(2j * np.pi * hertz), rel=1e-3)


def test_its_loss_is_noisy():
    tb = behind(LOSSY)
    with_it, without = (spectrum(each, 1, 1e3) for each in (tb, behind(None)))
    at = np.argmin(abs(with_it.f - 100))
    added = (with_it.honest[at] - np.interp(with_it.f[at], without.f, without.honest)) / 100**2
    four_kt = 4 * 1.380649e-23 * (273.15 + tb.conditions.temperature_c)
    wanted = 2 * four_kt * LOSSY.ohms(2j * np.pi * with_it.f[at]).real
    assert added / wanted == pytest.approx(1, abs=0.15)


def test_each_pole_behind_it_is_a_zero_of_the_admittance_at_the_input():
    model = linearise(behind(LOSSY, "lcn"))
    poles = model.poles(LOSSY)
    assert len(poles) >= len(model.poles(LOSSY.replace(phase_deg=90))) + 20
    keep = sorted({*model.free, *model.inputs})
    for s in poles[(abs(poles) > 1e5) & (abs(poles) < 1e7)]:

        def size(s):
            y = (model.g + s * model.c).astype(complex)
            y[model.inputs, model.inputs] += 1 / LOSSY.ohms(s)
            return np.linalg.slogdet(y[np.ix_(keep, keep)])[1]

        assert size(s) < size(1.01 * s) - 3

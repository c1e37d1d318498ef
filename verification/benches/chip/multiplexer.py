"""A chip's multiplexer and its impedance test, for which it has its first two channels."""

import math

import numpy as np

from topologies.chip.multiplexer import TEST_F, ZTEST
from topologies.chip.recording import address_pins
from topologies.circuit import Role
from verification.benches.bench import Curve, Feature, Reading, bench, metrics
from verification.benches.chip.crosstalk import CONTACT, CROSSTALK_HZ, from_pin, gain_at, held
from verification.benches.spectra import hz
from verification.benches.waveforms import TOLERANCE, last_outside, pwl
from verification.periodic.steady import clock_held
from verification.sim import analyses
from verification.sim.testbench import OUT, Testbench

#: The step between two channels' outputs, V, and how long the output has to follow it, s.
_STEP_V, _WINDOW_S = 0.1, 1e-3
#: The most by which the impedance test may miss an electrode's impedance.
TEST_TOLERANCE = 0.1


@bench(gives=["mux_settling_s"], needs=Feature.SIGNAL_PATH)
def multiplexer(tb: Testbench) -> Reading:
    """Step the second channel's input, wait for that, and then select it."""
    tb = tb.shared(clock_held)
    pin, middle = tb.dut.named(Role.INPUT)[1], tb.conditions.thd_hz or tb.conditions.gain_hz
    level, wait, edge = tb.level(pin), 3 / middle, _WINDOW_S * 1e-4
    step = pwl([(0, level), (wait / 10, level + _STEP_V / abs(gain_at(tb, middle)))])
    select = pwl([(0, 0), (wait, 0), (wait + edge, tb.supply_v)])
    drive = {pin: f"dc {level:g} {step}", address_pins(2)[0]: f"dc 0 {select}"}
    deck = tb.deck("multiplexer", signal="dc 0", drive=drive, transient=True)
    (plot,) = tb.run(deck, analyses.tran(wait + _WINDOW_S, step_s=edge, max_step_s=wait / 50))
    t, out = plot.x[plot.x >= wait] - wait, plot[OUT][plot.x >= wait]
    late = t > _WINDOW_S / 2
    final = np.polyval(np.polyfit(t[late], out[late], 1), t)  # a line takes up any droop
    seconds = last_outside(t, abs(out - final) / (TOLERANCE * _STEP_V))
    method = f"transient, a step of {_STEP_V:g} V between two channels{held(tb)}"
    moved = abs(final[0] - out[0])
    reading = Reading(
        metrics(method, mux_settling_s=seconds),
        {
            "multiplexer": Curve(
                "A change of channel", "Time (s)", "Output (V)", t, {"output": out}, False
            )
        },
    )
    if moved < _STEP_V / 3:
        reading.failures.append(f"a change of channel moves the output by {moved:.3g} V")
    return reading


@bench(gives=["impedance_test_error_pct"], needs=Feature.SIGNAL_PATH | Feature.REGISTER)
def impedance_test(tb: Testbench) -> Reading:
    """Send the test current into a microelectrode, and work its impedance out from the output."""
    tb = tb.shared(clock_held)
    s = 2j * math.pi * CROSSTALK_HZ
    (plot,) = tb.run(tb.deck("admittance"), analyses.spot(CROSSTALK_HZ))
    first, *other = (-complex(plot[f"i(v{tb.dut.node(net)})"][0]) for net in tb.dut.inputs)
    gain, own = complex(plot[OUT][0]), first - sum(other)
    tested = tb.variant("impedance_test", dut=tb.dut.trimmed(test_0=1), electrode=CONTACT)
    volts = from_pin(tested, "test_current", ZTEST) / gain
    found = 1 / (s * TEST_F / volts - own)
    error = abs(found / CONTACT.ohms(s)) - 1
    where = f" at {hz(CROSSTALK_HZ)}"
    method = f"AC analysis, allowing for the input's own admittance{held(tb)}"
    reading = Reading(metrics(method, where, impedance_test_error_pct=100 * error))
    if not abs(error) <= TEST_TOLERANCE:
        reading.failures.append(f"the impedance test is off by {error:.0%}")
    return reading

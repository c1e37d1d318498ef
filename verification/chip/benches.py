"""The benches of a chip's shared parts, for which it has its first two channels."""

import math

import numpy as np

from topologies.chip.multiplexer import TEST_F, ZTEST
from topologies.chip.recording import address_pins
from topologies.circuit import Role
from verification.array.crosstalk import CONTACT, CROSSTALK_HZ
from verification.benches.bench import Curve, Metric, Reading, bench
from verification.benches.spectra import db, hz, spot
from verification.benches.waveforms import TOLERANCE, last_outside, pwl
from verification.periodic.steady import clock_held
from verification.sim.testbench import OUT, Testbench

#: The step between two channels' outputs, V, and how long the output has to follow it, s.
_STEP_V, _WINDOW_S = 0.1, 1e-3
#: The most by which the impedance test may miss an electrode's impedance.
TEST_TOLERANCE = 0.1


def gain_at(tb: Testbench, hertz: float) -> complex:
    """The gain of the channel under test. Any clock is held."""
    return complex(tb.run(tb.deck("gain"), spot(hertz))[0][OUT][0])


def held(tb: Testbench) -> str:
    """What a method must add about the clock."""
    return ", clock held" if tb.dut.named(Role.CLOCK) else ""


def _from_pin(tb: Testbench, name: str, pin: str) -> complex:
    deck = tb.deck(name, signal="dc 0", drive={pin: f"dc {tb.level(pin):g} ac 1"})
    return complex(tb.run(deck, spot(CROSSTALK_HZ))[0][OUT][0])


@bench
def crosstalk(tb: Testbench) -> Reading:
    """Drive the second channel while the first, on a microelectrode, is selected."""
    tb = tb.shared(clock_held)
    victim = tb.variant("crosstalk", electrode=CONTACT)
    leak = _from_pin(victim, "neighbour", tb.dut.named(Role.INPUT)[1])
    level = float(db(leak) - db(gain_at(tb, CROSSTALK_HZ)))
    method = f"AC analysis, from the next channel to the selected one on a microelectrode{held(tb)}"
    label = f"Crosstalk at {hz(CROSSTALK_HZ)}"
    return Reading({"crosstalk_db": Metric(level, "dB", label, method)})


@bench
def multiplexer(tb: Testbench) -> Reading:
    """Step the second channel's input, wait for that, and then select it."""
    tb = tb.shared(clock_held)
    pin, middle = tb.dut.named(Role.INPUT)[1], tb.conditions.thd_hz or tb.conditions.gain_hz
    level, wait, edge = tb.level(pin), 3 / middle, _WINDOW_S * 1e-4
    step = pwl([(0, level), (wait / 10, level + _STEP_V / abs(gain_at(tb, middle)))])
    select = pwl([(0, 0), (wait, 0), (wait + edge, tb.supply_v)])
    drive = {pin: f"dc {level:g} {step}", address_pins(2)[0]: f"dc 0 {select}"}
    deck = tb.deck("multiplexer", signal="dc 0", drive=drive, transient=True)
    (plot,) = tb.run(deck, f"tran {edge:g} {wait + _WINDOW_S:g} 0 {wait / 50:g}")
    t, out = plot.x[plot.x >= wait] - wait, plot[OUT][plot.x >= wait]
    late = t > _WINDOW_S / 2
    final = np.polyval(np.polyfit(t[late], out[late], 1), t)  # a line takes up any droop
    seconds = last_outside(t, abs(out - final) / (TOLERANCE * _STEP_V))
    method = f"transient, a step of {_STEP_V:g} V between two channels{held(tb)}"
    moved = abs(final[0] - out[0])
    return Reading(
        {"mux_settling_s": Metric(seconds, "s", "Multiplexer's settling to 1%", method)},
        {
            "multiplexer": Curve(
                "A change of channel", "Time (s)", "Output (V)", t, {"output": out}, False
            )
        },
        failures=[f"a change of channel moves the output by {moved:.3g} V"]
        * bool(moved < _STEP_V / 3),
    )


@bench
def impedance_test(tb: Testbench) -> Reading:
    """Send the test current into a microelectrode, and work its impedance out from the output."""
    tb = tb.shared(clock_held)
    s, (plot,) = 2j * math.pi * CROSSTALK_HZ, tb.run(tb.deck("admittance"), spot(CROSSTALK_HZ))
    first, *other = (-complex(plot[f"i(v{tb.dut.node(net)})"][0]) for net in tb.dut.inputs)
    gain, own = complex(plot[OUT][0]), first - sum(other)
    tested = tb.variant("impedance_test", dut=tb.dut.trimmed(test_0=1), electrode=CONTACT)
    volts = _from_pin(tested, "test_current", ZTEST) / gain
    found = 1 / (s * TEST_F / volts - own)
    error = abs(found / CONTACT.ohms(s)) - 1
    label = f"Error of the impedance test on a microelectrode at {hz(CROSSTALK_HZ)}"
    method = f"AC analysis, allowing for the input's own admittance{held(tb)}"
    return Reading(
        {"impedance_test_error_pct": Metric(100 * error, "%", label, method)},
        failures=[f"the impedance test is off by {error:.0%}"] * (not abs(error) <= TEST_TOLERANCE),
    )

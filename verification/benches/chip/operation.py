"""A whole chip as a lab would first use it, in one transient."""

from collections.abc import Mapping

import numpy as np

from topologies.chip.recording import address_pins
from topologies.circuit import Role
from topologies.conditions import Conditions
from topologies.figures import Figure
from topologies.register import SDO
from verification.benches.amplifier.recovery import GAIN_DB, READY_S
from verification.benches.amplifier.transients import RAMP_S, supply_ramps
from verification.benches.bench import Cost, Curve, Feature, Metric, Reading, bench, metrics
from verification.benches.channel.serial import (
    LOGIC_OPTIONS,
    PERIOD_S,
    latches_amiss,
    levels,
    read_back,
    serial_drive,
)
from verification.benches.channel.settling import LEAST_TONE_HZ
from verification.benches.chip.crosstalk import gain_at, held
from verification.benches.spectra import db, hz
from verification.benches.waveforms import pwl
from verification.periodic.steady import clock_held
from verification.sim import analyses
from verification.sim.testbench import OUT, Testbench

TONE_GAIN = "gain_at_the_test_tone_db"
#: The bursts' cycles and the points in each, and how long the chip rests before them, s.
_CYCLES, _POINTS, _REST_S = 2, 24, 20e-3
#: The other channels' signal must be this far below the selected one's, dB.
_APART_DB = 30
#: Thousands of devices sit through each edge of the clock. These follow the edges coarsely, which
#: moves the gain by about 0.1 dB. ngspice's `bypass` would add millivolts of noise behind a gain.
_QUICKER = {"trtol": 50, "chgtol": 1e-13, "abstol": 1e-11, "vntol": 1e-5}


def tone_hz(conditions: Conditions) -> float:
    """The frequency of the selected channel's sine."""
    return max(conditions.thd_hz or conditions.gain_hz, LEAST_TONE_HZ)


@bench(gives=[Figure(TONE_GAIN, "dB", "Gain at the test tone")])
def gain_at_the_tone(tb: Testbench) -> Reading:
    """What the selected channel's gain should be in that transient."""
    gain = gain_at(tb.shared(clock_held), tone_hz(tb.conditions))
    return Reading({TONE_GAIN: Metric(float(db(gain)), "dB", "", "")})


def gain_amiss(whole: Reading, gain_db: float, channel: int) -> list[str]:
    """A complaint, if the transient's gain is not that of the selected channel by itself."""
    own = whole.metrics.get("chip_gain_db")
    if own is None or (own.value is not None and abs(own.value - gain_db) <= GAIN_DB):
        return []
    found = "no gain" if own.value is None else f"a gain of {own.value:.3g} dB"
    return [f"channel {channel} has {found}, not {gain_db:.3g} dB"]


@bench(
    gives=["chip_gain_db", "chip_supply_a"],
    needs=Feature.SIGNAL_PATH | Feature.REGISTER,
    cost=Cost.SLOWEST,
)
def operation(tb: Testbench) -> Reading:
    """Power up from nothing, load a word, select the last channel, and drive every input.

    That channel has a sine, and the others one of twice its frequency.
    """
    reading = _operated(tb, LOGIC_OPTIONS | _QUICKER)
    # Followed so coarsely, a register of thin oxide loses bits that the circuit keeps.
    return _operated(tb, LOGIC_OPTIONS) if reading.failures else reading


def _operated(tb: Testbench, options: Mapping[str, float]) -> Reading:
    tb.overstress.clear()
    inputs, layout = tb.dut.named(Role.INPUT), tb.dut.register
    assert layout, "a chip has a register"
    chosen, hertz = len(inputs) - 1, tone_hz(tb.conditions)
    settings = {f"bias_{i}": 5 if i == chosen else 3 + i % 2 for i in range(len(inputs))}
    word, begin = layout.bits(**settings), READY_S - _CYCLES / hertz
    start = begin - _REST_S - (len(word) + 2) * PERIOD_S
    drive = supply_ramps(tb) | serial_drive(tb, [*word, None], start)
    for bit, pin in enumerate(address_pins(len(inputs))):
        drive[pin] = levels(tb, [chosen >> bit & 1], begin - _REST_S)
    phases, peak = np.arange(_CYCLES * _POINTS + 1) / _POINTS, tb.conditions.thd_vpp / 4
    for i, pin in enumerate(inputs):
        volts = tb.level(pin) + peak * np.sin(2 * np.pi * phases * (1 if i == chosen else 2))
        burst = zip(begin + phases / hertz, volts, strict=True)
        drive[pin] = f"dc 0 {pwl([(0, 0), (RAMP_S, tb.level(pin)), *burst])}"
    wanted, supply = layout.levels(**settings), f"i(v{tb.dut.node(tb.dut.named(Role.SUPPLY)[0])})"
    deck = tb.deck("operation", signal="dc 0", drive=drive, transient=True, nodesets={})
    deck.options |= options
    latches = (net for net in wanted if net in tb.dut.logic)
    deck.saved = [OUT, supply, *map(tb.dut.node, (SDO, *latches))]
    (plot,) = tb.run(deck, analyses.tran(READY_S, step_s=PERIOD_S / 10, max_step_s=READY_S / 100))

    last = np.linspace(-1, 0, 8 * _POINTS)
    angles, t = 2 * np.pi * np.outer(last, (1, 2)), READY_S + last / hertz
    basis = np.column_stack([np.cos(angles), np.sin(angles), last, last**0])
    fit = np.linalg.lstsq(basis, np.interp(t, plot.x, plot[OUT]), rcond=None)[0]
    own, others = db(np.hypot(fit[:2], fit[2:4]) / peak)
    failures, seen = latches_amiss(tb, plot, wanted), read_back(tb, plot, len(word), start)
    if seen != layout.bits():
        failures.append(f"the default reads back as {seen}")
    if not own - others > _APART_DB:
        failures.append(f"the other channels are only {own - others:.3g} dB below channel {chosen}")
    method = f"transient of the whole chip from a dead supply, a sine of {hz(hertz)}{held(tb)}"
    amperes = -float(np.interp(t, plot.x, plot[supply]).mean())
    shown = slice(None, None, len(plot.x) // 1500 + 1)
    lines = {"output": plot[OUT][shown], SDO: plot[tb.dut.node(SDO)][shown]}
    return Reading(
        metrics(method, f" of channel {chosen}", chip_gain_db=own)
        | metrics(method, chip_supply_a=amperes),
        {
            "operation": Curve(
                "Power-up, a word, and a signal", "Time (s)", "Volts", plot.x[shown], lines, False
            )
        },
        failures=failures,
    )

"""A standalone channel's fast settling: by itself at power-up, and after a pulse on `settle`."""

from collections.abc import Sequence

import numpy as np

from topologies.register import SETTLE
from verification.benches.amplifier.recovery import GAIN_DB, READY_S, recover
from verification.benches.amplifier.response import response
from verification.benches.amplifier.transients import from_a_dead_supply, recovery_reading
from verification.benches.bench import STATIC, Cost, Curve, Feature, Reading, bench, metrics
from verification.benches.spectra import db, hz
from verification.benches.waveforms import TOLERANCE, pwl
from verification.sim import analyses
from verification.sim.ngspice import Plot, SimulationError
from verification.sim.testbench import OUT, Testbench

_PULSE_S, _EDGE_S = 100e-6, 10e-6
#: A burst's cycles, of which the last is read, and the points in each.
_CYCLES, _POINTS = 2, 24
#: A transient that needs more steps than this is stopped. An oscillation would take millions.
_MOST_STEPS = 20_000
#: Beside the band that an output settles to, what is no sine may be this share of the one that is.
_DISTORTION = 0.1
#: A slower burst would begin before the channel has settled, Hz.
LEAST_TONE_HZ = 20


def settle_pulse(tb: Testbench, start: float) -> tuple[str, float]:
    """The source of the shortest pulse on `settle`, and when that ends."""
    times = start + np.array([0, _EDGE_S, _PULSE_S - _EDGE_S, _PULSE_S])
    points = list(zip(times, (0, tb.supply_v, tb.supply_v, 0), strict=True))
    if start:
        points.insert(0, (0, 0))
    return f"dc 0 {pwl(points)}", start + _PULSE_S


def gain_reading(errors_db: Sequence[float], method: str) -> Reading:
    """The verdict on the gain after power-up, and on that after `settle`."""
    powered, settled = errors_db
    wait = f" {READY_S:g} s"
    reading = Reading(metrics(method, wait, power_up_error_db=powered, settle_error_db=settled))
    for cause, error in (("power-up", powered), (SETTLE, settled)):
        if not abs(error) <= GAIN_DB:
            reading.failures.append(f"the gain is off by {error:.3g} dB{wait} after {cause}")
    return reading


def _tone_hz(tb: Testbench) -> float:
    return max(tb.conditions.gain_hz, LEAST_TONE_HZ)


def _gain_at_rest_db(tb: Testbench) -> float:
    rest, hertz = tb.shared(response), _tone_hz(tb)
    if hertz == tb.conditions.gain_hz:
        return float(db(rest.gain))
    return float(np.interp(np.log(hertz), np.log(rest.f), db(rest.gains)))


def _burst(tb: Testbench, end: float, level: float) -> list[tuple[float, float]]:
    phases = np.arange(_CYCLES * _POINTS + 1) / _POINTS
    volts = level + tb.conditions.thd_vpp / 4 * np.sin(2 * np.pi * phases)
    return list(zip(end + (phases - _CYCLES) / _tone_hz(tb), volts, strict=True))


def _fitted(tb: Testbench, plot: Plot, node: str, end: float) -> tuple[float, float]:
    """A node's tone in the cycle before `end`, and the swing of what is neither that nor drift."""
    phases = np.linspace(-1, 0, 8 * _POINTS)
    angles = 2 * np.pi * phases
    basis = np.column_stack([np.cos(angles), np.sin(angles), phases, phases**0])
    wave = np.interp(end + phases / _tone_hz(tb), plot.x, plot[node])
    weights = np.linalg.lstsq(basis, wave, rcond=None)[0]
    return float(np.hypot(*weights[:2])), float(np.ptp(wave - basis @ weights))


def _gain_error_db(tb: Testbench, plot: Plot, end: float) -> float:
    """The gain in the cycle before `end`, from that at rest."""
    out, signal = (_fitted(tb, plot, node, end)[0] for node in (OUT, "tb_signal"))
    return float(db(out / signal) - _gain_at_rest_db(tb))


def _oscillations(tb: Testbench, plot: Plot, end: float) -> list[str]:
    """An amplifier that is stable at rest may still be kicked into one, and keep its gain in it."""
    fits = {net: _fitted(tb, plot, tb.dut.node(net), end) for net in tb.dut.outputs}
    return [
        f"{net} oscillates by {swing:.2g} V from peak to peak, {end:.2g} s after power-up"
        for net, (tone, swing) in fits.items()
        if swing > 2 * (TOLERANCE * tb.supply_v + _DISTORTION * tone)
    ]


@bench(
    gives=["power_up_error_db", "settle_error_db"],
    needs=STATIC | Feature.REGISTER,
    cost=Cost.SLOWEST,
    in_a_chip=False,
)
def power_up(tb: Testbench) -> Reading:
    """A sine wave shows the gain, soon after a dead supply rises and again after `settle`.

    Before that pulse the inputs step by a stimulation artifact, and stay there.
    """
    c, step = tb.conditions, READY_S + _PULSE_S
    if SETTLE not in tb.dut.netlist.pins:
        return Reading(error=f"it needs a pin {SETTLE}")
    pulse, end = step + 10 * _PULSE_S, step + 11 * _PULSE_S + READY_S
    moved = [(step, 0), (step + _PULSE_S, c.artifact_v)]
    signal = pwl([(0, 0), *_burst(tb, READY_S, 0), *moved, *_burst(tb, end, c.artifact_v)])
    # A follower has no common mode to reject: the step would move its level, and no more.
    shift = -c.artifact_common_v * (len(tb.dut.inputs) - 1)
    common = pwl([(0, 0), (step, 0), (step + _PULSE_S, shift)])
    deck = from_a_dead_supply(
        tb,
        "power_up",
        f"dc 0 {signal}",
        common=f"dc 0 {common}",
        drive={SETTLE: settle_pulse(tb, pulse)[0]},
    )
    transient = analyses.tran(end, step_s=_EDGE_S, max_step_s=READY_S / 100)
    (plot,) = tb.run(deck, f"stop after {_MOST_STEPS}", transient)
    if len(plot.x) >= _MOST_STEPS:
        if failures := _oscillations(tb, plot, plot.x[-1]):
            return Reading(failures=failures)
        raise SimulationError(f"power_up reached only {plot.x[-1]:.3g} s in {_MOST_STEPS} steps")
    errors = [_gain_error_db(tb, plot, moment) for moment in (READY_S, end)]
    reading = gain_reading(errors, f"transient with no hints, a sine of {hz(_tone_hz(tb))}")
    reading.failures += _oscillations(tb, plot, READY_S) or _oscillations(tb, plot, end)
    shown = slice(None, None, len(plot.x) // 1200 + 1)
    lines = {net: plot[tb.dut.node(net)][shown] for net in tb.dut.outputs}
    title = "Power-up, then an artifact and settle"
    reading.curves["power_up"] = Curve(title, "Time (s)", "Output (V)", plot.x[shown], lines, False)
    return reading


@bench(
    gives=["settle_s", "settle_level_s"],
    needs=STATIC | Feature.REGISTER,
    swept=False,
    in_a_chip=False,
)
def settle(tb: Testbench) -> Reading:
    """The inputs step by a stimulation artifact and stay there, and `settle` is pulsed."""
    c, start = tb.conditions, 10 * _PULSE_S
    shift = c.artifact_common_v * (len(tb.dut.inputs) - 1)
    signal, common = (f"dc {v:g} {pwl([(0, v), (_PULSE_S, 0)])}" for v in (-c.artifact_v, shift))
    source, ends = settle_pulse(tb, start)
    deck = tb.deck("settle", signal=signal, common=common, drive={SETTLE: source}, transient=True)
    deck.at_rest = False  # its inputs start elsewhere
    found = {f"a pulse on {SETTLE}": recover(tb, deck, ends)}
    return recovery_reading(tb, found, "settle")

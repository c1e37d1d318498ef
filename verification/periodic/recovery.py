"""A clocked amplifier from a dead supply, after an overload, and after a pulse on `settle`.

Every period is run while the sources or the timers move. From then on the envelope is followed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from topologies.channel.timer import SETTLING
from topologies.register import SETTLE
from verification.benches.bench import CLOCKED, Cost, Feature, Reading, bench
from verification.benches.recovery import GAIN_DB, Recovery
from verification.benches.settling import READY_S, gain_reading, settle_pulse
from verification.benches.spectra import db, hz
from verification.benches.transients import OVERLOAD_S, RAMP_S, recovery_reading, supply_ramps
from verification.benches.waveforms import TOLERANCE, last_outside, pwl
from verification.periodic.artifacts import amplitudes, settling_periods
from verification.periodic.benches import response_of
from verification.periodic.envelope import after, follow
from verification.periodic.rig import Rig
from verification.periodic.steady import Steady, steady
from verification.sim.ngspice import SimulationError
from verification.sim.testbench import OUT, Testbench

#: Periods that are run after a source has moved, and at a time while a channel's timers run.
_AFTER_EDGE, _STAGE = 8, 25
_LONGEST_SETTLING_S = 0.03
#: The differential and the common input, V.
_Inputs = tuple[float, float]


@dataclass(frozen=True)
class _Upset:
    """Where the nodes are, this long after the end of an upset."""

    volts: Mapping[str, float]
    seconds: float


def _whole(tb: Testbench) -> Rig:
    return Rig(tb, whole=True) if tb.dut.logic else tb.shared(Rig)


def _moved(rig: Rig, name: str, start: Mapping[str, float], old: _Inputs, new: _Inputs) -> _Upset:
    """Move the inputs within a period."""
    signal, common = (
        f"dc {a:g} {pwl([(0, a), (rig.period, b)])}" for a, b in zip(old, new, strict=True)
    )
    run = rig.run(rig.deck(name, start, signal=signal, common=common), 1 + _AFTER_EDGE)
    return _Upset(run.end(rig.free), _AFTER_EDGE * rig.period)


def _settled(rig: Rig, name: str, upset: _Upset, inputs: _Inputs) -> _Upset:
    """Run every period until a channel's timers have ended. Its latches must hold the default."""
    tb, volts, seconds = rig.tb, upset.volts, upset.seconds
    while tb.dut.register and volts[tb.dut.node(SETTLING)] > tb.supply_v / 10:
        if seconds > _LONGEST_SETTLING_S:
            raise SimulationError(f"fast settling has not ended {seconds:.3g} s into {name}")
        deck = rig.deck(name, volts, signal=f"dc {inputs[0]:g}", common=f"dc {inputs[1]:g}")
        volts, seconds = rig.run(deck, _STAGE).end(rig.free), seconds + _STAGE * rig.period
    for net, level in tb.dut.register.levels().items() if tb.dut.register else ():
        if net in tb.dut.logic and (volts[tb.dut.node(net)] > tb.supply_v / 2) != level:
            raise SimulationError(f"{net} does not hold its default after {name}")
    return _Upset(volts, seconds)


def _powered(tb: Testbench) -> _Upset:
    """Every source rises from zero, with no hints, and then the clock starts."""
    rig = tb.shared(_whole)
    ramp = math.ceil(RAMP_S / rig.period) + 1
    deck = rig.deck("startup", {}, drive=supply_ramps(tb) | rig.clocks(ramp))
    run = rig.run(deck, ramp + _AFTER_EDGE)
    upset = _Upset(run.end(rig.free), run.plot.x[-1] - RAMP_S)
    return _settled(rig, "startup_timers", upset, (0, 0))


def _pulsed(tb: Testbench) -> tuple[_Upset, _Inputs]:
    """Once it is powered, its inputs step by an artifact and stay there, and `settle` is pulsed."""
    rig, c = tb.shared(_whole), tb.conditions
    inputs = (c.artifact_v, -c.artifact_common_v)
    stepped = _moved(rig, "settle_artifact", tb.shared(_powered).volts, (0, 0), inputs)
    source, ends = settle_pulse(tb, 0)
    signal, common = (f"dc {volts:g}" for volts in inputs)
    deck = rig.deck("settle", stepped.volts, signal=signal, common=common, drive={SETTLE: source})
    run = rig.run(deck, math.ceil(ends / rig.period) + 1)
    upset = _Upset(run.end(rig.free), run.plot.x[-1] - ends)
    return _settled(rig, "settle_timers", upset, inputs), inputs


def _levels(state: Steady) -> np.ndarray:
    return np.array([state.run.averages(state.run.plot[node])[0] for node in state.rig.outputs])


def _recover(tb: Testbench, name: str, upset: _Upset, inputs: _Inputs = (0, 0)) -> Recovery:
    """Follow the envelope until the gain and the outputs are back, and nothing else is far off."""
    rest, middle = tb.shared(steady), np.array([tb.conditions.gain_hz])
    band, gain_db = TOLERANCE * tb.supply_v, db(tb.shared(response_of).gain)
    rows, linear = [], None
    for seconds, state in follow(rest.rig, name, upset.volts, tb.conditions.startup_s, inputs):
        if state.linear is not linear:
            linear, error = state.linear, float(db(state.response(middle)[0][0]) - gain_db)
        off = np.max(abs(_levels(state) - _levels(rest))) / band
        rows.append(
            (upset.seconds + seconds, error, off, state.run.averages(state.run.plot[OUT])[0])
        )
        # Inputs that stay elsewhere leave the inner nodes elsewhere too.
        near = all(abs(state.start[node] - volts) < 5 * band for node, volts in rest.start.items())
        if off < 0.5 and abs(error) < GAIN_DB / 5 and (seconds > READY_S if any(inputs) else near):
            break
    t, errors_db, off, output = np.array(rows).T
    allowed, fault = f"{tb.conditions.startup_s:g} s", None
    if off[-1] > 1:
        fault = f"it is not at its steady state in {allowed}; the output is at {output[-1]:.3g} V"
    elif abs(errors_db[-1]) > GAIN_DB:
        fault = f"the gain is still off by {errors_db[-1]:.3g} dB after {allowed}"
    gain_s, level_s = (_back(t, it) for it in (abs(errors_db) / GAIN_DB, off))
    return Recovery(gain_s, level_s, fault, t, output, t, errors_db)


def _back(t: np.ndarray, error: np.ndarray) -> float | None:
    return None if error[-1] > 1 else last_outside(t, error)


def _reading(tb: Testbench, found: Mapping[str, Recovery], key: str, title: str) -> Reading:
    return recovery_reading(tb, found, key, title, "transient and then its envelope")


@bench(
    gives=["startup_s", "startup_level_s"],
    needs=CLOCKED,
    cost=Cost.SLOW,
    swept=False,
    in_a_chip=False,
)
def startup(tb: Testbench) -> Reading:
    """Every supply, bias and input rises from zero in a millisecond, with no hints."""
    found = {"a 1 ms ramp": _recover(tb, "startup_envelope", tb.shared(_powered))}
    return _reading(tb, found, "startup", "Start-up")


@bench(
    gives=["recovery_s", "recovery_level_s"],
    needs=CLOCKED,
    cost=Cost.SLOW,
    swept=False,
    in_a_chip=False,
)
def overload(tb: Testbench) -> Reading:
    """A stimulation artifact of 10 ms, of either sign."""
    rest, c, found = tb.shared(steady), tb.conditions, {}
    for name, sign in (("overload", 1), ("overload_down", -1)):
        inputs = (sign * c.artifact_v, sign * c.artifact_common_v)
        begun = _moved(rest.rig, name, rest.start, (0, 0), inputs)
        held = after(rest.rig, f"{name}_held", begun.volts, OVERLOAD_S - begun.seconds, inputs)
        ended = _moved(rest.rig, f"{name}_end", held, inputs, (0, 0))
        words = f"{inputs[0] * 1e3:g} mV with {inputs[1]:g} V of common mode"
        found[words] = _recover(tb, f"{name}_envelope", ended)
    return _reading(tb, found, "recovery", "Recovery")


@bench(
    gives=["settle_s", "settle_level_s"],
    needs=CLOCKED | Feature.REGISTER,
    swept=False,
    in_a_chip=False,
)
def settle(tb: Testbench) -> Reading:
    """The inputs step by a stimulation artifact and stay there, and `settle` is pulsed."""
    found = {f"a pulse on {SETTLE}": _recover(tb, "settle_envelope", *tb.shared(_pulsed))}
    return _reading(tb, found, "settle", "Settling")


def _gain_error_db(tb: Testbench, name: str, upset: _Upset, inputs: _Inputs, hertz: float) -> float:
    """The gain of a sine that ends a quarter of a second after an upset, less that at rest."""
    rest, wait, peak = tb.shared(steady), settling_periods(tb), tb.conditions.thd_vpp / 4
    rig, periods = rest.rig, wait + math.ceil(1 / hertz / rest.rig.period - 1e-6)
    until = READY_S - upset.seconds - periods * rig.period
    start = after(rig, f"{name}_envelope", upset.volts, until, inputs)
    signal = f"dc {inputs[0]:g} sin({inputs[0]:g} {peak:g} {hertz:.12g})"
    run = rig.run(rig.deck(name, start, signal=signal, common=f"dc {inputs[1]:g}"), periods)
    at_rest = rest.response(np.array([hertz]))[0][0]
    return float(db(amplitudes(run, wait, [hertz])[0] / peak) - db(at_rest))


@bench(
    gives=["power_up_error_db", "settle_error_db"],
    needs=CLOCKED | Feature.REGISTER,
    cost=Cost.SLOWEST,
    in_a_chip=False,
)
def power_up(tb: Testbench) -> Reading:
    """A sine wave shows the gain, soon after a dead supply rises and again after `settle`."""
    if SETTLE not in tb.dut.netlist.pins:
        return Reading(error=f"it needs a pin {SETTLE}")
    hertz, powered = tb.conditions.thd_hz or tb.conditions.gain_hz, tb.shared(_powered)
    since_dead = _Upset(powered.volts, powered.seconds + RAMP_S)
    errors = (
        _gain_error_db(tb, "power_up", since_dead, (0, 0), hertz),
        _gain_error_db(tb, "settled", *tb.shared(_pulsed), hertz),
    )
    method = f"transient with no hints, its envelope once the timers end, a sine of {hz(hertz)}"
    return gain_reading(errors, method)

"""A clocked amplifier from a dead supply, and after an overload.

Every period is run while the sources or the timers move. From then on the envelope is followed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from topologies.channel.timer import POWER_ON, SETTLING
from verification.benches.amplifier.recovery import GAIN_DB, READY_S, Recovery
from verification.benches.amplifier.transients import (
    OVERLOAD_S,
    RAMP_S,
    recovery_reading,
    supply_ramps,
)
from verification.benches.bench import CLOCKED, Cost, Reading, bench
from verification.benches.clocked.response import response_of
from verification.benches.spectra import db
from verification.benches.waveforms import TOLERANCE, last_outside, pwl
from verification.periodic.envelope import after, follow
from verification.periodic.rig import Rig, Run
from verification.periodic.steady import Steady, steady
from verification.sim import analyses
from verification.sim.deck import OPTIONS, TRANSIENT_OPTIONS, Deck
from verification.sim.ngspice import SimulationError
from verification.sim.testbench import OUT, Testbench

#: Periods that are run after a source has moved, and at a time while a channel's timers run.
_AFTER_EDGE, _STAGE = 8, 10
_LONGEST_SETTLING_S = 0.03
#: Charge that adds up over a million periods does not in a hundred. So on an abridged deck those
#: have ngspice's usual tolerances and a third fewer steps. The whole deck checks the result.
_PASSING = {"reltol": 1e-3, "abstol": 1e-12, "vntol": 1e-5, "trtol": 50}
#: The differential and the common input, V.
Inputs = tuple[float, float]


@dataclass(frozen=True)
class Upset:
    """Where the nodes are, this long after the end of an upset."""

    volts: Mapping[str, float]
    seconds: float


def whole_rig(tb: Testbench) -> Rig:
    """The rig in which any logic runs too. Ask for it as `tb.shared(whole_rig)`."""
    return Rig(tb, whole=True) if tb.dut.logic else tb.shared(Rig)


def passing(rig: Rig, deck: Deck, periods: int) -> Run:
    """Run the periods of an upset, of which only the end counts."""
    deck.options |= _PASSING if rig.tb.dut.abridged else {}
    return rig.run(deck, periods)


def moved(rig: Rig, name: str, start: Mapping[str, float], old: Inputs, new: Inputs) -> Upset:
    """Move the inputs within a period."""
    signal, common = (
        f"dc {a:g} {pwl([(0, a), (rig.period, b)])}" for a, b in zip(old, new, strict=True)
    )
    run = passing(rig, rig.deck(name, start, signal=signal, common=common), 1 + _AFTER_EDGE)
    return Upset(run.end(rig.free), _AFTER_EDGE * rig.period)


def after_the_timers(rig: Rig, name: str, upset: Upset, inputs: Inputs) -> Upset:
    """Run every period until a channel's timers have ended. Its latches must hold the default."""
    tb, volts, seconds = rig.tb, upset.volts, upset.seconds
    while tb.dut.register and volts[tb.dut.node(SETTLING)] > tb.supply_v / 10:
        if seconds > _LONGEST_SETTLING_S:
            raise SimulationError(f"fast settling has not ended {seconds:.3g} s into {name}")
        deck = rig.deck(name, volts, signal=f"dc {inputs[0]:g}", common=f"dc {inputs[1]:g}")
        volts, seconds = passing(rig, deck, _STAGE).end(rig.free), seconds + _STAGE * rig.period
    for net, level in tb.dut.register.levels().items() if tb.dut.register else ():
        if net in tb.dut.logic and (volts[tb.dut.node(net)] > tb.supply_v / 2) != level:
            raise SimulationError(f"{net} does not hold its default after {name}")
    return Upset(volts, seconds)


def _late_in_the_reset(rig: Rig, upset: Upset) -> Upset:
    """The reset holds the amplifier shorted, and its timer has no clock. So the clock may wait."""
    tb, node = rig.tb, rig.tb.dut.nodes.get(POWER_ON)
    if not node or upset.volts[node] < tb.supply_v / 2:
        return upset
    deck = rig.deck("startup_reset", upset.volts, stopped=True)
    deck.options |= TRANSIENT_OPTIONS | {"trtol": 7, "vntol": OPTIONS["vntol"]}
    wait = analyses.tran(_LONGEST_SETTLING_S, step_s=rig.period, max_step_s=RAMP_S / 5)
    (plot,) = tb.run(deck, f"stop when v({node}) < {tb.supply_v / 2:g}", wait)
    last = max(np.searchsorted(plot.x, plot.x[-1] - _STAGE * rig.period) - 1, 0)
    return Upset({n: float(plot[n][last]) for n in rig.free}, upset.seconds + plot.x[last])


def powered(tb: Testbench) -> Upset:
    """Every source rises from zero, with no hints, and then the clock starts."""
    rig = tb.shared(whole_rig)
    ramp = math.ceil(RAMP_S / rig.period) + 1
    deck = rig.deck("startup", {}, drive=supply_ramps(tb) | rig.clocks(ramp))
    run = rig.run(deck, ramp + _AFTER_EDGE)
    upset = Upset(run.end(rig.free), run.plot.x[-1] - RAMP_S)
    upset = _late_in_the_reset(rig, upset) if tb.dut.abridged else upset
    return after_the_timers(rig, "startup_timers", upset, (0, 0))


def _levels(state: Steady) -> np.ndarray:
    return np.array([state.run.averages(state.run.plot[node])[0] for node in state.rig.outputs])


def recover(tb: Testbench, name: str, upset: Upset, inputs: Inputs = (0, 0)) -> Recovery:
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
    gain_s, level_s = (_back(t, error) for error in (abs(errors_db) / GAIN_DB, off))
    return Recovery(gain_s, level_s, fault, t, output, t, errors_db)


def _back(t: np.ndarray, error: np.ndarray) -> float | None:
    return None if error[-1] > 1 else last_outside(t, error)


def envelope_reading(tb: Testbench, found: Mapping[str, Recovery], key: str) -> Reading:
    """The slowest of some recoveries."""
    return recovery_reading(tb, found, key, "transient and then its envelope")


@bench(
    gives=["startup_s", "startup_level_s"],
    needs=CLOCKED,
    cost=Cost.SLOW,
    swept=False,
    in_a_chip=False,
)
def startup(tb: Testbench) -> Reading:
    """Every supply, bias and input rises from zero in a millisecond, with no hints."""
    found = {"a 1 ms ramp": recover(tb, "startup_envelope", tb.shared(powered))}
    return envelope_reading(tb, found, "startup")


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
        begun = moved(rest.rig, name, rest.start, (0, 0), inputs)
        held = after(rest.rig, f"{name}_held", begun.volts, OVERLOAD_S - begun.seconds, inputs)
        ended = moved(rest.rig, f"{name}_end", held.start, inputs, (0, 0))
        words = f"{inputs[0] * 1e3:g} mV with {inputs[1]:g} V of common mode"
        found[words] = recover(tb, f"{name}_envelope", ended)
    return envelope_reading(tb, found, "recovery")

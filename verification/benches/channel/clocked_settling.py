"""A clocked channel's fast settling: by itself at power-up, and after a pulse on `settle`."""

import math

import numpy as np

from topologies.register import SETTLE
from verification.benches.amplifier.recovery import READY_S
from verification.benches.amplifier.transients import (
    RAMP_S,
)
from verification.benches.bench import CLOCKED, Cost, Feature, Reading, bench
from verification.benches.channel.settling import gain_reading, settle_pulse
from verification.benches.clocked.artifacts import amplitudes, settling_periods
from verification.benches.clocked.recovery import (
    Inputs,
    Upset,
    after_the_timers,
    envelope_reading,
    moved,
    passing,
    powered,
    recover,
    whole_rig,
)
from verification.benches.spectra import db, hz
from verification.periodic.envelope import after
from verification.periodic.steady import steady
from verification.sim.testbench import Testbench


def _pulsed(tb: Testbench) -> tuple[Upset, Inputs]:
    """Once it is powered, its inputs step by an artifact and stay there, and `settle` is pulsed."""
    rig, c = tb.shared(whole_rig), tb.conditions
    inputs = (c.artifact_v, -c.artifact_common_v)
    stepped = moved(rig, "settle_artifact", tb.shared(powered).volts, (0, 0), inputs)
    source, ends = settle_pulse(tb, 0)
    signal, common = (f"dc {volts:g}" for volts in inputs)
    deck = rig.deck("settle", stepped.volts, signal=signal, common=common, drive={SETTLE: source})
    run = passing(rig, deck, math.ceil(ends / rig.period) + 1)
    upset = Upset(run.end(rig.free), run.plot.x[-1] - ends)
    return after_the_timers(rig, "settle_timers", upset, inputs), inputs


@bench(
    gives=["settle_s", "settle_level_s"],
    needs=CLOCKED | Feature.REGISTER,
    swept=False,
    in_a_chip=False,
)
def settle(tb: Testbench) -> Reading:
    """The inputs step by a stimulation artifact and stay there, and `settle` is pulsed."""
    found = {f"a pulse on {SETTLE}": recover(tb, "settle_envelope", *tb.shared(_pulsed))}
    return envelope_reading(tb, found, "settle")


def _gain_error_db(tb: Testbench, name: str, upset: Upset, inputs: Inputs, hertz: float) -> float:
    """The gain of a sine that ends a quarter of a second after an upset, less that at rest."""
    rest, wait, peak = tb.shared(steady), settling_periods(tb), tb.conditions.thd_vpp / 4
    rig, periods = rest.rig, wait + math.ceil(1 / hertz / rest.rig.period - 1e-6)
    until = READY_S - upset.seconds - periods * rig.period
    state = after(rig, f"{name}_envelope", upset.volts, until, inputs)
    at_rest, gain = (each.response(np.array([hertz]))[0][0] for each in (rest, state))
    if tb.dut.abridged:
        return float(db(gain) - db(at_rest))
    signal = f"dc {inputs[0]:g} sin({inputs[0]:g} {peak:g} {hertz:.12g})"
    run = rig.run(rig.deck(name, state.start, signal=signal, common=f"dc {inputs[1]:g}"), periods)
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
    hertz, risen = tb.conditions.thd_hz or tb.conditions.gain_hz, tb.shared(powered)
    since_dead = Upset(risen.volts, risen.seconds + RAMP_S)
    errors = (
        _gain_error_db(tb, "power_up", since_dead, (0, 0), hertz),
        _gain_error_db(tb, "settled", *tb.shared(_pulsed), hertz),
    )
    signal = "the small-signal gain at" if tb.dut.abridged else "a sine of"
    method = f"transient with no hints, its envelope once the timers end, {signal} {hz(hertz)}"
    return gain_reading(errors, method)

"""Step response, start-up from a supply ramp, and recovery from an overload."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from topologies.circuit import Role
from topologies.figures import figure
from verification.benches.amplifier.closed_loop import closed_loop, loop_words, unless_unstable
from verification.benches.amplifier.recovery import GAIN_DB, Recovery, recover
from verification.benches.amplifier.response import response
from verification.benches.amplifier.surroundings import output_of
from verification.benches.bench import STATIC, Cost, Curve, Reading, bench, metric, metrics
from verification.benches.spectra import LOWEST_HZ, crossings, db, hz
from verification.benches.waveforms import (
    APART,
    TOLERANCE,
    beyond,
    last_outside,
    pwl,
    tail_modes,
    tail_of,
)
from verification.sim import analyses
from verification.sim.deck import Deck
from verification.sim.linear import linearise
from verification.sim.testbench import OUT, Testbench

RAMP_S = 1e-3
OVERLOAD_S = 10e-3


def _curve(title: str, t: np.ndarray, volts: np.ndarray, log: bool) -> Curve:
    shown = np.flatnonzero(t > (1e-5 if log else 0))[:: len(t) // 600 + 1]
    return Curve(title, "Time (s)", "Output (V)", t[shown], {"output": volts[shown]}, log_x=log)


def _slow_modes(tb: Testbench, corner: float) -> tuple[np.ndarray, np.ndarray]:
    """The modes that a unit step leaves between the band's corners: a slow tail, if it has one."""
    model, r = tb.shared(linearise), tb.shared(response)
    gain, low = abs(r.gain), r.low_hz
    drive = np.array([0.5, -0.5] if len(model.inputs) == 2 else [1.0])
    read = output_of(tb, model)
    if tb.conditions.open_loop:
        model, gain, low = closed_loop(tb), 1, None
        drive /= tb.conditions.closed_loop_gain
    poles, sizes = model.modes(drive, read, tb.electrode, 2 * np.pi * corner / APART)
    return tail_modes(poles, sizes, gain, low or LOWEST_HZ)


@bench(gives=["settling_s", "overshoot_pct"], needs=STATIC, swept=False, in_a_chip=False)
@unless_unstable
def step(tb: Testbench) -> Reading:
    """A step of half the distortion test's swing. The droop of AC coupling is allowed for.

    A tail can outlast any transient that resolves the edge, so the poles say what is left of it.
    """
    r, height = tb.shared(response), tb.conditions.thd_vpp / 2
    corner = None
    if tb.conditions.open_loop:
        corner = max(crossings(r.f, db(r.gains / tb.conditions.closed_loop_gain), 0), default=None)
    corner = corner or r.high_hz or tb.conditions.gain_hz
    poles, sizes = _slow_modes(tb, corner)
    for periods in (8, 80, 800):  # look for longer while it still rings or creeps
        stop = periods / corner
        edge = pwl([(0, 0), (1e-3 / corner, height)])
        deck = tb.deck("step", signal=f"dc 0 {edge}", transient=True)
        if not tb.cautious:
            deck.options["method"] = "trap"  # Gear's would damp the ringing that is looked for
        longest = max(0.02 / corner, stop / 8e3)
        (plot,) = tb.run(deck, analyses.tran(stop, step_s=0.002 / corner, max_step_s=longest))
        t, volts = plot.x, plot[OUT] - plot[OUT][0]
        late, quick = t > stop / 2, volts - tail_of(poles, height * sizes, t)
        droop = np.exp(-2 * np.pi * (r.low_hz or 0) * t)
        # A line through the late half takes up what a bent pseudo-resistor adds to the droop.
        final = np.polyval(np.polyfit(t[late], (quick / droop)[late], 1), t)
        size = final[0] or 1e-30
        error = (quick / droop - final) / size
        drift = abs((final[-1] - final[0]) / size)
        rung = last_outside(t, np.abs(error) / TOLERANCE) < stop / 2
        if (settled := rung and drift < 0.1) and (r.low_hz or drift < TOLERANCE / 10):
            break
    times = np.append(t, beyond(poles, stop))
    error = np.pad(error, (0, len(times) - len(t))) + tail_of(poles, height * sizes, times) / size
    settling = last_outside(times, np.abs(error) / TOLERANCE)
    # With no droop to explain it, a drift is a tail too.
    settled = settled and settling < times[-1] and bool(r.low_hz or drift < TOLERANCE / 2)
    method = f"transient, and the poles for a slow tail{loop_words(tb)}"
    overshoot = 100 * max(error.max(), 0)
    return Reading(
        metrics(method, settling_s=settling if settled else None, overshoot_pct=overshoot),
        {"step": _curve("Step response", t, volts, log=False)},
        failures=[] if settled else [f"a step has not settled after {stop:.3g} s"],
    )


def supply_ramps(tb: Testbench, seconds: float = RAMP_S) -> dict[str, str]:
    """By pin, a source that rises from zero to the pin's level or current."""
    levels = {pin.name: tb.level(pin.name) for pin in tb.held}
    levels |= {pin.name: pin.value or 0 for pin in tb.dut.pins if pin.role == Role.BIAS}
    return {pin: f"dc 0 {pwl([(0, 0), (seconds, level)])}" for pin, level in levels.items()}


def from_a_dead_supply(tb: Testbench, name: str, signal: str, **more: Any) -> Deck:
    """A deck with no hints, in which every source rises from zero. `more` is as for `tb.deck`."""
    tb.require_amplifier()
    ramps = supply_ramps(tb)
    if tb.conditions.open_loop:
        ramps["tb_level"] = f"dc 0 {pwl([(0, 0), (RAMP_S, tb.loop_level(True))])}"
    tb.shared(response)  # the deck's devices are conditioned by the operating point
    more["drive"] = ramps | more.get("drive", {})
    return tb.deck(name, signal=signal, transient=True, nodesets={}, **more)


@bench(
    gives=["startup_s", "startup_level_s"],
    needs=STATIC,
    cost=Cost.SLOW,
    swept=False,
    in_a_chip=False,
)
@unless_unstable
def startup(tb: Testbench) -> Reading:
    """Every supply, reference, bias and input rises from zero in a millisecond, with no hints."""
    deck = from_a_dead_supply(tb, "startup", "dc 0")
    found = {"a 1 ms ramp": recover(tb, deck, RAMP_S)}
    return recovery_reading(tb, found, "startup")


@bench(
    gives=["recovery_s", "recovery_level_s"],
    needs=STATIC,
    cost=Cost.SLOW,
    swept=False,
    in_a_chip=False,
)
@unless_unstable
def overload(tb: Testbench) -> Reading:
    """A stimulation artifact of 10 ms, of either sign, and any pulse of the design's own."""
    c, edge = tb.conditions, OVERLOAD_S / 100
    pulses = {
        "overload": (c.artifact_v, c.artifact_common_v),
        "overload_down": (-c.artifact_v, -c.artifact_common_v),
    }
    if c.overload_v:
        pulses["overload_own"] = (c.overload_v, 0)
    found = {}
    for name, heights in pulses.items():
        words = f"{heights[0] * 1e3:g} mV"
        if heights[1]:
            words += f" with {heights[1]:g} V of common mode"
        signal, common = (
            f"dc 0 {pwl([(0, 0), (edge, volts), (OVERLOAD_S - edge, volts), (OVERLOAD_S, 0)])}"
            for volts in heights
        )
        deck = tb.deck(name, signal=signal, common=common, transient=True)
        found[words] = recover(tb, deck, OVERLOAD_S)
    return recovery_reading(tb, found, "recovery")


def recovery_reading(
    tb: Testbench, found: Mapping[str, Recovery], key: str, method: str = "transient"
) -> Reading:
    """The slowest of some recoveries, by the gain and by the level."""
    cause = max(found, key=lambda cause: (found[cause].gain_s is None, found[cause].gain_s or 0))
    worst, levels = found[cause], [recovery.level_s for recovery in found.values()]
    level = None if None in levels else max(filter(None, levels), default=0)
    gain = f"{method}, until the gain at {hz(tb.conditions.gain_hz)} stays within {GAIN_DB:g} dB"
    rest = f"{method}, until the outputs are within 1% of the supply of their rest"
    title = figure(f"{key}_s").label
    name = "overload" if key == "recovery" else key
    lines = {"gain less that at rest": worst.errors_db}
    return Reading(
        {
            f"{key}_s": metric(f"{key}_s", worst.gain_s, gain, f" after {cause}"),
            f"{key}_level_s": metric(f"{key}_level_s", level, rest),
        },
        {
            name: _curve(f"{title}: the output", worst.t, worst.output, log=True),
            f"{name}_gain": Curve(
                f"{title}: the gain", "Time (s)", "Error (dB)", worst.probes, lines
            ),
        },
        failures=[f"after {cause}, {found[cause].fault}" for cause in found if found[cause].fault],
    )

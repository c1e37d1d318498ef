"""Step response, start-up from a supply ramp, and recovery from an overload."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from topologies.circuit import Role
from verification.benches.bench import Curve, Metric, Reading, bench
from verification.benches.response import response
from verification.benches.spectra import crossings, db
from verification.sim.deck import Deck
from verification.sim.ngspice import SimulationError
from verification.sim.testbench import OUT, Testbench

#: A step has settled within this share of itself, and an output is back within it of the supply.
TOLERANCE = 0.01
RAMP_S = 1e-3
OVERLOAD_S = 10e-3


def last_outside(t: np.ndarray, error: np.ndarray) -> float:
    """When an error, in units of its tolerance, is last above 1."""
    outside = np.flatnonzero(error > 1)
    if not len(outside):
        return float(t[0])
    i = outside[-1]
    if i == len(t) - 1:
        return float(t[-1])
    return float(
        t[i] + (t[i + 1] - t[i]) * np.log(error[i]) / np.log(error[i] / max(error[i + 1], 1e-9))
    )


def _pwl(points: Iterable[tuple[float, float]]) -> str:
    return f"pwl({' '.join(f'{t:.9g} {value:.12g}' for t, value in points)})"


def _curve(title: str, t: np.ndarray, volts: np.ndarray, log: bool) -> Curve:
    shown = np.flatnonzero(t > 1e-5 * log)[:: len(t) // 600 + 1]
    return Curve(title, "Time (s)", "Output (V)", t[shown], {"output": volts[shown]}, log_x=log)


@bench
def step(tb: Testbench) -> Reading:
    """A step of half the distortion test's swing. The droop of AC coupling is allowed for."""
    r = tb.shared(response)
    corner = max(crossings(r.f, db(r.gains), 0), default=None) if tb.conditions.open_loop else None
    corner = corner or r.high_hz or tb.conditions.gain_hz
    for periods in (8, 80, 800):  # look for longer while it still rings
        stop = periods / corner
        edge = _pwl([(0, 0), (1e-3 / corner, tb.conditions.thd_vpp / 2)])
        deck = tb.deck("step", signal=f"dc 0 {edge}", transient=True)
        if not tb.cautious:
            deck.options["method"] = "trap"  # Gear's would damp the ringing that is looked for
        (plot,) = tb.run(
            deck, f"tran {0.002 / corner:g} {stop:g} 0 {max(0.02 / corner, stop / 8e3):g}"
        )
        t, volts = plot.x, plot[OUT] - plot[OUT][0]
        late = t > stop / 2
        size = abs(volts[late].mean()) or 1e-30
        droop = np.exp(-2 * np.pi * (r.low_hz or 0) * t) * np.sign(volts[late].mean())
        # A line through the late half takes up what slower poles and zeros add to the droop.
        final = np.polyval(np.polyfit(t[late], (volts / droop)[late], 1), t)
        error = (volts / droop - final) / max(abs(final[0]), size)
        settling = last_outside(t, np.abs(error) / TOLERANCE)
        if settled := settling < stop / 2 and abs(final[-1] - final[0]) < 0.1 * abs(final[0]):
            break
    method = "transient" + (", as a follower" * tb.conditions.open_loop)
    return Reading(
        {
            "settling_s": Metric(settling if settled else None, "s", "Settling to 1%", method),
            "overshoot_pct": Metric(100 * max(error.max(), 0), "%", "Overshoot", method),
        },
        {"step": _curve("Step response", t, volts, log=False)},
        failures=[] if settled else [f"a step has not settled after {stop:.3g} s"],
    )


def _onwards(tb: Testbench, deck: Deck, start: float) -> Iterator[dict[str, np.ndarray]]:
    """All the waveforms so far, after each of ever longer stages.

    ngspice's least step is a fixed share of its longest, so one run can't span a fast edge and
    an hour. Each stage starts from where the last one ended.
    """
    allowed, stem = tb.conditions.startup_s, deck.stem.removeprefix(f"{tb.tag}_")
    stops = [start + stop for stop in (*(s for s in (0.1, 10, 1e3) if s < allowed), allowed)]
    waves: dict[str, np.ndarray] = {}
    for stage, (begin, end) in enumerate(pairwise((0.0, *stops))):
        # A source that does nothing has corners at which ngspice must take a step.
        marks = np.geomspace((begin or start) / 10, end - begin, 60)
        deck.circuit.V("tb_marks", "tb_marks", 0, _pwl((t, 0) for t in (0, *sorted(marks))))
        span = end - begin
        (plot,) = tb.run(deck, f"tran {min(marks[0], span) / 10:g} {span:g} 0 {span / 50:g}")
        found = plot.vectors | {"time": plot.x + begin}
        # A stage's first point has the currents that hold its nodes, not the circuit's own.
        waves = {k: np.append(waves[k], v[1:]) if waves else v for k, v in found.items()}
        yield waves
        deck = tb.deck(f"{stem}_{stage + 2}", signal="dc 0", transient=True, nodesets={})
        deck.initial = {node: float(plot[node][-1]) for node in tb.free_nodes}


def _return_to_rest(tb: Testbench, deck: Deck, start: float, key: str, label: str) -> Reading:
    """Run until the outputs and the supply current are back at the operating point."""
    band, outputs = TOLERANCE * (tb.supply_v or 1), [tb.dut.node(n) for n in tb.dut.outputs]
    for waves in _onwards(tb, deck, start):
        t = waves["time"]
        errors = [abs(waves[node] - tb.op.nodes[node]) / band for node in outputs]
        for pin in tb.dut.named(Role.SUPPLY):
            rest = tb.op.currents[pin]
            errors.append(abs(waves[f"i(v{tb.dut.node(pin)})"] + rest) / (0.1 * abs(rest) + 1e-12))
        if not np.isfinite(errors).all():
            raise SimulationError(f"{deck.name} gave voltages that are not numbers")
        seconds = max(last_outside(t, np.max(errors, axis=0)) - start, 0)
        # Inner nodes still on the move could yet push the output away again.
        still = all(abs(waves[n][-1] - v) < 5 * band for n, v in tb.free(tb.op.nodes).items())
        if (back := seconds < 0.9 * (t[-1] - start)) and still:
            break
    method = "transient, until the outputs are within 1% of the supply of their rest"
    ends = f"{tb.dut.outputs[0]} is at {waves[outputs[0]][-1]:.3g} V"
    late = f"not at its operating point after {tb.conditions.startup_s:g} s; {ends}"
    return Reading(
        {key: Metric(seconds if back else None, "s", label, method)},
        {deck.stem: _curve(label, t, waves[OUT], log=True)},
        failures=[] if back else [late],
    )


@bench
def startup(tb: Testbench) -> Reading:
    """Every supply, reference, bias and input rises from zero in a millisecond, with no hints."""
    tb.require_amplifier()
    levels = {pin.name: tb.level(pin.name) for pin in tb.held}
    levels |= {pin.name: pin.value or 0 for pin in tb.dut.pins if pin.role == Role.BIAS}
    ramps = {pin: f"dc 0 {_pwl([(0, 0), (RAMP_S, level)])}" for pin, level in levels.items()}
    if tb.conditions.open_loop and len(tb.dut.outputs) == 1:
        ramps["tb_level"] = f"dc 0 {_pwl([(0, 0), (RAMP_S, tb.level(tb.dut.outputs[0]))])}"
    deck = tb.deck("startup", signal="dc 0", drive=ramps, transient=True, nodesets={})
    return _return_to_rest(tb, deck, RAMP_S, "startup_s", "Start-up after a 1 ms ramp")


@bench
def overload(tb: Testbench) -> Reading:
    """A 10 ms pulse that would take the output twice as far as the supply allows."""
    through = 1 if tb.conditions.open_loop else abs(tb.shared(response).gain)
    supply = tb.supply_v or 1
    volts = tb.conditions.overload_v or min(supply / max(through, 1e-9), supply / 2)
    edge = OVERLOAD_S / 100
    pulse = _pwl([(0, 0), (edge, volts), (OVERLOAD_S - edge, volts), (OVERLOAD_S, 0)])
    deck = tb.deck("overload", signal=f"dc 0 {pulse}", transient=True)
    return _return_to_rest(tb, deck, OVERLOAD_S, "recovery_s", f"Recovery from {volts:.3g} V")

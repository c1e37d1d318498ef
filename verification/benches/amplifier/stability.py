"""Poles with each electrode, peaking with source resistance, and the gain of named loops."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pdk_cells.common.errors import InputError
from topologies.conditions import Loop
from topologies.electrodes import Electrode
from verification.benches.amplifier.response import response
from verification.benches.bench import STATIC, Cost, Curve, Metric, Reading, bench, metric, metrics
from verification.benches.spectra import at, crossings, db, hz, peak_db, prefixed
from verification.sim.linear import Linear, linearise
from verification.sim.ngspice import SimulationError
from verification.sim.testbench import Testbench


def checked_model(tb: Testbench) -> Linear:
    """The small-signal matrices, once they are seen to give ngspice's own gain."""
    model, hertz = tb.shared(linearise), tb.conditions.gain_hz
    if not tb.electrode:
        y = model.g + 2j * math.pi * hertz * model.c
        drive = [0.5, -0.5] if len(model.inputs) == 2 else [1.0]
        volts = model.solve([hertz], -y[:, model.inputs] @ drive)[0]
        outputs = [volts[model.index[tb.dut.node(net)]] for net in tb.dut.outputs]
        gain = tb.shared(response).gain
        if not abs(outputs[0] - sum(outputs[1:]) - gain) <= 0.01 * abs(gain) + 1e-9:
            raise SimulationError("the small-signal matrices do not give ngspice's gain")
    return model


def growing(model: Linear, electrode: Electrode | None) -> tuple[int, str]:
    """How many poles lie in the right half-plane, and what the fastest of them does."""
    poles = model.poles(electrode)
    poles = poles[poles.real > 1e-6 * np.abs(poles)]
    if not len(poles):
        return 0, ""
    pole = poles[np.argmax(poles.real)]
    source = f"the {electrode.name} electrode" if electrode else "an ideal source"
    what = f"oscillates at {hz(abs(pole.imag) / 2 / math.pi)}" if pole.imag else "runs away"
    return len(poles), f"unstable with {source}: {what}, growing e-fold in {1 / pole.real:.3g} s"


def behind_sources(
    gains: np.ndarray, admittances: np.ndarray, ohms: Sequence[float]
) -> dict[str, np.ndarray]:
    """The gain in decibels behind each of some source resistances."""
    return {prefixed(z, "Ω", 6): db(gains / (1 + z * admittances)) for z in ohms}


def peaking(
    lines: Mapping[str, np.ndarray], gain: complex, ohms: Sequence[float], method: str
) -> Metric:
    """How far the highest of those lies above the gain at mid-band."""
    peak = max(0, max(map(peak_db, lines.values())) - float(db(gain)))
    span = " to ".join(prefixed(z, "Ω") for z in (min(ohms), max(ohms)))
    return metric("peaking_db", peak, method, f", {span} source")


@bench(gives=["unstable_poles", "peaking_db"], needs=STATIC, cost=Cost.QUICK, safety=True)
def stability(tb: Testbench) -> Reading:
    """No pole may grow, with any electrode or source resistance; and the gain's highest peak."""
    r, model, conditions = tb.shared(response), tb.shared(checked_model), tb.conditions
    ohms = () if conditions.open_loop else conditions.source_ohms
    sources: list[Electrode | None] = [None]
    if not conditions.open_loop:
        sources += conditions.electrodes
    if ohms:
        sources.append(Electrode(name=f"{max(ohms):.0f}_ohm", series_ohm=max(ohms)))
    counts = [growing(model, source) for source in sources]
    method = "eigenvalues of the small-signal matrices, worst electrode"
    reading = Reading(
        metrics(method, unstable_poles=max(counts)[0]),
        failures=[message for count, message in counts if count],
    )
    if ohms:
        lines = behind_sources(r.gains, len(model.inputs) * r.admittances, ohms)
        reading.metrics["peaking_db"] = peaking(lines, r.gain, ohms, "AC analysis")
        shown = (r.f >= 1) & (r.f <= 100 * (r.high_hz or math.inf))
        lines = {name: line[shown] for name, line in lines.items()}
        axes = ("Frequency (Hz)", "Gain (dB)")
        reading.curves["peaking"] = Curve("Gain by source resistance", *axes, r.f[shown], lines)
    return reading


def return_ratio(tb: Testbench, loop: Loop, f: np.ndarray) -> np.ndarray:
    """Bode's return ratio: the cut gates steer their currents by a test signal instead.

    Every capacitance stays where it is, so the cut changes no loading.
    """
    model = tb.shared(linearise)
    wires = [d.nodes for d, _ in model.stamps if d.kind == "r" and d.element and not d.model]
    wires = [w for w in wires if abs(model.g[model.index[w[0]], model.index[w[1]]]) > 1e-3]

    def whole(nets: tuple[str, ...]) -> set[str]:
        """The nets' nodes, with those that extracted wire resistance has split from them."""
        nodes = set(map(tb.dut.node, nets))
        while more := {n for wire in wires if nodes & set(wire) for n in wire} - nodes:
            nodes |= more
        return nodes

    signs = dict.fromkeys(whole(loop.gates), 1) | dict.fromkeys(whole(loop.gates_n), -1)
    near = whole(loop.touching)
    removed, read = np.zeros_like(model.g), np.zeros(len(model.g))
    for device, stamp in model.stamps:
        if device.kind not in "mg":
            continue
        nodes = device.nodes if device.kind == "g" else device.touches
        for gate in device.nodes[2:] if device.kind == "g" else device.nodes[1:2]:
            others = [device.nodes[0], *device.nodes[2:]] if device.kind == "m" else nodes[:2]
            if gate in signs and gate not in others and (not near or near & set(others)):
                column = stamp[:, nodes.index(gate, 2 if device.kind == "g" else 0)].real
                np.add.at(removed[:, model.index[gate]], [model.index[n] for n in nodes], column)
                read[model.index[gate]] = signs[gate]
    if not read.any():
        raise InputError(f"loop {loop.name}: no MOSFET has its gate on {', '.join(loop.gates)}")
    return -model.solve(list(f), -removed @ read, removed) @ read / np.abs(read).sum()


@bench(gives=["loop_{}_gain_db", "loop_{}_unity_hz", "loop_{}_phase_margin_deg"], needs=STATIC)
def loops(tb: Testbench) -> Reading:
    """The gain, crossover and phase margin of each named loop, with the others closed."""
    reading, f = Reading(), np.logspace(-4, 9, 196)
    method = "return ratio at the gates, from the small-signal matrices"
    gains, phases = {}, {}
    for loop in tb.conditions.loops:
        unstable, message = growing(tb.shared(checked_model), None)
        reading.failures = [message] if unstable else []
        ratio = return_ratio(tb, loop, f)
        level, phase = db(ratio), np.degrees(np.unwrap(np.angle(ratio)))
        top = int(np.argmax(level > level.max() - 1))
        phase += np.degrees(np.angle(ratio[top])) - phase[top]
        unity = [hertz for hertz in crossings(f, level, 0) if hertz > f[top]]
        # The turn of phase that would bring the loop to -1. Only the poles can tell its sign.
        turns = [abs(at(f, phase, hertz) % 360 - 180) for hertz in unity]
        margin = min(turns) * (-1 if unstable else 1) if turns else None
        found = {
            f"loop_{loop.name}_gain_db": level.max(),
            f"loop_{loop.name}_unity_hz": max(unity, default=None),
            f"loop_{loop.name}_phase_margin_deg": margin,
        }
        reading.metrics |= metrics(method, **found)
        gains[loop.name], phases[loop.name] = level, phase
    if gains:
        reading.curves["loop_gain"] = Curve("Loop gain", "Frequency (Hz)", "Gain (dB)", f, gains)
        reading.curves["loop_phase"] = Curve("Loop phase", "Frequency (Hz)", "Phase (°)", f, phases)
    return reading

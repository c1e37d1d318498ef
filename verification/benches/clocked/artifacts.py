"""Large-signal benches of a clocked amplifier. Each starts from its periodic steady state."""

import math
from collections.abc import Sequence

import numpy as np

from topologies.figures import BANDS
from verification.benches.bench import (
    CLOCKED,
    Cost,
    Curve,
    Feature,
    Reading,
    bench,
    metric,
    metrics,
    relabelled,
)
from verification.benches.clocked.noise import input_rms, noise_of
from verification.benches.clocked.response import (
    HIGHEST_SHARE,
    LOWEST_HZ,
    PERIODIC,
    lower_corner,
    response_of,
)
from verification.benches.clocked.steady_state import TRANSIENT, faults, output_error
from verification.benches.spectra import db, hz
from verification.benches.waveforms import APART, beyond, tail_modes, tail_of
from verification.periodic.rig import Run
from verification.periodic.steady import shoot, steady
from verification.sim.ngspice import SimulationError
from verification.sim.testbench import OUT, Testbench

#: A neural signal and a stimulation artifact, as hertz and peak volts; both are multiples of BEAT.
SIGNAL, ARTIFACT, BEAT_HZ = (1e3, 1e-3), (750.0, 20e-3), 250.0
COMMON_ARTIFACT_V = 0.52
ELECTRODE_OFFSET_V = 50e-3
#: The most by which the averaged model may miss a transient step, as a share of its size.
AGREEMENT = 0.03
SETTLED = 0.01


def settling_periods(tb: Testbench, time_constants: float = 9) -> int:
    """How many clock periods the upper corner takes to settle."""
    corner, period = tb.shared(response_of).high_hz, tb.shared(steady).rig.period
    return 2 + (math.ceil(time_constants / (2 * math.pi * corner * period)) if corner else 2)


def amplitudes(run: Run, skipped: int, hertz: Sequence[float]) -> np.ndarray:
    """The output's amplitude at each frequency, fitted to its means over the clock's periods."""
    means = run.averages(run.plot[OUT])[skipped:]
    phases = 2 * np.pi * run.period * np.outer(np.arange(len(means)), hertz)
    basis = np.hstack([np.cos(phases), np.sin(phases), np.ones((len(means), 1))])
    fit = np.linalg.lstsq(basis, means, rcond=None)[0]
    return np.hypot(*np.split(fit[:-1], 2)) / np.sinc(np.array(hertz) * run.period)


@bench(
    gives=["gain_db", "zin_step_ohm", "overshoot_pct", "settling_s", "step_model_error_pct"],
    needs=CLOCKED,
    stands_for=["gain"],
)
def step(tb: Testbench) -> Reading:
    """A step too small to slew: gain, input resistance, overshoot and settling.

    Its plateau lies between the band's corners. The averaged model must give the same waveforms,
    and says what is left of a tail that outlasts them.
    """
    state, volts, periods = tb.shared(steady), tb.conditions.thd_vpp / 20, settling_periods(tb)
    rig, runs = state.rig, []
    # The difference of a step up and a step down holds nothing of the clock's own currents.
    for name, size in (("step", volts), ("step_down", -volts)):
        signal = f"dc 0 pwl(0 0 {rig.period / 1000:.6g} {size:.12g})"
        runs.append(rig.run(rig.deck(name, state.start, signal=signal), periods))
    run, down = runs
    gains = (run.averages(run.plot[OUT]) - down.averages(down.plot[OUT])) / (2 * volts)
    siemens = (rig.input_amperes(run) - rig.input_amperes(down)) / (2 * volts)
    pairs = zip((gains, siemens), state.averaged.step(periods).T, strict=True)
    miss = max(np.max(abs(ours - model)) / (np.max(abs(ours)) or 1) for ours, model in pairs)
    r = tb.shared(response_of)
    slow = state.averaged.modes(2 * math.pi * (r.high_hz or 0) / APART)
    poles, sizes = tail_modes(*slow, abs(r.gain), lower_corner(state) or LOWEST_HZ)
    t = np.arange(periods) * rig.period
    t = np.append(t, beyond(poles, t[-1]))
    tail = tail_of(poles, sizes, t)
    final = gains[-1] - tail[periods - 1]
    shares = np.append(gains, final + tail[periods:]) / (final or math.nan)
    late = np.flatnonzero(abs(shares - 1) > SETTLED)
    method = f"transient, steps of ±{volts * 1e3:g} mV"
    found = metrics(
        method,
        gain_db=float(db(gains[-1])),
        zin_step_ohm=1 / (abs(siemens[-3:].mean()) or math.nan),
        overshoot_pct=100 * (np.max(shares) - 1),
        settling_s=t[late[-1]] + rig.period if len(late) else 0,
        step_model_error_pct=100 * miss,
    )
    lines = {"output": run.plot[OUT]}
    reading = Reading(
        relabelled(found, gain_db="Mid-band gain", overshoot_pct="Overshoot, without the ripple"),
        {"step": Curve("Step response", "Time (s)", "Output (V)", run.plot.x, lines, False)},
    )
    if miss > AGREEMENT:
        reading.failures.append(
            f"the small-signal figures can't be trusted: they miss a step by {miss:.1%}"
        )
    return reading


@bench(gives=["thd_db"], needs=CLOCKED, cost=Cost.SLOW)
def distortion(tb: Testbench) -> Reading:
    """THD at the test swing, from the harmonics up to the ninth that lie below half the clock."""
    state, vpp = tb.shared(steady), tb.conditions.thd_vpp
    rig, hertz = state.rig, tb.conditions.thd_hz or tb.conditions.gain_hz
    tones = hertz * np.arange(1, min(9, int(HIGHEST_SHARE / rig.period / hertz)) + 1)
    if len(tones) < 3:
        raise SimulationError(f"the clock is too slow to pass the harmonics of {hz(hertz)}")
    wait = settling_periods(tb)
    deck = rig.deck("distortion", state.start, signal=f"dc 0 sin(0 {vpp / 2:.6g} {hertz:.12g})")
    run = rig.run(deck, wait + math.ceil(1 / hertz / rig.period - 1e-6))
    levels = amplitudes(run, wait, list(tones))
    thd = float(db(math.hypot(*levels[1:])) - db(levels[0]))
    swing, method = (
        f" at {vpp * 1e3:g} mVpp, {hz(hertz)}",
        f"transient, harmonics 2 to {len(tones)}",
    )
    curve = Curve("Harmonics", "Frequency (Hz)", "Output (dBV)", tones, {"peak": db(levels)}, False)
    return Reading(metrics(method, swing, thd_db=thd), {"thd": curve})


@bench(
    gives=["artifact_gain_change_db", "artifact_margin_db"],
    needs=CLOCKED | Feature.TWO_INPUTS,
    cost=Cost.SLOW,
    swept=False,
)
def artifacts(tb: Testbench) -> Reading:
    """A small signal beside a large differential artifact and a larger common-mode one."""
    state, wait = tb.shared(steady), settling_periods(tb)
    rig, top = state.rig, min(BANDS["ap"][1], HIGHEST_SHARE / state.rig.period)
    tones = list(BEAT_HZ * np.arange(1, top // BEAT_HZ + 1))
    if SIGNAL[0] not in tones or len(rig.inputs) < 2:
        raise SimulationError("the artifact test needs two inputs and a clock above 2.1 kHz")
    drive = {
        net: f"dc {tb.level(net)} sin({tb.level(net)} {share * ARTIFACT[1]} {ARTIFACT[0]})"
        for net, share in zip(tb.dut.inputs, (0.5, -0.5), strict=True)
    }
    deck = rig.deck(
        "artifacts",
        state.start,
        signal=f"dc 0 sin(0 {SIGNAL[1]} {SIGNAL[0]})",
        common=f"dc 0 sin(0 {COMMON_ARTIFACT_V} {ARTIFACT[0]})",
        drive=drive,
    )
    run = rig.run(deck, wait + math.ceil(1 / BEAT_HZ / rig.period - 1e-6))
    levels = dict(zip(tones, db(amplitudes(run, wait, tones)), strict=True))
    spur = max(level for f, level in levels.items() if f not in (SIGNAL[0], ARTIFACT[0]))
    alone = db(state.response(np.array([SIGNAL[0]]))[0][0] * SIGNAL[1])
    method = (
        f"transient, {SIGNAL[1] * 1e3:g} mV at {hz(SIGNAL[0])} beside {ARTIFACT[1] * 1e3:g} mV "
        f"differential and {COMMON_ARTIFACT_V * 1e3:g} mV common mode at {hz(ARTIFACT[0])}, peak"
    )
    change, margin = levels[SIGNAL[0]] - alone, levels[SIGNAL[0]] - spur
    axes, lines = ("Frequency (Hz)", "Output (dBV)"), {"peak": list(levels.values())}
    return Reading(
        metrics(method, artifact_gain_change_db=change, artifact_margin_db=margin),
        {"artifacts": Curve("Signal beside artifacts", *axes, tones, lines, False)},
    )


@bench(
    gives=[
        "electrode_offset_rejection_db",
        "electrode_offset_ripple_vpp",
        "electrode_offset_gain_db",
        "electrode_offset_noise_lfp_vrms",
        "electrode_offset_noise_ap_vrms",
    ],
    needs=CLOCKED | Feature.TWO_INPUTS,
    swept=False,
)
def electrode_offset(tb: Testbench) -> Reading:
    """The steady state with a DC difference between the inputs, once the servo has settled."""
    rest, model = tb.shared(steady), tb.shared(steady).averaged
    rig, gain, volts = rest.rig, abs(tb.shared(response_of).gain), ELECTRODE_OFFSET_V
    moves = np.linalg.solve(np.eye(len(model.a)) - model.a, model.b)[:-1] * volts
    guess = {
        node: min(max(rest.start[node] + move, 0), tb.supply_v)
        for node, move in zip(rig.free, moves, strict=True)
    }
    state = shoot(rig, guess, name="electrode_offset", input_v=volts)
    left = abs(output_error(state) - output_error(rest)) / gain
    loaded = abs(state.response(np.array([tb.conditions.gain_hz]))[0][0])
    s, note = noise_of(state), f"with {volts * 1e3:g} mV of electrode offset"
    found = metrics(
        TRANSIENT,
        f" {note}",
        electrode_offset_rejection_db=float(db(volts) - db(left)),
        electrode_offset_ripple_vpp=np.ptp(state.run.plot[OUT]),
    )
    found |= metrics(PERIODIC, f" {note}", electrode_offset_gain_db=float(db(loaded)))
    for name, (low, high) in BANDS.items():
        key, vrms = (
            f"electrode_offset_noise_{name}_vrms",
            input_rms(s, s.honest, (low, high), loaded),
        )
        found[key] = metric(key, vrms, PERIODIC, f", {hz(low)} to {hz(high)}, {note}")
    return Reading(found, failures=[f"{note}: {fault}" for fault in faults(state)])

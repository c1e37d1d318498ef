"""A check on the periodic noise analysis: a transient run with the devices' noise injected.

The two share the sources' densities and nothing else. Here ngspice alone carries the noise through
the switches, the folding and the feedback.
"""

import math
from collections import defaultdict

import numpy as np

from verification.benches.bench import CLOCKED, Curve, Reading, bench, metrics
from verification.benches.clocked.artifacts import settling_periods
from verification.benches.clocked.noise import input_rms, spectrum_of
from verification.benches.clocked.response import HIGHEST_SHARE
from verification.benches.spectra import hz
from verification.periodic.noise import Source, sources
from verification.periodic.steady import Steady, steady
from verification.sim.testbench import OUT, Testbench

PERIODS = 160
#: Noise samples in a clock period. What lies above half that rate, such as kT/C, is not injected.
SAMPLES = 16
#: The noise is injected this many times too large, to stand clear of the simulator's own error.
MAGNIFIED = 10.0
#: The quietest devices are left out until they would add up to this share of the power.
LEFT_OUT = 0.01
AGREEMENT = 0.15


def transient_density(
    state: Steady, chosen: list[Source], wait: int, periods: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies that a run resolves, and the output's power density at each."""
    rig, times = state.rig, state.fine.plot.x
    count, step = periods * SAMPLES, rig.period / SAMPLES
    f = np.fft.rfftfreq(count, step)[1:]
    random = np.random.default_rng(seed)
    # Sources side by side add as one: the steady ones by spectrum, the switched ones by envelope.
    spectra: dict[tuple[str, ...], np.ndarray] = defaultdict(lambda: np.zeros(len(f)))
    currents: list[tuple[tuple[str, ...], np.ndarray, np.ndarray | None]] = []
    for source in chosen:
        for envelope, shape in ((source.white**0.5, f**0), (source.flicker, f**-source.slope)):
            level = np.average(envelope, weights=state.fine.system.weights)
            if np.average((envelope - level) ** 2, weights=state.fine.system.weights) > (
                0.01 * level**2
            ):
                currents.append((source.nodes, shape, envelope))
            elif level:
                spectra[tuple(sorted(source.nodes))] += level**2 * shape
    currents += [(nodes, density, None) for nodes, density in spectra.items()]
    deck = rig.deck("injected_noise", state.start)
    deck.saved = [OUT]
    for i, (nodes, density, envelope) in enumerate(currents):  # type: ignore[assignment]
        # Each line has its exact amplitude and a random phase, raised by what interpolation takes.
        lines = np.sqrt(2 * density * f[0]) / np.sinc(f * step) ** 2 * MAGNIFIED
        phases = np.exp(2j * np.pi * random.random(len(f)))
        wave = np.fft.irfft([0, *(lines * phases)], count) * count / 2
        wave = np.resize(wave, count + wait * SAMPLES + 2)
        wave[0] = 0
        formula = _table(f"time/{step:.12g}", np.arange(len(wave)), wave)
        if envelope is not None:
            phase = f"time-{rig.period:.12g}*floor(time/{rig.period:.12g})"
            formula += "*" + _table(phase, times, envelope)
        deck.circuit.raw_spice += f"btb_noise{i} {nodes[0]} {nodes[1]} i={formula}\n"
    run = rig.run(deck, wait + periods)
    means = run.averages(run.plot[OUT])[wait:] / MAGNIFIED
    resolved = np.fft.rfftfreq(periods, rig.period)[1:]
    peaks = 2 * abs(np.fft.rfft(means)[1:]) / periods / np.sinc(resolved * rig.period)
    return resolved, peaks**2 / 2 / resolved[0]


def _table(argument: str, x: np.ndarray, y: np.ndarray) -> str:
    return f"pwl({argument},{','.join(f'{a:.9g},{b:.4g}' for a, b in zip(x, y, strict=True))})"


@bench(gives=["noise_injected_vrms", "noise_injected_error_pct"], needs=CLOCKED)
def injected_noise(tb: Testbench) -> Reading:
    """The input noise from 200 Hz up by both methods. They must agree."""
    state, s = tb.shared(steady), tb.shared(spectrum_of)
    top = 0.7 * HIGHEST_SHARE / state.rig.period
    band = (min(200.0, top / 20), top)
    power = {n: input_rms(s, s.white[n] + s.flicker[n], band, 1) ** 2 for n in s.white}
    quietest = sorted(power, key=power.__getitem__)
    heard = np.cumsum([power[name] for name in quietest]) > LEFT_OUT * sum(power.values())
    loud = {name for name, kept in zip(quietest, heard, strict=True) if kept}
    chosen = [source for source in sources(state) if source.element in loud]
    f, density = transient_density(state, chosen, settling_periods(tb), PERIODS, tb.point.seed or 0)
    inside = (f >= band[0]) & (f <= band[1])
    gains, expected = (np.interp(np.log(f), np.log(s.f), np.log(y)) for y in (s.gain, s.honest))
    lines = {"transient": density, "periodic": np.exp(expected)}
    lines = {name: np.sqrt(y[inside]) / np.exp(gains[inside]) for name, y in lines.items()}
    found, wanted = (math.sqrt(np.sum(y**2) * f[0]) for y in lines.values())
    miss, span = found / wanted - 1, f"{hz(band[0])} to {hz(band[1])}"
    method = f"transient with injected noise, ±{50 / math.sqrt(inside.sum()):.0f}% at one sigma"
    axes = ("Frequency (Hz)", "Density (V/√Hz)")
    reading = Reading(
        metrics(method, f", {span}", noise_injected_vrms=found)
        | metrics(method, noise_injected_error_pct=100 * miss),
        {"injected_noise": Curve("Noise by both methods", *axes, f[inside], lines, log_y=True)},
    )
    if abs(miss) > AGREEMENT:
        reading.failures.append(f"injected noise differs from the periodic analysis by {miss:+.0%}")
    return reading

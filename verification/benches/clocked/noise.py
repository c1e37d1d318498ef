"""The noise of a clocked amplifier, and what its clock does to flicker noise."""

import math

import numpy as np

from topologies.figures import BAND_FIGURES, BANDS, NOISE_FIGURES
from verification.benches.amplifier.noise import Efficiency, both_ways, spot_noise
from verification.benches.bench import CLOCKED, Cost, Curve, Reading, Table, bench, metric, metrics
from verification.benches.clocked.response import response_of, sweep
from verification.benches.clocked.steady_state import supply
from verification.benches.spectra import hz, integral
from verification.periodic.noise import spectrum
from verification.periodic.steady import Steady, shoot, steady
from verification.sim.device_noise import Spectrum
from verification.sim.ngspice import SimulationError
from verification.sim.testbench import Testbench

#: Where noise above the sweep is taken, as shares of the clock: off its harmonics, up to the third.
_ABOVE = np.array([0.6, 0.75, 0.9, 0.97, 1.03, 1.1, 1.3, 1.6, 1.9, 2.3, 2.7, 3.3])


def noise_of(state: Steady) -> Spectrum:
    """The noise over the neural bands and the design's own."""
    low = min(BANDS["lfp"][0], *(state.rig.tb.conditions.noise_band_hz or (1.0,)))
    return spectrum(state, sweep(state, low, 7))


def spectrum_of(tb: Testbench) -> Spectrum:
    """The noise at rest. Ask for it as `tb.shared(spectrum_of)`."""
    return noise_of(tb.shared(steady))


def input_rms(s: Spectrum, density: np.ndarray, band: tuple[float, float], gain: float) -> float:
    """Output noise over a band, divided by the mid-band gain."""
    if band[1] > s.f[-1]:
        raise SimulationError(f"the clock is too slow for a noise band that ends at {hz(band[1])}")
    return math.sqrt(integral(s.f, density, *band)) / gain


@bench(gives=[*NOISE_FIGURES, *BAND_FIGURES, "noise_rise_pct"], needs=CLOCKED, cost=Cost.QUICK)
def noise(tb: Testbench) -> Reading:
    """Noise in each band, its efficiency, and which devices it comes from."""
    s, r = tb.shared(spectrum_of), tb.shared(response_of)
    gain, (amperes, watts) = abs(r.gain), supply(tb.shared(steady))
    band = tb.conditions.noise_band_hz or (BANDS["lfp"][0], BANDS["ap"][1])
    bands = {"": band} | {f"_{name}": edges for name, edges in BANDS.items()}
    count = Efficiency(amperes, watts, tb.kelvin, gain, r.high_hz)
    above = spectrum(tb.shared(steady), _ABOVE / tb.shared(steady).rig.period)
    reading, lines = Reading(), {}
    for suffix, density, name, method in both_ways(s, "periodic noise analysis"):
        lines[name] = density**0.5 / s.gain
        reading.metrics |= spot_noise(s.f, lines[name], tb.conditions.noise_hz, suffix, method)
        for within, edges in bands.items():
            span, key = f"{hz(edges[0])} to {hz(edges[1])}", f"noise{within}{suffix}_vrms"
            vrms = input_rms(s, density, edges, gain)
            reading.metrics[key] = metric(key, vrms, method, f", cut to {span}")
            if within:
                vrms, nef = count.in_band(s, density, edges)
                found = {f"noise{within}_band{suffix}_vrms": vrms, f"nef{within}{suffix}": nef}
                reading.metrics |= metrics(method, f", {span}", **found)
        inside, more = count.in_band(s, density, band), above.model if suffix else above.honest
        whole = count.whole(np.append(s.f, above.f), np.append(density, more), band[0])
        reading.metrics |= count.figures(band, inside, whole, suffix, method)
    axes = ("Frequency (Hz)", "Density (V/√Hz)")
    reading.curves["noise"] = Curve("Input noise", *axes, s.f, lines, log_y=True, section="noise")
    for name, key in (("", "noise_ranking"), ("_lfp", "noise_ranking_lfp")):
        reading.tables[key] = _ranking(tb, s, bands[name], gain)
    return reading


def _ranking(tb: Testbench, s: Spectrum, band: tuple[float, float], gain: float) -> Table:
    whole = input_rms(s, s.honest, band, gain) or 1
    nets = {element.name: " ".join(element.nodes) for element in tb.dut.netlist.elements}
    rows = []
    for name in s.white:
        white, slow = (input_rms(s, part[name], band, gain) for part in (s.white, s.flicker))
        rows.append((100 * (white**2 + slow**2) / whole**2, name, white, slow))
    kept = [[n, nets[n], share, *rest] for share, n, *rest in sorted(rows)[::-1] if share >= 0.1]
    columns = ["Device", "Nets", "Share of power (%)", "White (Vrms)", "Flicker (Vrms)"]
    return Table(
        f"Noise by device, {hz(band[0])} to {hz(band[1])}", columns, kept[:30], section="noise"
    )


@bench(gives=["flicker_vrms", "flicker_stopped_vrms"], needs=CLOCKED, swept=False, in_a_chip=False)
def stopped_clock(tb: Testbench) -> Reading:
    """Flicker noise with the clock running and with it held high."""
    running = tb.shared(steady)
    stopped = shoot(running.rig, running.start, name="stopped_clock", stopped=True)
    reading, band = Reading(), BANDS["lfp"]
    lines: dict = {}
    for key, state, s in (
        ("flicker_vrms", "running", tb.shared(spectrum_of)),
        ("flicker_stopped_vrms", "stopped", noise_of(stopped)),
    ):
        # With the clock stopped the gain is no longer flat, so each frequency has its own.
        flicker = sum(s.flicker.values(), np.zeros(len(s.f))) / s.gain**2
        span = f", {hz(band[0])} to {hz(band[1])}"
        vrms = input_rms(s, flicker, band, 1)
        reading.metrics[key] = metric(key, vrms, "periodic noise analysis", span)
        lines |= {state: s.honest**0.5 / s.gain, f"{state}, flicker alone": flicker**0.5}
    axes = ("Frequency (Hz)", "Density (V/√Hz)")
    reading.curves["stopped_clock"] = Curve("Noise and the clock", *axes, s.f, lines, log_y=True)
    return reading

"""The noise of a clocked amplifier, and what its clock does to flicker noise."""

import math

import numpy as np

from topologies.figures import BAND_FIGURES, BANDS, NOISE_FIGURES
from verification.benches.amplifier.noise import Efficiency
from verification.benches.bench import (
    CLOCKED,
    Cost,
    Curve,
    Metric,
    Reading,
    Table,
    bench,
)
from verification.benches.clocked.response import response_of, sweep
from verification.benches.clocked.steady_state import supply
from verification.benches.spectra import at, hz, integral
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
    reading, lines, spot = Reading(), {}, tb.conditions.noise_hz
    for key, density, note, method in (
        ("", s.honest, "", "periodic noise analysis, every device at or above its physical floor"),
        (
            "_model",
            s.model,
            ", models as given",
            "periodic noise analysis, foundry models as given",
        ),
    ):
        line = lines["as modelled" if key else "at the physical floor"] = density**0.5 / s.gain
        value = math.exp(at(s.f, np.log(np.maximum(line, 1e-300)), spot))
        found: dict[str, tuple[float | None, str, str]] = {}
        found[f"noise{key}_v_rthz"] = (value, "V/√Hz", f"Input noise at {hz(spot)}{note}")
        for name, (low, high) in bands.items():
            span, vrms = f"{hz(low)} to {hz(high)}{note}", input_rms(s, density, (low, high), gain)
            found[f"noise{name}{key}_vrms"] = (vrms, "Vrms", f"Input noise, cut to {span}")
            if name:
                vrms, nef = count.in_band(s, density, (low, high))
                label = f"Input-referred density, {span}"
                found[f"noise{name}_band{key}_vrms"] = (vrms, "Vrms", label)
                found[f"nef{name}{key}"] = (nef, "", f"Noise efficiency factor, {span}")
        inside, more = count.in_band(s, density, band), above.model if key else above.honest
        whole = count.whole(np.append(s.f, above.f), np.append(density, more), band[0])
        found |= count.figures(band, inside, whole, key, note)
        reading.metrics |= {name: Metric(*figure, method) for name, figure in found.items()}
    axes = ("Frequency (Hz)", "Density (V/√Hz)")
    reading.curves["noise"] = Curve("Input noise", *axes, s.f, lines, log_y=True)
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
    return Table(f"Noise by device, {hz(band[0])} to {hz(band[1])}", columns, kept[:30])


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
        label = f"Flicker noise, {hz(band[0])} to {hz(band[1])}, clock {state}"
        vrms = input_rms(s, flicker, band, 1)
        reading.metrics[key] = Metric(vrms, "Vrms", label, "periodic noise analysis")
        lines |= {f"{state}": s.honest**0.5 / s.gain, f"{state}, flicker alone": flicker**0.5}
    axes = ("Frequency (Hz)", "Density (V/√Hz)")
    reading.curves["stopped_clock"] = Curve("Noise and the clock", *axes, s.f, lines, log_y=True)
    return reading

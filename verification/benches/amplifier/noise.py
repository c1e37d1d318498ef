"""Noise, twice: as the foundry models give it, and with every device at its physical floor.

Beside each device stands a probe that injects a current of known density, so one noise analysis
gives both the model's share of the output and the share that the floor would have.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from topologies.figures import NOISE_FIGURES
from verification.benches.amplifier.response import response
from verification.benches.bench import STATIC, Cost, Curve, Metric, Reading, Table, bench, metric
from verification.benches.spectra import HIGHEST_HZ, at, hz, integral
from verification.sim import analyses
from verification.sim.deck import NEGLIGIBLE, conditioned, conductance, is_plain_fet, new_circuit
from verification.sim.device_noise import BOLTZMANN, CHARGE, Spectrum, channel_floor
from verification.sim.models import DeckDevice
from verification.sim.ngspice import Plot, SimulationError
from verification.sim.operating_point import _is_idle
from verification.sim.testbench import OUT, SIGNAL, Testbench

#: Where the integral starts for an amplifier whose band reaches lower, Hz.
LOWEST_BAND_HZ = 0.1
SOURCE = "electrode"
#: The whole spectrum is followed to at least this many times the upper corner.
_ROLL_OFF = 300
_OFF = "_off"
#: Noise in Vrms, and its noise efficiency factor.
NoiseAndNef = tuple[float, float]


def floors(tb: Testbench, device: DeckDevice) -> list[tuple[str, str, float]]:
    """The least current noise, in A²/Hz, between pairs of a device's nodes. Its own comes first."""
    kt = BOLTZMANN * tb.kelvin
    op = tb.op.devices.get(device.element, {})

    def junction(siemens: float, amperes: float) -> float:
        return max(4 * kt * siemens - 2 * CHARGE * amperes, 2 * CHARGE * abs(amperes))

    if device.kind == "m":
        d, _, s, b = device.nodes
        channel = float(channel_floor(device, op, tb.kelvin))
        leaks = [(n, b, junction(op[f"gb{k}"], op[f"ib{k}"])) for n, k in ((d, "d"), (s, "s"))]
        return [(d, s, channel), *leaks]
    if device.kind == "d" and "gd" in op:
        return [(device.nodes[0], device.nodes[1], junction(op["gd"], op["id"]))]
    if device.is_silent:
        siemens = device.params.get("m", 1) / (device.params.get("value") or device.params["r"])
        return [(device.nodes[0], device.nodes[1], 4 * kt * siemens)]
    return []


def spectrum(tb: Testbench, low: float, high: float) -> Spectrum:
    """Run the noise analysis over at least this band."""
    deck = tb.deck("noise")
    originals = {device.name: device for device in tb.devices}
    deck.devices = [_for_noise(tb, originals.get(d.name, d)) for d in deck.devices]
    silenced = [
        originals[d.name] for d in deck.devices if d.model != originals.get(d.name, d).model
    ]
    for name in sorted({device.model for device in silenced}):
        (card,) = re.findall(rf"^\.model {name} (.*(?:\n\+.*)*)", tb.models, re.M)
        silent = re.sub(r"\b(tnoimod|ntnoi)=\S+", "", card)
        deck.models += f"\n.model {name}{_OFF} {silent} tnoimod=0 ntnoi=0"
    apart = _white_alone(tb, silenced)
    probes: dict[tuple[str, str], str] = {}
    wanted = {device.name: floors(tb, device) for device in tb.devices}
    for a, b, _ in (floor for own in wanted.values() for floor in own):
        if a != b and (a, b) not in probes:
            probe = probes[a, b] = probes[b, a] = f"tb_probe{len(probes) // 2}"
            deck.circuit.R(probe, probe, 0, 1)
            deck.circuit.VCCS(probe, a, b, probe, 0, _PROBE_SIEMENS)
    start, stop = 10 ** math.floor(math.log10(low)), 10 ** math.floor(math.log10(high) + 1)
    (plot,) = tb.run(deck, analyses.noise(OUT, SIGNAL, start, stop, per_decade=12))
    unit = 4 * BOLTZMANN * tb.kelvin * _PROBE_SIEMENS**2
    transfer = {pair: _share(plot, f"r{probe}") / unit for pair, probe in probes.items()}
    nothing = np.zeros_like(plot.x)
    white: dict[str, np.ndarray] = defaultdict(lambda: nothing)
    flicker: dict[str, np.ndarray] = defaultdict(lambda: nothing)
    model = nothing
    bench_own = [name for name in map(str.lower, deck.circuit.element_names) if "probe" not in name]
    for name in [*originals, *bench_own]:
        element = originals[name].element if name in originals else SOURCE
        total, slow = _share(plot, name), _share(plot, name, "1overf")
        if name in apart:
            drain, _, source, _ = originals[name].nodes
            total = total + apart[name] * transfer.get((drain, source), nothing)
        least = [density * transfer.get((a, b), nothing) for a, b, density in wanted.get(name, ())]
        white[element] = white[element] + np.maximum(total - slow, sum(least[:1])) + sum(least[1:])
        flicker[element] = flicker[element] + slow
        model = model + total
    output = plot["onoise_spectrum"]
    if np.any(model + sum(_share(plot, f"r{p}") for p in set(probes.values())) < 0.98 * output**2):
        raise SimulationError("the noise of the devices does not add up to ngspice's total")
    gain = output / np.maximum(plot["inoise_spectrum"], 1e-300)
    r, middle = tb.shared(response), math.sqrt(low * high)
    if np.all(output > 0):
        checked = (plot.x[0], middle)
        errors = [at(plot.x, np.log(gain), f) - at(r.f, np.log(abs(r.gains)), f) for f in checked]
        if max(map(abs, errors)) > 0.05:
            raise SimulationError("the noise analysis settled on another operating point")
    else:  # a noiseless circuit
        gain = np.interp(np.log(plot.x), np.log(r.f), abs(r.gains))
    return Spectrum(plot.x, gain, model, dict(white), dict(flicker))


#: Small, so that the probes add nothing to the total that ngspice prints.
_PROBE_SIEMENS = 1e-12


def _white_alone(tb: Testbench, fets: list[DeckDevice]) -> dict[str, float]:
    """The white noise of each MOSFET's drain current as modelled, A²/Hz, with its pins held."""
    if not fets:
        return {}
    deck = tb.deck("noise_of_off_devices", nodesets={})
    deck.circuit, deck.devices = new_circuit("Each device alone at its operating point"), []
    deck.circuit.V("drains", "drains", 0, "dc 0 ac 1")
    deck.circuit.CCVS("out", OUT, 0, "vdrains", 1)
    deck.options["abstol"] = 1e-12
    for i, fet in enumerate(fets):
        pins = tuple(f"t{i}_{pin}" for pin in "dgsb")
        deck.devices.append(replace(conditioned(fet), nodes=pins))
        for pin, node, base in zip(pins, fet.nodes, ("drains", "0", "0", "0"), strict=True):
            # The model's noise jumps where drain and source swap, so rounding must not swap them.
            volts = {"dc": round(tb.op.nodes[node] - tb.op.nodes[fet.nodes[2]], 12)}
            deck.devices.append(DeckDevice(f"v{pin}", (pin, base), "", params=volts))
    (plot,) = tb.run(deck, analyses.noise(OUT, "vdrains", 1, 10, per_decade=1))
    parts = ("id", "rs", "rd")
    return {fet.name: sum(float(_share(plot, fet.name, part)[0]) for part in parts) for fet in fets}


def _share(plot: Plot, device: str, part: str = "") -> np.ndarray:
    for mark in "._":
        name = mark.join(filter(None, ("onoise", device, part)))
        if name in plot.vectors:
            # Some models give a switch that is fully on less than no noise. Its floor then holds.
            return np.nan_to_num(plot[name] ** 2)
    return np.zeros_like(plot.x)


def _for_noise(tb: Testbench, device: DeckDevice) -> DeckDevice:
    """A MOSFET with the least series conductance that leaves its noise as it is.

    BSIM4 makes part of the channel's noise across the source resistance, so a noise run can't
    leave that out as the others do. Beside it a net that all but floats does not converge, so an
    idle switch, or a device that is all but off, gets a silent channel. Its noise is found apart.
    """
    if not is_plain_fet(device) or not device.sheet_ohms:
        return device
    rest = tb.op.devices[device.element]
    siemens = conductance(rest)
    if siemens < 1e-9 or _is_idle(tb.dut, rest):
        return replace(conditioned(device, resistive=False), model=device.model + _OFF)
    ohms = min(NEGLIGIBLE / max(siemens, 1e-30), 100) * device.params.get("m", 1)
    least = ohms / device.sheet_ohms
    squares = {key: max(device.params.get(key, 0), least) for key in ("nrd", "nrs")}
    return replace(device, params={**device.params, **squares, "rbodymod": int(siemens > 1e-5)})


def band(tb: Testbench) -> tuple[float, float]:
    """The band that noise is integrated over."""
    if tb.conditions.noise_band_hz:
        return tb.conditions.noise_band_hz
    r = tb.shared(response)
    if r.high_hz is None:
        raise SimulationError("the gain has no upper corner, so noise_band_hz must be given")
    return min(max(r.low_hz or 0, LOWEST_BAND_HZ), r.high_hz / 10), r.high_hz


def band_spectrum(tb: Testbench) -> Spectrum:
    """The spectrum over the band, the spot frequency and the roll-off. Ask with `tb.shared`."""
    return spectrum(tb, min(band(tb)[0], tb.conditions.noise_hz, 1), _highest_hz(tb))


def _highest_hz(tb: Testbench) -> float:
    beyond = min(_ROLL_OFF * (_corner(tb) or 0), HIGHEST_HZ / 2)
    return max(band(tb)[1], tb.conditions.noise_hz, beyond)


def _corner(tb: Testbench) -> float | None:
    """The upper corner, beyond which the output's noise dies away. A bare OTA's does not count."""
    return None if tb.conditions.open_loop else tb.shared(response).high_hz


def input_rms(tb: Testbench, density: np.ndarray) -> float:
    """Output noise over the band, divided by the mid-band gain; for a bare OTA, by its gain."""
    s = tb.shared(band_spectrum)
    gain = s.gain if tb.conditions.open_loop else abs(tb.shared(response).gain)
    return math.sqrt(integral(s.f, density / gain**2, *band(tb)))


def whole_noise(tb: Testbench, worn: Testbench) -> float:
    """All the noise of a variant of `tb` from the start of its band up, over the variant's gain."""
    s = spectrum(worn, low := band(tb)[0], _highest_hz(tb))
    return _rms_above(s.f, s.honest, low) / abs(worn.shared(response).gain)


def _rms_above(f: np.ndarray, density: np.ndarray, low: float) -> float:
    """Beyond the last frequency the noise is taken to fall as one pole makes it."""
    return math.sqrt(integral(f, density, low, f[-1]) + density[-1] * f[-1])


def efficiency(vrms: float, amperes: float, bandwidth_hz: float, kelvin: float) -> float:
    """The noise efficiency factor: noise against that of one bipolar device on the same current."""
    kt = BOLTZMANN * kelvin
    return vrms * math.sqrt(2 * amperes / (math.pi * kt / CHARGE * 4 * kt * bandwidth_hz))


@dataclass(frozen=True)
class Efficiency:
    """What noise is set against, and the two ways in which papers count it."""

    amperes: float
    watts: float
    kelvin: float
    #: The gain at mid-band, and the upper corner if there is one.
    gain: float
    corner_hz: float | None

    def in_band(self, s: Spectrum, density: np.ndarray, band: tuple[float, float]) -> NoiseAndNef:
        """The input-referred density over a band, as Vrms and as a noise efficiency factor."""
        vrms = math.sqrt(integral(s.f, density / s.gain**2, *band))
        return vrms, efficiency(vrms, self.amperes, band[1] - band[0], self.kelvin)

    def whole(self, f: np.ndarray, density: np.ndarray, low: float) -> NoiseAndNef:
        """All output noise from `low` up, over the mid-band gain, likewise.

        This is the count that the factor's π/2 assumes, by which an ideal bipolar scores 1.
        """
        vrms = _rms_above(f, density, low) / self.gain
        width = (self.corner_hz or 0) - low
        return vrms, efficiency(vrms, self.amperes, width, self.kelvin) if width > 0 else math.nan

    def figures(
        self,
        band: tuple[float, float],
        inside: NoiseAndNef,
        whole: NoiseAndNef,
        suffix: str,
        method: str,
    ) -> dict[str, Metric]:
        """Both counts, by their keys with `suffix` put in."""
        span = f", {hz(band[0])} to {hz(band[1])}"
        above = f", whole spectrum above {hz(band[0])}" if whole is not inside else span
        pef = whole[1] ** 2 * self.watts / self.amperes if self.amperes else None
        found = (
            (f"noise_band{suffix}_vrms", inside[0], span),
            (f"noise_total{suffix}_vrms", whole[0], above),
            (f"nef_band{suffix}", inside[1], span),
            (f"nef{suffix}", whole[1], above),
            (f"pef{suffix}", pef, above),
        )
        return {key: metric(key, value, method, qualifier) for key, value, qualifier in found}


def both_ways(s: Spectrum, analysis: str) -> list[tuple[str, np.ndarray, str, str]]:
    """At the floor and as modelled: the suffix of the keys, the density, a name and the method."""
    floor = f"{analysis}, every device at or above its physical floor"
    return [
        ("", s.honest, "at the physical floor", floor),
        ("_model", s.model, "as modelled", f"{analysis}, foundry models as given"),
    ]


def spot_noise(
    f: np.ndarray, line: np.ndarray, hertz: float, suffix: str, method: str
) -> dict[str, Metric]:
    """The figure for an input-referred density at one frequency."""
    key, value = f"noise{suffix}_v_rthz", math.exp(at(f, np.log(np.maximum(line, 1e-300)), hertz))
    return {key: metric(key, value, method, f" at {hz(hertz)}")}


@bench(gives=[*NOISE_FIGURES, "noise_rise_pct"], needs=STATIC, cost=Cost.QUICK)
def noise(tb: Testbench) -> Reading:
    """The spectrum, its integrals, NEF and PEF, and which devices they come from."""
    s, (low, high) = tb.shared(band_spectrum), band(tb)
    span = f"{hz(low)} to {hz(high)}"
    gain = abs(tb.shared(response).gain)
    count = Efficiency(tb.op.current_a, tb.op.power_w, tb.kelvin, gain, _corner(tb))
    reading, lines = Reading(), {}
    for suffix, density, name, method in both_ways(s, "noise analysis"):
        lines[name] = density**0.5 / s.gain
        inside = count.in_band(s, density, (low, high))
        whole = count.whole(s.f, density, low) if count.corner_hz else inside
        key = f"noise{suffix}_vrms"
        reading.metrics[key] = metric(key, input_rms(tb, density), method, f", cut to {span}")
        reading.metrics |= spot_noise(s.f, lines[name], tb.conditions.noise_hz, suffix, method)
        reading.metrics |= count.figures((low, high), inside, whole, suffix, method)
    axes = ("Frequency (Hz)", "Density (V/√Hz)")
    shown = s.f <= 10 * max(high, tb.conditions.noise_hz)
    lines = {name: line[shown] for name, line in lines.items()}
    reading.curves["noise"] = Curve(
        "Input noise", *axes, s.f[shown], lines, log_y=True, section="noise"
    )
    reading.tables["noise_ranking"] = _ranking(tb, s, span)
    return reading


def _ranking(tb: Testbench, s: Spectrum, span: str) -> Table:
    whole = input_rms(tb, s.honest) or 1
    terminals = {element.name: " ".join(element.nodes) for element in tb.dut.netlist.elements}
    parts = {name: (input_rms(tb, s.white[name]), name) for name in s.white if s.white[name].any()}
    rows: list[list[Any]] = []
    for white, name in parts.values():
        flicker = input_rms(tb, s.flicker[name]) if s.flicker[name].any() else 0
        share = 100 * (white**2 + flicker**2) / whole**2
        rows.append([name, terminals.get(name, ""), share, white, flicker])
    rows = [row for row in sorted(rows, key=lambda row: -row[2]) if row[2] >= 0.1]
    columns = ["Device", "Nets", "Share of power (%)", "White (Vrms)", "Flicker (Vrms)"]
    return Table(f"Noise by device, {span}", columns, rows[:30], section="noise")

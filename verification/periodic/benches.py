"""Benches on the steady state of a clocked circuit, and on its small-signal response."""

import math
from dataclasses import dataclass

import numpy as np

from topologies.circuit import Role
from topologies.conditions import Electrode
from topologies.figures import BAND_FIGURES, BANDS, NOISE_FIGURES
from verification.benches.bench import (
    CLOCKED,
    Cost,
    Curve,
    Metric,
    Reading,
    Table,
    bench,
)
from verification.benches.extraction_error import error_figures
from verification.benches.noise import Efficiency, Spectrum
from verification.benches.ratings import stress_reading
from verification.benches.spectra import at, crossings, db, hz, integral
from verification.benches.stability import behind_sources, peaking
from verification.benches.terminals import channel_amperes, terminal_amperes
from verification.periodic.noise import spectrum
from verification.periodic.stamps import ports
from verification.periodic.steady import Steady, shoot, steady
from verification.sim.ngspice import SimulationError
from verification.sim.stress import over_ratings, stresses
from verification.sim.testbench import OUT, Testbench

TRANSIENT = "transient, one period of the steady state"
PERIODIC = "periodic small-signal analysis"
AVERAGED = "averaged model"
LOWEST_HZ = 1e-4
#: Sweeps end at this share of the clock, short of where its lower sideband meets the signal.
HIGHEST_SHARE = 0.48
#: Where the noise above that is taken, as shares of the clock: off its harmonics, up to the third.
_ABOVE = np.array([0.6, 0.75, 0.9, 0.97, 1.03, 1.1, 1.3, 1.6, 1.9, 2.3, 2.7, 3.3])
HALF_POWER_DB = 10 * math.log10(2)
#: A perfectly balanced circuit leaves only rounding, so no ratio is given as more than this.
CEILING_DB = 200.0
#: A mode that grows more slowly than this, in 1/s, is rounding on a floating node.
GROWTH = 1e-3


@dataclass(frozen=True)
class PeriodicResponse:
    """The gain and input admittance over frequency, and at their own test frequencies."""

    f: np.ndarray
    gains: np.ndarray
    admittances: np.ndarray
    gain: complex
    admittance: complex
    high_hz: float | None


def sweep(state: Steady, low: float, per_decade: int) -> np.ndarray:
    """Frequencies from `low` to just below half the clock."""
    high = HIGHEST_SHARE / state.rig.period
    return np.geomspace(low, high, max(math.ceil(per_decade * math.log10(high / low)), 2))


def response_of(tb: Testbench) -> PeriodicResponse:
    """Sweep the input. Ask for it as `tb.shared(response_of)`."""
    state, middle = tb.shared(steady), tb.conditions.gain_hz
    if max(middle, tb.conditions.zin_hz) > HIGHEST_SHARE / state.rig.period:
        raise SimulationError("gain_hz and zin_hz must lie below half the clock's frequency")
    f = np.union1d(sweep(state, LOWEST_HZ, 5), sweep(state, 0.05 / state.rig.period, 16))
    gains, admittances = state.response(np.array([middle, tb.conditions.zin_hz, *f]))
    corners = crossings(f, db(gains[2:]), float(db(gains[0])) - HALF_POWER_DB)
    high = min((corner for corner in corners if corner > middle), default=None)
    return PeriodicResponse(f, gains[2:], admittances[2:], gains[0], admittances[1], high)


def lower_corner(state: Steady) -> float:
    """The half-power corner below the mid-band, by the averaged model; zero if there is none."""
    middle = state.rig.tb.conditions.gain_hz
    slow = np.geomspace(min(LOWEST_HZ, middle / 10), middle, 60)
    levels = db(state.averaged.response(slow)[:, 0])
    return max(crossings(slow, levels, float(levels[-1]) - HALF_POWER_DB), default=0)


def supply(state: Steady) -> tuple[float, float]:
    """The mean current and power, with the bias reference and the clock driver."""
    rig, tb = state.rig, state.rig.tb
    pins = tb.dut.named(Role.SUPPLY, Role.REFERENCE)
    drawn = {pin: max(rig.amperes(state.run, tb.dut.node(pin))[0], 0) for pin in pins}
    pushed = sum(max(pin.value or 0, 0) for pin in tb.dut.pins if pin.role == Role.BIAS)
    watts = sum(amperes * tb.level(pin) for pin, amperes in drawn.items())
    return sum(drawn.values()) + pushed, watts + pushed * tb.supply_v


def output_error(state: Steady) -> float:
    """How far the output's mean rests from its level, or two outputs from each other."""
    tb = state.rig.tb
    level = tb.level(tb.dut.outputs[0]) if len(tb.dut.outputs) == 1 else 0
    return float(state.run.averages(state.run.plot[OUT])[0]) - level


def faults(state: Steady) -> list[str]:
    """Why the circuit would not stay in this steady state, or could not work in it."""
    tb, found = state.rig.tb, []
    poles = state.averaged.poles
    if np.any(poles.real > GROWTH):
        worst = poles[np.argmax(poles.real)]
        found.append(f"unstable: a mode grows e-fold in {1 / worst.real:.3g} s")
    for net in filter(tb.dut.expected.__contains__, tb.dut.outputs):
        volts = state.run.averages(state.run.plot[tb.dut.node(net)])[0]
        if abs(volts - tb.level(net)) > tb.conditions.output_tolerance * tb.supply_v:
            found.append(
                f"the output {net} rests at {volts:.3g} V instead of {tb.level(net):.3g} V"
            )
    return found + over_ratings(stresses(tb.dut, state.run.plot.vectors), "in the steady state")


@bench(
    gives=[
        "supply_a",
        "power_w",
        "supply_drop_v",
        "offset_v",
        "output_offset_v",
        "ripple_v",
        "ripple_vpp",
        "input_current_a",
        "rating_pct",
    ],
    needs=CLOCKED,
    cost=Cost.QUICK,
    safety=True,
    stands_for=["power", "offset", "ratings", "stability"],
)
def steady_state(tb: Testbench) -> Reading:
    """Power, ripple, residual offset and input current with no signal; and whether it is stable."""
    state = tb.shared(steady)
    rig, run = state.rig, state.run
    (amperes, watts), error, out = supply(state), output_error(state), run.plot[OUT]
    gain = abs(tb.shared(response_of).gain) or math.nan
    clock = 2 * abs(run.averages(out * np.exp(2j * np.pi * run.plot.x / rig.period))[0])
    leak = max((rig.amperes(run, node)[0] for node in rig.inputs), key=abs)
    figures = {
        "supply_a": (amperes, "A", "Supply current"),
        "power_w": (watts, "W", "Power"),
        "offset_v": (error / gain, "V", "Residual offset"),
        "output_offset_v": (error, "V", "Offset at the output"),
        "ripple_v": (clock, "V", "Output ripple at the clock's frequency, amplitude"),
        "ripple_vpp": (np.ptp(out), "Vpp", "Output ripple with its spikes"),
        "input_current_a": (leak, "A", "Mean current into an input"),
    }
    rated = stress_reading(stresses(tb.dut, run.plot.vectors), TRANSIENT)
    return Reading(
        {key: Metric(*figure, TRANSIENT) for key, figure in figures.items()} | rated.metrics,
        {"ripple": Curve("Ripple", "Time (s)", "Output (V)", run.plot.x, {"output": out}, False)},
        rated.tables,
        failures=faults(state),
        amperes=_mean_amperes(state) if tb.dut.scatter else {},
    )


def _mean_amperes(state: Steady) -> dict[str, list[float]]:
    """By element, the mean current into each terminal over a period."""
    rig, run, currents = state.rig, state.linear.run, {}
    for device in rig.devices:
        if device.kind == "m":
            amperes = float(run.averages(channel_amperes(run.plot, device))[0])
            currents[device.name] = [amperes, 0.0, -amperes]
        elif device.kind == "r":
            volts = [run.averages(run.plot[node])[0] for node in ports(device)]
            currents[device.name] = (state.linear.fixed[device.name].real @ volts).tolist()
    return terminal_amperes(rig.tb.dut, rig.tb.devices, currents)


@bench(
    gives=[
        "gain_periodic_db",
        "f_low_hz",
        "f_high_hz",
        "zin_ohm",
        "zin_error_ohm",
        "gin_s",
        "cmrr_db",
        "psrr_db",
        "peaking_db",
    ],
    needs=CLOCKED,
    cost=Cost.QUICK,
    safety=True,
    stands_for=["gain", "impedance", "rejection", "stability"],
)
def response(tb: Testbench) -> Reading:
    """The band, the input impedance, the rejection ratios, and stability behind each electrode."""
    state, r, middle = tb.shared(steady), tb.shared(response_of), tb.conditions.gain_hz
    low = lower_corner(state)
    where, y, axis = hz(tb.conditions.zin_hz), r.admittance, "Frequency (Hz)"
    ohms = 1 / np.maximum(abs(r.admittances), 1e-30)
    reading = Reading(
        {
            "gain_periodic_db": Metric(float(db(r.gain)), "dB", f"Gain at {hz(middle)}", PERIODIC),
            "f_low_hz": Metric(low, "Hz", "Lower corner", AVERAGED),
            "f_high_hz": Metric(r.high_hz, "Hz", "Upper corner", PERIODIC),
            "zin_ohm": Metric(
                1 / abs(y) if y else None, "Ω", f"Input impedance at {where}", PERIODIC
            ),
            "gin_s": Metric(y.real, "S", f"Input conductance at {where}", PERIODIC),
        },
        {
            "gain": Curve("Gain", axis, "Gain (dB)", r.f, {"gain": db(r.gains)}),
            "zin": Curve("Input impedance", axis, "|Z| (Ω)", r.f, {"|Z|": ohms}, log_y=True),
        },
    )
    if sources := tb.conditions.source_ohms:
        lines = behind_sources(r.gains, len(state.rig.inputs) * r.admittances, sources)
        reading.metrics["peaking_db"] = peaking(lines, r.gain, sources, PERIODIC)
    if tb.dut.scatter:
        slopes = state.linear.system.admittance_slopes(tb.conditions.zin_hz, state.signal)
        index = state.linear.index
        rows = {
            node: index.get(state.rig.joined.get(node, node), 0) for node in tb.dut.nodes.values()
        }
        errors = error_figures(
            tb.dut, y, tb.conditions.zin_hz, lambda a, b: slopes(rows[a], rows[b])
        )
        reading.metrics["zin_error_ohm"] = errors["zin_error_ohm"]
    drives = [("psrr", {tb.dut.node(pin): 1.0}) for pin in tb.dut.named(Role.SUPPLY)]
    drives += [("cmrr", dict.fromkeys(state.rig.inputs, 1.0))] * (len(state.rig.inputs) == 2)
    ratios: dict[str, float] = {}
    for key, drive in drives:
        volts, _ = state.linear.system.response(np.array([middle]), state.on_held(drive))
        ratio = float(db(r.gain) - db(state.output @ volts)[0])
        ratios[key] = min(ratio, ratios.get(key, CEILING_DB))
    for key, ratio in ratios.items():
        reading.metrics[f"{key}_db"] = Metric(
            ratio, "dB", f"{key.upper()} at {hz(middle)}", PERIODIC
        )
    reading.failures = [
        f"over-boosted: it oscillates behind the {electrode.name} electrode"
        for electrode in tb.conditions.electrodes
        if oscillates(r.f, len(state.rig.inputs) * r.admittances, electrode)
    ]
    return reading


def oscillates(f: np.ndarray, admittance: np.ndarray, electrode: Electrode) -> bool:
    """Nyquist's test on 1 + Z Y, for an electrode in series with an input's admittance."""
    fine = np.geomspace(1e-12, f[-1], 4000)
    y = np.interp(fine, f, admittance.real) + 1j * fine * np.interp(fine, f, admittance.imag / f)
    turned = np.unwrap(np.angle(1 + electrode.ohms(2j * np.pi * fine) * y))
    # A conductance that is negative down to DC starts on the negative axis, with nothing to turn.
    return bool(abs(turned[-1]) > math.pi or abs(turned[0]) > math.pi / 2)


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

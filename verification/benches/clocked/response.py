"""The small-signal response of a clocked amplifier, about its steady state."""

import math
from dataclasses import dataclass

import numpy as np

from topologies.circuit import Role
from topologies.electrodes import Electrode
from verification.benches.amplifier.stability import behind_sources, peaking
from verification.benches.bench import CLOCKED, Cost, Curve, Reading, bench, metrics
from verification.benches.extraction_error import error_figures
from verification.benches.spectra import crossings, db, hz
from verification.periodic.steady import Steady, steady
from verification.sim.ngspice import SimulationError
from verification.sim.testbench import Testbench

PERIODIC = "periodic small-signal analysis"
AVERAGED = "averaged model"
LOWEST_HZ = 1e-4
#: Sweeps end at this share of the clock, short of where its lower sideband meets the signal.
HIGHEST_SHARE = 0.48
HALF_POWER_DB = 10 * math.log10(2)
#: A perfectly balanced circuit leaves only rounding, so no ratio is given as more than this.
CEILING_DB = 200.0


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
        metrics(PERIODIC, f" at {hz(middle)}", gain_periodic_db=float(db(r.gain)))
        | metrics(AVERAGED, f_low_hz=low)
        | metrics(PERIODIC, f_high_hz=r.high_hz)
        | metrics(PERIODIC, f" at {where}", zin_ohm=1 / abs(y) if y else None, gin_s=y.real),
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
    drives = [("psrr_db", {tb.dut.node(pin): 1.0}) for pin in tb.dut.named(Role.SUPPLY)]
    if len(state.rig.inputs) == 2:
        drives.append(("cmrr_db", dict.fromkeys(state.rig.inputs, 1.0)))
    ratios: dict[str, float] = {}
    for key, drive in drives:
        volts, _ = state.linear.system.response(np.array([middle]), state.on_held(drive))
        ratio = float(db(r.gain) - db(state.output @ volts)[0])
        ratios[key] = min(ratio, ratios.get(key, CEILING_DB))
    reading.metrics |= metrics(PERIODIC, f" at {hz(middle)}", **ratios)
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

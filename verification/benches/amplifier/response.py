"""Power, gain, band and input impedance: one operating point and one sweep."""

import math
from dataclasses import dataclass

import numpy as np

from verification.benches.bench import STATIC, Cost, Curve, Reading, Table, bench, metrics
from verification.benches.extraction_error import error_figures
from verification.benches.spectra import HIGHEST_HZ, LOWEST_HZ, at, crossings, db, hz
from verification.benches.terminals import at_rest
from verification.sim import analyses
from verification.sim.linear import linearise
from verification.sim.ngspice import Plot
from verification.sim.testbench import OUT, Testbench

HALF_POWER_DB = 10 * math.log10(2)


@dataclass(frozen=True)
class Response:
    """The complex gain and input admittance over frequency, and at their own test frequencies."""

    f: np.ndarray
    gains: np.ndarray
    admittances: np.ndarray
    gain: complex
    admittance: complex
    #: The nearest half-power corners on each side of the mid-band, if the sweep has them.
    low_hz: float | None
    high_hz: float | None


def response(tb: Testbench) -> Response:
    """Drive the input and sweep. Ask for it as `tb.shared(response)`."""
    tb.require_amplifier()
    sources = [f"i(v{tb.dut.node(net)})" for net in tb.dut.inputs]
    deck = tb.deck("response")
    deck.saved = [OUT, *sources, *tb.free_nodes]
    middle = tb.conditions.gain_hz
    whole = analyses.ac(LOWEST_HZ, HIGHEST_HZ, per_decade=20)
    sweep, mid, probe = tb.run(
        deck, whole, analyses.spot(middle), analyses.spot(tb.conditions.zin_hz)
    )

    def admittance(plot: Plot) -> np.ndarray:
        currents = [-plot[source] for source in sources]
        return currents[0] if len(currents) == 1 else (currents[0] - currents[1]) / 2

    gain = complex(mid[OUT][0])
    corners = crossings(sweep.x, db(sweep[OUT]), float(db(gain)) - HALF_POWER_DB)
    return Response(
        sweep.x,
        sweep[OUT],
        admittance(sweep),
        gain,
        complex(admittance(probe)[0]),
        max((corner for corner in corners if corner < middle), default=None),
        min((corner for corner in corners if corner > middle), default=None),
    )


@bench(gives=["power_w", "supply_a", "supply_drop_v"], cost=Cost.QUICK)
def power(tb: Testbench) -> Reading:
    """Everything drawn from the supplies and references at rest, the bias reference included."""
    op, method = tb.op, "operating point, bias reference included"
    keys = ("id", "gm", "gds", "vds", "vdsat")
    rows = [
        [name, *(values[key] for key in keys)]
        for name, values in op.devices.items()
        if "gm" in values and abs(values["id"]) > 1e-12
    ]
    columns = ["MOSFET", "Id (A)", "gm (S)", "gds (S)", "Vds (V)", "Vdsat (V)"]
    return Reading(
        metrics(method, power_w=op.power_w, supply_a=op.current_a),
        tables={"operating_point": Table("Operating point", columns, rows)},
        amperes=at_rest(tb) if tb.dut.scatter else {},
    )


@bench(
    gives=["gain_db", "f_low_hz", "f_high_hz", "unity_gain_hz", "phase_margin_deg"],
    needs=STATIC,
    cost=Cost.QUICK,
)
def gain(tb: Testbench) -> Reading:
    """The mid-band gain and its half-power corners; for a bare OTA its crossover too."""
    r, method = tb.shared(response), "AC analysis"
    where, level = hz(tb.conditions.gain_hz), db(r.gains)
    reading = Reading(
        metrics(method, f" at {where}", gain_db=float(db(r.gain)))
        # Flat down to the end of the sweep is DC coupling.
        | metrics(method, f_low_hz=r.low_hz or 0, f_high_hz=r.high_hz),
        {"gain": Curve("Gain", "Frequency (Hz)", "Gain (dB)", r.f, {"gain": level})},
    )
    if tb.conditions.open_loop:
        unity = crossings(r.f, level, 0)
        phase = np.degrees(np.unwrap(np.angle(r.gains)))
        margin = min((at(r.f, phase, f) % 360 - 180 for f in unity), default=None)
        first = unity[0] if unity else None
        reading.metrics |= metrics(method, unity_gain_hz=first, phase_margin_deg=margin)
    return reading


@bench(
    gives=["zin_ohm", "cin_f", "gin_s", "zin_error_ohm", "cin_error_f"],
    needs=STATIC,
    cost=Cost.QUICK,
)
def impedance(tb: Testbench) -> Reading:
    """|Z|, and the signed capacitance and conductance that it would hide."""
    r, hertz = tb.shared(response), tb.conditions.zin_hz
    where = hz(hertz)
    method = "AC analysis, differential" if len(tb.dut.inputs) == 2 else "AC analysis"
    farads = r.admittance.imag / (2 * math.pi * hertz)
    ohms = 1 / abs(r.admittance) if r.admittance else None
    shown = (r.f >= 0.01) & (r.f <= max(1e6, hertz))
    f, y, axis = r.f[shown], r.admittances[shown], "Frequency (Hz)"
    magnitude, capacitance = 1 / np.maximum(abs(y), 1e-30), y.imag / (2 * np.pi * f)
    near = (f >= hertz / 100) & (f <= hertz * 10)
    reading = Reading(
        metrics(method, f" at {where}", zin_ohm=ohms, cin_f=farads, gin_s=r.admittance.real),
        {
            "zin": Curve("Input impedance", axis, "|Z| (Ω)", f, {"|Z|": magnitude}, log_y=True),
            "cin": Curve("Input capacitance", axis, "C (F)", f[near], {"C": capacitance[near]}),
        },
    )
    if tb.dut.scatter:
        slopes = tb.shared(linearise).admittance_slopes(hertz)
        reading.metrics |= error_figures(tb.dut, r.admittance, hertz, slopes)
    if farads < tb.conditions.min_cin_f - 1e-21:
        reading.failures.append(
            f"over-neutralised: the input capacitance at {where} is {farads * 1e15:.3g} fF"
        )
    return reading

"""The amplifier behind each electrode, at the operating point that it then has."""

import numpy as np

from topologies.figures import figure
from verification.benches.amplifier.noise import band, spectrum
from verification.benches.amplifier.response import response
from verification.benches.amplifier.stability import growing
from verification.benches.amplifier.transients import step
from verification.benches.bench import STATIC, Cost, Curve, Reading, Table, bench, metric
from verification.benches.spectra import db, integral
from verification.sim.linear import linearise
from verification.sim.operating_point import FalseOperatingPoint
from verification.sim.testbench import Testbench

#: Each figure, and its method.
_METHODS = {
    figure("electrode_{}_attenuation_db"): "AC analysis",
    figure("electrode_{}_noise_vrms"): "noise analysis at the physical floor, contact included",
    figure("electrode_{}_dc_v"): "operating point",
    figure("electrode_{}_settling_s"): "transient",
}


@bench(gives=_METHODS, needs=STATIC, cost=Cost.SLOW, swept=False)
def electrodes(tb: Testbench) -> Reading:
    """Attenuation, noise, the input's DC level, poles and a step, with a contact on each input."""
    reading, ideal = Reading(), tb.shared(response)
    if tb.conditions.open_loop or not tb.conditions.electrodes:
        return reading
    rows, lines, span = [], {}, band(tb)
    shown = (ideal.f >= 1e-3) & (ideal.f <= 100 * (ideal.high_hz or np.inf))
    for electrode in tb.conditions.electrodes:
        name = electrode.name
        worn = tb.variant(f"electrode_{name}", electrode=electrode)
        try:
            level = worn.op.voltages[tb.dut.inputs[0]]
        except FalseOperatingPoint as error:
            if tb.lumped:  # it may only be the wires' resistance that ngspice can't solve
                raise
            reading.failures.append(f"with the {name} electrode there is {error}")
            continue
        r, s = worn.shared(response), spectrum(worn, *span)
        unstable, message = growing(worn.shared(linearise), electrode)
        stepped = Reading(failures=[message]) if unstable else step(worn)
        faults = [f if unstable else f"with the {name} electrode {f}" for f in stepped.failures]
        reading.failures += faults
        values = (
            float(db(ideal.gain) - db(r.gain)),
            integral(s.f, s.honest, *span) ** 0.5 / abs(r.gain),
            level,
            None if unstable else stepped.metrics["settling_s"].value,
        )
        for (family, method), value in zip(_METHODS.items(), values, strict=True):
            key = family.member(name).name
            reading.metrics[key] = metric(key, value, method)
        rows.append([name, *values, "no" if faults else "yes"])
        lines[name] = db(r.gains)[shown]
    columns = ["Electrode", *(f"{family.label} ({family.unit})" for family in _METHODS), "Stable"]
    reading.tables["electrodes"] = Table("Electrodes", columns, rows, section="electrodes")
    axes = ("Frequency (Hz)", "Gain (dB)")
    reading.curves["electrodes"] = Curve(
        "Gain by electrode", *axes, ideal.f[shown], lines, section="electrodes"
    )
    return reading

"""The amplifier behind each electrode, at the operating point that it then has."""

import numpy as np

from verification.benches.amplifier.noise import band, spectrum
from verification.benches.amplifier.response import response
from verification.benches.amplifier.stability import growing
from verification.benches.amplifier.transients import step
from verification.benches.bench import (
    STATIC,
    Cost,
    Curve,
    Metric,
    Reading,
    Table,
    bench,
)
from verification.benches.spectra import db, integral
from verification.sim.linear import linearise
from verification.sim.operating_point import FalseOperatingPoint
from verification.sim.testbench import Testbench

_FIGURES = (
    ("attenuation_db", "dB", "Attenuation", "AC analysis"),
    ("noise_vrms", "Vrms", "Noise", "noise analysis at the physical floor, contact included"),
    ("dc_v", "V", "Input level", "operating point"),
    ("settling_s", "s", "Settling to 1%", "transient"),
)


@bench(
    gives=[
        "electrode_{}_attenuation_db",
        "electrode_{}_noise_vrms",
        "electrode_{}_dc_v",
        "electrode_{}_settling_s",
    ],
    needs=STATIC,
    cost=Cost.SLOW,
    swept=False,
)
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
        for (key, unit, label, method), value in zip(_FIGURES, values, strict=True):
            metric = Metric(value, unit, f"{label}, {name} electrode", method)
            reading.metrics[f"electrode_{name}_{key}"] = metric
        rows.append([name, *values, "no" if faults else "yes"])
        lines[name] = db(r.gains)[shown]
    columns = ["Electrode", *(f"{label} ({unit})" for _, unit, label, _ in _FIGURES), "Stable"]
    reading.tables["electrodes"] = Table("Electrodes", columns, rows)
    axes = ("Frequency (Hz)", "Gain (dB)")
    reading.curves["electrodes"] = Curve("Gain by electrode", *axes, ideal.f[shown], lines)
    return reading

"""What a voltmeter, an ammeter and a scope should read on a new chip."""

import numpy as np

from topologies.circuit import Role
from verification.benches.bench import Metric, Reading, bench
from verification.benches.clocked.meters import meters
from verification.benches.clocked.response import PERIODIC
from verification.benches.spectra import db, hz
from verification.chip.benches import gain_at
from verification.chip.lab import outside
from verification.periodic.steady import steady
from verification.sim.testbench import Testbench


@bench
def first_readings(tb: Testbench) -> Reading:
    """The supply current, the level of each pin that the chip drives, and the gain."""
    hertz, read = tb.conditions.thd_hz or tb.conditions.gain_hz, meters(tb)
    metrics = {"supply_a": Metric(read.amperes, "A", "Supply current", read.method)}
    for pin in (it.name for it in tb.dut.pins if it not in tb.held and it.role != Role.GROUND):
        label = f"Level of `{pin.removeprefix(outside(''))}`"
        metrics[f"{pin}_v"] = Metric(read.volts[pin], "V", label, read.method)
    if tb.dut.inputs and tb.dut.outputs:
        if tb.dut.named(Role.CLOCK):
            gain, method = tb.shared(steady).response(np.array([hertz]))[0][0], PERIODIC
        else:
            gain, method = gain_at(tb, hertz), "AC analysis"
        metrics["gain_db"] = Metric(float(db(gain)), "dB", f"Gain at {hz(hertz)}", method)
    return Reading(metrics)

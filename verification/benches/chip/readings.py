"""What a voltmeter, an ammeter and a scope should read on a new chip."""

import numpy as np

from topologies.circuit import Role
from topologies.figures import Figure
from verification.benches.bench import Metric, Reading, bench, metrics
from verification.benches.chip.crosstalk import gain_at
from verification.benches.chip.lab import outside
from verification.benches.clocked.meters import meters
from verification.benches.clocked.response import PERIODIC
from verification.benches.spectra import db, hz
from verification.periodic.steady import steady
from verification.sim.testbench import Testbench

#: One for each pin. It takes no limit, so it is declared here alone.
_LEVEL = Figure("{}_v", "V", "Level of `{}`")


@bench(gives=["supply_a", _LEVEL, "gain_db"])
def first_readings(tb: Testbench) -> Reading:
    """The supply current, the level of each pin that the chip drives, and the gain."""
    hertz, read = tb.conditions.thd_hz or tb.conditions.gain_hz, meters(tb)
    found = metrics(read.method, supply_a=read.amperes)
    for pin in (pin.name for pin in tb.dut.pins if pin not in tb.held and pin.role != Role.GROUND):
        label = _LEVEL.member(pin.removeprefix(outside(""))).label
        found[_LEVEL.member(pin).name] = Metric(read.volts[pin], _LEVEL.unit, label, read.method)
    if tb.dut.inputs and tb.dut.outputs:
        if tb.dut.named(Role.CLOCK):
            gain, method = tb.shared(steady).response(np.array([hertz]))[0][0], PERIODIC
        else:
            gain, method = gain_at(tb, hertz), "AC analysis"
        found |= metrics(method, f" at {hz(hertz)}", gain_db=float(db(gain)))
    return Reading(found)

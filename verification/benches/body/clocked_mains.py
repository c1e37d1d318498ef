"""The mains' hum on a clocked amplifier."""

import numpy as np

from verification.benches.bench import CLOCKED, Reading, bench
from verification.benches.body.mains import FIGURES, MAINS_HZ, mains_reading
from verification.benches.clocked.response import PERIODIC
from verification.benches.clocked.surroundings import each_input_alone
from verification.periodic.steady import steady
from verification.sim.testbench import Testbench


@bench(gives=FIGURES, needs=CLOCKED, swept=False)
def mains(tb: Testbench) -> Reading:
    """The CMRR at 50 and 60 Hz, with each electrode against the reference electrode.

    The boost cancels a conductance and not the pads, so it is left at its default.
    """
    if not tb.conditions.electrodes:
        return Reading()
    gains, matrices = each_input_alone(tb.shared(steady), MAINS_HZ)
    pads = 2j * np.pi * np.multiply.outer(MAINS_HZ, tb.conditions.pad_f * np.eye(gains.shape[1]))
    return mains_reading(tb.conditions, gains, matrices + pads, PERIODIC)

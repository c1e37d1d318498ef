"""The mains' hum on a body, which unlike electrodes turn into a signal."""

import math

import numpy as np

from topologies.conditions import Conditions
from topologies.electrodes import Electrode
from verification.benches.amplifier.surroundings import by_electrode, cmrr_behind, each_input_alone
from verification.benches.bench import STATIC, Reading, bench, metrics
from verification.benches.channel.trimming import as_a_lab_trims, with_strays
from verification.sim.testbench import Testbench

MAINS_HZ = (50.0, 60.0)
FIGURES = ("mains_cmrr_db", "electrode_{}_mains_cmrr_db", "hum_vrms")


def _cmrr_db(gains: np.ndarray, y: np.ndarray, s: complex, contacts: list[Electrode]) -> float:
    """One input makes a pair with a second channel on the reference, which is taken from it."""
    if len(gains) == 1:
        gains, y = gains * [1, -1], y * np.eye(2)
    return cmrr_behind(np.array([contact.ohms(s) for contact in contacts]), gains, y)


def mains_reading(c: Conditions, gains: np.ndarray, matrices: np.ndarray, method: str) -> Reading:
    """`gains` and the admittance `matrices` are those of the inputs, at each of `MAINS_HZ`."""
    ratios = {
        electrode.name: min(
            _cmrr_db(own, y, 2j * math.pi * hertz, [electrode, c.reference_electrode])
            for own, y, hertz in zip(gains, matrices, MAINS_HZ, strict=True)
        )
        for electrode in c.electrodes
    }
    worst, method = min(ratios, key=ratios.__getitem__), f"{method}, {c.pad_f * 1e12:g} pF of pad"
    reading = by_electrode(ratios, "mains_cmrr_db", method, worst=worst)
    hum = c.hum_v * 10 ** (-ratios[worst] / 20)
    reading.metrics |= metrics(method, f" from {c.hum_v:g} Vrms on the body", hum_vrms=hum)
    return reading


@bench(gives=FIGURES, needs=STATIC, swept=False)
def mains(tb: Testbench) -> Reading:
    """The CMRR at 50 and 60 Hz, with each electrode against the reference electrode."""
    tb.require_amplifier()
    if tb.conditions.open_loop or not tb.conditions.electrodes:
        return Reading()
    padded = with_strays(tb.dut, tb.conditions.pad_f)
    worn = tb.variant("mains", dut=as_a_lab_trims(tb, padded))
    method = "AC analysis, each input alone, after any trim"
    return mains_reading(tb.conditions, *each_input_alone(worn, "mains", MAINS_HZ), method)

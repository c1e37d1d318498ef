"""What an input's lead picks up from a wire that switches beside it."""

import math

import numpy as np

from pdk_cells.common.errors import InputError
from topologies.chip.leads import SWITCHING
from topologies.electrodes import ELECTRODES
from verification.benches.amplifier.noise import band
from verification.benches.amplifier.response import response
from verification.benches.bench import STATIC, Reading, bench, metrics
from verification.benches.spectra import hz
from verification.sim import analyses
from verification.sim.testbench import OUT, Testbench

_ELECTRODE = ELECTRODES["microelectrode"]
_MOST_HARMONICS = 999


@bench(gives=["pickup_vrms"], needs=STATIC)
def pickup(tb: Testbench) -> Reading:
    """The harmonics in the noise band of a square wave from rail to rail, referred to the input."""
    tb.require_amplifier()
    if SWITCHING not in tb.dut.netlist.pins:
        raise InputError("the bench pickup needs the leads that a variant has in run --ladder")
    hertz = tb.conditions.zin_hz
    last = min(max(int(band(tb)[1] / hertz), 3), _MOST_HARMONICS)
    behind = tb.variant("pickup", electrode=_ELECTRODE)
    deck = behind.deck("switching", signal="dc 0 ac 0", drive={SWITCHING: "dc 0 ac 1"})
    (plot,) = behind.run(deck, analyses.harmonic_ac(hertz, last))
    odd = np.arange(1, last + 1, 2)
    harmonics = math.sqrt(2) * tb.supply_v / (math.pi * odd)
    vrms = np.linalg.norm(harmonics * plot[OUT][::2]) / abs(tb.shared(response).gain)
    method = f"AC analysis behind the microelectrode, harmonics up to {hz(last * hertz)}"
    return Reading(metrics(method, f" at {hz(hertz)}", pickup_vrms=float(vrms)))

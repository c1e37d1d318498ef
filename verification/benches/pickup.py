"""What an input's lead picks up from a wire that switches beside it."""

import math

import numpy as np

from topologies.chip.leads import SWITCHING
from topologies.conditions import ELECTRODES
from verification.benches.bench import Metric, Reading, bench
from verification.benches.noise import band
from verification.benches.response import response
from verification.benches.spectra import hz
from verification.sim.testbench import OUT, Testbench

_ELECTRODE = ELECTRODES["microelectrode"]
_MOST_HARMONICS = 999


@bench
def pickup(tb: Testbench) -> Reading:
    """The harmonics in the noise band of a square wave from rail to rail, referred to the input."""
    tb.require_amplifier()
    hertz = tb.conditions.zin_hz
    last = min(max(int(band(tb)[1] / hertz), 3), _MOST_HARMONICS)
    behind = tb.variant("pickup", electrode=_ELECTRODE)
    deck = behind.deck("switching", signal="dc 0 ac 0", drive={SWITCHING: "dc 0 ac 1"})
    (plot,) = behind.run(deck, f"ac lin {last} {hertz:.12g} {last * hertz:.12g}")
    odd = np.arange(1, last + 1, 2)
    harmonics = math.sqrt(2) * tb.supply_v / (math.pi * odd)
    vrms = np.linalg.norm(harmonics * plot[OUT][::2]) / abs(tb.shared(response).gain)
    label = f"Pickup from a wire that switches at {hz(hertz)}"
    method = f"AC analysis behind the microelectrode, harmonics up to {hz(last * hertz)}"
    return Reading({"pickup_vrms": Metric(float(vrms), "Vrms", label, method)})

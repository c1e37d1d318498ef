"""The time steps of a clocked deck."""

import numpy as np

from tests.verification.periodic.clocked import switched_capacitor
from verification.periodic.steady import steady


def test_every_edge_has_the_same_run_up_whatever_came_before():
    rest = switched_capacitor(0.2e-12).shared(steady)
    period, edge = rest.rig.period, 20e-9
    # A corner in the signal shifts all the steps that follow it.
    for shift in np.linspace(0.01, 0.05, 5):
        deck = rest.rig.deck("steps", rest.start, signal=f"dc 0 pwl(0 0 {shift * period} 1e-3)")
        t = rest.rig.run(deck, 2).plot.x
        for begins in (np.arange(4) / 2 + 0.25) * period - edge / 2:
            before = t[t < begins - 1e-12]
            assert np.min(abs(before - (begins + edge / 2 - period / 24))) < 1e-11
            assert begins - before[-1] > 2 * edge

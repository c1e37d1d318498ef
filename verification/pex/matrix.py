"""One capacitance for each pair of nets, from the samples of both."""

from collections.abc import Sequence

import numpy as np

from verification.pex.field import Flux
from verification.pex.space import Floats


def combined(fluxes: Sequence[Flux]) -> tuple[Floats, Floats]:
    """The capacitances and their standard errors, with the grounded plane as the last net.

    A pair is known from both sides, and the finer sampling weighs more. Noise can make a very weak
    coupling negative; that, and as much of the weakest positive ones, goes to zero.
    """
    count = len(fluxes) + 1
    farads, variance, trust = np.zeros((3, count, count))
    for i, flux in enumerate(fluxes):
        if len(flux.farads):
            farads[i], variance[i], trust[i] = flux.totals, flux.errors**2, flux.grain**-2
    share = trust / np.maximum(trust + trust.T, 1e-30)
    farads, variance = (a + a.T for a in (farads * share, variance * share**2))
    errors = np.sqrt(variance)
    noise = farads < 0.5 * errors
    noise[:, -1] = noise[-1] = False
    farads[-1] = farads[:, -1] = farads[-1] + np.where(noise, farads, 0).sum(axis=1)
    return np.where(noise, 0, farads).clip(0), errors


def without(farads: Floats, floating: Sequence[int]) -> Floats:
    """The capacitances with some conductors left to float: each passes on what it gets, in series."""
    if not floating:
        return farads
    maxwell = np.diag(farads.sum(axis=1) + 1e-30) - farads
    through = maxwell[:, floating] @ np.linalg.solve(
        maxwell[np.ix_(floating, floating)], maxwell[floating]
    )
    seen = (farads + through).clip(0)
    seen[floating] = seen[:, floating] = 0
    np.fill_diagonal(seen, 0)
    return seen

"""The guard audit: where a guarded net's capacitance ends, and where its shield leaks."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from verification.pex.field import Flux
from verification.pex.solids import GATE, JUNCTION, Solids
from verification.pex.space import Floats
from verification.status import Status

FLOATING = "floating metal"
#: A shield has failed when more than these shares end on unconnected metal, or leak in all.
MOST_FLOATING, MOST_LEAKED = 0.02, 0.5
#: Leaks are located to squares of this side, µm.
_SPOT = 3.0


@dataclass(frozen=True)
class Leak:
    """Wiring capacitance to a net that is not the guard, and where most of it is, µm."""

    net: str
    farads: float
    #: Whether the net is across a capacitor from the guarded one, and so is meant to couple.
    intended: bool
    at_um: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class GuardAudit:
    """One guarded net. Shares are of its wiring capacitance."""

    net: str
    guard: str
    status: Status
    message: str
    wiring_f: float
    #: From the net's own gates and junctions to the contacts beside them, which no shield can reach.
    terminal_f: float
    guard_share: float
    #: What ends neither on the guard nor on a net that is meant to couple.
    leak_share: float
    leaks: tuple[Leak, ...]


def audit(
    net: str,
    guard: str,
    flux: Flux,
    solids: Solids,
    intended: Collection[str],
    floating: Collection[str],
) -> GuardAudit:
    """Audit a net from its samples."""
    wiring = ~np.isin(solids.kind[flux.source], (GATE, JUNCTION))
    names = np.array([FLOATING if name in floating else name for name in solids.nets])
    others, reached = np.unique(names, return_inverse=True)
    reached = reached[flux.net]
    sums = np.bincount(reached[wiring], flux.farads[wiring], len(others))
    to = dict(zip(others.tolist(), sums.tolist(), strict=True))
    leaks = [
        Leak(name, to[name], name in intended, _spots(flux, wiring & (reached == i)))
        for i, name in enumerate(to)
        if name != guard and to[name] > 0
    ]
    leaks.sort(key=lambda leak: -leak.farads)
    total = max(float(sums.sum()), 1e-30)
    leaked = (
        max(sum(f for name, f in to.items() if name != guard and name not in intended), 0) / total
    )
    status, message = (
        Status.PASS,
        f"{leaked:.1%} of the wiring capacitance of {net} leaks past {guard}",
    )
    if to.get(FLOATING, 0) > MOST_FLOATING * total:
        status = Status.FAIL
        message = f"the shield of {net} is detached from {guard}: {to[FLOATING] / total:.0%} ends on {FLOATING}"
    elif leaked > MOST_LEAKED:
        status, message = Status.FAIL, f"{net} is not shielded: {message}"
    terminal = float(flux.farads[~wiring].sum())
    return GuardAudit(
        net, guard, status, message, total, terminal, to[guard] / total, leaked, tuple(leaks)
    )


def _spots(flux: Flux, chosen: Floats) -> tuple[tuple[float, float], ...]:
    """The middles of the few squares that hold most of some samples."""
    at, farads = flux.at[chosen], flux.farads[chosen]
    _, square = np.unique(np.floor(at / _SPOT) @ np.array([1e6, 1]), return_inverse=True)
    sums = np.bincount(square, farads)
    best = [i for i in np.argsort(-sums)[:4] if sums[i] >= 0.3 * sums.max()]
    return tuple(tuple(np.round(at[square == i].mean(axis=0), 2).tolist()) for i in best)

"""The guard audit: where a guarded net's capacitance ends, and where its shield leaks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from verification.pex.matrix import between, by_name, without
from verification.pex.scene import KINDS, Scene
from verification.status import Status

#: A shield has failed when more than these shares end on unconnected metal, or leak in all.
MOST_FLOATING, MOST_LEAKED = 0.01, 0.5
#: Leaks are located to squares of this side, µm.
_SPOT, _MOST_SPOTS = 3.0, 4


@dataclass(frozen=True)
class Spot:
    """A place on a guarded net, µm, the farads that leave it there, and between which layers."""

    x: float
    y: float
    farads: float
    layer: str
    to_layer: str


@dataclass(frozen=True)
class Leak:
    """Wiring capacitance to a net that is not the guard, and where most of it is."""

    net: str
    farads: float
    error_f: float
    #: Whether the net is meant to couple to the guarded one.
    intended: bool
    at_um: tuple[tuple[float, float], ...]
    spots: tuple[Spot, ...]


@dataclass(frozen=True)
class GuardAudit:
    """One guarded net. Shares are of its wiring capacitance."""

    net: str
    guard: str
    status: Status
    message: str
    wiring_f: float
    #: Between the terminals of the net's own transistors, where no shield can reach.
    terminal_f: float
    guard_share: float
    #: What ends neither on the guard nor on a net that is meant to couple.
    leak_share: float
    #: The same, with the terminals counted as wiring.
    leak_share_with_terminals: float
    leaks: tuple[Leak, ...]


def audit(
    scene: Scene,
    hits: np.ndarray,
    net: str,
    guard: Sequence[str],
    intended: Collection[str],
    floating: Collection[int],
) -> GuardAudit:
    """Audit one net.

    `guard` is the guard net, followed by the substrate if that is on it. `floating` are the
    conductors that reach no device and no pin.
    """
    names, number, by = scene.names, scene.names.index(net), guard[0]
    meant, wires = {*guard, *intended}, hits[~hits["terminal"]]
    hidden = set(floating) - {number, *map(names.index, meant)}
    farads = by_name(without(between(scene, wires), hidden), names, number)
    variances = by_name(between(scene, wires, "variance"), names, number)
    terminals = by_name(between(scene, hits[hits["terminal"]]), names, number)
    own = wires[scene.net[wires["start"]] == number]
    reached = scene.net[own["end"]]
    leaks = []
    for other in (other for other in farads if other not in guard):
        spots = _spots(scene, own[reached == names.index(other)])
        error, places = variances.get(other, 0) ** 0.5, tuple((it.x, it.y) for it in spots)
        leaks.append(Leak(other, farads[other], error, other in meant, places, spots))

    wiring, terminal = sum(farads.values()), sum(terminals.values())
    leaked, stray = (sum(f for n, f in to.items() if n not in meant) for to in (farads, terminals))
    share = leaked / (wiring or 1)
    status, message = Status.FAIL, f"{share:.1%} of the wiring capacitance of {net} leaks past {by}"
    loose = own[np.isin(reached, list(hidden))]
    if names.index(by) in floating:
        message = f"the shield of {net} is detached: {by} reaches no device and no pin"
    elif (adrift := loose["farads"].sum()) > MOST_FLOATING * own["farads"].sum():
        at = _spots(scene, loose)[0]
        message = (
            f"the shield of {net} is detached from {by}: {adrift * 1e15:.3g} fF ends on floating"
            f" metal, such as {at.to_layer} near ({at.x:g}, {at.y:g}) µm"
        )
    elif share > MOST_LEAKED or not wiring:
        message = f"{net} is not shielded: {message}" if wiring else f"{net} has no wiring"
    else:
        status = Status.PASS
    shares = sum(farads.get(name, 0) for name in guard) / (wiring or 1), share
    in_all = (leaked + stray) / (wiring + terminal or 1)
    return GuardAudit(net, by, status, message, wiring, terminal, *shares, in_all, tuple(leaks))


def _spots(scene: Scene, hits: np.ndarray) -> tuple[Spot, ...]:
    """The few squares from which most of some hits start."""
    square = np.floor(hits["start_xy"] / _SPOT).astype(np.int64) @ (1 << 32, 1)
    square = np.unique(square, return_inverse=True)[1]
    spots = []
    for best in np.argsort(-np.bincount(square, hits["farads"]), kind="stable")[:_MOST_SPOTS]:
        here = hits[square == best]
        farads = here["farads"]
        x, y = np.average(here["start_xy"], axis=0, weights=farads).tolist()
        a, b = (KINDS[np.bincount(scene.kind[here[k]], farads).argmax()] for k in ("start", "end"))
        spots.append(Spot(round(x + scene.axis, 2), round(y, 2), float(farads.sum()), a, b))
    return tuple(spots)

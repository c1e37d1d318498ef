"""The guard audit: where a guarded net's capacitance ends, and where its shield leaks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from verification.pex.matrix import between, by_name, without
from verification.pex.scene import KIND, KINDS, Scene
from verification.status import Status

#: A shield has failed when more than these shares end on unconnected metal, or leak in all.
MOST_FLOATING, MOST_LEAKED = 0.01, 0.1
#: A shield must open to let its net reach a device or a pad. Further from those than this, µm, it
#: is open in each square from which more than this share leaks.
_REACH, _OPEN_SHARE = 4.0, 0.02
#: Together the openings may leak that share of the wiring there, but no more than the second of
#: these, F. The first is allowed however short the wire, whose end at a pin is always open.
_ALLOWED_F = (0.05e-15, 1e-15)
_DEVICE_KINDS = [KIND[k] for k in ("gate", "poly", "diff", "tap", "resistor", "capm", "cap2m")]
#: Leaks are located to squares of this side, µm.
_SPOT, _MOST_SPOTS, _MOST_LISTED = 3.0, 4, 20
#: Makes one number of a square's two, and picks a box's outline from its corners in space.
_PACK, _OUTLINE = (1 << 32, 1), [0, 1, 3, 4]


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
    #: The places away from its devices at which the shield does not enclose it.
    openings: tuple[Spot, ...] = ()


def audit(
    scene: Scene,
    hits: np.ndarray,
    net: str,
    guard: Sequence[str],
    intended: Collection[str],
    floating: Collection[int],
    pads: Sequence[Sequence[float]] = (),
) -> GuardAudit:
    """Audit one net.

    `guard` is the guard net, followed by the substrate if that is on it. The net is meant to couple
    to those `intended` anywhere, and to the other plate of a capacitor at that capacitor alone.
    `floating` are the conductors that reach no device and no pin. `pads` are the outlines of bond
    pads, µm.
    """
    names, number, by = scene.names, scene.names.index(net), guard[0]
    meant, wires = {*guard, *intended}, hits[~hits["terminal"]]
    hidden = set(floating) - {number, *map(names.index, meant)}
    farads = by_name(without(between(scene, wires), hidden), names, number)
    variances = by_name(between(scene, wires, "variance"), names, number)
    terminals = by_name(between(scene, hits[hits["terminal"]]), names, number)
    own = _seen_from(scene, wires, number)
    reached = scene.net[own["end"]]
    excused = np.isin(reached, list(map(names.index, meant))) | _at_capacitors(scene, own, number)
    leaks = []
    for other in (other for other in farads if other not in guard):
        to_it, error = reached == names.index(other), variances.get(other, 0) ** 0.5
        wanted = farads[other] if other in meant else float(own["farads"][to_it & excused].sum())
        for share, is_meant in ((wanted, True), (farads[other] - wanted, False)):
            if share > 1e-6 * farads[other]:
                spots = _spots(scene, own[to_it & (excused == is_meant)])
                places, part = tuple((it.x, it.y) for it in spots), (share / farads[other]) ** 0.5
                leaks.append(Leak(other, share, error * part, is_meant, places, spots))
    leaks.sort(key=lambda leak: -leak.farads)

    wiring, terminal = sum(farads.values()), sum(terminals.values())
    leaked = sum(leak.farads for leak in leaks if not leak.intended)
    stray = sum(f for n, f in terminals.items() if n not in meant)
    share, (openings, allowed) = (
        leaked / (wiring or 1),
        _openings(scene, own, excused, number, pads),
    )
    status, message = Status.FAIL, f"{share:.1%} of the wiring capacitance of {net} leaks past {by}"
    # A large capacitor's own fringe must not water the leak down.
    shielded = 1 - sum(leak.farads for leak in leaks if leak.intended) / (wiring or 1)
    loose = own[np.isin(reached, list(hidden))]
    if names.index(by) in floating:
        message = f"the shield of {net} is detached: {by} reaches no device and no pin"
    elif (adrift := loose["farads"].sum()) > MOST_FLOATING * own["farads"].sum():
        at = _spots(scene, loose)[0]
        message = (
            f"the shield of {net} is detached from {by}: {adrift * 1e15:.3g} fF ends on floating"
            f" metal, such as {at.to_layer} near ({at.x:g}, {at.y:g}) µm"
        )
    elif share > MOST_LEAKED * shielded or not wiring:
        message = f"{net} is not shielded: {message}" if wiring else f"{net} has no wiring"
    elif (escaping := sum(spot.farads for spot in openings)) > allowed:
        at = openings[0]
        message = (
            f"the shield of {net} does not enclose it: {escaping * 1e15:.3g} fF escapes, most "
            f"from {at.layer} to {at.to_layer} near ({at.x:g}, {at.y:g}) µm; {message}"
        )
    else:
        status = Status.PASS
    shares = sum(farads.get(name, 0) for name in guard) / (wiring or 1), share
    in_all = (leaked + stray) / (wiring + terminal or 1)
    found = (tuple(leaks), openings[:_MOST_LISTED])
    return GuardAudit(net, by, status, message, wiring, terminal, *shares, in_all, *found)


def _seen_from(scene: Scene, hits: np.ndarray, net: int) -> np.ndarray:
    """The hits that touch a net, each turned so that it starts there."""
    back = hits[scene.net[hits["end"]] == net]
    for start, end in (("start", "end"), ("start_xy", "end_xy")):
        back[start], back[end] = back[end].copy(), back[start].copy()
    return np.concatenate([hits[scene.net[hits["start"]] == net], back])


def _near(hits: np.ndarray, outlines: np.ndarray) -> np.ndarray:
    """Which hits start within reach of any of some rectangles, seen from above."""
    squares = np.floor(hits["start_xy"]).astype(np.int64)
    _, first, back = np.unique(squares @ _PACK, return_index=True, return_inverse=True)
    centres, near = squares[first] + 0.5, np.zeros(len(first), bool)
    for box in outlines:
        near |= ((centres >= box[:2] - _REACH) & (centres <= box[2:] + _REACH)).all(1)
    return near[back]


def _at_capacitors(scene: Scene, own: np.ndarray, net: int) -> np.ndarray:
    """Which of a net's hits end on the other plate's net, at a capacitor between the two."""
    plates = np.flatnonzero((scene.partner >= 0) & ((scene.net == net) | (scene.partner == net)))
    others = scene.net[plates] + scene.partner[plates] - net
    found = np.zeros(len(own), bool)
    for other in np.unique(others):
        to_it = scene.net[own["end"]] == other
        found[to_it] = _near(own[to_it], scene.boxes[plates[others == other]][:, _OUTLINE])
    return found


def _openings(
    scene: Scene, own: np.ndarray, excused: np.ndarray, net: int, pads: Sequence[Sequence[float]]
) -> tuple[tuple[Spot, ...], float]:
    """Where a net's field escapes away from its devices and pads, and how many farads of it may."""
    devices = np.isin(scene.kind, _DEVICE_KINDS) & ((scene.net == net) | (scene.partner == net))
    bonded = np.reshape(pads, (-1, 4)) - (scene.axis, 0, scene.axis, 0)
    away = ~_near(own, np.vstack([scene.boxes[devices][:, _OUTLINE], bonded]))
    square = _squares(own)
    whole, lost = (np.bincount(square, own["farads"] * w) for w in (1, away & ~excused))
    bare = (lost > _OPEN_SHARE * whole)[square]
    allowed = float(np.clip(_OPEN_SHARE * own["farads"][away].sum(), *_ALLOWED_F))
    return _spots(scene, own[bare & away & ~excused], None), allowed


def _squares(hits: np.ndarray) -> np.ndarray:
    """For each hit, a number for the square that it starts in."""
    return np.unique(
        np.floor(hits["start_xy"] / _SPOT).astype(np.int64) @ _PACK, return_inverse=True
    )[1]


def _spots(scene: Scene, hits: np.ndarray, most: int | None = _MOST_SPOTS) -> tuple[Spot, ...]:
    """The few squares from which most of some hits start."""
    square, spots = _squares(hits), []
    for best in np.argsort(-np.bincount(square, hits["farads"]), kind="stable")[:most]:
        here = hits[square == best]
        farads = here["farads"]
        x, y = np.average(here["start_xy"], axis=0, weights=farads).tolist()
        a, b = (KINDS[np.bincount(scene.kind[here[k]], farads).argmax()] for k in ("start", "end"))
        spots.append(Spot(round(x + scene.axis, 2), round(y, 2), float(farads.sum()), a, b))
    return tuple(spots)

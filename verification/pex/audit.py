"""The guard audit: where a guarded net's capacitance ends, and where its shield leaks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from verification.common.status import Status
from verification.pex.matrix import between, by_name, without
from verification.pex.scene import KIND, KINDS, Scene

#: A shield has failed when more than these shares end on unconnected metal, or leak in all.
MOST_FLOATING, MOST_LEAKED = 0.01, 0.1
#: A shield must open to let its net reach a device or a pad. Further from those than this, µm, it
#: is open in each square from which more than this share leaks.
_REACH, _OPEN_SHARE = 4.0, 0.02
#: Together the openings may leak that share of the wires' there, but no more than the second of
#: these, F. The first is allowed however short the wire, whose end at a pin is always open.
_ALLOWED_F = (0.05e-15, 1e-15)
_DEVICE_KINDS = [KIND[k] for k in ("gate", "poly", "diff", "tap", "resistor", "capm", "cap2m")]
#: Leaks are located to squares of this side, µm.
SPOT_UM, _MOST_SPOTS, _MOST_LISTED = 3.0, 4, 20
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
    """Wire capacitance to a net that is not the guard, and where most of it is."""

    net: str
    farads: float
    error_f: float
    #: Whether the net is meant to couple to the guarded one.
    intended: bool
    at_um: tuple[tuple[float, float], ...]
    spots: tuple[Spot, ...]


@dataclass(frozen=True)
class GuardAudit:
    """One guarded net. Shares are of its wire capacitance."""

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
    #: The same, with the terminals counted as wires.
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
                places, part = (
                    tuple((spot.x, spot.y) for spot in spots),
                    (share / farads[other]) ** 0.5,
                )
                leaks.append(Leak(other, share, error * part, is_meant, places, spots))
    leaks.sort(key=lambda leak: -leak.farads)

    wire_f, terminal = sum(farads.values()), sum(terminals.values())
    leaked = sum(leak.farads for leak in leaks if not leak.intended)
    stray = sum(f for n, f in terminals.items() if n not in meant)
    share, (openings, allowed) = (
        leaked / (wire_f or 1),
        _openings(scene, own, excused, number, pads),
    )
    loose = own[np.isin(reached, list(hidden))]
    status, message = _judged(net, by, wire_f, leaks, openings, allowed)
    if names.index(by) in floating:
        status = Status.FAIL
        message = f"the shield of {net} is detached: {by} reaches no device and no pin"
    elif (adrift := loose["farads"].sum()) > MOST_FLOATING * own["farads"].sum():
        status, at = Status.FAIL, _spots(scene, loose)[0]
        message = (
            f"the shield of {net} is detached from {by}: {adrift * 1e15:.3g} fF ends on floating"
            f" metal, such as {at.to_layer} near ({at.x:g}, {at.y:g}) µm"
        )
    shares = sum(farads.get(name, 0) for name in guard) / (wire_f or 1), share
    in_all = (leaked + stray) / (wire_f + terminal or 1)
    found = (tuple(leaks), openings[:_MOST_LISTED])
    return GuardAudit(net, by, status, message, wire_f, terminal, *shares, in_all, *found)


def audit_in_place(
    cell: GuardAudit,
    net: str,
    guard: Sequence[str],
    added: Mapping[str, float],
    adrift: float,
    lead: Sequence[tuple[str, Spot]],
    pads: Sequence[Sequence[float]] = (),
) -> GuardAudit:
    """The audit of a cell's net, carried on to where the cell is placed.

    `net` and `guard` are as for `audit`, by their names there. `added` are its couplings outside
    the cell, and `adrift` the farads of them that end on floating metal. `lead` is what its own
    wires outside the cell see: the other net, and a spot, for each square that they lie in.
    """
    leaks = list(cell.leaks)
    for other in (other for other in added if other not in guard):
        spots = sorted((spot for end, spot in lead if end == other), key=lambda spot: -spot.farads)
        places = tuple((spot.x, spot.y) for spot in spots[:_MOST_SPOTS])
        leaks.append(Leak(other, added[other], 0.0, False, places, tuple(spots[:_MOST_SPOTS])))
    leaks.sort(key=lambda leak: -leak.farads)
    wire_f = cell.wiring_f + sum(added.values())
    openings, allowed = _lead_openings(lead, guard, pads)
    status, message = _judged(net, guard[0], wire_f, leaks, openings, allowed)
    if adrift > MOST_FLOATING * wire_f:
        status = Status.FAIL
        message = (
            f"the shield of {net} is detached: {adrift * 1e15:.3g} fF ends on floating metal"
            " outside its channel"
        )
    elif status == Status.PASS and cell.status != Status.PASS:
        status, message = cell.status, cell.message
    guarded = cell.guard_share * cell.wiring_f + sum(added.get(name, 0) for name in guard)
    leaked = sum(leak.farads for leak in leaks if not leak.intended)
    stray = cell.leak_share_with_terminals * (cell.wiring_f + cell.terminal_f)
    stray += leaked - cell.leak_share * cell.wiring_f
    return replace(
        cell,
        net=net,
        guard=guard[0],
        status=status,
        message=message,
        wiring_f=wire_f,
        guard_share=guarded / (wire_f or 1),
        leak_share=leaked / (wire_f or 1),
        leak_share_with_terminals=stray / (wire_f + cell.terminal_f or 1),
        leaks=tuple(leaks),
        openings=(*openings, *cell.openings)[:_MOST_LISTED],
    )


def _judged(
    net: str,
    by: str,
    wire_f: float,
    leaks: Sequence[Leak],
    openings: Sequence[Spot],
    allowed: float,
) -> tuple[Status, str]:
    """The verdict on a shield that is tied to its guard."""
    if not wire_f:
        return Status.FAIL, f"{net} has no wires"
    share = sum(leak.farads for leak in leaks if not leak.intended) / wire_f
    message = f"{share:.1%} of the wire capacitance of {net} leaks past {by}"
    # A large capacitor's own fringe must not water the leak down.
    shielded = 1 - sum(leak.farads for leak in leaks if leak.intended) / wire_f
    if share > MOST_LEAKED * shielded:
        return Status.FAIL, f"{net} is not shielded: {message}"
    if (escaping := sum(spot.farads for spot in openings)) > allowed:
        at = openings[0]
        return Status.FAIL, (
            f"the shield of {net} does not enclose it: {escaping * 1e15:.3g} fF escapes, most "
            f"from {at.layer} to {at.to_layer} near ({at.x:g}, {at.y:g}) µm; {message}"
        )
    return Status.PASS, message


def _lead_openings(
    lead: Sequence[tuple[str, Spot]], guard: Collection[str], pads: Sequence[Sequence[float]]
) -> tuple[list[Spot], float]:
    """What `_openings` gives, for the wires outside a cell, which reach no device."""
    at = np.reshape([(spot.x, spot.y) for _, spot in lead], (-1, 2))
    farads = np.array([spot.farads for _, spot in lead], float)
    away = ~_near(at, np.reshape(pads, (-1, 4)))
    lost = away & np.array([other not in guard for other, _ in lead], bool)
    bare, allowed = _bare(at, farads, away, lost)
    spots = (lead[i][1] for i in np.flatnonzero(bare).tolist())
    return sorted(spots, key=lambda spot: -spot.farads), allowed


def _seen_from(scene: Scene, hits: np.ndarray, net: int) -> np.ndarray:
    """The hits that touch a net, each turned so that it starts there."""
    back = hits[scene.net[hits["end"]] == net]
    for start, end in (("start", "end"), ("start_xy", "end_xy")):
        back[start], back[end] = back[end].copy(), back[start].copy()
    return np.concatenate([hits[scene.net[hits["start"]] == net], back])


def _near(places: np.ndarray, outlines: np.ndarray) -> np.ndarray:
    """Which places are within reach of any of some rectangles, seen from above."""
    squares = np.floor(places).astype(np.int64)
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
        outlines = scene.boxes[plates[others == other]][:, _OUTLINE]
        found[to_it] = _near(own["start_xy"][to_it], outlines)
    return found


def _openings(
    scene: Scene, own: np.ndarray, excused: np.ndarray, net: int, pads: Sequence[Sequence[float]]
) -> tuple[tuple[Spot, ...], float]:
    """Where a net's field escapes away from its devices and pads, and how many farads of it may."""
    devices = np.isin(scene.kind, _DEVICE_KINDS) & ((scene.net == net) | (scene.partner == net))
    bonded = np.reshape(pads, (-1, 4)) - (scene.axis, 0, scene.axis, 0)
    away = ~_near(own["start_xy"], np.vstack([scene.boxes[devices][:, _OUTLINE], bonded]))
    bare, allowed = _bare(own["start_xy"], own["farads"], away, away & ~excused)
    return _spots(scene, own[bare], None), allowed


def _bare(
    places: np.ndarray, farads: np.ndarray, away: np.ndarray, lost: np.ndarray
) -> tuple[np.ndarray, float]:
    """Which of the `lost` couplings lie in an open square, and the farads that they may sum to."""
    square = _squares(places)
    whole, escaped = (np.bincount(square, farads * share) for share in (1, lost))
    allowed = float(np.clip(_OPEN_SHARE * farads[away].sum(), *_ALLOWED_F))
    return (escaped > _OPEN_SHARE * whole)[square] & lost, allowed


def _squares(places: np.ndarray) -> np.ndarray:
    """For each place, a number for the square that it lies in."""
    squares = np.floor(places / SPOT_UM).astype(np.int64)
    return np.unique(squares @ _PACK, return_inverse=True)[1]


def _spots(scene: Scene, hits: np.ndarray, most: int | None = _MOST_SPOTS) -> tuple[Spot, ...]:
    """The few squares from which most of some hits start."""
    square, spots = _squares(hits["start_xy"]), []
    for best in np.argsort(-np.bincount(square, hits["farads"]), kind="stable")[:most]:
        here = hits[square == best]
        farads = here["farads"]
        x, y = np.average(here["start_xy"], axis=0, weights=farads).tolist()
        a, b = (KINDS[np.bincount(scene.kind[here[k]], farads).argmax()] for k in ("start", "end"))
        spots.append(Spot(round(x + scene.axis, 2), round(y, 2), float(farads.sum()), a, b))
    return tuple(spots)

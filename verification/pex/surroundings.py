"""The capacitance that an array adds to its channels' own.

The plane is cut into tiles round the channels. Each tile is solved with a margin of what lies
about it, and tiles that look alike are solved once.
"""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.wiring import Wiring, stack_of
from verification.pex.audit import SPOT_UM, Spot
from verification.pex.field import Accuracy, Solver
from verification.pex.scene import KINDS, Scene

#: Conductors farther than this from a tile are not seen from it, µm.
MARGIN = 20.0
_ACCURACY = Accuracy(max_walks=50_000)
#: Walks from the other nets of a tile: for each µm² of surface, and the least and most.
_DENSITY, _WALKS = 4, (30_000, 80_000)
#: The columns of a table of boxes, after the six of the box.
NET, KIND, OWNER, PARTNER = 6, 7, 8, 9


@dataclass(frozen=True)
class Placed:
    """A channel: its cell, the 2 x 3 matrix that places it, and the array's numbers of its nets."""

    cell: Scene
    matrix: np.ndarray
    nets: np.ndarray

    def move(self, boxes: np.ndarray) -> np.ndarray:
        """Some of the channel's boxes, where they lie in the array."""
        turn, shift = self.matrix[:, :2].T, self.matrix[:, 2]
        a, b = boxes[:, :2] @ turn + shift, boxes[:, 3:5] @ turn + shift
        return np.column_stack([np.minimum(a, b), boxes[:, 2], np.maximum(a, b), boxes[:, 5]])


class Part(NamedTuple):
    """A part of the coupling between two nets, and where it is."""

    a: int
    b: int
    farads: float
    at: np.ndarray
    #: If it starts on a top-level wire of a finely solved net: all that was seen from there.
    lead: Spot | None

    def placed(self, nets: np.ndarray, corner: np.ndarray) -> "Part":
        """A tile's part, in the array."""
        at = self.at + corner
        x, y = at.round(2).tolist()
        lead = self.lead and replace(self.lead, x=x, y=y)
        return Part(int(nets[self.a]), int(nets[self.b]), self.farads, at, lead)


def couplings(
    placed: Sequence[Placed],
    top: Scene,
    names: Sequence[str],
    exact: Collection[int],
    seed: int,
    wiring: Wiring,
) -> Iterator[Part]:
    """The parts of all couplings outside the cells. The nets of `top` keep their numbers."""
    columns = top.net[1:], top.kind[1:], 0 * top.net[1:], top.partner[1:]
    wires = np.column_stack([_boxes(top), *columns])
    outlines = np.vstack([channel.move(_outline(channel.cell)) for channel in placed])
    is_exact = np.isin(np.arange(len(names)), list(exact))
    known: dict[bytes, list[Part]] = {}
    for tile in _tiles(outlines, wires):
        window = tile + MARGIN * np.array([-1, -1, 1, 1])
        near = np.flatnonzero(_inside(outlines, window))
        near = near[np.lexsort(outlines[near, :2].T)]
        corner = np.array([*tile[:2], 0] * 2)
        tables = [_clipped(wires, window)]
        tables[0] = tables[0][np.lexsort(tables[0][:, :6].T)]
        for owner, k in enumerate(near.tolist(), start=1):
            cell = placed[k].cell
            own, marks = placed[k].move(_boxes(cell)), np.tile([owner, -1], (len(cell.net) - 1, 1))
            table = np.column_stack([own, placed[k].nets[cell.net[1:]], cell.kind[1:], marks])
            tables.append(_clipped(table, window))
        table = np.vstack(tables)
        table[:, :6] = (table[:, :6] - corner).round(4) + 0.0
        # Nets are numbered as they first appear, so that like tiles have equal tables.
        numbers, first = np.unique(np.append(0, table[:, NET]).astype(int), return_index=True)
        nets = numbers[np.argsort(first)]
        local = np.full(len(names) + 1, -1)
        local[nets] = np.arange(len(nets))
        table[:, [NET, PARTNER]] = local[table[:, [NET, PARTNER]].astype(int)]
        size = (tile[2:] - tile[:2]).round(4)
        key = hashlib.sha256(table.tobytes() + size.tobytes() + is_exact[nets].tobytes()).digest()
        if key not in known:
            _check_contacts(table, [names[net] for net in nets], tile[:2], wiring)
            known[key] = _solve(table, size, is_exact[nets], seed, top)
        yield from (part.placed(nets, tile[:2]) for part in known[key])


def _boxes(scene: Scene) -> np.ndarray:
    return scene.boxes[1:] + np.array([scene.axis, 0, 0] * 2)


def _outline(scene: Scene) -> np.ndarray:
    boxes = _boxes(scene)
    return np.hstack([boxes[:, :3].min(0), boxes[:, 3:].max(0)])[None]


def _tiles(outlines: np.ndarray, wires: np.ndarray) -> Iterator[np.ndarray]:
    everything, cuts = np.vstack([outlines, wires[:, :6]]), []
    for axis in (0, 1):
        lines = [everything[:, axis].min(), outlines[:, axis + 3].max()]
        lines += [*outlines[:, axis], everything[:, axis + 3].max()]
        cuts.append(np.unique(np.round(lines, 4)))
    for (x0, x1), (y0, y1) in product(*map(pairwise, cuts)):
        yield np.array([x0, y0, x1, y1])


def _inside(table: np.ndarray, rect: np.ndarray) -> np.ndarray:
    within = (table[:, :2] < rect[2:] - 1e-5) & (table[:, 3:5] > rect[:2] + 1e-5)
    return within[:, 0] & within[:, 1]


def _clipped(table: np.ndarray, rect: np.ndarray) -> np.ndarray:
    table = table[_inside(table, rect)]
    table[:, :2] = np.maximum(table[:, :2], rect[:2])
    table[:, 3:5] = np.minimum(table[:, 3:5], rect[2:])
    return table


def _check_contacts(
    table: np.ndarray, names: Sequence[str], corner: np.ndarray, wiring: Wiring
) -> None:
    """Refuse a contact with a channel that its pins do not account for."""
    # Wires are made narrower than they are drawn, and two that are drawn to touch are one.
    lost = np.array([max(-round(stack_of(wiring).growth.get(kind, 0), 3), 0) for kind in KINDS])
    table = table.copy()
    table[:, :6] += np.outer(lost[table[:, KIND].astype(int)], [-1, -1, 0, 1, 1, 0])
    table[:, :6] = table[:, :6].round(4)
    for owner in range(1, int(table[:, OWNER].max(initial=0)) + 1):
        if not len(own := table[table[:, OWNER] == owner]):
            continue
        low, high = own[:, :3].T.copy(), own[:, 3:6].T.copy()
        outline = np.hstack([low[:2].min(1) - 1e-4, high[:2].max(1) + 1e-4])
        for box in table[(table[:, OWNER] < owner) & _inside(table, outline)]:
            touch = ((low <= box[3:6, None]) & (high >= box[:3, None])).all(0)
            if len(met := own[touch & (own[:, NET] != box[NET])]):
                x, y = np.maximum(met[0, :2], box[:2]) + corner
                raise InputError(
                    f"{names[int(box[NET])]} touches {names[int(met[0, NET])]} on"
                    f" {KINDS[int(met[0, KIND])]} at ({x:g}, {y:g}) µm, but not at a pin"
                )


def _solve(
    table: np.ndarray, size: np.ndarray, exact: np.ndarray, seed: int, like: Scene
) -> list[Part]:
    """The couplings of the conductors in a tile, whose corner is the origin, in a scene's stack."""
    for axis, line in product((0, 1), (0, 1)):
        at = size[axis] * line
        across = (table[:, axis] < at) & (table[:, axis + 3] > at)
        beyond = table[across]
        beyond[:, axis], table[across, axis + 3] = at, at
        table = np.vstack([table, beyond])
    inside = _inside(table, np.hstack([0, 0, size]))
    if not inside.any():
        return []
    net, owner = table[:, NET].astype(int), np.append(0, table[:, OWNER])
    # Deep inside a channel, only the top-level wires above reach it, and their own walks find it.
    rim = (table[:, :2] < MARGIN).any(1) | (table[:, 3:5] > size - MARGIN).any(1)
    sources = inside & (rim | exact[net] | (owner[1:] == 0))
    scene = Scene.of([""] * len(exact), table[:, [NET, KIND, 0, 1, 2, 3, 4, 5]])
    scene = replace(scene, partner=np.append(-1, table[:, PARTNER]).astype(np.int32))
    scene.dielectrics, scene.gate_foot = like.dielectrics, like.gate_foot
    solver = Solver(scene, seed, sources=np.append(False, sources))
    found = [solver.solve(int(i), None, _ACCURACY) for i in np.flatnonzero(exact)]
    walks = int(np.clip(_DENSITY * solver.size.sum(), *_WALKS))
    hits = np.concatenate([solver.fast(np.flatnonzero(~exact).tolist(), walks), *found])

    start, end = owner[hits["start"]], owner[hits["end"]]
    a, b = scene.net[hits["start"]], scene.net[hits["end"]]
    # A coupling belongs to its solved net, or else to its top-level wire, or else half to each end.
    mine, theirs = 2 * exact[a] + (start == 0), 2 * exact[b] + (end == 0)
    part = np.where(b == 0, start == 0, (np.sign(mine - theirs) + 1) / 2)
    part[(start == end) & (start > 0)] = 0
    on_lead = exact[a] & (start == 0)
    squares = np.floor(hits["start_xy"] / SPOT_UM).astype(np.int64) + 1
    keys = (a.astype(np.int64) * len(exact) + b) << 32 | (squares @ (1 << 16, 1) + 1) * on_lead
    kept = np.flatnonzero(part > 0)
    _, first, which = np.unique(keys[kept], return_index=True, return_inverse=True)
    seen, farads = (np.bincount(which, (hits["farads"] * share)[kept]) for share in (1, part))
    moments = (np.bincount(which, (hits["farads"] * xy)[kept]) for xy in hits["start_xy"].T)
    places, parts = np.column_stack([moment / seen for moment in moments]), []
    for i, hit in enumerate(kept[first].tolist()):
        layers = (KINDS[scene.kind[hits[side][hit]]] for side in ("start", "end"))
        lead = Spot(0, 0, float(seen[i]), *layers) if on_lead[hit] else None
        parts.append(Part(a[hit], b[hit], float(farads[i]), places[i], lead))
    return parts

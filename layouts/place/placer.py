"""The placer: where each cell goes, from its size, its wells and its nets.

Cells that share a deep well, and repeated subcircuits, are placed first and then moved as wholes.
So are the clusters of a circuit that is large, or too tall for one axis. Each has its own axis.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import klayout.db as kdb
import numpy as np

from layouts.intent import Intent
from layouts.place import frame
from layouts.place.anneal import OVERLAP, Floorplan, Problem, floorplan
from layouts.place.clusters import clusters
from layouts.place.spacing import Edges, gaps_between
from pdk_cells.drawing import wells
from pdk_cells.drawing.cell_layout import CellLayout, Instance
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET2, PITCH, Box

#: The tracks that a shielded wire needs outside the cell that it leaves. Along a cell of the second
#: length those are dear, so it gets one, and more only if the router then lacks them.
_LEAD_ROOM, _LONG_SIDE = 2, 120
_FEW_LEADS = 4
#: The moves for each unit on one try, the most on all tries together, and the most tries.
_MOVES_PER_UNIT, _MOST_MOVES, _MOST_TRIES = 10_000, 1_100_000, 5
#: Up to this many units are placed at once, and a cluster has so many.
_MOST_AT_ONCE, _CLUSTER = 110, 36
#: The cells on one axis may be this many sides of the layout tall.
_TALLEST_AXIS = 1.45
#: Twins lie side by side if the axis, at their width, then takes no more than this share of the
#: cells' area, or this many nodes. In a wider column, the other cells would leave its flanks empty.
_TWINS_SHARE, _SMALL = 0.9, 4000
#: A large layout that is this many times as long as it is wide is placed again, within a square.
_LONGEST = 2.5
#: A cluster keeps this many tracks within an outline, for the frame and for room to be made.
_SLACK = 8
_KIN_WEIGHT = 8.0
#: A floorplan is touched up with this many times fewer moves than it took.
_TOUCH_UP = 20
#: Trouble this many tracks under a capacitor is with the cells there, and not with the capacitor.
_DEEP = 2


@dataclass(frozen=True)
class Wishes:
    """What the placer may do with each cell, by its place in the list."""

    #: Cells that may lie under a capacitor on a steady net, and those that may behind a shield.
    under: Collection[int] = ()
    low: Collection[int] = ()
    #: Capacitors that need that shield, and cells that must be wholly under one or wholly clear.
    shielded: Collection[int] = ()
    whole: Collection[int] = ()
    #: Cells with no transistors that must not be turned either.
    upright: Collection[int] = ()
    #: Cells that share a deep n-well, by its net and that of their p-well.
    tubs: Mapping[tuple[str, str], Sequence[int]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Piece:
    """A cell or a cluster, about its own origin. Added cells count on from the list's end."""

    members: dict[int, Instance]
    extent: Box
    #: The one cell that it is, or -1.
    cell: int = -1


#: One piece; one on the axis, given twice; or two that mirror each other.
_Unit = tuple[_Piece, ...]
_Key = tuple[tuple[int, ...], ...]


class _Axis(NamedTuple):
    """The side of a square of some units' area, the height of each on the axis, and its room."""

    side: float
    heights: list[int]
    tallest: float

    @classmethod
    def of(cls, units: Sequence[_Unit], outline: tuple[int, int] | None) -> "_Axis":
        pieces = (piece for unit in units for piece in dict.fromkeys(unit))
        side = math.sqrt(sum(_area(piece.extent) for piece in pieces))
        heights = [
            unit[0].extent[3] - unit[0].extent[1] + 1 if unit[1:] == unit[:1] else 0
            for unit in units
        ]
        return cls(side, heights, outline[1] if outline else max(_TALLEST_AXIS * side, 60))


class Placer:
    """Places some cells, and places them again much as they were when some need more room.

    The cells lie at least `aisle` tracks apart.
    """

    def __init__(
        self, cells: Sequence[CellLayout], intent: Intent, wishes: Wishes, aisle: int, seed: int
    ) -> None:
        self.cells, self.intent, self.wishes = cells, intent, wishes
        self.aisle, self.seed, self.count = aisle, seed, len(cells)
        self.anchors = [_anchors(cell, intent) for cell in cells]
        for i, members in enumerate(intent.kin):
            for cell in members:
                left, bottom, right, top = cells[cell].mesh.extent
                self.anchors[cell][f" kin {i}"] = (left + right) / 2, (bottom + top) / 2
        #: The free tracks that each cell keeps on its own left, bottom, right and top.
        self.halos = np.array([_lead_room(cell, intent) for cell in cells])
        #: The cells that lie next to their twins, which are those for which their axis has room.
        self.adjacent = {*intent.adjacent}
        #: Equal problems have one answer, so repeated subcircuits come out alike.
        self.solved: dict[bytes, Floorplan] = {}
        #: The last state of each set of units, and the clusters that it was cut into.
        self.states: dict[_Key, np.ndarray] = {}
        self.cuts: dict[_Key, list[list[int]]] = {}

    def place(self, outline: tuple[int, int] | None = None) -> list[Instance]:
        """The cells in their order, followed by the rings of any shared deep wells."""
        self.count, intent = len(self.cells), self.intent
        pieces = [
            _Piece({i: Instance(cell, 0, 0)}, cell.mesh.extent, i)
            for i, cell in enumerate(self.cells)
        ]
        mirrored = {cell for pair in intent.mirrored_cells for cell in pair}
        units: list[_Unit] = [(pieces[a], pieces[b]) for a, b in intent.mirrored_cells]
        units += [(piece,) for piece in pieces if piece.cell not in mirrored]
        units.sort(key=lambda unit: min(piece.cell for piece in unit))
        for (net, _), members in self.wishes.tubs.items():
            units = self._in_tubs(units, set(members), net)
        for members in intent.repeats:
            units = self._gathered(units, set(members))
        for members in intent.islands:
            inside = [unit for unit in units if {*members} >= unit[0].members.keys()]
            if inside:
                units = [
                    *(unit for unit in units if unit not in inside),
                    (self._island(inside, outline),),
                ]
        found = self._arranged(units, outline, outermost=True).members
        return [found[i] for i in sorted(found)]

    def room_of(self, cell: int, instance: Instance) -> Box:
        """A placed cell's corner nodes, with its halo."""
        halo = self.halos[cell] * (-1, -1, 1, 1) if cell < len(self.cells) else 0
        return instance.placed(tuple(np.add(instance.cell_layout.mesh.extent, halo).tolist()))

    def wire_density(self, placed: Sequence[Instance]) -> float:
        """The nets' length, each as half the way round its terminals, for each node of the area."""
        places = defaultdict(list)
        for anchors, instance in zip(self.anchors, placed, strict=False):
            for net, at in anchors.items():
                places[net].append(instance.at(*at))
        length = sum(np.ptp(found, axis=0).sum() for found in places.values())
        return length / _area(grid.hull(instance.extent for instance in placed))

    def make_room(self, placed: Sequence[Instance], places: np.ndarray) -> None:
        """Widen the halo of each cell that is at one of some nodes, on the side nearest to it."""
        more = np.zeros_like(self.halos)
        for i, instance in enumerate(placed[: len(self.cells)]):
            room = grid.grown(self.room_of(i, instance), 1)
            near = places[((places >= room[:2]) & (places <= room[2:])).all(axis=1)]
            left, bottom, right, top = instance.cell_layout.mesh.extent
            for place in near[:20].tolist():
                at = instance.transform.inverted() * kdb.Point(*(track * PITCH for track in place))
                x, y = at.x // PITCH, at.y // PITCH
                depths = [x - left, y - bottom, right - x, top - y]
                if min(depths) <= _DEEP or not instance.cell_layout.has("capm"):
                    more[i, np.argmin(depths)] = 1
        for a, b in self.intent.mirrored_cells:
            more[a] = more[b] = more[a] | more[b] | (more[a, [2, 1, 0, 3]] if a == b else 0)
        self.halos += more

    def _island(self, units: list[_Unit], outline: tuple[int, int] | None) -> _Piece:
        """Some units as one piece, which is placed again if it would not fit the outline."""
        piece, room = self._arranged(units), _within(outline)
        if not room or (np.ptp(np.reshape(piece.extent, (2, 2)), axis=0) < room).all():
            return piece
        self.states.pop(_key(units), None)
        return self._arranged(units, room)

    def _weight(self, net: str) -> float:
        return _KIN_WEIGHT if net.startswith(" kin") else self.intent.weight(net)

    def _gathered(self, units: list[_Unit], members: set[int]) -> list[_Unit]:
        """The units, with those that are all of some cells made one piece."""
        inside = [unit for unit in units if all(piece.cell in members for piece in unit)]
        twinned = any((unit[0].cell in members) != (unit[-1].cell in members) for unit in units)
        matched = any(len(unit) > 1 or unit[0].cell in self.wishes.whole for unit in inside)
        if twinned or not matched or len(inside) < 2:
            return units
        return _replaced(units, inside, (self._arranged(inside),))

    def _in_tubs(self, units: list[_Unit], members: set[int], net: str) -> list[_Unit]:
        """The units, with some cells in a deep well. Twins outside it get its mirror image."""
        inside = [unit for unit in units if any(piece.cell in members for piece in unit)]
        if not inside:  # it is the image of an earlier one
            return units
        if all(piece.cell in members for unit in inside for piece in unit):
            piece = self._in_tub(self._arranged(inside), net)
            on_axis = any(len(unit) > 1 for unit in inside)
            return _replaced(units, inside, (piece, piece) if on_axis else (piece,))
        pairs = [unit if unit[0].cell in members else unit[::-1] for unit in inside]
        side = self._arranged([unit[:1] for unit in pairs])
        twins = {
            b.cell: replace(side.members[a.cell], cell_layout=self.cells[b.cell]) for a, b in pairs
        }
        both = (self._in_tub(piece, net) for piece in (side, _Piece(twins, side.extent)))
        return _replaced(units, inside, tuple(both))

    def _in_tub(self, piece: _Piece, net: str) -> _Piece:
        cell_layouts = [instance.cell_layout for instance in piece.members.values()]
        thick, own_wells = (
            any(member.has(layer) for member in cell_layouts) for layer in ("hvi", "nwell")
        )
        left, bottom, right, top = grid.grown(piece.extent, 1 + own_wells * (1 + thick))
        half = (right - left + 1) // 2
        name = f"{cell_layouts[0].name}_deep_well"
        ring = Instance(
            wells.draw_tub(name, net, half, top - bottom, thick=thick), left + half, bottom
        )
        self.count += 1
        return _Piece({**piece.members, self.count - 1: ring}, ring.extent)

    def _arranged(
        self, units: list[_Unit], outline: tuple[int, int] | None = None, outermost: bool = False
    ) -> _Piece:
        """The units as one piece."""
        if (key := _key(units)) not in self.cuts:
            axis = _Axis.of(units, outline)
            self._part_twins(units, axis)
            self.cuts[key] = self._cut(units, axis)
        if not 1 < len(self.cuts[key]) < len(units):
            return self._solved(units, outline, outermost)
        parts = ([units[i] for i in group] for group in self.cuts[key])
        room = _within(outline)
        units = [
            (self._solved(part, room, False),) if part[1:] or part[0][1:] else part[0]
            for part in parts
        ]
        return self._arranged(units, outline, outermost)

    def _cut(self, units: list[_Unit], axis: _Axis) -> list[list[int]]:
        """The clusters that the units must be cut into, if any."""
        (side, heights, tallest), many = axis, len(units) > _MOST_AT_ONCE
        if not many and (sum(heights) <= tallest or np.count_nonzero(heights) <= 3):
            return []
        nets, most = [self._nets(unit) for unit in units], _CLUSTER if many else _MOST_AT_ONCE
        groups = clusters(nets, heights, self._ties(units), most, int(min(0.6 * side, tallest)))
        # A circuit that is only too tall keeps its loose cells free to take the gaps.
        loose = [] if many else [i for i, unit in enumerate(units) if len(unit) == 1]
        kept = ([i for i in sorted(group) if i not in loose] for group in groups)
        return [*filter(None, kept), *([i] for i in loose)] if len(groups) > 1 else []

    def _part_twins(self, units: list[_Unit], axis: _Axis) -> None:
        """Let those twins lie apart for which the axis, already so tall, has no room."""
        pairs, column = (u for u in units if u[0].cell in self.adjacent), sum(axis.heights)
        for pair in sorted(pairs, key=lambda pair: -_area(pair[0].extent)):
            width, height = np.ptp(np.reshape(pair[0].extent, (2, 2)), axis=0) + 1
            taken = 2 * width * (column + height)
            if column + height > axis.tallest or taken > max(_TWINS_SHARE * axis.side**2, _SMALL):
                self.adjacent -= {piece.cell for piece in pair}
            else:
                column += height

    def _nets(self, unit: _Unit) -> dict[str, float]:
        cells = (i for piece in unit for i in piece.members if i < len(self.cells))
        return {net: self._weight(net) for i in cells for net in self.anchors[i]}

    def _ties(self, units: Sequence[_Unit]) -> list[list[int]]:
        """The sets of mirrored units that mirrored nets hold to one axis."""
        images = {net: pair for pair in self.intent.mirrored_nets for net in pair}
        ties: list[tuple[set[object], list[int]]] = []
        for i, unit in enumerate(units):
            if len(unit) > 1:
                nets: set[object] = {images[net] for net in self._nets(unit) if net in images}
                met = [tie for tie in ties if not nets.isdisjoint(tie[0])]
                ties = [tie for tie in ties if tie not in met]
                ties.append(
                    (
                        nets.union(*(met_nets for met_nets, _ in met)),
                        [*(u for _, met_units in met for u in met_units), i],
                    )
                )
        return [members for _, members in ties]

    def _solved(
        self, units: list[_Unit], outline: tuple[int, int] | None, outermost: bool
    ) -> _Piece:
        pieces = list(dict.fromkeys(piece for unit in units for piece in unit))
        problem = self._problem(units, pieces, outline, outermost)
        key, start = (
            b"".join(np.asarray(table).tobytes() for table in problem),
            self.states.get(_key(units)),
        )
        if key not in self.solved:
            self.solved[key] = self._annealed(problem, start)
        self.states[_key(units)], members = self.solved[key].state, {}
        for piece, (column, row, *turns) in zip(
            pieces, self.solved[key].cells.tolist(), strict=True
        ):
            flip_x, flip_y, turn = map(bool, turns)
            for i, member in piece.members.items():
                members[i] = Instance(
                    member.cell_layout,
                    column + member.column * (1 - 2 * flip_x),
                    row + member.row * (1 - 2 * flip_y),
                    member.mirror_x != flip_x,
                    member.mirror_y != flip_y,
                    member.transposed or turn,
                )
        extent = grid.hull(instance.extent for instance in members.values())
        sides, large = np.ptp(np.reshape(extent, (2, 2)), axis=0), len(self.cells) > _MOST_AT_ONCE
        if large and outermost and not outline and max(sides) > _LONGEST * min(sides):
            del self.states[_key(units)]
            side = round(math.sqrt(_LONGEST * _area(extent)) * 0.9)
            return self._solved(units, (side, side), outermost)
        return _Piece(members, extent)

    def _annealed(self, problem: Problem, start: np.ndarray | None) -> Floorplan:
        """The best of some tries. A large circuit gets one, and is squeezed if that is too wide."""
        most, seed = min(_MOVES_PER_UNIT * len(problem.units), _MOST_MOVES), self.seed * _MOST_TRIES
        moves, tries = most, min(max(_MOST_MOVES // most, 1), _MOST_TRIES)
        if (large := len(self.cells) > _MOST_AT_ONCE) or start is not None:
            moves, tries = most // (2 if start is None else _TOUCH_UP), 1
        found = (floorplan(problem, seed + i, moves, start) for i in range(tries))
        best, squeezed = min(found, key=lambda plan: plan.cost), problem._replace(squeezed=True)
        # A touch-up keeps the room that was made for wires where it is needed, so it comes first.
        for state, length in ((best.state, most // _TOUCH_UP), (None, most // 2)):
            if large and best.too_wide:
                other = floorplan(squeezed, seed, length, state)
                best = best if other.too_wide else other
        return best

    def _problem(
        self,
        units: list[_Unit],
        pieces: list[_Piece],
        outline: tuple[int, int] | None,
        outermost: bool,
    ) -> Problem:
        intent, wishes = self.intent, self.wishes
        turnable = [
            piece.cell >= 0
            and piece.cell not in wishes.upright
            and not self.cells[piece.cell].has("diff")
            for piece in pieces
        ]
        placed = [list(piece.members.values()) for piece in pieces]
        gaps, corners = gaps_between(
            [
                Edges.of(piece.extent, own, turn)
                for piece, own, turn in zip(pieces, placed, turnable, strict=True)
            ]
        )
        gaps = np.maximum(gaps, self.aisle)
        covers = self._let_under(units, pieces, gaps)

        anchors = [
            (net, i, *instance.at(*at))
            for i, piece in enumerate(pieces)
            for cell, instance in piece.members.items()
            for net, at in (self.anchors[cell].items() if cell < len(self.cells) else ())
        ]
        sides = intent.pins if outermost else {}
        users = Counter(net for net, _ in dict.fromkeys(anchor[:2] for anchor in anchors))
        nets = {net: i for i, net in enumerate(n for n in users if users[n] > 1 or n in sides)}
        terminals = sorted((nets[net], *rest) for net, *rest in anchors if net in nets)
        index = {piece: i for i, piece in enumerate(pieces)}
        rooms = [
            grid.hull(self.room_of(*member) for member in piece.members.items()) for piece in pieces
        ]
        clear = [
            [frame.headroom(instance.cell_layout, intent) for instance in own] for own in placed
        ]
        return Problem(
            extents=np.array(rooms, np.int64),
            gaps=gaps[0],
            turnable=np.array(turnable),
            units=np.array(
                [(index[unit[0]], index[unit[1]] if unit[1:] else -1) for unit in units], np.int64
            ),
            adjacent=np.array([piece.cell in self.adjacent for piece in pieces]),
            terminals=np.array(terminals, np.float64).reshape(-1, 4),
            weights=np.array([self._weight(net) for net in nets], np.float64),
            sides=np.array([sides.get(net, 0) for net in nets], np.int64),
            outline=np.array(outline or (0, 0), np.int64),
            symmetric=False,
            gaps_above=gaps[1],
            corners=corners,
            covers=np.array(covers, np.int64).reshape(-1, 3),
            headroom=np.array([np.max(own, axis=0) * outermost for own in clear], np.int64),
        )

    def _let_under(
        self, units: list[_Unit], pieces: list[_Piece], gaps: np.ndarray
    ) -> list[tuple[int, int, int]]:
        """Mark in `gaps` what may lie under what. Gives the pairs that must not overlap in part."""
        wishes, covers = self.wishes, []
        mirrored = {piece for unit in units if len(unit) > 1 for piece in unit}
        below = [i for i, piece in enumerate(pieces) if piece.cell in wishes.under]
        roofs = [
            i
            for i, piece in enumerate(pieces)
            if piece.cell >= 0 and _open_below(self.cells[piece.cell])
        ]
        for roof in roofs:
            for i in below:
                fits = pieces[roof].cell not in wishes.shielded or pieces[i].cell in wishes.low
                if fits and (pieces[i] not in mirrored or pieces[roof] in mirrored):
                    gaps[:, roof, i] = gaps[:, i, roof] = OVERLAP
                    if pieces[i].cell in wishes.whole:
                        covers.append((roof, i, _beside_gates(self.cells[pieces[i].cell])))
        # With no way up, their wires need a way out between them.
        beneath = np.ix_(*[np.flatnonzero((gaps[0][roofs] == OVERLAP).any(axis=0))] * 2)
        gaps[0][beneath] = np.maximum(gaps[0][beneath], self.aisle + 1)
        return covers


def _within(outline: tuple[int, int] | None) -> tuple[int, int] | None:
    return outline and (max(outline[0] - _SLACK, 1), max(outline[1] - _SLACK, 1))


def _key(units: Sequence[_Unit]) -> _Key:
    return tuple(tuple(piece.members) for unit in units for piece in unit)


def _lead_room(cell: CellLayout, intent: Intent) -> list[int]:
    """What a cell needs on its left, bottom, right and top, as for the leads out of its shield."""
    # What is on a sensitive net keeps a track from its neighbours, which its twin may not have.
    inner = {*intent.sensitive} - {*intent.apart} if intent.symmetric else set()
    room = dict.fromkeys((180, 270, 0, 90), int(not inner.isdisjoint(cell.nets)))
    for label in cell.labels if not intent.guards.keys().isdisjoint(cell.nets) else ():
        side = label.facing or 0
        small = max(cell.mesh.owner.shape) < _LONG_SIDE
        room[side] = max(room[side], _LEAD_ROOM if label.net in intent.guards and small else 1)
    # Out of a shield on all sides, every net has a lead, and many of them need room to cross.
    edges = grid.scaled(cell.mesh.extent)[::2]
    if cell.has("diff") and max(room.values()) == _LEAD_ROOM:
        crowd = sum(label.x in edges for label in cell.labels) > _FEW_LEADS
        room[0], room[180] = (room[side] + _LEAD_ROOM * crowd for side in (0, 180))
    return list(room.values())


def _area(extent: Box) -> int:
    return (extent[2] - extent[0] + 2) * (extent[3] - extent[1] + 2)


def _beside_gates(cell: CellLayout) -> int:
    """The tracks at each side of a cell that hold no working gate."""
    lengths = {e.params["l"] for e in cell.netlist.elements if "dummy" not in e.name}
    gates = cell.flat("poly") & cell.flat("diff")
    box = gates.with_bbox_width(round(min(lengths) * 1000), None, False).bbox()
    left, _, right, _ = cell.mesh.extent
    return 0 if box.empty() else min(grid.above(box.left) - left, right - grid.below(box.right))


def _open_below(cell: CellLayout) -> bool:
    low = slice(MET2 + 1)
    taken = (cell.mesh.blocked[low] | (cell.mesh.owner[low] != grid.FREE)).any()
    return not taken and (cell.has("capm") or cell.has("cap2m"))


def _replaced(units: list[_Unit], old: list[_Unit], new: _Unit) -> list[_Unit]:
    at, rest = units.index(old[0]), [unit for unit in units if unit not in old]
    return [*rest[:at], new, *rest[at:]]


def _anchors(cell: CellLayout, intent: Intent) -> dict[str, tuple[float, float]]:
    """Where wires meet each net of a cell: its middle, or for a shielded net its lead's end."""
    nodes, found = defaultdict(list), {}
    for terminal in cell.terminals:
        nodes[terminal.net].append(terminal.nodes)
    for label in (label for label in cell.labels if label.net in nodes):
        _, columns, rows = np.unravel_index(np.concatenate(nodes[label.net]), cell.mesh.owner.shape)
        middle = cell.mesh.left + columns.mean(), cell.mesh.bottom + rows.mean()
        found[label.net] = (
            (label.x / PITCH, label.y / PITCH) if label.net in intent.guards else middle
        )
    return found

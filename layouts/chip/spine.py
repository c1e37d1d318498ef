"""The spine: tracks of met4 behind the bays on each side of a ring, for the nets that they share.

The tracks of the top and the bottom run the ring's whole width, and those of the left and the right
lie between them. Whatever crosses tracks to reach its own does so on met3. Stubs have even columns
and the tracks of the left and the right have odd ones, so no two meet.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import combinations, groupby
from typing import NamedTuple

from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import CUT_SIDES, MET3, PITCH, WIDTHS, Box

#: From one track to the next, and how many side by side make a rail.
TRACK, _RAIL = 2, 4
_Span = tuple[int, int]


class Side(Enum):
    """A side of the ring, by the direction that its pins face."""

    LEFT, TOP, RIGHT, BOTTOM = 180, 90, 0, 270

    @property
    def is_upright(self) -> bool:
        """Whether it is the left or the right."""
        return self in (Side.LEFT, Side.RIGHT)


#: Each corner, by its upright side and its level one.
_CORNERS = [(a, b) for a in (Side.LEFT, Side.RIGHT) for b in (Side.BOTTOM, Side.TOP)]
_Corner = tuple[Side, Side]


class Stub(NamedTuple):
    """Where a net leaves a bay: at a track along its side, and at a depth from the rails."""

    net: str
    side: Side
    along: int
    depth: int


@dataclass(frozen=True)
class Core:
    """The room within the rails, in tracks from its lower left corner. Both sides are even."""

    width: int
    height: int
    #: On each side: the odd depth of the spine's first track, and how many it has room for.
    depths: Mapping[Side, int]
    tracks: Mapping[Side, int]

    def across(self, side: Side, depth: int) -> int:
        """The column or the row that lies at a depth from one side."""
        far = {Side.RIGHT: self.width, Side.TOP: self.height}
        return far[side] - depth if side in far else depth

    def node(self, side: Side, along: int, depth: int) -> tuple[int, int]:
        """The column and the row of a place on one side."""
        across = self.across(side, depth)
        return (across, along) if side.is_upright else (along, across)

    def inside(self, side: Side) -> int:
        """The depth of the first free track within a side's spine."""
        return self.depths[side] + TRACK * self.tracks[side]

    def junction(self, side: Side, other: Side) -> _Span:
        """The stretch of a side in which its tracks meet those of the next."""
        first = self.inside(other) if side.is_upright else self.depths[other]
        low, high = sorted(self.across(other, depth) for depth in (first, self.inside(other)))
        return low, high


class Spine:
    """Each net's track on each side. Switching nets lie outside a ground rail, and the rest within.

    Each of those has ground on both sides.
    """

    def __init__(
        self,
        core: Core,
        stubs: Sequence[Stub],
        supply: str,
        ground: str,
        switching: Collection[str],
    ) -> None:
        self.core, self.stubs = core, stubs
        own: dict[str, list[Stub]] = {supply: [], ground: []}
        for stub in stubs:
            own.setdefault(stub.net, []).append(stub)
        #: The corners that each net turns. The rails are closed rings.
        self.corners = {
            net: _CORNERS if net in (supply, ground) else self._shortest(ends)
            for net, ends in own.items()
        }
        spans = {net: self._spans(ends, self.corners[net]) for net, ends in own.items()}
        #: On each side, from the bays inward, the nets on each track.
        self.tracks: dict[Side, list[list[str]]] = {}
        for side in Side:
            here = {net: spans[net][side] for net in own if side in spans[net]}
            signals = here.keys() - {supply, ground}
            loud = _packed({net: here[net] for net in signals if net in switching})
            quiet = _packed({net: here[net] for net in signals if net not in switching})
            shielded = [track for nets in quiet for track in (nets, [ground])]
            self.tracks[side] = [*loud, *[[ground]] * _RAIL, *shielded, *[[supply]] * _RAIL]

    def boxes(self) -> dict[str, list[Box]]:
        """Its metal and its vias, by layer."""
        core, found = self.core, defaultdict(list)
        reached: dict[tuple[Side, str], list[int]] = defaultdict(list)

        def cross(side: Side, along: int, start: int, depths: Sequence[int]) -> None:
            ends = (core.node(side, along, depth) for depth in (start, *depths))
            found["met3"].append(_wire(*ends))
            for depth in depths:
                _add_vias(found, core.node(side, along, depth), upright=not side.is_upright)

        for net, side, along, depth in self.stubs:
            cross(side, along, depth, self._depths(side, net))
            reached[side, net].append(along)
        for net, corners in self.corners.items():
            for upright, level in corners:
                end = core.inside(level)
                reached[upright, net].append(core.across(level, end))
                for column in (core.across(upright, at) for at in self._depths(upright, net)):
                    cross(level, column, end, [*self._depths(level, net), end])
                    reached[level, net].append(column)
        for (side, net), places in reached.items():
            # Tracks of one net that lie side by side are one wide wire.
            for _, run in groupby(
                enumerate(self._depths(side, net)), lambda e: e[1] - TRACK * e[0]
            ):
                ends = (core.node(side, at, depth) for _, depth in run for at in places)
                found["met4"].append(_wire(*ends))
        return found

    def _depths(self, side: Side, net: str) -> list[int]:
        first = self.core.depths[side]
        return [first + TRACK * i for i, nets in enumerate(self.tracks[side]) if net in nets]

    def _spans(self, ends: Sequence[Stub], corners: Sequence[_Corner]) -> dict[Side, _Span]:
        places = defaultdict(list)
        for stub in ends:
            places[stub.side].append(stub.along)
        for side, other in (pair for corner in corners for pair in (corner, corner[::-1])):
            places[side] += self.core.junction(side, other)
        return {side: (min(along), max(along)) for side, along in places.items()}

    def _shortest(self, ends: Sequence[Stub]) -> Sequence[_Corner]:
        """The corners through which some stubs are joined by the least wire."""
        ways = (way for count in range(len(_CORNERS)) for way in combinations(_CORNERS, count))
        lengths = {}
        for way in ways:
            # With no loop, they are joined if they have one side more than corners.
            if len(spans := self._spans(ends, way)) == len(way) + 1:
                lengths[way] = sum(high - low for low, high in spans.values())
        return min(lengths, key=lengths.__getitem__)


def _packed(spans: Mapping[str, _Span]) -> list[list[str]]:
    """The fewest tracks that hold some nets, each on the first that is free where it begins."""
    tracks: list[list[str]] = []
    for net in sorted(spans, key=lambda net: (spans[net], net)):
        free = (track for track in tracks if spans[track[-1]][1] + TRACK <= spans[net][0])
        if (track := next(free, None)) is None:
            tracks.append(track := [])
        track.append(net)
    return tracks


def _wire(*nodes: tuple[int, int]) -> Box:
    return grid.hull(grid.around(x * PITCH, y * PITCH, WIDTHS[MET3]) for x, y in nodes)


def _add_vias(boxes: dict[str, list[Box]], node: tuple[int, int], *, upright: bool) -> None:
    """Two cuts from met3 to met4, one after the other along the met3."""
    (x, y), side = (at * PITCH for at in node), CUT_SIDES[MET3]
    dx, dy = (0, side) if upright else (side, 0)
    boxes["via3"] += [grid.around(x + sign * dx, y + sign * dy, side) for sign in (-1, 1)]
    for metal in ("met3", "met4"):
        boxes[metal].append(grid.around(x, y, WIDTHS[MET3] + 2 * dx, WIDTHS[MET3] + 2 * dy))

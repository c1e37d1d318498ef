"""The fine grid over rows of standard cells, and where it meets each cell's pins.

Met1 and met3 run along the rows, and met2 across them. A column is a site, and a row of cells has
eight tracks. Wires on neighbouring tracks keep their distance, but two pads on met1 do not.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import klayout.db as kdb
import numpy as np

from pdk_cells.common.errors import LayoutError
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import Box, Mask
from pdk_cells.sky130.foundry_cells import ROW, SITE, LibraryCell
from pdk_cells.sky130.rules import RULES

TRACKS = 8
TRACK = ROW // TRACKS
#: The met1 that holds a contact or a via, as width and height, and the width of a rail, nm.
PAD, RAIL = (320, 260), 480
_SPACE, _WIRE = RULES["met1.2"], RULES["met1.1"]
#: A contact may lie this far from the middle of its pad.
_PLAY = 15
#: The two ways in which met1 can just hold a contact.
_FEET = ((290, 230), (230, 290))
#: A column and a track.
Node = tuple[int, int]


def x_of(column: int) -> int:
    """The middle of a column, nm."""
    return column * SITE + SITE // 2


def y_of(track: int) -> int:
    """The middle of a track, nm."""
    return track * TRACK + TRACK // 2


def pad_at(node: Node) -> Box:
    """The met1 of a pad."""
    return grid.around(x_of(node[0]), y_of(node[1]), *PAD)


@dataclass(frozen=True)
class Access:
    """A way to a pin: its nodes, the cut that leads down, and the met1 on or under that."""

    nodes: tuple[Node, ...]
    #: `mcon` from a node on met1, or `via` from met2 to a pin that has met1 of its own.
    layer: str
    at: tuple[int, int]
    met1: tuple[Box, ...]

    @property
    def on_met2(self) -> bool:
        """Whether its nodes are."""
        return self.layer == "via"

    @property
    def is_plain(self) -> bool:
        """Whether it is a pad on the grid. Any other way is drawn for certain."""
        return not self.on_met2 and self.met1 == (pad_at(self.nodes[0]),)

    def clashes(self, other: "Access") -> bool:
        """Whether the two can't both be there, each with a via to met2."""
        pairs = product(self.nodes, other.nodes)
        stacked = any(a == c and abs(b - d) < 2 for (a, b), (c, d) in pairs)
        near = (grid.grown(box, _SPACE - 1) for box in self.met1)
        return stacked or any(grid.overlap(a, b) for a, b in product(near, other.met1))


@dataclass(frozen=True)
class Footprint:
    """A cell on the grid. The masks are by column and track."""

    sites: int
    #: Where its own met1 leaves no room for a wire, and for a pad.
    no_wire: Mask
    no_pad: Mask
    #: For each pin the ways to it. The first ways of all its pins leave room for each other.
    ways: Mapping[str, Sequence[Access]]


@cache
def footprint(cell: LibraryCell, pins: tuple[str, ...]) -> Footprint:
    """That of a cell on which these pins are wired."""
    sites = cell.outline.width() // SITE
    rails = grid.region_of((0, y - RAIL // 2, sites * SITE, y + RAIL // 2) for y in (0, ROW))
    met1 = (cell.shapes.get("met1", kdb.Region()) + rails).merged()
    shapes = {name.upper(): own for name, own in cell.pins.items()}
    options = {pin: _on_the_grid(shapes[pin], met1, sites) for pin in pins}
    # First those pins go off the grid that have no pad on it, and then any.
    for leaving in (
        [pin for pin in pins if not options[pin]],
        [pin for pin in pins if options[pin]],
    ):
        options |= {pin: options[pin] + _off_the_grid(shapes[pin], met1, sites) for pin in leaving}
        if (chosen := _one_each(options)) is not None:
            break
    else:
        raise LayoutError(f"the pins of {cell.name} can't all be reached")
    fixed = [way for way in chosen.values() if not way.is_plain]
    no_wire, no_pad = np.zeros((2, sites, TRACKS), bool)
    for node in _nodes(sites):
        others = (box for way in fixed if way.on_met2 or node not in way.nodes for box in way.met1)
        metal, wire = (
            met1 + grid.region_of(others),
            grid.around(x_of(node[0]), y_of(node[1]), SITE, _WIRE),
        )
        no_wire[node], no_pad[node] = _is_near(metal, wire, 0), _is_near(metal, pad_at(node))
    ways = {}
    for pin, first in chosen.items():
        free = [way for way in options[pin] if way.is_plain and not no_pad[way.nodes[0]]]
        ways[pin] = list(dict.fromkeys((first, *free))) if first.is_plain else [first]
    return Footprint(sites, no_wire, no_pad, ways)


def _nodes(sites: int) -> list[Node]:
    return list(product(range(sites), range(TRACKS)))


def _is_near(metal: kdb.Region, box: Box, along: int = _SPACE) -> bool:
    return not metal.overlapping(kdb.Region(kdb.Box(*box).enlarged(along, _SPACE))).is_empty()


def _contacts(li1: kdb.Region) -> list[Box]:
    """Where the middle of a contact may lie, on the manufacturing grid."""
    room = li1.sized(1 - RULES["ct.1"] // 2).decompose_trapezoids_to_region()
    boxes = (piece.bbox() for piece in room.each() if piece.is_box())
    snapped = ((-(-b.left // 5), -(-b.bottom // 5), b.right // 5, b.top // 5) for b in boxes)
    return [(5 * a, 5 * b, 5 * c, 5 * d) for a, b, c, d in snapped if a <= c and b <= d]


def _beside(boxes: Sequence[Box], sites: int) -> Iterator[tuple[Box, Node]]:
    """Each box with each node that is within a column and two tracks of it."""
    for box, node in product(boxes, _nodes(sites)):
        x, y = _nearest(box, node)
        if abs(x - x_of(node[0])) <= SITE and abs(y - y_of(node[1])) <= 2 * TRACK:
            yield box, node


def _nearest(box: Box, node: Node) -> tuple[int, int]:
    return min(max(x_of(node[0]), box[0]), box[2]), min(max(y_of(node[1]), box[1]), box[3])


def _on_the_grid(shapes: Mapping[str, kdb.Region], met1: kdb.Region, sites: int) -> list[Access]:
    if "met1" in shapes:
        return list(_from_above(shapes["met1"], met1, sites))
    found = {}
    for box, node in _beside(_contacts(shapes["li1"]), sites):
        x, y = _nearest(box, node)
        centred = max(abs(x - x_of(node[0])), abs(y - y_of(node[1]))) <= _PLAY
        if centred and not _is_near(met1, pad_at(node)):
            found[node] = Access((node,), "mcon", (x, y), (pad_at(node),))
    return list(found.values())


def _off_the_grid(shapes: Mapping[str, kdb.Region], met1: kdb.Region, sites: int) -> list[Access]:
    """An L of met1 from a contact to a node nearby, the least first."""
    found, inside = [], kdb.Box(_SPACE // 2, 0, sites * SITE - _SPACE // 2, ROW)
    for box, node in _beside([] if "met1" in shapes else _contacts(shapes["li1"]), sites):
        for at, size in product((_nearest(box, node), *product(box[::2], box[1::2])), _FEET):
            pad, foot = pad_at(node), grid.around(*at, *size)
            corner = foot[0], pad[1], foot[2], pad[3]
            bars, whole = (
                (grid.hull([foot, corner]), grid.hull([pad, corner])),
                grid.hull([foot, pad]),
            )
            small = whole[2] - whole[0] < 2 * SITE and whole[3] - whole[1] < 3 * TRACK
            if (
                small
                and kdb.Box(*whole).inside(inside)
                and not any(_is_near(met1, b) for b in bars)
            ):
                found.append(Access((node,), "mcon", at, bars))
    return sorted(dict.fromkeys(found), key=lambda way: grid.region_of(way.met1).area())


def _from_above(own: kdb.Region, met1: kdb.Region, sites: int) -> Iterator[Access]:
    """A via on a column, whose pad joins the pin's own met1 and leaves no notch."""
    for column, y in product(range(sites), sorted(range(500, ROW - 495, 5), key=_off_track)):
        pad = grid.around(x_of(column), y, *PAD)
        if (own & kdb.Region(kdb.Box(*pad))).is_empty() or _is_near(met1 - own, pad):
            continue
        joined = (own + kdb.Region(kdb.Box(*pad))).merged()
        if joined.space_check(_SPACE).is_empty() and joined.width_check(_WIRE).is_empty():
            tracks = {(y - TRACK // 2 + by) // TRACK for by in (25, TRACK - 26)}
            nodes = tuple((column, track) for track in sorted(tracks))
            yield Access(nodes, "via", (x_of(column), y), (pad,))


def _off_track(y: int) -> int:
    return abs(y % TRACK - TRACK // 2)


def _one_each(options: Mapping[str, Sequence[Access]]) -> dict[str, Access] | None:
    """A way for each pin. The pin with the fewest left chooses first."""
    if not options:
        return {}
    pin = min(options, key=lambda name: len(options[name]))
    for way in options[pin]:
        left = {p: [w for w in options[p] if not way.clashes(w)] for p in options if p != pin}
        if (rest := _one_each(left)) is not None:
            return {pin: way} | rest
    return None

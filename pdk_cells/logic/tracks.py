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
from pdk_cells.geometry.contacts import cut
from pdk_cells.geometry.grid import Box, Mask
from pdk_cells.sky130.foundry_cells import ROW, SITE, FoundryCell
from pdk_cells.sky130.rules import RULES

TRACKS = 8
TRACK = ROW // TRACKS
#: The met1 that holds a contact or a via, as width and height, and the width of a rail, nm.
PAD, RAIL = (320, 260), 480
_SPACE, _WIRE = RULES["met1.2"], RULES["met1.1"]
#: A contact may lie this far from the middle of its pad.
_PLAY = 15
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
    """A way to a pin: the nodes that it takes on met1 or met2, and the cut that leads down."""

    nodes: tuple[Node, ...]
    on_met2: bool
    at: tuple[int, int]

    @property
    def shapes(self) -> list[tuple[str, Box]]:
        """What it draws below the router's own wires."""
        if self.on_met2:
            return [("via", cut("via", *self.at)), ("met1", grid.around(*self.at, *PAD))]
        return [("mcon", cut("mcon", *self.at)), ("met1", grid.hull(map(pad_at, self.nodes)))]

    def clashes(self, other: "Access") -> bool:
        """Whether the two can't both be there."""
        pairs = product(self.nodes, other.nodes)
        if self.on_met2 == other.on_met2 and any(
            a == c and abs(b - d) < 2 for (a, b), (c, d) in pairs
        ):
            return True
        return kdb.Box(*self.shapes[1][1]).enlarged(_SPACE).overlaps(kdb.Box(*other.shapes[1][1]))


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
def footprint(cell: FoundryCell, pins: tuple[str, ...]) -> Footprint:
    """That of a cell on which these pins are wired."""
    sites = cell.outline.width() // SITE
    rails = grid.region_of((0, y - RAIL // 2, sites * SITE, y + RAIL // 2) for y in (0, ROW))
    met1, nodes = (cell.shapes.get("met1", kdb.Region()) + rails).merged(), _nodes(sites)
    no_pad = np.array([_is_near(met1, pad_at(node)) for node in nodes]).reshape(sites, TRACKS)
    wires = (grid.around(x_of(column), y_of(track), SITE, _WIRE) for column, track in nodes)
    no_wire = np.array([_is_near(met1, wire, 0) for wire in wires]).reshape(sites, TRACKS)
    shapes = {name.upper(): own for name, own in cell.pins.items()}
    options = {pin: list(_ways(shapes[pin], met1, no_pad)) for pin in pins}
    order = sorted(pins, key=lambda pin: len(options[pin]))
    if (chosen := _one_each([options[pin] for pin in order], [])) is None:
        raise LayoutError(f"the pins of {cell.name} can't all be reached")
    ways = {}
    for pin, first in zip(order, chosen, strict=True):
        # A way that takes more than one pad is drawn for certain, so it is the pin's only one.
        plain = [way for way in options[pin] if is_plain(way) and way != first]
        fixed = [way for way in chosen if not is_plain(way)]
        others = [way for way in plain if not any(map(way.clashes, fixed))]
        ways[pin] = [first, *others] if is_plain(first) else [first]
    return Footprint(sites, no_wire, no_pad, ways)


def is_plain(way: Access) -> bool:
    """Whether it is one pad on met1."""
    return len(way.nodes) == 1 and not way.on_met2


def _nodes(sites: int) -> list[Node]:
    return list(product(range(sites), range(TRACKS)))


def _is_near(metal: kdb.Region, box: Box, along: int = _SPACE) -> bool:
    return not metal.overlapping(kdb.Region(kdb.Box(*box).enlarged(along, _SPACE))).is_empty()


def _ways(shapes: Mapping[str, kdb.Region], met1: kdb.Region, no_pad: Mask) -> Iterator[Access]:
    """The plainest first. A pin between nodes is met from a pad that spans them."""
    sites = len(no_pad)
    if "met1" in shapes:
        yield from _from_above(shapes["met1"], met1, sites)
        return
    # Where the middle of a contact may be, a nanometre larger so that a line is not nothing.
    room = shapes["li1"].sized(1 - RULES["ct.1"] // 2)
    for (wide, tall), (column, track) in product(((1, 1), (2, 1), (1, 2), (2, 2)), _nodes(sites)):
        nodes = tuple(product(range(column, column + wide), range(track, track + tall)))
        if column + wide > sites or track + tall > TRACKS or any(no_pad[node] for node in nodes):
            continue
        middles = kdb.Box(x_of(column), y_of(track), x_of(nodes[-1][0]), y_of(nodes[-1][1]))
        at = _point_in(room & kdb.Region(middles.enlarged(_PLAY + 1)))
        if at and not _is_near(met1, grid.hull(map(pad_at, nodes))):
            yield Access(nodes, False, at)


def _point_in(region: kdb.Region) -> tuple[int, int] | None:
    """One on the manufacturing grid, and not on the edge."""
    for piece in region.decompose_trapezoids_to_region().each():
        box = piece.bbox()
        x, y = (round(middle / 5) * 5 for middle in (box.center().x, box.center().y))
        if piece.is_box() and box.enlarged(-1).contains(x, y):
            return x, y
    return None


def _from_above(own: kdb.Region, met1: kdb.Region, sites: int) -> Iterator[Access]:
    """A via on a column, whose pad joins the pin's own met1 and leaves no notch."""
    for column, y in product(range(sites), sorted(range(500, ROW - 495, 5), key=_off_track)):
        pad = grid.around(x_of(column), y, *PAD)
        if (own & kdb.Region(kdb.Box(*pad))).is_empty() or _is_near(met1 - own, pad):
            continue
        joined = (own + kdb.Region(kdb.Box(*pad))).merged()
        if joined.space_check(_SPACE).is_empty() and joined.width_check(_WIRE).is_empty():
            tracks = {(y - TRACK // 2 + by) // TRACK for by in (25, TRACK - 26)}
            yield Access(
                tuple((column, track) for track in sorted(tracks)), True, (x_of(column), y)
            )


def _off_track(y: int) -> int:
    return abs(y % TRACK - TRACK // 2)


def _one_each(options: Sequence[Sequence[Access]], chosen: list[Access]) -> list[Access] | None:
    if not options:
        return chosen
    for way in options[0]:
        if not any(map(way.clashes, chosen)) and (rest := _one_each(options[1:], [*chosen, way])):
            return rest
    return None

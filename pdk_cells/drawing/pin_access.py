"""Bringing the pins of a foundry cell up to nodes of the grid on met2."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product

import klayout.db as kdb

from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cut
from pdk_cells.geometry.grid import MET2, PITCH, WIDTHS, Box
from pdk_cells.sky130.foundry_cells import LibraryCell
from pdk_cells.sky130.rules import RULES

#: How far a via may lie from its node, nm: with its met2 still clear of the next node, or at all.
_SLACKS = (240, PITCH // 2)
#: How many ways are tried for each pin, and in all for one place of a cell.
_CHOICES, _MOST_TRIES = 12, 1500
#: The two ways in which met1 can enclose a via or a contact, as width and height, nm.
_PADS = ((320, 260), (260, 320))
_SPACE = RULES["met1.2"]

#: A net, and the pieces of li1 and met1 on which it may be met.
Pin = tuple[str, Mapping[str, kdb.Region]]


@dataclass(frozen=True)
class _Access:
    """A via near a node, and the met1 from it to the pin, with a contact if that is on li1."""

    net: str
    node: tuple[int, int]
    via: tuple[int, int]
    met1: Box
    contact: Box | None

    @property
    def met2(self) -> Box:
        at = grid.around(self.node[0] * PITCH, self.node[1] * PITCH, WIDTHS[MET2])
        return grid.hull([at, grid.around(*self.via, max(_PADS[0]))])


def place(builder: CellBuilder, cell: LibraryCell, at: kdb.Trans, pins: Sequence[Pin]) -> bool:
    """Put a cell into a builder with a node for each pin, unless some pin finds none there."""
    room = cell.outline.enlarged(-_SPACE // 2).transformed(at)
    met1, contacts = (cell.shapes.get(n, kdb.Region()).transformed(at) for n in ("met1", "mcon"))
    near = room.enlarged(2 * PITCH)
    met2 = [box for box in builder.patches if near.touches(kdb.Box(*box))]
    moved = [
        (net, {n: region.transformed(at) for n, region in shapes.items()}) for net, shapes in pins
    ]
    options = [
        (sorted(dict.fromkeys(_options(net, shapes, room, met1)), key=_cost), shapes)
        for net, shapes in moved
    ]
    options.sort(key=lambda option: len(option[0]))
    tries = count()

    def completed(chosen: list[_Access]) -> list[_Access] | None:
        if len(chosen) == len(options):
            return chosen
        candidates, shapes = options[len(chosen)]
        lower = (met1 + grid.region_of(access.met1 for access in chosen)).merged()
        upper, tried = grid.region_of([*met2, *(access.met2 for access in chosen)]), set[object]()
        for access in candidates:
            way = access.node, access.met1[0] // 100
            new = way not in tried and (MET2, *access.node) not in builder.nodes
            if (
                new
                and len(tried) < _CHOICES
                and _fits(access, lower, upper, contacts, shapes.get("met1"))
            ):
                tried.add(way)
                if next(tries) < _MOST_TRIES and (whole := completed([*chosen, access])):
                    return whole
        return None

    if (found := completed([])) is None:
        return False
    builder.subcells.append((cell, at))
    for access in found:
        _draw(builder, access)
    return True


def _options(
    net: str, shapes: Mapping[str, kdb.Region], room: kdb.Box, met1: kdb.Region
) -> Iterator[_Access]:
    on_met1 = "met1" in shapes
    # The places where the middle of a contact, or of a wire's end, may be.
    inner = shapes["met1"].sized(-69) if on_met1 else shapes["li1"].sized(-84) - met1.sized(269)
    inner &= kdb.Region(room.enlarged(-min(_PADS[0]) // 2))
    for piece in inner.decompose_trapezoids_to_region().each():
        box = piece.bbox()
        low, high = (-(-v // 5) * 5 for v in (box.left, box.bottom)), (box.right, box.top)
        x0, y0, x1, y1 = *low, *(v // 5 * 5 for v in high)
        if x0 > x1 or y0 > y1:
            continue
        columns, rows = (
            range(grid.below(a - 450), grid.above(b + 450) + 1) for a, b in ((x0, x1), (y0, y1))
        )
        for node in product(columns, rows):
            nx, ny = node[0] * PITCH, node[1] * PITCH
            spots = [(_within(nx, x0, x1), _within(ny, y0, y1)), *product((x0, x1), (y0, y1))]
            for (x, y), slack, pad in product(dict.fromkeys(spots), _SLACKS, _PADS):
                via = (_within(x, nx - slack, nx + slack), _within(y, ny - slack, ny + slack))
                if abs(via[0] - x) + abs(via[1] - y) <= PITCH:
                    foot = grid.around(x, y, *((140,) if on_met1 else (s - 30 for s in pad)))
                    if kdb.Box(*(metal := grid.hull([foot, grid.around(*via, *pad)]))).inside(room):
                        yield _Access(net, node, via, metal, None if on_met1 else cut("mcon", x, y))


def _within(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


def _cost(access: _Access) -> tuple[bool, float, Box, tuple[int, int]]:
    off = max(abs(via - node * PITCH) for via, node in zip(access.via, access.node, strict=True))
    return off > _SLACKS[0], kdb.Box(*access.met1).area() + 200 * off, access.met1, access.node


def _fits(
    access: _Access,
    met1: kdb.Region,
    met2: kdb.Region,
    contacts: kdb.Region,
    own: kdb.Region | None,
) -> bool:
    def near(box: Box, space: int) -> kdb.Region:
        return kdb.Region(kdb.Box(*box).enlarged(space))

    if not met2.overlapping(near(access.met2, _SPACE)).is_empty():
        return False
    touched = met1.overlapping(near(access.met1, _SPACE))
    if access.contact:
        return touched.is_empty() and contacts.overlapping(near(access.contact, 190)).is_empty()
    joined = (touched + kdb.Region(kdb.Box(*access.met1))).merged()
    sound = joined.space_check(_SPACE).is_empty() and joined.width_check(_SPACE).is_empty()
    return sound and touched.count() == 1 and own is not None and not (touched & own).is_empty()


def _draw(builder: CellBuilder, access: _Access) -> None:
    builder.wire(access.net, MET2, (*access.node, *access.node))
    builder.patches.append(access.met2)
    builder.box("via", cut("via", *access.via))
    builder.box("met1", access.met1)
    if access.contact:
        builder.box("mcon", access.contact)
        builder.box("li1", access.contact)

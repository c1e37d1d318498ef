"""Bringing the pins of a foundry cell up to nodes of the grid on met2."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import klayout.db as kdb

from pdk_cells import grid
from pdk_cells.cell_builder import CellBuilder
from pdk_cells.contacts import cut
from pdk_cells.foundry_cells import FoundryCell
from pdk_cells.grid import MET2, PITCH, WIDTHS, Box
from pdk_cells.sky130.rules import RULES

#: How far a via may lie from its node, nm, with its met2 still clear of the next node.
_SLACK = 240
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


def place(sketch: CellBuilder, cell: FoundryCell, at: kdb.Trans, pins: Sequence[Pin]) -> bool:
    """Put a cell into a sketch with a node for each pin, unless some pin finds none there."""
    room = cell.outline.enlarged(-_SPACE // 2).transformed(at)
    met1, contacts = (cell.shapes.get(n, kdb.Region()).transformed(at) for n in ("met1", "mcon"))
    near = room.enlarged(2 * PITCH)
    met2 = [box for box in sketch.patches if near.touches(kdb.Box(*box))]
    moved = [(net, {n: it.transformed(at) for n, it in shapes.items()}) for net, shapes in pins]
    options = [(sorted(_options(net, shapes, room), key=_cost), shapes) for net, shapes in moved]
    options.sort(key=lambda it: len(it[0]))
    for order in (options[i:] + options[:i] for i in range(len(options) or 1)):
        chosen: list[_Access] = []
        for candidates, shapes in order:
            lower = (met1 + grid.region_of(it.met1 for it in chosen)).merged()
            upper = grid.region_of([*met2, *(it.met2 for it in chosen)])
            free = (it for it in candidates if (MET2, *it.node) not in sketch.nodes)
            fitting = (it for it in free if _fits(it, lower, upper, contacts, shapes.get("met1")))
            if (found := next(fitting, None)) is None:
                break
            chosen.append(found)
        else:
            sketch.subcells.append((cell, at))
            for access in chosen:
                _draw(sketch, access)
            return True
    return False


def _options(net: str, shapes: Mapping[str, kdb.Region], room: kdb.Box) -> Iterator[_Access]:
    on_met1 = "met1" in shapes
    # The places where the middle of a contact, or of a wire's end, may be.
    inner = shapes["met1"].sized(-69) if on_met1 else shapes["li1"].sized(-84)
    for piece in inner.decompose_trapezoids_to_region().each():
        box = piece.bbox()
        low, high = (-(-v // 5) * 5 for v in (box.left, box.bottom)), (box.right, box.top)
        x0, y0, x1, y1 = *low, *(v // 5 * 5 for v in high)
        if x0 > x1 or y0 > y1:
            continue
        for column in range(grid.below(x0), grid.above(x1) + 1):
            for row in range(grid.below(y0), grid.above(y1) + 1):
                nx, ny = column * PITCH, row * PITCH
                nearest = (_within(nx, x0, x1), _within(ny, y0, y1))
                for x, y in dict.fromkeys([nearest, *((a, b) for a in (x0, x1) for b in (y0, y1))]):
                    via = (
                        _within(x, nx - _SLACK, nx + _SLACK),
                        _within(y, ny - _SLACK, ny + _SLACK),
                    )
                    for pad in _PADS if abs(via[0] - x) + abs(via[1] - y) <= PITCH else ():
                        foot = grid.around(x, y, *((140,) if on_met1 else (s - 30 for s in pad)))
                        metal = grid.hull([foot, grid.around(*via, *pad)])
                        if kdb.Box(*metal).inside(room):
                            contact = None if on_met1 else cut("mcon", x, y)
                            yield _Access(net, (column, row), via, metal, contact)


def _within(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


def _cost(access: _Access) -> tuple[int, int]:
    return kdb.Box(*access.met1).area(), kdb.Box(*access.met2).area()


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


def _draw(sketch: CellBuilder, access: _Access) -> None:
    sketch.wire(access.net, MET2, (*access.node, *access.node))
    sketch.patches.append(access.met2)
    sketch.box("via", cut("via", *access.via))
    sketch.box("met1", access.met1)
    if access.contact:
        sketch.box("mcon", access.contact)
        sketch.box("li1", access.contact)

"""A chip with its pins on four sides: a row of bays on each, about the spine that joins them.

The rails are closed rings. The rows of the top and the bottom run the whole width, so the left and
the right have no room for bays at their ends, and the supplies' pins stand there.
"""

import math
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, product

import klayout.db as kdb

from layouts.chip.bays import Bay, Bays
from layouts.chip.floor import Parts
from layouts.chip.spine import TRACK, Core, Side, Spine, Stub
from layouts.layout import Layout
from pdk_cells.drawing.cell_layout import CellLayout, Instance, Label
from pdk_cells.generators import esd
from pdk_cells.generators.seal_ring import seal_ring
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET4, PITCH, WIDTHS, Mesh
from pdk_cells.sky130.layers import LAYERS

#: The most signal pins that one pin of the supply and one of the ground serve.
PINS_PER_SUPPLY = 20
#: In tracks: kept clear round the bays and the spine, and from the pads' cells to the seal ring.
_CLEAR, _TO_THE_SEAL = 4, 12
#: The steps in which the top's share of all the bays is tried, up to a half.
_SHARES = 24
#: The most that a die's length is of its width. The spine is left out of that.
_MOST_ASPECT = 1.8
#: The ends of the upright sides, in the order in which they get the supplies' pins.
_ENDS = (
    (Side.LEFT, Side.TOP),
    (Side.RIGHT, Side.BOTTOM),
    (Side.RIGHT, Side.TOP),
    (Side.LEFT, Side.BOTTOM),
)


@dataclass(frozen=True)
class _Plan:
    """The bays of each side, clockwise, and those at the ends of the upright sides."""

    rows: Mapping[Side, Sequence[Bay]]
    ends: Mapping[tuple[Side, Side], Sequence[Bay]]

    def core(self, tracks: Mapping[Side, int]) -> Core:
        """The least room for the bays, and for so many tracks of the spine on each side."""
        depths = {
            side: (max((bay.depth for bay in row), default=0) + _CLEAR) | 1
            for side, row in self.rows.items()
        }
        core = Core(0, 0, depths, tracks)
        between = core.inside(Side.LEFT) + core.inside(Side.RIGHT) + _CLEAR
        width = max(
            between,
            *(_length(self.rows[side]) + 2 * _CLEAR for side in Side if not side.is_upright),
        )
        height = max(
            _length(self.rows[side])
            + sum(self._end(core, side, at) for at in (Side.TOP, Side.BOTTOM))
            for side in (Side.LEFT, Side.RIGHT)
        )
        return replace(core, width=width + width % 2, height=height + height % 2)

    def placed(self, core: Core) -> Iterator[tuple[Side, int, Bay]]:
        """Each bay with its side, and the even track along that at which it begins."""
        for side, clockwise in self.rows.items():
            row = clockwise if side in (Side.LEFT, Side.TOP) else clockwise[::-1]
            low, high = _CLEAR, core.width - _CLEAR
            if side.is_upright:
                below, above = (self.ends.get((side, at), ()) for at in (Side.BOTTOM, Side.TOP))
                yield from _spread(side, below, _CLEAR, _CLEAR + _length(below))
                top = core.height - _CLEAR
                yield from _spread(side, above, top - _length(above), top)
                low = self._end(core, side, Side.BOTTOM)
                high = core.height - self._end(core, side, Side.TOP)
            yield from _spread(side, row, low, high)

    def _end(self, core: Core, side: Side, at: Side) -> int:
        """The tracks at one end of an upright side that its row can't have."""
        taken = max(core.inside(at) + TRACK + 1, _length(self.ends.get((side, at), ())))
        return taken + _CLEAR


def _length(bays: Sequence[Bay]) -> int:
    return sum(bay.width for bay in bays)


def _spread(
    side: Side, bays: Sequence[Bay], low: int, high: int
) -> Iterator[tuple[Side, int, Bay]]:
    """Each bay has an equal share of the room that is to spare."""
    spare, starts = high - low - _length(bays), accumulate((bay.width for bay in bays), initial=low)
    for i, (bay, start) in enumerate(zip(bays, starts, strict=False)):
        yield side, start + spare * (2 * i + 1) // (4 * len(bays)) * 2, bay


def lay_out_ring(parts: Parts) -> Layout:
    """The chip. If it has pads, a seal ring lies round them."""
    chip, (supply, ground) = parts.chip, parts.rails.values()
    plan, tracks = _planned(Bays(parts)), dict.fromkeys(Side, 0)
    while True:
        core = plan.core(tracks)
        placed = list(plan.placed(core))
        stubs = [
            Stub(net, side, start + column, bay.depth)
            for side, start, bay in placed
            for net, column in bay.stubs.items()
        ]
        spine = Spine(core, stubs, supply, ground, parts.switching)
        if all(len(spine.tracks[side]) <= tracks[side] for side in Side):
            break
        tracks = {side: max(len(spine.tracks[side]), tracks[side]) for side in Side}

    instances, pins, inner = [], [], dict[str, Label]()
    for side, start, bay in placed:
        flipped = {"mirror_x": side == Side.LEFT, "mirror_y": side == Side.BOTTOM}
        instance = Instance(
            bay.cell, *core.node(side, start, 0), **flipped, transposed=side.is_upright
        )
        instances.append(instance)
        for label in (_moved(label, instance, side) for label in bay.labels):
            if label.facing is None:
                inner.setdefault(label.net, label)
            else:
                pins.append(label)
    room = (0, 0, core.width, core.height)
    shapes = {layer: grid.region_of(boxes) for layer, boxes in spine.boxes().items()}
    for layer, region in _rails(room).items():
        shapes[layer] = (shapes.get(layer, kdb.Region()) + region).merged()
    extent = grid.grown(room, max(instance.cell_layout.mesh.extent[3] for instance in instances))
    outline = grid.grown(grid.scaled(extent), PITCH // 2)
    if chip.pads:
        shapes |= seal_ring(grid.grown(outline, _TO_THE_SEAL * PITCH))
    else:
        shapes["boundary"] = grid.region_of([outline])
    labels = (*pins, *inner.values())
    mesh = Mesh.over((0, 0, 0, 0))  # no wires are led into a whole chip
    return Layout(CellLayout(chip.netlist(), shapes, mesh, (), (), labels, tuple(instances)))


def _planned(bays: Bays) -> _Plan:
    """The way to cut the bays into four rows that gives the smallest die that is not too long."""
    parts, order = bays.parts, bays.in_order()
    # Magic takes two labels of one name for two pins, unless their own cell's metal joins them.
    feeds = (bays.pin(rail) for rail in parts.rails.values())
    pair = [replace(bay, cell=_inline(bay.cell)) for bay in feeds]
    pairs = math.ceil(len(parts.ports) / PINS_PER_SUPPLY) or 1
    order = _among(order, [pair] * (pairs - len(_ENDS)))
    order = _among(order, [[bays.clamp(*clamp)] for clamp in parts.clamps])
    ends, tracks = dict.fromkeys(_ENDS[:pairs], pair), dict.fromkeys(Side, 0)
    rim = pair[0].cell.mesh.extent[3]

    def cut(first: int, share: float) -> _Plan:
        row = [*order[first:], *order[:first]]
        middles = [
            end - bay.width / 2
            for end, bay in zip(accumulate(b.width for b in row), row, strict=True)
        ]
        cuts = [bisect(middles, _length(row) * at) for at in (0, share, 0.5, 0.5 + share, 1)]
        sides = (Side.TOP, Side.RIGHT, Side.BOTTOM, Side.LEFT)
        return _Plan({s: row[a:b] for s, (a, b) in zip(sides, pairwise(cuts), strict=True)}, ends)

    def size(plan: _Plan) -> tuple[float, int]:
        core = plan.core(tracks)
        short, long = sorted(side + 2 * rim for side in (core.width, core.height))
        return max(long / short, _MOST_ASPECT), long * short

    shares = [(i + 1) / _SHARES / 2 for i in range(_SHARES)]
    return min((cut(*way) for way in product(range(len(order)), shares)), key=size)


def _inline(cell: CellLayout) -> CellLayout:
    """The same drawing, to be written into its parent with all that it places."""
    shapes = {layer: cell.flat(layer) for layer in LAYERS if cell.has(layer)}
    return replace(cell, shapes=shapes, instances=(), inline=True)


def _among(order: Sequence[Bay], groups: Sequence[Sequence[Bay]]) -> list[Bay]:
    """Some bays with groups of others at even distances between them."""
    found, ends = list(order), list(accumulate(bay.width for bay in order))
    for i, group in reversed(list(enumerate(groups))):
        at = bisect(ends, ends[-1] * (i + 0.5) / len(groups))
        found[at:at] = group
    return found


def _rails(room: grid.Box) -> dict[str, kdb.Region]:
    """Both rails round the core. The bays have the vias between their two metals."""
    found = {"met4": kdb.Region(), "met5": kdb.Region()}
    for (low, high), (metal, beyond) in product(
        esd.RAILS.values(), (("met4", WIDTHS[MET4] // 2), ("met5", 0))
    ):
        outer = grid.grown(grid.scaled(grid.grown(room, high)), beyond)
        inner = grid.grown(grid.scaled(grid.grown(room, low)), -beyond)
        found[metal] += grid.region_of([outer]) - grid.region_of([inner])
    return found


def _moved(label: Label, instance: Instance, side: Side) -> Label:
    at = instance.transform * kdb.Point(label.x, label.y)
    if label.facing is None:
        return replace(label, x=at.x, y=at.y)
    box = kdb.Box(*label.box).transformed(instance.transform)
    shape = (box.left, box.bottom, box.right, box.top)
    return replace(label, x=at.x, y=at.y, facing=side.value, shape=shape)

"""A converter's array of MiM plates.

Each plate's switched side goes down to a tile of met2, and from there to a met1 lane that leads to
its net's spine. The tiles cover the lanes, and all are alike, so the common net sees the same of
every plate. A ring of tiles gives the outer plates their neighbours.
"""

from dataclasses import dataclass
from itertools import product

from pdk_cells.drawing.cell_builder import PLATE_TO_METAL, CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.finger_row import nanometres
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cut, cuts
from pdk_cells.geometry.grid import MET2, MET3, MET4, PITCH, Box
from pdk_cells.parts.dac_array import BESIDE_LANES, LANE, LEAST_GAP, DacArray
from pdk_cells.sky130.rules import RULES

_ENCLOSURE = RULES["capm.3"]
#: Half the width of a wire that holds a via, and how far two vias lie from their middle.
_HALF, _TWIN = 165, 200
#: From a plate's edge to the centre of a via beside it, and to that of the strap on its left.
_VIA, _STRAP = RULES["capm.5"] + RULES["via2.1a"] // 2, 600
#: Half the gap between two tiles, which may be wide metal.
_SLOT = 150
#: From the ring to the wall that holds up a lid, and to the first spine under that.
_WALL, _SPINE = 1200, 2000


@dataclass(frozen=True)
class _Places:
    """Where the plates lie. Columns and rows beyond the array are those of the ring."""

    columns: int
    rows: int
    width: int
    length: int
    gap_x: int
    gap_y: int
    #: From a plate's right edge to the vias that lead down to its tile.
    drop: int

    @classmethod
    def of(cls, array: DacArray) -> "_Places":
        width, length = (
            nanometres(side) for side in (array.capacitors[0].w, array.capacitors[0].l)
        )
        lanes = max(len({part and array.switched(part) for part in row}) for row in array.plan)
        gap_y = max(LEAST_GAP, lanes * LANE + BESIDE_LANES - length)
        drop = _VIA if array.shares_top else PLATE_TO_METAL + _HALF
        gap_x = drop + _HALF + PLATE_TO_METAL
        return cls(len(array.plan[0]), len(array.plan), width, length, gap_x, gap_y, drop)

    def plate(self, column: int, row: int) -> Box:
        step_x, step_y = self.width + self.gap_x, self.length + self.gap_y
        left = column * step_x - (self.columns * step_x - self.gap_x) // 10 * 5
        bottom = row * step_y - (self.rows * step_y - self.gap_y) // 10 * 5
        return left, bottom, left + self.width, bottom + self.length

    def place(self, column: int, row: int) -> Box:
        """A plate with its share of the gaps."""
        left, bottom, right, top = self.plate(column, row)
        west, south = PLATE_TO_METAL // 2, self.gap_y // 10 * 5
        return left - west, bottom - south, right + self.gap_x - west, top + self.gap_y - south

    @property
    def outline(self) -> Box:
        return grid.hull([self.place(-1, -1), self.place(self.columns, self.rows)])


def draw_dac_array(array: DacArray) -> CellLayout:
    """The common net leaves at the top, and all others at the bottom."""
    builder, places = CellBuilder(array.name), _Places.of(array)
    unit = _under_a_strap if array.shares_top else _on_a_strip
    ring = []
    for column, row in product(range(-1, places.columns + 1), range(-1, places.rows + 1)):
        inside = 0 <= column < places.columns and 0 <= row < places.rows
        live, plate = inside and array.plan[row][column] is not None, places.plate(column, row)
        if live or array.dummies:
            builder.box("capm", plate)
            builder.box("via3", *_twins("via3", *_middle(plate), across=True))
        builder.box("via2", *_twins("via2", plate[2] + places.drop, _middle(plate)[1]))
        unit(builder, plate, places.drop, shorted=array.dummies and not live, first=column < 0)
        if inside:
            builder.box("met2", grid.grown(places.place(column, row), -_SLOT))
        else:
            ring.append(places.place(column, row))
    for piece in (
        grid.region_of(ring).merged().sized(-_SLOT).decompose_trapezoids_to_region().each()
    ):
        box = piece.bbox()
        builder.box("met2", (box.left, box.bottom, box.right, box.top))
    _common(builder, array, places)
    _lanes(builder, array, places)
    if array.ring:
        bottom = places.outline[1]
        builder.wire(array.ring, MET2, (0, grid.below(bottom) - 1, 0, grid.above(bottom + 400)))
    for level in range(MET4 + 1):
        builder.no_wires[level].append(places.outline)
    return builder.finish(array.elements())


def _middle(box: Box) -> tuple[int, int]:
    return (box[0] + box[2]) // 10 * 5, (box[1] + box[3]) // 10 * 5


def _twins(layer: str, x: int, y: int, *, across: bool = False) -> list[Box]:
    return [cut(layer, x + by, y) if across else cut(layer, x, y + by) for by in (-_TWIN, _TWIN)]


def _under_a_strap(builder: CellBuilder, plate: Box, drop: int, shorted: bool, first: bool) -> None:
    """A bottom plate of its own, and a branch from the top plate to the strap or to that bottom."""
    (x, y), (left, bottom, _, top) = _middle(plate), grid.grown(plate, _ENCLOSURE)
    down = plate[2] + drop
    builder.box("met3", (left, bottom, down + _HALF, top))
    if shorted:
        _branch_down(builder, x, down, y)
    elif not first:
        builder.box("met4", (plate[0] - _STRAP, y - _HALF, x + _TWIN + _HALF, y + _HALF))


def _on_a_strip(builder: CellBuilder, plate: Box, drop: int, shorted: bool, first: bool) -> None:
    """An island over the tile, and a branch from the top plate to that or to the common strip."""
    (x, y), down = _middle(plate), plate[2] + drop
    builder.box("met3", grid.around(down, y, 2 * _HALF, 4 * _TWIN))
    if shorted:
        reach, above = _TWIN + _HALF, plate[3] + _VIA
        builder.box("met4", (x - reach, y - _HALF, x + reach, above + _HALF))
        builder.box("via3", *_twins("via3", x, above, across=True))
    else:
        _branch_down(builder, x, down, y)


def _branch_down(builder: CellBuilder, x: int, down: int, y: int) -> None:
    reach = _TWIN + _HALF
    builder.box("met4", (x - reach, y - _HALF, down, y + _HALF))
    builder.box("met4", (down - _HALF, y - reach, down + _HALF, y + reach))
    builder.box("via3", *_twins("via3", down, y))


def _common(builder: CellBuilder, array: DacArray, places: _Places) -> None:
    """A met4 strap beside each column or a met3 strip under it, and the bar that joins them."""
    _, bottom, _, top = places.outline
    head, spans = grid.above(top + PITCH), []
    for column in range(0 if array.shares_top else -1, places.columns + 1):
        left, _, right, _ = places.plate(column, 0)
        strap = left - _STRAP - _HALF, left - _STRAP + _HALF
        spans.append(strap if array.shares_top else (left - _ENCLOSURE, right + _ENCLOSURE))
    layer, level = ("met4", MET4) if array.shares_top else ("met3", MET3)
    builder.box(layer, *((left, bottom, right, head * PITCH + 250) for left, right in spans))
    builder.wire(
        array.common, level, (grid.below(spans[0][0]), head, grid.above(spans[-1][1]), head)
    )
    builder.wire(array.common, level, (0, head, 0, head + 2))


def _lanes(builder: CellBuilder, array: DacArray, places: _Places) -> None:
    """Each row's lanes, and the spines at the sides. That of a spare place ends at the ring."""
    left, bottom, right, top = places.outline
    west, east = grid.below(left - _SPINE), grid.above(right + _SPINE)
    nets_below = enumerate(dict.fromkeys(map(array.switched, array.capacitors)))
    spines = {net: east + i // 2 if i % 2 else west - i // 2 for i, net in nets_below}
    head = grid.above(places.place(0, places.rows - 1)[3])
    for net, column in spines.items():
        builder.wire(net, MET2, (column, grid.below(bottom) - 1, column, head))
    _lid(builder, left, min(west, *spines.values()) - 1, (bottom + _SLOT, top - _SLOT))
    _lid(builder, right, max(east, *spines.values()) + 1, (bottom + _SLOT, top - _SLOT))
    for row, owners in enumerate(array.plan):
        nets = [array.switched(part) if part else None for part in owners]
        for lane, own in enumerate(dict.fromkeys(nets)):
            y = places.place(0, row)[1] + (BESIDE_LANES + LANE) // 2 + lane * LANE
            columns = [column for column, other in enumerate(nets) if other == own]
            drops = [_middle(places.plate(c, row))[0] for c in columns + ([] if own else [-1])]
            builder.box("via", *(box for x in drops for box in _twins("via", x, y, across=True)))
            ends = [x + by for x in drops for by in (-_TWIN, _TWIN)]
            if own:
                ends.append(spines[own] * PITCH)
                builder.box("via", cut("via", ends[-1], y))
            builder.box("met1", (min(ends) - 160, y - 130, max(ends) + 160, y + 130))


def _lid(builder: CellBuilder, edge: int, outermost: int, span: tuple[int, int]) -> None:
    """Met3 over one side's spines, on a wall from the ring. It hides them from the common net."""
    out = 1 if edge > 0 else -1

    def box(near: int, far: int) -> Box:
        return min(near, far), span[0], max(near, far), span[1]

    builder.box("met2", box(edge - 2 * out * _SLOT, edge + out * (_WALL + 300)))
    builder.box("met3", lid := box(edge + out * (_WALL - 300), outermost * PITCH))
    wall = grid.grown(box(edge + out * (_WALL - 300), edge + out * (_WALL + 300)), -200)
    builder.box("via2", *cuts("via2", wall, 600))
    for level in range(MET3 + 1):
        builder.no_wires[level].append(lid)

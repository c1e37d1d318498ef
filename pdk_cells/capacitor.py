"""MiM capacitors and common-centroid arrays of them.

Top plates hang on one met4 strap per column, which all meet on a met3 spine above the array. One
capacitor's plates share a met3 sheet. In an array each plate has a bottom of its own, with a tab
that goes down to its net's met1 line; the lines meet on met2 spines at the sides. Every plate sees
the same strap and the same neighbours, so wiring adds to each in proportion.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from pdk_cells import grid
from pdk_cells.cell_builder import PLATE_TO_METAL, CellBuilder
from pdk_cells.cell_layout import CellLayout, Dummies, Label
from pdk_cells.channel import nanometres
from pdk_cells.contacts import cut, cuts
from pdk_cells.grid import MET2, MET3, MET4, PITCH, Box
from pdk_cells.groups import DUMMY_PLATE, CapArray
from pdk_cells.parts import Capacitor
from pdk_cells.shield import Shielding
from pdk_cells.sky130.rules import RULES

_ENCLOSURE = RULES["capm.3"]
#: From a plate's edge to the centre of a via beside it or on it, and to the end of that via's tab.
_VIA = RULES["capm.5"] + RULES["via2.1a"] // 2
_TAB = _VIA + RULES["via3.1"] // 2 + RULES["met4.3"]
#: An upper plate lies this far right of the lower one, whose contacts it may not cover.
_SHIFT = 700
#: Side of the met4 island that takes an upper plate's met5 down to the lower plate's met3.
_ISLAND = RULES["via4.1"] + 2 * RULES["via4.4"]
_STACKED_TAB = _SHIFT + PLATE_TO_METAL + 400
_WALL = 400
#: From the bottom plates to the centre of the nearest wire on their level.
_MARGIN = PLATE_TO_METAL - _ENCLOSURE + grid.WIDTHS[MET3] // 2
#: A shielded capacitor below this area, µm², gets a lid; a larger one would load its top plate.
_LARGEST_LIDDED = 400

#: Boxes by layer, and those of each kind of dummy plate.
_Boxes = dict[str, list[Box]]
_Dummies = dict[str, _Boxes]


def _tab(unit: Capacitor) -> int:
    """How far a bottom plate reaches past the right side of its top plate."""
    return _STACKED_TAB if unit.stacked else _TAB


def _berth(unit: Capacitor) -> int:
    """How far other met3 keeps from the right side of a top plate."""
    return max(PLATE_TO_METAL, _tab(unit) + _WALL)


@dataclass(frozen=True)
class _Plates:
    """Where the plates lie. Columns and rows beyond the array are those of the dummy ring."""

    unit: Capacitor
    columns: int
    rows: int
    gap_x: int
    gap_y: int
    ringed: bool

    @classmethod
    def of(cls, array: CapArray, walls: bool) -> "_Plates":
        unit = array.capacitors[0]
        gap_x = gap_y = RULES["capm.2a"]
        if walls:
            gap_x, gap_y = _berth(unit) + _WALL + PLATE_TO_METAL, 2 * PLATE_TO_METAL + _WALL
        elif array.dummy or unit.stacked:
            gap_x, gap_y = PLATE_TO_METAL + _TAB, PLATE_TO_METAL + _ENCLOSURE
        if unit.stacked:
            gap_x = max(gap_x, 2 * PLATE_TO_METAL + _ISLAND)
        return cls(unit, len(array.plan[0]), len(array.plan), gap_x, gap_y, bool(array.dummy))

    def box(self, column: int, row: int) -> Box:
        left, right = self._span(column, self.columns, nanometres(self.unit.w), self.gap_x)
        bottom, top = self._span(row, self.rows, nanometres(self.unit.l), self.gap_y)
        return left, bottom, right, top

    @staticmethod
    def _span(index: int, count: int, side: int, gap: int) -> tuple[int, int]:
        start = -((count * (side + gap) - gap) // 10 * 5) + index * (side + gap)
        dummy = nanometres(DUMMY_PLATE)
        if index < 0:
            return start + side - dummy, start + side
        return start, start + (side if index < count else dummy)

    @property
    def field(self) -> Box:
        return grid.hull([self.box(0, 0), self.box(self.columns - 1, self.rows - 1)])

    def strap(self, column: int) -> tuple[int, int]:
        """The centre and half width of a column's top strap."""
        left, _, right, _ = self.box(column, 0)
        x = left + _SHIFT // 2 if self.unit.stacked else (left + right) // 10 * 5
        return x, 250 if self.unit.w >= 3 else 165


def draw_capacitors(
    array: CapArray, shielding: Shielding | None = None, *, open_below: bool = False
) -> CellLayout:
    """One capacitor, or an array inside its dummy ring.

    `open_below` leaves the room under a lone capacitor to other cells and wires, which is safe
    when its bottom plate is on a quiet net.
    """
    sketch, unit = CellBuilder(array.name, shielding), array.capacitors[0]
    enclosed = any(sketch.guarded(capacitor.bottom) for capacitor in array.capacitors)
    plates = _Plates.of(array, walls=enclosed and len(array.capacitors) > 1)
    dummies: _Dummies = defaultdict(lambda: defaultdict(list))
    for row, owners in enumerate(array.plan):
        for column, owner in enumerate(owners):
            if owner:
                _plate(sketch, plates, column, row, owner)
            else:
                _dummy_plate(sketch, dummies["spare"], plates.box(column, row))
    outline = _dummy_ring(sketch, plates, dummies) if array.dummy else _sheet(sketch, plates)
    left, bottom, right, top = grid.grown(outline, _MARGIN)
    foot, spine = grid.below(bottom), grid.above(top)
    _top_straps(sketch, plates, spine)
    if array.dummy:
        tie = _tie_ring(sketch, outline, array.dummy)
        _bottom_lines(sketch, plates, array, foot, tie, dummies)
        if not enclosed:
            _gap_floors(sketch, plates, tie)
    else:
        sketch.wire(unit.bottom, MET3, (0, foot, 0, grid.above(outline[1])))

    if shielding:
        side = max(grid.above(-left), grid.above(right), sketch.extent[2] + enclosed)
        whole = (-side, foot, side, spine + 1)
        if array.dummy and array.dummy != shielding.by:  # a way out through the shield's room
            sketch.wire(array.dummy, MET2, (-side, tie, side, tie))
        sketch.wire(unit.top, MET3, (0, spine, 0, spine + 1))
        sketch.fill((MET2,), (-side, grid.below(outline[3] - 250), side, spine))
        if enclosed:
            sketch.fill(range(MET3 + 1) if array.dummy else (MET2, MET3), whole)
        area = unit.w * unit.l * plates.columns * plates.rows
        if not unit.stacked and (enclosed or area < _LARGEST_LIDDED):
            sketch.fill((MET3, MET4), whole)
    for level in (MET4,) if open_below else range(MET4 + 1):
        sketch.no_wires[level].append(outline)
    drawing = sketch.finish(array.elements(), open_below=open_below)
    return _set_apart(drawing, dummies, array.dummy) if array.dummy else drawing


def _set_apart(drawing: CellLayout, dummies: _Dummies, net: str) -> CellLayout:
    """Move each kind of dummy plate into a subcell, with a copy of the metal that joins them."""
    shapes, subcells = dict(drawing.shapes), []
    for kind, boxes in dummies.items():
        own = {layer: grid.region_of(found).merged() for layer, found in sorted(boxes.items())}
        shapes |= {layer: shapes[layer] - own[layer] for layer in ("capm", "via3", "met4")}
        subcells.append(Dummies(f"dummy_{kind}", own, Label(net, MET3, *boxes["capm"][0][:2])))
    return replace(drawing, shapes=shapes, dummies=tuple(subcells))


def _plate(sketch: CellBuilder, plates: _Plates, column: int, row: int, owner: Capacitor) -> None:
    """A plate with its top contacts, and the upper plate of a stacked capacitor."""
    box = left, bottom, right, top = plates.box(column, row)
    sketch.box("capm", box)
    x, half = plates.strap(column)
    inset = RULES["capm.4"]
    sketch.box("via3", *cuts("via3", (x - 100, bottom + inset, x + 100, top - inset), 1200))
    if not owner.stacked:
        return
    upper = (left + _SHIFT, bottom, right + _SHIFT, top)
    y, island = (bottom + top) // 10 * 5, upper[2] + PLATE_TO_METAL + _ISLAND // 2
    contact = upper[2] - RULES["cap2m.4"] - RULES["via4.1"] // 2
    end, half_width = RULES["via4.1"] // 2 + RULES["met5.3"], RULES["met5.1"] // 2
    sketch.box("cap2m", upper)
    sketch.box("met4", (x - half, bottom - _ENCLOSURE, upper[2] + _ENCLOSURE, top + _ENCLOSURE))
    sketch.box("met4", grid.around(island, y, _ISLAND))
    sketch.box("via4", cut("via4", contact, y), cut("via4", island, y))
    sketch.box("met5", (contact - end, y - half_width, island + end, y + half_width))
    sketch.box("via3", cut("via3", right + _STACKED_TAB - 200, y))


def _dummy_plate(sketch: CellBuilder, own: _Boxes, box: Box) -> None:
    """A plate that is joined to the met3 under it, over its right edge."""
    right, y = box[2], (box[1] + box[3]) // 10 * 5
    _draw(sketch, own, "capm", box)
    _draw(sketch, own, "via3", cut("via3", right - _VIA, y), cut("via3", right + _VIA, y))
    _draw(sketch, own, "met4", grid.around(right, y, 2 * _TAB, 400))


def _draw(sketch: CellBuilder, own: _Boxes, layer: str, *boxes: Box) -> None:
    sketch.box(layer, *boxes)
    own[layer] += boxes


def _sheet(sketch: CellBuilder, plates: _Plates) -> Box:
    """One bottom plate under all, whose outline it gives."""
    left, bottom, right, top = grid.grown(plates.field, _ENCLOSURE)
    outline = (left, bottom, right + (_STACKED_TAB if plates.unit.stacked else 0), top)
    sketch.box("met3", outline)
    return outline


def _dummy_ring(sketch: CellBuilder, plates: _Plates, dummies: _Dummies) -> Box:
    """The ring of shorted plates on its met3 frame, whose outline it gives.

    Where the plates lie far enough apart, the frame runs between them as walls.
    """
    columns, rows = range(plates.columns), range(plates.rows)
    sides = [plates.box(c, r) for c in (-1, plates.columns) for r in rows]
    ends = [plates.box(c, r) for c in columns for r in (-1, plates.rows)]
    for kind, boxes in (("sides", sides), ("ends", ends)):
        for box in boxes:
            _dummy_plate(sketch, dummies[kind], box)
    left, bottom, right, top = grid.grown(grid.hull(sides + ends), _ENCLOSURE)
    outline = (left, bottom, right + _TAB - _ENCLOSURE, top)
    holes = [grid.grown(plates.box(c, r), PLATE_TO_METAL) for c in columns for r in rows]
    wider = _berth(plates.unit) - PLATE_TO_METAL
    frame = grid.region_of([outline]) - grid.region_of((*h[:2], h[2] + wider, h[3]) for h in holes)
    for piece in frame.decompose_trapezoids_to_region().each():
        part = piece.bbox()
        _draw(sketch, dummies["sides"], "met3", (part.left, part.bottom, part.right, part.top))
    dummies["ends"]["met3"] = dummies["sides"]["met3"]
    return outline


def _tie_ring(sketch: CellBuilder, outline: Box, net: str) -> int:
    """A met2 wire into the frame's upper corners, which hold no plate. Gives its track."""
    left, _, right, top = grid.grown(outline, -250)
    track = grid.below(top)
    sketch.wire(net, MET2, (grid.above(left) - 1, track, grid.below(right) + 1, track))
    for column in (grid.above(left), grid.below(right)):
        sketch.box("via2", cut("via2", column * PITCH, track * PITCH))
    return track


def _top_straps(sketch: CellBuilder, plates: _Plates, spine: int) -> None:
    straps = [plates.strap(column) for column in range(plates.columns)]
    overrun = plates.gap_y if plates.ringed else 0  # so that the lowest plates see a strap too
    for x, half in straps:
        sketch.box("met4", (x - half, plates.field[1] - overrun, x + half, spine * PITCH + 250))
        sketch.box("via3", cut("via3", x, spine * PITCH))
    first, last = grid.below(straps[0][0]), grid.above(straps[-1][0])
    sketch.wire(plates.unit.top, MET3, (first, spine, max(last, 0), spine))


def _bottom_lines(
    sketch: CellBuilder, plates: _Plates, array: CapArray, foot: int, tie: int, dummies: _Dummies
) -> None:
    """Each plate's own bottom, and the lines and spines that gather those of one net."""
    owners = [[c.bottom if c else str(array.dummy) for c in row] for row in array.plan]
    nets = [net for net, _ in Counter(net for row in owners for net in row).most_common()]
    field = plates.field
    step = min(nanometres(plates.unit.l) // len(nets) // 10 * 10, 2000)
    left, right = grid.below(field[0] - 1400), grid.above(field[2] + 1400)
    spines = {net: left if i == 0 else right + 2 * (i - 1) for i, net in enumerate(nets)}
    for row, row_nets in enumerate(owners):
        for column, net in enumerate(row_nets):
            box = plates.box(column, row)
            y = (box[1] + box[3]) // 10 * 5 + (2 * nets.index(net) - len(nets) + 1) * step // 2
            x, spine = box[2] + _VIA, spines[net] * PITCH
            plate = grid.grown(box, _ENCLOSURE)
            own = defaultdict(list) if array.plan[row][column] else dummies["spare"]
            _draw(sketch, own, "met3", (*plate[:2], box[2] + _tab(plates.unit), plate[3]))
            _draw(sketch, own, "via2", cut("via2", x, y))
            _draw(sketch, own, "met2", grid.around(x, y, 370, 280))
            _draw(sketch, own, "via", cut("via", x, y), cut("via", spine, y))
            _draw(sketch, own, "met1", (min(x, spine) - 160, y - 130, max(x, spine) + 160, y + 130))
            lowest = grid.below(field[1]) * PITCH
            own["met2"].append(grid.grown((spine, lowest, spine, y), grid.WIDTHS[MET2] // 2))
    for net, column in spines.items():
        if net == array.dummy:
            sketch.wire(net, MET2, (column, grid.below(field[1]), column, tie))
            sketch.wire(net, MET2, (0, tie, column, tie))
        else:
            sketch.wire(net, MET2, (column, foot, column, grid.above(field[3] - 140)))


def _gap_floors(sketch: CellBuilder, plates: _Plates, tie: int) -> None:
    """A comb of met2 on the dummy net, under each gap that the top straps cross."""
    left, bottom, right, _ = plates.field
    sketch.box("met2", (left - 700, bottom - plates.gap_y + 300, left - 300, tie * PITCH))
    for row in range(plates.rows + 1):
        top = plates.box(0, row)[1]
        sketch.box("met2", (left - 700, top - plates.gap_y + 300, right + _ENCLOSURE, top - 300))

"""MiM capacitors and common-centroid arrays of them.

Top plates hang on one met4 strap per column, which all meet on a met3 spine above the array. One
capacitor's plates share a met3 sheet. In an array each plate has a bottom of its own, with a tab
that goes down to its net's met1 line; the lines meet on met2 spines at the sides. Every plate sees
the same strap and the same neighbours, so the wires add to each in proportion.

The upper plates of a stacked capacitor hang on a met5 bar for each row and net, which comes down
at the right side. Where the plates are too short for so many bars, each comes down on its own.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pdk_cells.common.errors import InputError
from pdk_cells.drawing.cell_builder import PLATE_TO_METAL, CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.finger_row import nanometres
from pdk_cells.drawing.shield import Shielding
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cut, cuts
from pdk_cells.geometry.grid import MET2, MET3, MET4, PITCH, Box
from pdk_cells.parts import dummy_plates
from pdk_cells.parts.groups import CapArray
from pdk_cells.parts.primitives import Capacitor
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
_BAR_PITCH = RULES["met5.1"] + RULES["met5.2"]
#: From the bottom plates to the centre of the nearest wire on their level.
_MARGIN = PLATE_TO_METAL - _ENCLOSURE + grid.WIDTHS[MET3] // 2
#: A shielded capacitor below this area, µm², gets a lid; a larger one would load its top plate.
_LARGEST_LIDDED = 400


def _berth(unit: Capacitor) -> int:
    """How far a wall keeps from the right side of a top plate."""
    return max(PLATE_TO_METAL, (_STACKED_TAB if unit.stacked else _TAB) + _WALL)


@dataclass(frozen=True)
class _Plates:
    """Where the plates lie. Columns and rows beyond the array are those of the dummy ring."""

    unit: Capacitor
    columns: int
    rows: int
    gap_x: int
    gap_y: int
    ringed: bool
    #: The nets that have a met5 bar in each row.
    bars: tuple[str, ...]

    @classmethod
    def of(cls, array: CapArray, enclosed: bool) -> "_Plates":
        unit, length = array.capacitors[0], nanometres(array.capacitors[0].l)
        gap_x = gap_y = RULES["capm.2a"]
        if enclosed and len(array.capacitors) > 1:  # with walls between them
            gap_x, gap_y = _berth(unit) + _WALL + PLATE_TO_METAL, 2 * PLATE_TO_METAL + _WALL
        elif array.interleaved:
            gap_x, gap_y = PLATE_TO_METAL + _TAB, PLATE_TO_METAL + _ENCLOSURE
        bars = tuple(dict.fromkeys(part.bottom for part in array.capacitors if part.stacked))
        if unit.upper:
            gap_y = max(gap_y, _BAR_PITCH - length)
        elif bars and array.interleaved:
            fit = len(bars) * _BAR_PITCH <= length + min(gap_y, _BAR_PITCH - _ISLAND - 20)
            if enclosed or not fit or array.dummy in bars:
                gap_x, bars = max(gap_x, 2 * PLATE_TO_METAL + _ISLAND), ()
        return cls(unit, len(array.plan[0]), len(array.plan), gap_x, gap_y, bool(array.dummy), bars)

    @property
    def tab(self) -> int:
        """How far an array's bottom plate reaches past the right side of its top plate."""
        return _STACKED_TAB if self.unit.stacked and not self.bars else _TAB

    def bar(self, row: int, net: str) -> int:
        """The height of the met5 that takes a net's upper plates in a row."""
        _, bottom, _, top = self.box(0, row)
        place = 2 * self.bars.index(net) - len(self.bars) + 1 if self.bars else 0
        return (bottom + top) // 10 * 5 + place * _BAR_PITCH // 2

    def box(self, column: int, row: int) -> Box:
        left, right = self._span(column, self.columns, nanometres(self.unit.w), self.gap_x)
        bottom, top = self._span(row, self.rows, nanometres(self.unit.l), self.gap_y)
        return left, bottom, right, top

    @staticmethod
    def _span(index: int, count: int, side: int, gap: int) -> tuple[int, int]:
        start = -((count * (side + gap) - gap) // 10 * 5) + index * (side + gap)
        dummy = dummy_plates.SIDE
        if index < 0:
            return start + side - dummy, start + side
        return start, start + (side if index < count else dummy)

    @property
    def field(self) -> Box:
        return grid.hull([self.box(0, 0), self.box(self.columns - 1, self.rows - 1)])

    def strap(self, column: int, tops: Sequence[str], net: str) -> tuple[int, int]:
        """The centre and half width of a column's strap for one of the top nets."""
        left, _, right, _ = self.box(column, 0)
        x = left + _SHIFT // 2 if self.unit.stacked else (left + right) // 10 * 5
        return x + (2 * tops.index(net) - len(tops) + 1) * 400, 250 if self.unit.w >= 3 else 165


def draw_capacitors(
    array: CapArray, shielding: Shielding | None = None, *, open_below: bool = False
) -> CellLayout:
    """One capacitor, or an array inside its dummy ring.

    `open_below` leaves the room under a lone capacitor to other cells and wires, which is safe
    when its bottom plate is on a quiet net, or has a shield under it.
    """
    builder, unit = CellBuilder(array.name, shielding), array.capacitors[0]
    enclosed = any(builder.guarded(capacitor.bottom) for capacitor in array.capacitors)
    plates = _Plates.of(array, enclosed)
    if shielding and (unit.upper or (array.interleaved and not array.dummy)):
        kind = "an upper MiM" if unit.upper else "an array with no dummy ring"
        raise InputError(f"{array.name} is {kind}, which can't be guarded")
    if unit.upper:
        outline = _upper_plates(builder, plates)
        for level in (MET3, MET4) if open_below else range(MET4 + 1):
            builder.no_wires[level].append(outline)
        return builder.finish(array.elements(), open_below=open_below)
    for row, owners in enumerate(array.plan):
        for column, owner in enumerate(owners):
            if owner:
                _plate(builder, plates, array, column, row)
            elif array.dummy:
                _spare_place(builder, plates.box(column, row))
    outline = (
        _dummy_ring(builder, plates, array) if array.dummy else _outline(builder, plates, array)
    )
    left, bottom, right, top = grid.grown(outline, _MARGIN)
    foot, spine = grid.below(bottom), grid.above(top)
    _top_straps(builder, plates, array.tops, spine)
    tie = _tie_ring(builder, outline, array.dummy) if array.dummy else 0
    if array.interleaved:
        clear = max(right - 260, plates.field[2] + _SHIFT + PLATE_TO_METAL + _ISLAND // 2)
        _bottom_lines(builder, plates, array, (foot, tie, grid.above(clear)))
    else:
        builder.wire(unit.bottom, MET3, (0, foot, 0, grid.above(outline[1])))
    if array.dummy and not enclosed:
        _gap_floors(builder, plates, tie)

    if shielding:
        area = unit.w * unit.l * plates.columns * plates.rows
        lidded = not unit.stacked and (enclosed or area < _LARGEST_LIDDED)
        walled = not (lidded or array.dummy)
        west = min(grid.below(left), builder.extent[0] - enclosed)
        east = max(grid.above(right), builder.extent[2] + (enclosed or (walled and unit.stacked)))
        whole = (west, foot, east, spine + 1)
        if array.dummy and array.dummy != shielding.by:  # a way out through the shield's room
            builder.wire(array.dummy, MET2, (west, tie, east, tie))
        builder.wire(unit.top, MET3, (0, spine, 0, spine + 1))
        builder.flood_shield((MET2,), (west, grid.below(outline[3] - 250), east, spine))
        if enclosed:
            builder.flood_shield(range(MET3 + 1) if array.dummy else (MET2, MET3), whole)
        if lidded:
            builder.flood_shield((MET3, MET4), whole)
        for wall in (
            (west, foot, west, spine),
            (east, foot, east, spine),
            (west, foot, east, foot),
        ):
            builder.flood_shield((MET2, MET3, MET4) if walled else (), wall)
    for level in (MET4,) if open_below else range(MET4 + 1):
        builder.no_wires[level].append(outline)
    return builder.finish(array.elements(), open_below=open_below)


def _plate(builder: CellBuilder, plates: _Plates, array: CapArray, column: int, row: int) -> None:
    """A plate with its top contacts, and the upper plate of a stacked capacitor."""
    box = left, bottom, right, top = plates.box(column, row)
    owner, *after = array.plan[row][column : column + 2]
    assert owner
    builder.box("capm", box)
    x, half = plates.strap(column, array.tops, owner.top)
    inset = RULES["capm.4"]
    builder.box("via3", *cuts("via3", (x - 100, bottom + inset, x + 100, top - inset), 2000))
    if not owner.stacked:
        return
    upper = (left + _SHIFT, bottom, right + _SHIFT, top)
    # On bars, the met4 under an upper plate is too near the next one's to stop short of it.
    east = plates.gap_x if plates.bars and after else _ENCLOSURE
    north = _ENCLOSURE if array.interleaved or row + 1 == plates.rows else plates.gap_y
    builder.box("cap2m", upper)
    builder.box("met4", (x - half, bottom - _ENCLOSURE, upper[2] + east, top + north))
    contact, y = upper[2] - RULES["cap2m.4"] - RULES["via4.1"] // 2, plates.bar(row, owner.bottom)
    builder.box("via4", cut("via4", contact, y))
    if not plates.bars or not (array.interleaved or after):
        start = plates.box(0 if plates.bars else column, row)[2] + contact - right
        _bar_down(builder, start, upper[2] + PLATE_TO_METAL + _ISLAND // 2, y)
        builder.box("via3", cut("via3", right + _STACKED_TAB - 200, y))


def _bar_down(builder: CellBuilder, start: int, x: int, y: int) -> None:
    """A met5 bar from a contact at `start`, and the met4 island on which it comes down at `x`."""
    end, half = RULES["via4.1"] // 2 + RULES["met5.3"], RULES["met5.1"] // 2
    builder.box("met5", (start - end, y - half, max(x + end, start - end + 2500), y + half))
    builder.box("via4", cut("via4", x, y))
    builder.box("met4", grid.around(x, y, _ISLAND))


def _upper_plates(builder: CellBuilder, plates: _Plates) -> Box:
    """A capacitor between met4 and met5, with both nets brought to met3. Gives its outline."""
    unit, (left, bottom, right, top) = plates.unit, plates.field
    outline = (left - 450, bottom - _ENCLOSURE, right + _ENCLOSURE, top + _ENCLOSURE)
    builder.box("met4", outline)
    builder.box("via3", cut("via3", left - 280, 0))
    builder.wire(unit.bottom, MET3, (grid.below(left - PLATE_TO_METAL), 0, grid.above(left), 0))
    spine = grid.above(right + PLATE_TO_METAL + _ISLAND // 2)
    builder.wire(unit.top, MET3, (spine, grid.below(bottom), spine, grid.above(top)))
    for row in range(plates.rows):
        boxes, y = [plates.box(c, row) for c in range(plates.columns)], plates.bar(row, unit.top)
        contacts = [(box[0] + box[2]) // 10 * 5 for box in boxes]
        builder.box("cap2m", *boxes)
        builder.box("via4", *(cut("via4", x, y) for x in contacts))
        _bar_down(builder, contacts[0], spine * PITCH, y)
        builder.box("via3", cut("via3", spine * PITCH, y))
    return outline


def _dummy_plate(builder: CellBuilder, left: int, bottom: int) -> None:
    """A square that is joined to the met3 under it, over its right edge."""
    right, y = left + dummy_plates.SIDE, bottom + dummy_plates.SIDE // 2
    builder.box("capm", (left, bottom, right, bottom + dummy_plates.SIDE))
    builder.box("via3", cut("via3", right - _VIA, y), cut("via3", right + _VIA, y))
    builder.box("met4", grid.around(right, y, 2 * _TAB, 400))


def _spare_place(builder: CellBuilder, box: Box) -> None:
    left, bottom, right, top = box
    for x, y in dummy_plates.in_spare_place(right - left, top - bottom):
        _dummy_plate(builder, left + x, bottom + y)


def _outline(builder: CellBuilder, plates: _Plates, array: CapArray) -> Box:
    """The box round the bottom plates, which for a lone capacitor are one sheet."""
    left, bottom, right, top = grid.grown(plates.field, _ENCLOSURE)
    if array.interleaved:
        return left, bottom, right + plates.tab - _ENCLOSURE, top
    outline = (left, bottom, right + (_STACKED_TAB if plates.unit.stacked else 0), top)
    builder.box("met3", outline)
    return outline


def _dummy_ring(builder: CellBuilder, plates: _Plates, array: CapArray) -> Box:
    """The ring of shorted squares on its met3 frame, whose outline it gives.

    The squares repeat with the plates, so each plate along an edge faces the same. Where the plates
    lie far enough apart, the frame runs between them as walls.
    """
    columns, rows = range(plates.columns), range(plates.rows)
    left, bottom, *_ = first = plates.box(-1, -1)
    right, top, *_ = last = plates.box(plates.columns, plates.rows)
    half = dummy_plates.SIDE // 2
    for row in rows:
        _, low, _, high = plates.box(0, row)
        for y in _centres(low, high, plates.gap_y):
            _dummy_plate(builder, left, y - half)
            _dummy_plate(builder, right, y - half)
    for column in columns:
        low, _, high, _ = plates.box(column, 0)
        strap, _ = plates.strap(column, array.tops, array.tops[0])
        for x in _centres(low, high, plates.gap_x, strap):
            _dummy_plate(builder, x - half, bottom)
            _dummy_plate(builder, x - half, top)
    left, bottom, right, top = grid.grown(grid.hull([first, last]), _ENCLOSURE)
    outline = (left, bottom, right + _TAB - _ENCLOSURE, top)
    holes = [grid.grown(plates.box(c, r), PLATE_TO_METAL) for c in columns for r in rows]
    wider = max(plates.tab + _WALL - PLATE_TO_METAL, 0)
    frame = grid.region_of([outline]) - grid.region_of((*h[:2], h[2] + wider, h[3]) for h in holes)
    for piece in frame.decompose_trapezoids_to_region().each():
        part = piece.bbox()
        builder.box("met3", (part.left, part.bottom, part.right, part.top))
    return outline


def _centres(low: int, high: int, gap: int, strap: int | None = None) -> list[int]:
    """Where the ring's squares face a side of a plate. Their tabs keep clear of a `strap`."""
    count = dummy_plates.beside(high - low)
    pitch = (high - low + gap) // count
    if count > 1:
        pitch = min(pitch, (high - low - dummy_plates.SIDE) // (count - 1))
    pitch = pitch // 5 * 5
    first = (low + high - (count - 1) * pitch) // 10 * 5
    if strap is not None:
        tab, clear = (first + dummy_plates.SIDE // 2 - strap) % pitch, dummy_plates.CLEAR_OF_STRAP
        first += min(max(tab, clear), pitch - clear) - tab
    return [first + index * pitch for index in range(count)]


def _tie_ring(builder: CellBuilder, outline: Box, net: str) -> int:
    """A met2 wire into the frame's upper corners, which hold no plate. Gives its track."""
    left, _, right, top = grid.grown(outline, -250)
    track = grid.below(top)
    builder.wire(net, MET2, (grid.above(left) - 1, track, grid.below(right) + 1, track))
    for column in (grid.above(left), grid.below(right)):
        builder.box("via2", cut("via2", column * PITCH, track * PITCH))
    return track


def _top_straps(builder: CellBuilder, plates: _Plates, tops: Sequence[str], lowest: int) -> None:
    overrun = plates.gap_y if plates.ringed else 0  # so that the lowest plates see a strap too
    for spine, net in enumerate(tops, start=lowest):
        straps = [plates.strap(column, tops, net) for column in range(plates.columns)]
        for x, half in straps:
            builder.box(
                "met4", (x - half, plates.field[1] - overrun, x + half, spine * PITCH + 250)
            )
            builder.box("via3", cut("via3", x, spine * PITCH))
        first, last = grid.below(straps[0][0]), grid.above(straps[-1][0])
        builder.wire(net, MET3, (min(first, 0), spine, max(last, 0), spine))


def _bottom_lines(
    builder: CellBuilder, plates: _Plates, array: CapArray, tracks: tuple[int, int, int]
) -> None:
    """Each plate's own bottom, and the lines and spines that gather those of one net.

    `tracks` are the row below the array, that of the ring's tie, and the column right of it all.
    """
    foot, tie, outside = tracks
    owners = [[c.bottom if c else array.dummy for c in row] for row in array.plan]
    nets = [net for net, _ in Counter(net for row in owners for net in row).most_common() if net]
    field = plates.field
    step = min(nanometres(plates.unit.l) // len(nets) // 10 * 10, 2000)
    left, right = grid.below(field[0] - 1400), grid.above(field[2] + 1400)
    spines = {net: left if i == 0 else right + 2 * (i - 1) for i, net in enumerate(nets)}
    if plates.bars:
        spines = dict.fromkeys(nets, left) | {n: outside + i for i, n in enumerate(plates.bars)}
    for row, row_nets in enumerate(owners):
        for column, net in ((column, net) for column, net in enumerate(row_nets) if net):
            box = plates.box(column, row)
            y = (box[1] + box[3]) // 10 * 5 + (2 * nets.index(net) - len(nets) + 1) * step // 2
            x, spine = box[2] + _VIA, spines[net] * PITCH
            plate = grid.grown(box, _ENCLOSURE)
            builder.box("met3", (*plate[:2], box[2] + plates.tab, plate[3]))
            builder.box("via2", cut("via2", x, y))
            builder.box("met2", grid.around(x, y, 370, 280))
            builder.box("via", cut("via", x, y), cut("via", spine, y))
            builder.box("met1", (min(x, spine) - 160, y - 130, max(x, spine) + 160, y + 130))
        for net in (net for net in plates.bars if net in row_nets):
            x, y = spines[net] * PITCH, plates.bar(row, net)
            _bar_down(builder, plates.box(row_nets.index(net), row)[2] + 100, x, y)
            builder.box("met3", grid.around(x, y, grid.WIDTHS[MET3]))
            for layer in ("via2", "via3"):
                builder.box(layer, cut(layer, x, y))
    for net, column in spines.items():
        if net == array.dummy:
            builder.wire(net, MET2, (column, grid.below(field[1]), column, tie))
            builder.wire(net, MET2, (0, tie, column, tie))
        else:
            builder.wire(net, MET2, (column, foot, column, grid.above(field[3] - 140)))


def _gap_floors(builder: CellBuilder, plates: _Plates, tie: int) -> None:
    """A comb of met2 on the dummy net, under each gap that the top straps cross."""
    left, bottom, right, _ = plates.field
    builder.box("met2", (left - 700, bottom - plates.gap_y + 300, left - 300, tie * PITCH))
    for row in range(plates.rows + 1):
        top = plates.box(0, row)[1]
        builder.box("met2", (left - 700, top - plates.gap_y + 300, right + _ENCLOSURE, top - 300))

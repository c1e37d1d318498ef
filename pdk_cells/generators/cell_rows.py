"""Standard cells in rows, back to back, with taps along each row and fillers in the gaps.

The rails hang on two met2 spines at the sides. The cells' own pins are left to the router.
"""

import math
from collections.abc import Sequence

import klayout.db as kdb

from pdk_cells.common.errors import InputError, LayoutError
from pdk_cells.drawing import pin_access
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cuts
from pdk_cells.geometry.grid import MET2, PITCH
from pdk_cells.parts.groups import CellRows
from pdk_cells.parts.special import SUPPLY_PINS, StandardCell
from pdk_cells.sky130.foundry_cells import LIBRARY, ROW, SITE, FoundryCell, standard_cell

#: The most between two taps, nm, which leaves all diffusion within reach of one.
_TAP_DISTANCE = 24_000
#: How many fillers may go before a cell until its pins fit the grid.
_MOST_SHIFTS = 6
_RAIL = 480


def draw_rows(block: CellRows) -> CellLayout:
    """The cells in their order, to and fro from the lowest row up."""
    builder, (ground, supply, *_) = CellBuilder(block.name), block.cells[0].supplies
    lines = _lines(block.cells)
    rows = [_Row(builder, i, block.cells[0]) for i in range(len(lines))]
    for row, line in zip(rows, lines, strict=True):
        row.add_all(line[:: -1 if row.index % 2 else 1])
    end = max(row.x for row in rows)
    for row in rows:
        row.add_fillers(end)

    spines = (-1, max(grid.above(end), *(column + 1 for _, column, _ in builder.nodes), 0))
    for rail in range(len(rows) + 1):
        net, column, y = (ground, supply)[rail % 2], spines[rail % 2], rail * ROW
        pad = grid.around(column * PITCH, y, 640, _RAIL)
        builder.box("met1", grid.hull([pad, (0, pad[1], end, pad[3])]))
        builder.box("via", *cuts("via", grid.around(column * PITCH, y, 470, 150)))
        builder.patches.append(grid.around(column * PITCH, y, 640, 380))
        builder.wire(net, MET2, (column, 0, column, round(len(rows) * ROW / PITCH)))
    return builder.finish(block.elements())


def _lines(cells: Sequence[StandardCell]) -> list[list[StandardCell]]:
    """The cells cut into rows, at the length that wastes least and leaves the block near square."""
    widths = list(map(_width, cells))

    def cut(length: int) -> list[list[StandardCell]]:
        lines: list[list[StandardCell]] = [[]]
        used = 0
        for cell, width in zip(cells, widths, strict=True):
            if used + width > length:
                lines, used = [*lines, []], 0
            lines[-1].append(cell)
            used += width
        return lines

    def cost(length: int) -> float:
        width, height = length + 3 * PITCH, len(cut(length)) * ROW + PITCH
        return width * height * (1 + 0.1 * math.log(width / height / 1.5) ** 2)

    return cut(min(range(max(widths), sum(widths) + 1, SITE), key=cost))


def _layout_of(name: str) -> FoundryCell:
    if (cell := standard_cell(name)) is None:
        raise InputError(f"{name} is no cell of {LIBRARY} that stands in a plain row")
    return cell


def _signals(part: StandardCell) -> list[pin_access.Pin]:
    cell = _layout_of(part.cell)
    named = {name.upper(): shapes for name, shapes in cell.pins.items()}
    if lost := [pin for pin, _ in part.pins if pin not in (*named, *SUPPLY_PINS)]:
        raise InputError(f"{part.name}: the layout of {part.cell} has no pin {lost[0]}")
    return [(net, named[pin]) for pin, net in part.pins if pin not in SUPPLY_PINS]


def _width(part: StandardCell) -> int:
    """What a cell takes of its row: a column of the grid for each pin, at the least."""
    return max(_layout_of(part.cell).outline.width(), 2 * SITE * len(_signals(part)))


class _Row:
    def __init__(self, builder: CellBuilder, index: int, first: StandardCell) -> None:
        self.builder, self.index, self.x, self.tapped = builder, index, 0, 0
        ground, supply, substrate, well = first.supplies
        tied = (ground, supply) == (substrate, well)
        self.tap = _layout_of(f"{LIBRARY}__{'tapvpwrvgnd_1' if tied else 'tap_1'}")
        wells = () if tied else ((substrate, "VNB"), (well, "VPB"))
        self.tap_pins = [(net, self.tap.pins[pin]) for net, pin in wells]

    def add_all(self, parts: Sequence[StandardCell]) -> None:
        self._add_tap()
        for part in parts:
            if self.x + _width(part) - self.tapped > _TAP_DISTANCE:
                self._add_tap()
            start = self.x
            self._add(_layout_of(part.cell), _signals(part))
            self.add_fillers(start + _width(part))
        if self.x - self.tapped > _TAP_DISTANCE // 2:
            self._add_tap()

    def add_fillers(self, end: int) -> None:
        while self.x < end:
            self._add(_layout_of(f"{LIBRARY}__fill_1"), [])

    def _add_tap(self) -> None:
        self._add(self.tap, self.tap_pins)
        self.tapped = self.x

    def _add(self, cell: FoundryCell, pins: Sequence[pin_access.Pin]) -> None:
        upside_down, width = self.index % 2 == 1, cell.outline.width()
        y = (self.index + upside_down) * ROW
        for _ in range(_MOST_SHIFTS):
            for at in (
                kdb.Trans(0, upside_down, self.x, y),
                kdb.Trans(2, not upside_down, self.x + width, y),
            ):
                if pin_access.place(self.builder, cell, at, pins):
                    self.x += width
                    return
            self.add_fillers(self.x + SITE)
        raise LayoutError(f"the pins of {cell.name} in {self.builder.name} can't be reached")

"""Checking an array a window at a time, and windows that hold the same things only once.

The windows follow the most repeated cell. Two windows are alike, for a group of rules, if the same
cells stand at the same places in and round them and the loose shapes there are equal, on the
layers that the group reads. A cell is thus always checked among its real neighbours.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise, product

import klayout.db as kdb

from verification.drc.checker import Checker, Finding, Group
from verification.drc.layers import Layers
from verification.gds.masks import Region

#: The sides of a window. The largest bounds the memory.
_LEAST_NM, _MOST_NM = 50_000, 600_000
#: Below so many shapes, counted flat, windows cost more than they save.
_FEW_SHAPES = 100_000


def is_large(top: kdb.Cell) -> bool:
    """Whether a layout is better checked through its hierarchy."""
    return _flat_shapes(top)[top.cell_index()] > _FEW_SHAPES


def check_by_window(top: kdb.Cell, groups: Sequence[Group]) -> Iterator[Finding]:
    """Run the groups on every part of a cell."""
    layout = top.layout().dup()
    top = layout.cell(top.name)
    tile = _tile(top)
    xs, ys = _grid(top, tile)
    _dissolve(top, tile)
    known: dict[tuple[int, Hashable], list[Finding]] = {}
    names: dict[Hashable, int] = {}
    for (left, right), (bottom, upper) in product(pairwise(xs), pairwise(ys)):
        core, origin = kdb.Box(left, bottom, right, upper), kdb.Vector(left, bottom)
        windows = {reach: _Window(top, core, reach, names) for reach in {g.reach for g in groups}}
        for number, group in enumerate(groups):
            window = windows[group.reach]
            key = number, window.contents(group.layers)
            if key not in known:
                checker = Checker(window.layers, core)
                group.check(checker)
                known[key] = [f._replace(box=f.box.moved(-origin)) for f in checker.findings]
            yield from (f._replace(box=f.box.moved(origin)) for f in known[key])


class _Window:
    """A core and the margin round it."""

    def __init__(
        self, top: kdb.Cell, core: kdb.Box, reach: int, names: dict[Hashable, int]
    ) -> None:
        self.box, self.names = core.enlarged(reach), names
        self.layers = Layers(top, window=self.box)
        self.to_origin = kdb.ICplxTrans(-self.box.left, -self.box.bottom)
        placed = top.begin_instances_rec_touching(self.box)
        placed.max_depth = 0
        self.cells = [(at.inst_cell(), self.to_origin * at.inst_trans()) for at in placed.each()]
        self.found: dict[str, int] = {}

    def contents(self, layers: Sequence[str]) -> Hashable:
        """A value that is equal for two windows only if they are equal on these layers."""
        for name in layers:
            if name not in self.found:
                self.found[name] = self.names.setdefault(self._on(name), len(self.names))
        return self.box.width(), self.box.height(), *(self.found[name] for name in layers)

    def _on(self, name: str) -> Hashable:
        if not self.layers.drawn(name):
            return None
        layer, box = self.layers.layer(name), self.box.transformed(self.to_origin)
        cells = frozenset(
            (cell.cell_index(), str(place))
            for cell, place in self.cells
            if cell.bbox(layer).transformed(place).touches(box)
        )
        shapes = self.layers.cell.shapes(layer).each_touching(kdb.Shapes.SRegions, self.box)
        loose = Region([shape.polygon for shape in shapes]) & Region(self.box)
        return cells, frozenset(map(str, loose.transformed(self.to_origin).each()))


def _flat_shapes(top: kdb.Cell) -> dict[int, int]:
    """For each cell in use, from the bottom up, the shapes in and below it."""
    layout, used = top.layout(), {top.cell_index(), *top.called_cells()}
    flat: dict[int, int] = {}
    for cell in (layout.cell(i) for i in layout.each_cell_bottom_up() if i in used):
        own = sum(cell.shapes(layer).size() for layer in layout.layer_indexes())
        flat[cell.cell_index()] = own + sum(i.size() * flat[i.cell_index] for i in cell.each_inst())
    return flat


def _tile(top: kdb.Cell) -> kdb.Cell:
    """The cell whose further copies hold the most shapes."""
    flat, copies = _flat_shapes(top), Counter({top.cell_index(): 1})
    for index in reversed(flat):
        for instance in top.layout().cell(index).each_inst():
            copies[instance.cell_index] += copies[index] * instance.size()
    return top.layout().cell(max(reversed(flat), key=lambda i: (copies[i] - 1) * flat[i]))


def _grid(top: kdb.Cell, tile: kdb.Cell) -> tuple[list[int], list[int]]:
    whole = top.bbox().enlarged(5)
    placed = top.begin_instances_rec()
    placed.targets = [tile.cell_index()]
    boxes = [tile.bbox().transformed(at.trans() * at.inst_trans()) for at in placed.each()]
    xs = {box.left for box in boxes} | {max((box.right for box in boxes), default=whole.right)}
    ys = {box.bottom for box in boxes} | {max((box.top for box in boxes), default=whole.top)}
    return _lines(whole.left, xs, whole.right), _lines(whole.bottom, ys, whole.top)


def _lines(low: int, wanted: set[int], high: int) -> list[int]:
    """Window edges from `low` to `high`, at the wanted places as far as a window's size allows."""
    lines = [low]
    for line in sorted({*wanted, high}):
        lines += range(lines[-1] + _MOST_NM, line, _MOST_NM)
        if min(line - lines[-1], high - line) >= _LEAST_NM or line == high:
            lines.append(line)
    return lines


def _dissolve(top: kdb.Cell, tile: kdb.Cell) -> None:
    """Empty the rows, frames and supply grids, which span many windows, into the top cell."""
    side = 2 * max(tile.bbox().width(), tile.bbox().height(), _LEAST_NM)
    holders = set(tile.caller_cells())

    def spans(cell: kdb.Cell) -> bool:
        return cell.cell_index() in holders or max(cell.bbox().width(), cell.bbox().height()) > side

    while found := [instance for instance in top.each_inst() if spans(instance.cell)]:
        for instance in found:
            instance.flatten(1)

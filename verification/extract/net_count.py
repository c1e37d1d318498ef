"""How many nets a layout has, told before any of the memory that they would take is spent.

A net of n shapes is n shapes that each count for 1/n. So the shapes, times the mean of that share
over a few hundred of them, give the nets.
"""

import random
from bisect import bisect_right
from collections import Counter
from itertools import accumulate, islice, pairwise

import klayout.db as kdb

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.layers import CUTS, LAYERS, METALS
from verification.gds.reading import shapes_on

MAX_NETS = 1_000_000
#: Only an estimate this far over the limit is believed.
_MARGIN = 1.2
_SAMPLES = 500
#: A net of more shapes and cuts than this counts for nothing, so the estimate errs low.
_LARGEST_NET = 60
_CONDUCTORS = ("diff", "tap", "poly", *METALS)
_STACK = ("licon", "li1", *(name for pair in zip(CUTS, METALS[1:], strict=True) for name in pair))
_JOINED = (*pairwise(_STACK), *((name, "licon") for name in ("diff", "tap", "poly")))
#: For each layer, those whose shapes its own are joined to where they touch.
_TOUCHES = {
    name: {name, *(other for pair in _JOINED if name in pair for other in pair)}
    for name in (*_CONDUCTORS, *_STACK)
}


def check_estimated_nets(cell: kdb.Cell) -> None:
    """Refuse a layout that has clearly more nets than `MAX_NETS`."""
    shapes = _FlatShapes(cell)
    if shapes.count > _MARGIN * MAX_NETS:
        picked = random.Random(0).choices(range(shapes.count), k=_SAMPLES)
        shares = sum(_share(cell, *shapes.nth(number)) for number in picked)
        check_nets(cell.name, shapes.count * shares / _SAMPLES / _MARGIN)


def check_nets(name: str, nets: float) -> None:
    """Refuse a layout that has so many nets, if that is too many."""
    if nets > MAX_NETS:
        raise InputError(f"{name} has more nets than the limit of {MAX_NETS:,}")


class _FlatShapes:
    """The conductors' shapes in and below a cell, numbered as if it were flat."""

    def __init__(self, top: kdb.Cell) -> None:
        self.top, layout = top, top.layout()
        #: For each cell, its layers and its instances, and the running total of their shapes.
        self.parts: dict[int, list[str | kdb.Instance]] = {}
        self.totals: dict[int, list[int]] = {}
        self.regions: dict[tuple[int, str], kdb.Region] = {}
        used = {top.cell_index(), *top.called_cells()}
        for index in (index for index in layout.each_cell_bottom_up() if index in used):
            cell = layout.cell(index)
            for name in _CONDUCTORS:
                self.regions[index, name] = kdb.Region(cell.shapes(layout.layer(*LAYERS[name])))
            placed = list(cell.each_inst())
            counts = [self.regions[index, name].count() for name in _CONDUCTORS]
            counts += [child.size() * self.totals[child.cell_index][-1] for child in placed]
            self.parts[index] = [*_CONDUCTORS, *placed]
            self.totals[index] = list(accumulate(counts, initial=0))
        self.count = self.totals[top.cell_index()][-1]

    def nth(self, number: int) -> tuple[str, kdb.Polygon]:
        """A shape's layer, and the shape as it lies in the top cell."""
        index, transform = self.top.cell_index(), kdb.ICplxTrans()
        while True:
            place = bisect_right(self.totals[index], number) - 1
            part, number = self.parts[index][place], number - self.totals[index][place]
            if isinstance(part, str):
                return part, self.regions[index, part][number].transformed(transform)
            index = part.cell_index
            member, number = divmod(number, self.totals[index][-1])
            transform = transform * _member(part, member)


def _member(array: kdb.Instance, number: int) -> kdb.ICplxTrans:
    if not array.is_regular_array():
        return next(islice(array.cell_inst.each_cplx_trans(), number, None))
    across, along = divmod(number, array.na)
    return kdb.ICplxTrans(array.a * along + array.b * across) * array.cplx_trans


def _share(top: kdb.Cell, layer: str, shape: kdb.Polygon) -> float:
    """One over the number of conductors' shapes in a shape's net."""
    copies, waiting = Counter({(layer, shape): 1}), [(layer, shape)]
    while waiting:
        layer, shape = waiting.pop()
        for name in _TOUCHES[layer]:
            near = shapes_on(top, LAYERS[name])
            near.region = shape.bbox()
            found = islice(near.each(), _LARGEST_NET + 1)
            others = Counter(at.shape().polygon.transformed(at.trans()) for at in found)
            if others.total() > _LARGEST_NET:
                return 0
            for other in filter(shape.touches, others):
                if (name, other) not in copies:
                    waiting.append((name, other))
                copies[name, other] = others[other]
        if len(copies) > _LARGEST_NET:
            return 0
    return 1 / sum(count for (name, _), count in copies.items() if name in _CONDUCTORS)

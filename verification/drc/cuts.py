"""Checking cuts a row at a time.

Nine shapes in ten are contacts and vias, in rows. A bar drawn over a row needs all the margins
and clearances that its cuts need, so only the cuts of a bar that fails are checked one by one.
"""

from collections.abc import Callable, Iterator

import klayout.db as kdb

from verification.drc.checker import Checker
from verification.gds.masks import Region

#: A cut by the corner that is lowest across its row, then along it.
_Corner = tuple[int, int]
_FEW = 40


def check_in_rows(
    c: Checker, name: str, side: int, pitch: int, rules: Callable[[Checker, Region], None]
) -> None:
    """Apply `rules`, which no shape may pass if a part of it fails, to the cuts on a layer."""
    cuts = c.layers[name]
    if cuts.count() < _FEW:
        rules(c, cuts)
        return
    squares, singles = cuts.split_with_bbox_max(side)
    squares, odd = squares.split_with_area(side * side)
    corners = [(box.bottom, box.left) for box in map(kdb.Polygon.bbox, squares.each())]
    passed = Region()
    for turn in (kdb.Trans.R0, kdb.Trans.M45):
        rows, left = {}, []
        for row in _rows(corners, pitch):
            if len(row) > 1:
                (y, x), (_, last) = row[0], row[-1]
                rows[kdb.Box(x, y, last + side, y + side).transformed(turn)] = row
            else:
                left += row
        bars = Region([kdb.Polygon(bar) for bar in rows])
        trial = Checker(c.layers, most=None)
        rules(trial, bars)
        bars.merged_semantics = False
        marks = Region([kdb.Polygon(finding.box.enlarged(1)) for finding in trial.findings])
        marks.merged_semantics = False
        failed, clean = bars.split_interacting(marks)
        passed.insert(clean)
        left += [corner for bar in failed.each() for corner in rows[bar.bbox()]]
        corners = [(x, y) for y, x in left]
    singles += odd + Region([kdb.Polygon(kdb.Box(x, y, x + side, y + side)) for y, x in corners])
    rules(c, singles)
    c.layers.bars[name] = passed + singles


def _breaks(row: list[_Corner], corner: _Corner) -> bool:
    """Whether a cut is out of step with a row, and so likely on another conductor."""
    return len(row) > 1 and corner[1] - row[-1][1] != row[1][1] - row[0][1]


def _rows(corners: list[_Corner], pitch: int) -> Iterator[list[_Corner]]:
    row: list[_Corner] = []
    for corner in sorted(corners):
        if row and (
            corner[0] != row[-1][0] or corner[1] - row[-1][1] > pitch or _breaks(row, corner)
        ):
            yield row
            row = []
        row.append(corner)
    if row:
        yield row

"""Fillets where two wires leave one corner of a wide sheet of metal.

Magic takes the two wires for separate pieces that meet at a point, and reports their spacing. No
gap is narrow there, but a shuttle refuses any layout in which Magic finds an error.
"""

from dataclasses import replace

import klayout.db as kdb

from pdk_cells.drawing import Drawing
from pdk_cells.sky130.layers import METALS

#: The metals that have rules of their own where they are wider than `_WIDE`, nm.
WIDE_METALS = METALS[1:5]
_WIDE, _SIDE = 3000, 50


def fillets(metal: kdb.Region) -> kdb.Region:
    """The specks that fill the one bare quarter round each such corner."""
    drawn, found = metal.merged(), kdb.Region()
    wide = drawn.with_bbox_min(_WIDE + 1, None, False).sized(-_WIDE // 2).sized(_WIDE // 2)
    inner = {point for polygon in wide.each_merged() for point in _points(polygon)}
    inner &= {point for polygon in drawn.each() for point in _points(polygon)} if inner else inner
    spots = kdb.Region([kdb.Polygon(kdb.Box(x, y, x, y).enlarged(_SIDE)) for x, y in sorted(inner)])
    for bare in (spots - drawn).each():
        if bare.area() == _SIDE**2:
            found.insert(bare)
    return _at_corners(found, wide)


def _at_corners(specks: kdb.Region, wide: kdb.Region) -> kdb.Region:
    """Those of the specks that touch the sheets at a point, and along no edge."""
    beside = (specks.sized(1, 0, 2) + specks.sized(0, 1, 2)) & wide
    return specks.not_interacting(beside)


def _points(polygon: kdb.Polygon) -> list[tuple[int, int]]:
    return [(edge.p1.x, edge.p1.y) for edge in polygon.each_edge()]


def filleted(drawing: Drawing) -> Drawing:
    """The cell with the fillets that it needs, its subcells' metal taken into account."""
    shapes = dict(drawing.shapes)
    for layer in WIDE_METALS:
        if not (found := fillets(drawing.flat(layer))).is_empty():
            shapes[layer] = (shapes.get(layer, kdb.Region()) + found).merged()
    return replace(drawing, shapes=shapes)

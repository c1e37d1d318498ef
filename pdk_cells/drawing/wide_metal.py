"""Keeping Magic's rule on the wires that leave a wide sheet of metal.

Magic cuts off the first few tenths of a micrometre of each such wire, and checks the spacing of
those stubs alone. So it reports two wires that leave one corner, and the two ends of a short neck
between sheets, although no gap is narrow. A shuttle refuses a layout with any Magic error.
"""

from dataclasses import replace

import klayout.db as kdb

from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.sky130.layers import METALS
from pdk_cells.sky130.rules import RULES

#: For each metal that has the rule, a stub's length and spacing, nm.
WIDE_METALS = {
    metal: RULES[rule]
    for metal, rule in zip(METALS[1:5], ("met1.3a", "met2.3a", "met3.3c", "met4.5a"), strict=True)
}
#: The width above which metal is a sheet, and the side of a fillet, nm.
_WIDE, _SIDE = 3000, 50


def sheets_of(metal: kdb.Region) -> kdb.Region:
    """The parts of some metal that are wide."""
    return metal.with_bbox_min(_WIDE + 1, None, False).sized(-_WIDE // 2).sized(_WIDE // 2)


def crowded_stubs(layer: str, metal: kdb.Region) -> kdb.EdgePairs:
    """Where a layer's metal would break the rule even with its fillets."""
    if layer not in WIDE_METALS or (sheets := sheets_of(metal)).is_empty():
        return kdb.EdgePairs()
    stubs = (sheets.sized(WIDE_METALS[layer]) - sheets) & (metal + fillets(metal))
    return stubs.space_check(WIDE_METALS[layer])


def crowded_sheets(layer: str, metal: kdb.Region) -> kdb.EdgePairs:
    """Where other metal is too near a sheet, or wires that leave it too near each other."""
    if (sheets := sheets_of(metal)).is_empty():
        return kdb.EdgePairs()
    edges = metal.interacting(sheets.sized(WIDE_METALS[layer])).edges()
    gaps = (sheets.edges() & edges).separation_check(edges, WIDE_METALS[layer])
    across = (gap for gap in gaps.each() if gap.distance() > 0)
    return kdb.EdgePairs(list(across)) + crowded_stubs(layer, metal)


def fillets(metal: kdb.Region) -> kdb.Region:
    """The specks that cover the one bare quarter round each corner that two wires leave."""
    drawn, found = metal.merged(), kdb.Region()
    wide = sheets_of(drawn)
    inner = {point for polygon in wide.each_merged() for point in _points(polygon)}
    inner &= {point for polygon in drawn.each() for point in _points(polygon)} if inner else inner
    for bare in (_specks(inner) - drawn).each():
        if bare.area() == _SIDE**2:
            found.insert(bare)
    return _at_corners(found, wide)


def _specks(points: set[tuple[int, int]]) -> kdb.Region:
    return kdb.Region([kdb.Polygon(kdb.Box(x, y, x, y).enlarged(_SIDE)) for x, y in sorted(points)])


def _at_corners(specks: kdb.Region, wide: kdb.Region) -> kdb.Region:
    """Those of the specks that touch the sheets at a point, and along no edge."""
    beside = (specks.sized(1, 0, 2) + specks.sized(0, 1, 2)) & wide
    return specks.not_interacting(beside)


def _points(polygon: kdb.Polygon) -> list[tuple[int, int]]:
    return [(edge.p1.x, edge.p1.y) for edge in polygon.each_edge()]


def near_fillets(layer: str, metal: kdb.Region) -> kdb.Region:
    """Specks on the corners that one wire leaves, and another, or a via's landing, very near."""
    crowded = crowded_stubs(layer, metal.merged()).extents(_SIDE)
    corners = {point for polygon in sheets_of(metal.merged()).each() for point in _points(polygon)}
    return _specks(corners).interacting(crowded)


def filleted(cell_layout: CellLayout, near: bool = False) -> CellLayout:
    """The cell with its fillets, or its `near` ones, its subcells' metal taken into account."""
    shapes = dict(cell_layout.shapes)
    for layer in WIDE_METALS:
        metal = cell_layout.flat(layer)
        if not (found := near_fillets(layer, metal) if near else fillets(metal)).is_empty():
            shapes[layer] = (shapes.get(layer, kdb.Region()) + found).merged()
    return replace(cell_layout, shapes=shapes)

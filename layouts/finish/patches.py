"""Small patches of metal that mend a fault at a wide sheet, where no more room would.

Where a wire's shield meets that of a cell, the two can leave a short neck between sheets. It moves
with the cell, so it is there in every floorplan. A patch in a corner beside it shortens the neck.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import klayout.db as kdb

from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.wide_metal import WIDE_METALS, crowded_sheets, filleted
from pdk_cells.sky130.rules import RULES

#: The metals that are patched. Those above them are also the plates of capacitors.
_LAYERS = ("met1", "met2")
#: The lengths of a patch's sides, nm.
_SIDES = (150, 300, 450, 600, 900, 1200)
#: How far from a fault a patch may begin, how far its effect is judged, and how far one looks, nm.
_NEAR, _JUDGED, _SEEN = 1200, 6000, 10_000


def patched(cell_layout: CellLayout) -> CellLayout:
    """The layout with a patch at each fault that one mends."""
    shapes = dict(cell_layout.shapes)
    for layer in _LAYERS:
        if not (found := patches(layer, cell_layout.flat(layer))).is_empty():
            shapes[layer] = (shapes.get(layer, kdb.Region()) + found).merged()
    return filleted(replace(cell_layout, shapes=shapes))


def patches(layer: str, metal: kdb.Region) -> kdb.Region:
    """For each fault, the least patch that mends it, breaks no rule and nears no other net."""
    found, metal = kdb.Region(), metal.merged()
    for fault in [gap.bbox() for gap in crowded_sheets(layer, metal).each()]:
        seen = ((metal + found) & kdb.Region(fault.enlarged(_SEEN))).merged()
        judged = kdb.Region(fault.enlarged(_JUDGED))
        crowded, broken = _crowded(layer, seen, judged), _broken(layer, seen)
        for box in _candidates(seen, fault) if crowded else ():
            reach = kdb.Region(box.enlarged(WIDE_METALS[layer]))
            if seen.interacting(reach).count() > 1:
                continue
            mended = (seen + kdb.Region(box)).merged()
            if _broken(layer, mended) <= broken and _crowded(layer, mended, judged) < crowded:
                found.insert(box)
                break
    return found


def _candidates(metal: kdb.Region, fault: kdb.Box) -> Iterator[kdb.Box]:
    """Boxes on the corners near a fault that add some metal, the smallest first."""
    near = fault.enlarged(_NEAR)
    corners = [edge.p1 for edge in metal.edges().each() if near.contains(edge.p1)]
    for width, height in sorted(product(_SIDES, _SIDES), key=lambda sides: sides[0] * sides[1]):
        for corner, dx, dy in product(corners, (width, -width), (height, -height)):
            box = kdb.Box(corner, corner + kdb.Vector(dx, dy))
            if not (kdb.Region(box) - metal).is_empty():
                yield box


def _crowded(layer: str, metal: kdb.Region, within: kdb.Region) -> int:
    return crowded_sheets(layer, metal).extents(1).interacting(within).count()


def _broken(layer: str, metal: kdb.Region) -> int:
    """How many places are too narrow, too near each other, or too small a hole."""
    narrow, near = metal.width_check(RULES[f"{layer}.1"]), metal.space_check(RULES[f"{layer}.2"])
    holes = metal.holes().with_area(0, RULES[f"{layer}.7"], False)
    return narrow.count() + near.count() + holes.count()

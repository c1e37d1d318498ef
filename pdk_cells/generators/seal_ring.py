"""The seal ring round a die, to SkyWater's dimensions.

It is a trench that nitride fills, over four strips of diffusion. There is no metal in it.
The strips are added straight to their mask, as the rules allow within a seal ring. Magic would take
drawn ones for a transistor's diffusion.
"""

import math

import klayout.db as kdb

from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import Box

#: In nanometres: the widths of the whole ring and of its trench, and how far a corner is cut off.
WIDTH, _TRENCH, _CHAMFER = 6000, 5000, 10_495
#: How far each strip lies from the die's edge, and its width.
_STRIPS, _STRIP = (1450, 2050, 2650, 3250), 300
#: A strip has a gap of this length at this pitch, midway between those of the next strip.
_GAP, _GAP_PITCH = 1000, 25_000


def seal_ring(inside: Box) -> dict[str, kdb.Region]:
    """The ring round a box, by layer, with the die's boundary."""
    die = grid.grown(inside, WIDTH)
    strips = kdb.Region()
    for i, depth in enumerate(_STRIPS):
        strips += _band(die, depth, depth + _STRIP) - _gaps(die, _GAP_PITCH * (3 - i % 2) // 2)
    return {
        "diff.add": strips,
        "nsm": _band(die, 0, _TRENCH),
        "areaid.seal": grid.region_of([die]) - _octagon(die, WIDTH),
        "boundary": grid.region_of([die]),
    }


def _band(die: Box, outer: int, inner: int) -> kdb.Region:
    return _octagon(die, outer) - _octagon(die, inner)


def _octagon(die: Box, depth: int) -> kdb.Region:
    """The die's outline with its corners cut off, moved inward."""
    left, bottom, right, top = grid.grown(die, -depth)
    cut = _CHAMFER - depth + 5 * math.ceil(depth * math.tan(math.pi / 8) / 5)
    corners = [
        *((left + cut, bottom), (left, bottom + cut), (left, top - cut), (left + cut, top)),
        *((right - cut, top), (right, top - cut), (right, bottom + cut), (right - cut, bottom)),
    ]
    return kdb.Region(kdb.Polygon([kdb.Point(*corner) for corner in corners]))


def _gaps(die: Box, first: int) -> kdb.Region:
    """Lines across the die from edge to edge, clear of its corners."""
    left, bottom, right, top = die
    columns = range(left + first, right - _GAP_PITCH, _GAP_PITCH)
    rows = range(bottom + first, top - _GAP_PITCH, _GAP_PITCH)
    lines = [(x, bottom, x + _GAP, top) for x in columns]
    return grid.region_of(lines + [(left, y, right, y + _GAP) for y in rows])

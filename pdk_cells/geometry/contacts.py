"""Rows and arrays of cuts."""

from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import Box
from pdk_cells.sky130.rules import RULES

#: For each cut: its side, its spacing, and the enclosure that suits the conductors on both sides.
CUT_RULES = {
    "licon": (RULES["licon.1"], RULES["licon.2"], RULES["li.5"]),
    "mcon": (RULES["ct.1"], RULES["ct.2"], RULES["met1.5"]),
    "via": (RULES["via.1a"], RULES["via.2"], RULES["via.5a"]),
    "via2": (RULES["via2.1a"], RULES["via2.2"], RULES["via2.5"]),
    "via3": (RULES["via3.1"], RULES["via3.2"], RULES["via3.5"]),
    "via4": (RULES["via4.1"], RULES["via4.2"], RULES["met5.3"]),
}


def cut(layer: str, x: int, y: int) -> Box:
    """One cut, centred on a point."""
    return grid.around(x, y, CUT_RULES[layer][0])


def cuts(layer: str, within: Box, pitch: int = 0) -> list[Box]:
    """As many cuts as lie inside a box, centred in it, at their least pitch or at `pitch`."""
    side, space, _ = CUT_RULES[layer]
    step = max(side + space, pitch)

    def starts(low: int, high: int) -> range:
        count = (high - low - side) // step + 1
        first = low + (high - low - side - (count - 1) * step) // 10 * 5
        return range(first, first + count * step, step)

    return [
        (x, y, x + side, y + side)
        for x in starts(within[0], within[2])
        for y in starts(within[1], within[3])
    ]

"""Draw the blocks of a channel and of a chip: python docs/scripts/draw_channel.py"""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import schemdraw
import schemdraw.elements as elm
from schematic import NET_COLOUR, PIN_COLOUR, SCHEMATICS
from schemdraw import flow

Point = tuple[float, float]
WIDE, TALL = 4.4, 1.6


def draw(
    name: str,
    blocks: Mapping[str, Point],
    arrows: Iterable[tuple[Point, ...]],
    nets: Mapping[str, Point],
    pins: Mapping[str, Point],
) -> None:
    """Boxes by their middles, arrows through their corners, and names."""
    sheet = schemdraw.Drawing(canvas="svg", show=False)
    sheet.config(inches_per_unit=0.32, fontsize=10, lw=1.3, bgcolor="white", margin=1)
    for text, at in blocks.items():
        sheet.add(flow.Box(w=WIDE, h=TALL).right().anchor("center").at(at).label(text))
    for corners in arrows:
        for a, b in pairwise(corners):
            sheet.add((elm.Arrow if b == corners[-1] else elm.Line)().endpoints(a, b))
    for colour, names in ((NET_COLOUR, nets), (PIN_COLOUR, pins)):
        for text, at in names.items():
            sheet.add(elm.Label().right().at(at).label(text, color=colour, ofst=0))
    sheet.save(str(SCHEMATICS / f"{name}.svg"))


if __name__ == "__main__":
    draw(
        "channel_blocks",
        {
            "The amplifier": (7, 0),
            "Buffers": (14, 0),
            "Bias cell": (0, -3.4),
            "References": (7, -3.4),
            "Settling switches\nand resistors": (7, 3.4),
            "Timers": (0, 3.4),
            "Trim register": (14, 3.4),
        },
        [
            ((0, 0), (4.8, 0)),
            ((9.2, 0), (11.8, 0)),
            ((16.2, 0), (18, 0)),
            ((0, -2.6), (0, -1.7), (5.6, -1.7), (5.6, -0.8)),
            ((2.2, -3.4), (4.8, -3.4)),
            ((7, -2.6), (7, -0.8)),
            ((7, 2.6), (7, 0.8)),
            ((2.2, 3.4), (4.8, 3.4)),
            ((-3.6, 3.4), (-2.2, 3.4)),
            ((11.8, 3.4), (9.2, 3.4)),
            ((14, 2.6), (14, 1.7), (8.4, 1.7), (8.4, 0.8)),
            ((18, 3.8), (16.2, 3.8)),
            ((16.2, 3), (18, 3)),
        ],
        {"ibias": (2.8, -1.3), "vref": (7.8, -1.7), "corner": (10.5, 3.8), "trims": (11, 2.1)},
        {
            "inputs": (-1.1, 0),
            "outputs": (19.3, 0),
            "settle": (-4.6, 3.4),
            "sclk, sdi, sload": (20.3, 3.8),
            "sdo": (18.8, 3),
        },
    )
    draw(
        "chip_blocks",
        {
            "First channel": (0, 0),
            "Last channel": (0, -3.4),
            "Multiplexer": (7, -1.7),
            "Buffers": (14, -1.7),
            "Shared bias, timers\nand references": (7, -5.6),
        },
        [
            ((-3.6, 0), (-2.2, 0)),
            ((-3.6, -3.4), (-2.2, -3.4)),
            ((2.2, 0), (3.5, 0), (3.5, -1.3), (4.8, -1.3)),
            ((2.2, -3.4), (3.5, -3.4), (3.5, -2.1), (4.8, -2.1)),
            ((9.2, -1.7), (11.8, -1.7)),
            ((16.2, -1.7), (18, -1.7)),
            ((7, 0.5), (7, -0.9)),
            ((4.8, -5.6), (1.2, -5.6), (1.2, -4.2)),
            ((1.2, -2.6), (1.2, -0.8)),
            ((-1.2, -5.6), (-1.2, -4.2)),
            ((-1.2, -2.6), (-1.2, -0.8)),
            ((-1.2, 0.8), (-1.2, 1.8)),
            ((10.6, -5.6), (9.2, -5.6)),
        ],
        {". . .": (0, -1.7)},
        {
            "inputs": (-4.7, 0),
            "inputs ": (-4.7, -3.4),
            "outputs": (19.3, -1.7),
            "sel": (7, 0.9),
            "sclk, sdi, sload": (-1.6, -6),
            "sdo": (-1.2, 2.2),
            "settle": (11.6, -5.6),
        },
    )

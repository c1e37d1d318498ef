"""How much of a layout each metal covers."""

from dataclasses import dataclass
from pathlib import Path

import klayout.db as kdb

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.layers import LAYERS, METALS
from verification.gds.reading import read_layout


@dataclass(frozen=True)
class Density:
    """The covered share, 0 to 1, of the whole outline and of its emptiest and fullest window."""

    whole: float
    least: float
    most: float


def metal_density(
    gds: str | Path, top: str | None = None, window_um: float = 700.0
) -> dict[str, Density]:
    """Each metal's density. Windows step by half their size and never leave the outline."""
    if not 1 <= window_um < 1e6:
        raise InputError(f"the density window must be 1 µm to 1 m, not {window_um} µm")
    layout, cell = read_layout(gds, top)
    box, side = cell.bbox(), round(window_um * 1000)
    windows = [
        kdb.Box(x, y, x + side, y + side) & box
        for x in _starts(box.left, box.right, side)
        for y in _starts(box.bottom, box.top, side)
    ]
    found = {}
    for name in METALS:
        layer = layout.layer(*LAYERS[name])
        shares = [_covered(cell, layer, window) / window.area() for window in windows]
        whole = shares[0] if len(shares) == 1 else _covered(cell, layer, box) / box.area()
        found[name] = Density(whole, min(shares), max(shares))
    return found


def _starts(low: int, high: int, side: int) -> list[int]:
    return [*range(low, high - side, side // 2), max(low, high - side)]


def _covered(cell: kdb.Cell, layer: int, box: kdb.Box, tile: int = 200_000) -> int:
    """The area drawn in a box, flattened a tile at a time to bound the memory."""
    tiles = (
        kdb.Box(x, y, x + tile, y + tile) & box
        for x in range(box.left, box.right, tile)
        for y in range(box.bottom, box.top, tile)
    )
    return sum(
        (kdb.Region(cell.begin_shapes_rec_overlapping(layer, t)) & kdb.Region(t)).area()
        for t in tiles
    )

"""Stacks of cut arrays between metals."""

from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import CUT_RULES, cuts
from pdk_cells.geometry.grid import Box
from pdk_cells.sky130.layers import CUTS, METALS


def stack(builder: CellBuilder, box: Box, bottom: int, top: int) -> None:
    """Plates on each metal from `bottom` to `top`, as indices of `METALS`, joined by cut arrays."""
    for layer in METALS[bottom : top + 1]:
        builder.box(layer, box)
    for layer in CUTS[bottom:top]:
        builder.box(layer, *cuts(layer, grid.grown(box, -CUT_RULES[layer][2])))

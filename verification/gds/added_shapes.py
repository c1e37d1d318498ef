"""Fill, and shapes on the mask layers, are made like drawn ones, so every check takes them so."""

import klayout.db as kdb

from pdk_cells.sky130.layers import LAYERS
from pdk_cells.sky130.mask_layers import ADDED


def move_onto_drawn_layers(cell: kdb.Cell) -> None:
    """Put the added shapes of a cell's layout on the layers whose material they are."""
    layout = cell.layout()
    for name in ADDED:
        if name != "diff":
            for index in _added(layout, name):
                layout.move_layer(index, layout.layer(*LAYERS[name]), kdb.Shapes.SRegions)
    # Fill of diffusion has no implant, which is a fault only where it meets the circuit.
    if indexes := _added(layout, "diff"):
        fill, met = kdb.Region(), kdb.Region()
        for index in indexes:
            fill.insert(cell.begin_shapes_rec(index))
        for name in ("diff", "tap", "poly", "licon"):
            met.insert(cell.begin_shapes_rec(layout.layer(*LAYERS[name])))
        cell.shapes(layout.layer(*LAYERS["diff"])).insert(fill.interacting(met))


def had_added_shapes(layout: kdb.Layout) -> bool:
    """Whether the layout's file has any of those layers."""
    return any(_added(layout, name) for name in ADDED)


def _added(layout: kdb.Layout, name: str) -> list[int]:
    found = (layout.find_layer(*layer) for layer in ADDED[name])
    return [index for index in found if index is not None]

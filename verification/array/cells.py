"""Parts of an array's GDS, cut out by its hierarchy so that their cost does not grow with it."""

from collections.abc import Collection, Iterator
from pathlib import Path

import klayout.db as kdb

from pdk_cells.drawing import write_layout
from pdk_cells.errors import InputError
from pdk_cells.sky130.layers import METALS, label_layer, pin_layer
from verification.gds import read_layout


def places(top: kdb.Cell, channel: str) -> list[kdb.Trans]:
    """Where the channels lie, row by row from the lower left.

    What one channel's figures say holds for all only if the array is that cell and nothing else.
    """
    instances = list(top.each_inst())
    if not instances or any(it.cell.name != channel or it.trans.rot for it in instances):
        raise InputError(f"{top.name} must hold upright copies of the cell {channel} and no other")
    found = [place for instance in instances for place in instance.cell_inst.each_trans()]
    return sorted(found, key=lambda place: (place.disp.y, place.disp.x))


def own_name(net: str, channel: int) -> str:
    """What a channel's net is called in a patch."""
    return f"ch{channel}_{net}"


def write_channel(gds: Path, channel: str, path: Path) -> Path:
    """Write the cell that the array repeats."""
    _source, cell = read_layout(gds, channel)
    layout = kdb.Layout()
    layout.create_cell(channel).copy_tree(cell)
    return write_layout(layout, path)


def write_patch(gds: Path, top: str, channel: str, shared: Collection[str], path: Path) -> int:
    """Write the array's first two rows and columns as the cell `patch`, and count its channels."""
    source, array = read_layout(gds, top)
    every = places(array, channel)
    columns, rows = (sorted({getattr(it.disp, axis) for it in every})[:2] for axis in "xy")
    chosen = [place for place in every if place.disp.x in columns and place.disp.y in rows]
    layout = kdb.Layout()
    cell, patch = layout.create_cell(channel), layout.create_cell("patch")
    cell.copy_tree(source.cell(channel))
    for i, place in enumerate(chosen):
        patch.insert(kdb.CellInstArray(cell.cell_index(), place))
        for metal, text in labels(cell):
            if text.string not in shared:
                text.string = own_name(text.string, i)
            elif i:
                continue
            patch.shapes(layout.layer(*label_layer(metal))).insert(text.transformed(place))
    for metal in METALS:
        cell.clear(layout.layer(*pin_layer(metal)))
    write_layout(layout, path)
    return len(chosen)


def labels(cell: kdb.Cell) -> Iterator[tuple[str, kdb.Text]]:
    """A cell's own labels, each with its metal."""
    for metal in METALS:
        shapes = cell.shapes(cell.layout().layer(*label_layer(metal)))
        yield from [(metal, shape.text) for shape in shapes.each(kdb.Shapes.STexts)]

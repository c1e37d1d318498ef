"""The order in which a GDS file's cells are written."""

import re

import klayout.db as kdb
import pytest

from pdk_cells.drawing.cell_layout import write_layout
from pdk_cells.formats.stamp import is_intact
from pdk_cells.sky130.layers import LAYERS

#: Each cell's layer, and the top of its one box, nm.
CELLS = {"zresistor": ("poly.res", 13585), "zround": ("met1", 1000), "zfine": ("met1", 1005)}


def layout_of(names):
    layout = kdb.Layout()
    top = layout.create_cell("top")
    for name in names:
        cell, (layer, high) = layout.create_cell(name), CELLS[name]
        cell.shapes(layout.layer(*LAYERS[layer])).insert(kdb.Box(0, 0, 350, high))
        top.insert(kdb.CellInstArray(cell.cell_index(), kdb.Trans()))
    return layout


def order(data):
    return list(dict.fromkeys(re.findall(rb"z(resistor|round|fine)", data)))


@pytest.mark.parametrize("names", [list(CELLS), list(reversed(CELLS))])
def test_a_cell_that_refines_magics_grid_comes_before_any_resistor(names, tmp_path):
    layout, again = layout_of(names), kdb.Layout()
    path = write_layout(layout, tmp_path / "a.gds")
    assert order(path.read_bytes())[0] == b"fine"
    assert is_intact(path.read_bytes())
    again.read(path)
    assert kdb.LayoutDiff().compare(layout, again, kdb.LayoutDiff.IgnoreDuplicates)


def test_a_layout_with_no_such_cell_is_written_whole(tmp_path):
    data = write_layout(layout_of(["zresistor", "zround"]), tmp_path / "a.gds").read_bytes()
    assert sorted(order(data)) == [b"resistor", b"round"]

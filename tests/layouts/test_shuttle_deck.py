"""The shuttle's own deck on our layouts, so that we don't only mark our own work."""

import klayout.db as kdb

from pdk_cells.generators.block_layout import draw
from tests.pdk_cells.random_blocks import KINDS, random_block
from verification.signoff import shuttle_drc


def side_by_side(cell_layouts, path):
    layout, x = kdb.Layout(), 0
    top = layout.create_cell("all")
    for cell_layout in cell_layouts:
        cell = cell_layout.cell(layout)
        top.insert(kdb.CellInstArray(cell.cell_index(), kdb.Trans(x - cell.bbox().left, 0)))
        x += cell.bbox().width() + 20_000
    layout.write(str(path))
    return path


def test_cells_of_every_kind_pass(shuttle_deck, tmp_path):
    cell_layouts = [draw(*random_block(kind, seed)) for kind in KINDS for seed in (0, 1)]
    check = shuttle_drc(side_by_side(cell_layouts, tmp_path / "cells.gds"))
    assert check.status == "pass", check

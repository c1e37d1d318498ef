"""Layouts that other people drew raise no false alarm."""

import random

import klayout.db as kdb
import pytest

from pdk_cells.sky130.paths import foundry_data
from verification.drc import check_cell, run_drc

CELLS = {
    gds.stem.removeprefix("sky130_fd_sc_hd__"): gds
    for gds in sorted((foundry_data() / "sky130_fd_sc_hd" / "cells").glob("*/*.gds"))
}
#: Their met1 pin is under the least area until it is wired. The shuttle's deck says so too.
SMALL_PINS = {"tapvgnd_1", "tapvgnd2_1"}


def test_standard_cells_break_only_the_tap_distance():
    assert len(CELLS) > 400
    for name, gds in CELLS.items():
        expected = {"met1.6"} if name in SMALL_PINS else set()
        assert run_drc(gds).rules - {"LU.2", "LU.3"} == expected, name


def rows_of_cells(tapped):
    layout, rng = kdb.Layout(), random.Random(1)
    names = ["inv_1", "nand2_2", "dfxtp_1", "a21oi_1", "decap_4", "fill_1", "diode_2", "conb_1"]
    for name in (*names, "tapvpwrvgnd_1"):
        layout.read(str(CELLS[name]))
    top = layout.create_cell("rows")
    for row in range(4):
        x = 0
        for i in range(12):
            name = "tapvpwrvgnd_1" if tapped and i % 2 else rng.choice(names)
            cell = layout.cell(f"sky130_fd_sc_hd__{name}")
            place = kdb.Trans(0, row % 2 == 1, x, 2720 * (row + row % 2))
            top.insert(kdb.CellInstArray(cell.cell_index(), place))
            x += cell.bbox(layout.layer(81, 4)).width()
        while x < 46_000:  # rows end together, as a placer leaves them
            cell = layout.cell("sky130_fd_sc_hd__fill_1")
            place = kdb.Trans(0, row % 2 == 1, x, 2720 * (row + row % 2))
            top.insert(kdb.CellInstArray(cell.cell_index(), place))
            x += 460
    return layout, top


@pytest.mark.parametrize("hierarchical", [False, True])
def test_rows_of_standard_cells_need_their_taps_and_nothing_else(hierarchical):
    for tapped, rules in ((True, set()), (False, {"LU.2", "LU.3", "nwell.4"})):
        _layout, top = rows_of_cells(tapped)
        assert check_cell(top, hierarchical).rules == rules


@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("sky130_ef_ip__template", set()),
        ("sky130_ef_ip__rc_osc_16M", set()),
        ("adc_comp_latch", {"capm.11", "capm.2b"}),  # as Magic and the shuttle's deck find
    ],
)
def test_third_party_designs(reference, name, rules):
    assert run_drc(reference / "third_party" / f"{name}.gds.gz").rules == rules

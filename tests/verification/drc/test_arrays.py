"""Checking by the window finds what checking flat does."""

import random

import klayout.db as kdb
import pytest

from tests.verification.drc.cases import CASES, B, draw, wire
from verification.drc import check_cell, cuts, windows
from verification.drc.check import GROUPS
from verification.drc.checker import MAX_LISTED, Checker, Group
from verification.drc.layers import DRAWN, Layers

PITCH = 60_000
#: A tile with a rail that joins its neighbours', and a wire near its left and right edges.
TILE = (
    B("met1", 0, 0, PITCH, 500) + B("met2", 70, 0, 500, 9000) + B("met2", 59_000, 0, 59_930, 9000)
)


def array(shapes, columns, rows, loose=()):
    layout, tile = draw(shapes, name="tile")
    _, top = draw(loose, layout)
    steps = kdb.Vector(PITCH, 0), kdb.Vector(0, PITCH)
    top.insert(kdb.CellInstArray(tile.cell_index(), kdb.Trans(), *steps, columns, rows))
    return layout, top


def every_fault():
    """All the failing drawings, side by side."""
    layout, top = draw([])
    for i, (_, _, bad, drawing) in enumerate(CASES):
        _, cell = draw(drawing(bad), layout, f"case{i}")
        far = cell.bbox().height() > 50_000  # the antennas
        place = (
            kdb.Trans(50_000 * i, 10**6)
            if far
            else kdb.Trans(50_000 * (i % 17), 50_000 * (i // 17))
        )
        top.insert(kdb.CellInstArray(cell.cell_index(), place))
    return layout, top


def test_windows_find_every_fault_where_a_flat_check_does():
    _layout, top = every_fault()
    flat, windowed = (check_cell(top, by_windows, strict=True) for by_windows in (False, True))
    assert flat.rules == windowed.rules >= {case[0] for case in CASES}
    for rule in flat.rules:
        ours, theirs = (
            kdb.Region(
                [
                    kdb.DPolygon(kdb.DBox(*v.bbox_um)).to_itype(0.001).bbox().enlarged(9)
                    for v in r.violations
                    if v.rule == rule
                ]
            )
            for r in (flat, windowed)
        )
        assert ours.not_interacting(theirs).is_empty(), rule
        assert theirs.not_interacting(ours).is_empty(), rule


def test_groups_read_only_the_layers_that_they_declare():
    _layout, top = every_fault()

    class Watched(Layers):
        def layer(self, name):
            read.add(name)
            return super().layer(name)

    for group in GROUPS:
        read = set()
        group.check(Checker(Watched(top)))
        assert read <= set(group.layers) <= set(DRAWN)


def test_a_clean_array_is_clean():
    _layout, top = array(TILE, 6, 5)
    assert check_cell(top, True).violations == ()


def test_a_fault_between_neighbours_is_found_at_every_seam():
    _layout, top = array(TILE + B("met2", 65, 0, 500, 9000), 6, 5)
    found = check_cell(top, True).violations
    assert {v.rule for v in found} == {"met2.2"}
    seams = {(round(v.bbox_um[0] / 60), round(v.bbox_um[1] / 60)) for v in found}
    assert seams == {(x, y) for x in range(1, 6) for y in range(5)}


def test_one_stray_shape_over_one_copy_is_found():
    x, y = 3 * PITCH + 20_000, 2 * PITCH + 635
    _layout, top = array(TILE, 6, 5, B("met1", x, y, x + 900, y + 900))
    (found,) = check_cell(top, True).violations
    assert found.rule == "met1.2"
    assert found.bbox_um[1::2] == (120.5, 120.635)


def test_one_mirrored_copy_is_not_taken_for_the_others():
    layout, top = draw([])
    _, tile = draw(B("met2", 100, 0, 500, 9000) + B("met2", 59_000, 0, 59_950, 9000), layout, "t")
    for i in range(8):
        place = kdb.Trans(kdb.Trans.M90, (i + 1) * PITCH, 0) if i == 4 else kdb.Trans(i * PITCH, 0)
        top.insert(kdb.CellInstArray(tile.cell_index(), place))
    assert {round(v.bbox_um[0]) for v in check_cell(top, True).violations} == {240}


def test_an_antenna_is_followed_through_the_hierarchy():
    for length, rules in ((20_000, set()), (90_000, {"ar.met1.1"})):
        _layout, top = array(wire("met1", 200), 3, 1, B("met1", 200, 0, 400, length))
        assert {rule for rule in check_cell(top, True).rules if rule.startswith("ar.")} == rules


def test_the_work_does_not_grow_with_the_copies():
    def windows_checked(columns, rows):
        _layout, top = array(TILE, columns, rows, B("met1", 0, 0, columns * PITCH, 500))
        calls = []
        list(windows.check_by_window(top, [Group(calls.append, ("met1", "met2"))]))
        return len(calls)

    assert windows_checked(4, 4) == windows_checked(16, 16) <= 9


def test_a_flood_of_faults_is_cut_short_and_says_so():
    _layout, top = array(
        [s for i in range(50) for s in B("met1", 900 * i, 0, 900 * i + 100, 900)], 6, 5
    )
    result = check_cell(top, True)
    assert len(result.violations) == MAX_LISTED
    assert "met1.1 is broken in more than" in result.messages[0]


@pytest.mark.parametrize("seed", range(12))
def test_cuts_in_rows_get_the_verdicts_they_get_one_by_one(seed, monkeypatch):
    rng = random.Random(seed)
    shapes = []
    for cut, side, below, above in (("via", 150, "met1", "met2"), ("licon", 170, "diff", "li1")):
        for x, y in ((x, y) for x in range(0, 3200, 400) for y in range(0, 3200, 400)):
            shapes += B(cut, x, y, x + side, y + side) if rng.random() < 0.9 else []
        for layer in (below, above):
            metal = kdb.Region(kdb.Box(-85, -85, 3055, 3055))
            for _ in range(3):
                x, y = 5 * rng.randrange(-40, 600), 5 * rng.randrange(-40, 600)
                metal -= kdb.Region(kdb.Box(x, y, x + rng.choice((100, 900)), y + 150))
            shapes += [(layer, polygon.dup()) for polygon in metal.each()]
    _layout, top = draw(shapes)
    in_rows = check_cell(top).violations
    monkeypatch.setattr(cuts, "_FEW", 10**9)
    assert in_rows == check_cell(top).violations != ()

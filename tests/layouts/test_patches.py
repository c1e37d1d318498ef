"""Patches on a short neck between two sheets of metal."""

import klayout.db as kdb

from layouts.finish.patches import patches
from tests.verification.drc.cases import B
from tests.verification.drc.test_planted_faults import rules

NECK = B("met1", -5000, 0, 0, 5600) + B("met1", 0, 0, 760, 2400) + B("met1", 760, -900, 4000, 2400)


def patches_on(shapes):
    metal = kdb.Region([kdb.Polygon(box) for _, box in shapes])
    return [("met1", patch.bbox()) for patch in patches("met1", metal).each()]


def test_a_patch_mends_a_neck(tmp_path):
    assert rules(NECK, tmp_path) == {"met1.3a"}
    assert not rules([*NECK, *patches_on(NECK)], tmp_path)


def test_no_patch_nears_another_net():
    wires = B("met1", 285, -5000, 475, -285) + B("met1", 285, 2685, 475, 8000)
    assert not patches_on(NECK + wires)

"""Layouts that other people drew, with known verdicts."""

import random

import pytest

from pdk_cells.sky130.paths import foundry_data
from verification.common.status import Status
from verification.lvs import run_lvs

CELLS = sorted((foundry_data() / "sky130_fd_sc_hd" / "cells").glob("*/*.gds"))
SAMPLE = random.Random(0).sample([gds for gds in CELLS if gds.with_suffix(".spice").exists()], 25)


def third_party(reference, name):
    folder = reference / "third_party"
    return run_lvs(folder / f"{name}.gds.gz", folder / f"{name}.spice")


@pytest.mark.parametrize("name", ["sky130_ef_ip__template", "adc_comp_latch"])
def test_third_party_designs_match(reference, name):
    result = third_party(reference, name)
    assert result.status == Status.PASS
    assert result.devices["layout"] == result.devices["schematic"] > 0


def test_the_oscillator_differs_in_one_diode_perimeter(reference):
    (found,) = third_party(reference, "sky130_ef_ip__rc_osc_16M").mismatches
    assert (found.kind, found.name, found.layout, found.schematic) == ("size", "D3", 1.8, 4)


@pytest.mark.parametrize("gds", SAMPLE, ids=lambda gds: gds.stem)
def test_standard_cells_match(gds):
    assert run_lvs(gds, gds.with_suffix(".spice")).mismatches == ()

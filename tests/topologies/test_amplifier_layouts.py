"""The three capacitively coupled amplifiers, laid out. benchmarks/random_amplifiers.py has more."""

import pytest

from layouts import lay_out
from tests.topologies.random_sizings import AMPLIFIERS, random_sizing
from verification.drc import run_drc
from verification.lvs import run_lvs

#: What each took in release 0.1.0.
FIRST_AREAS_MM2 = {
    "capacitive-feedback": 0.055368,
    "current-reuse": 0.052974,
    "inverter-stack": 0.04904,
}


def clean_layout(circuit, folder):
    gds, layout = folder / "layout.gds", lay_out(circuit)
    layout.write_gds(gds)
    drc, lvs = run_drc(gds), run_lvs(gds, circuit.netlist())
    assert drc.status == "pass", drc.violations[:5]
    assert lvs.status == "pass", lvs.mismatches[:5]
    return layout


@pytest.mark.parametrize("name", AMPLIFIERS)
def test_the_preset_is_clean_and_fits_its_area(name, tmp_path):
    preset = AMPLIFIERS[name]
    layout = clean_layout(preset.build(preset.params), tmp_path)
    assert preset.limits["area_mm2"].admits(layout.area_mm2), layout.area_mm2
    assert layout.area_mm2 <= 0.8 * FIRST_AREAS_MM2[name]


@pytest.mark.parametrize("name", AMPLIFIERS)
def test_a_random_sizing_is_clean(name, tmp_path):
    preset = AMPLIFIERS[name]
    clean_layout(preset.build(random_sizing(preset, 0)), tmp_path)

"""The amplifiers, laid out. benchmarks/random_amplifiers.py has more."""

import pytest

import flows
from layouts import lay_out
from tests.marks import long
from tests.topologies.first_sizes import FIRST_AREAS_MM2, first_circuit
from tests.topologies.random_sizings import AMPLIFIERS, random_sizing
from verification.drc import run_drc
from verification.lvs import run_lvs


def with_long(names, slow):
    return [pytest.param(name, marks=long) if name in slow else name for name in names]


def clean_layout(circuit, folder):
    gds, layout = folder / "layout.gds", lay_out(circuit)
    layout.write_gds(gds)
    drc, lvs = run_drc(gds), run_lvs(gds, circuit.netlist())
    assert drc.status == "pass", drc.violations[:5]
    assert lvs.status == "pass", lvs.mismatches[:5]
    return layout


@pytest.mark.parametrize("name", with_long(FIRST_AREAS_MM2, {"chopper", "inverter-stack"}))
def test_the_first_sizes_are_clean_in_less_area(name, tmp_path):
    layout = clean_layout(first_circuit(name), tmp_path)
    assert layout.area_mm2 <= (0.68 if name == "lcn" else 0.8) * FIRST_AREAS_MM2[name]


@pytest.mark.parametrize("name", with_long(AMPLIFIERS, {"inverter-stack"}))
def test_a_random_sizing_is_clean(name, tmp_path):
    preset = AMPLIFIERS[name]
    clean_layout(preset.build(random_sizing(preset, 0)), tmp_path)


def test_the_trimmed_mirror_is_folded_although_its_legs_have_other_sources():
    blocks = flows.circuit_of(flows.load_design("lcn", ["standalone=true"])).blocks()
    (mirror,) = (block for block in blocks if block.name == "mcore_bias")
    assert len({fet.s for fet in mirror.fets}) > 1 and max(row.span for row in mirror.plan) < 100

"""The first seeds of `benchmarks/random_layouts.py`, which runs them all."""

import pytest

from layouts import lay_out
from tests.layouts.checked import faults
from tests.layouts.random_lcn import random_lcn
from tests.marks import long
from tests.pdk_cells.random_blocks import random_circuit


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(i, marks=long) for i in range(6, 20))])
def test_lcn_is_clean_at_any_sizing(seed, tmp_path):
    circuit = random_lcn(seed)
    assert faults(lay_out(circuit).write_gds(tmp_path / "lcn.gds"), circuit.netlist()) == []


@pytest.mark.parametrize("seed", range(3))
def test_any_circuit_is_clean(seed, tmp_path):
    circuit = random_circuit(seed)
    assert faults(lay_out(circuit).write_gds(tmp_path / "any.gds"), circuit.netlist()) == []

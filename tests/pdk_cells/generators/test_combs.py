import numpy as np
import pytest

from pdk_cells.generators.block_layout import draw
from pdk_cells.parts.special import Combs
from verification import run_pex


@pytest.mark.parametrize("farads", [5e-15, 14e-15, 60e-15])
def test_they_have_their_capacitance_and_it_follows_the_wiring(farads, tmp_path):
    gds = draw(Combs(name="c", a="a", b="b", farads=farads)).write_gds(tmp_path / "combs.gds")
    low, typical, high = (
        run_pex(gds, field=["a"], wiring=wiring).capacitance_f["a"]["b"]
        for wiring in ("low", "typical", "high")
    )
    assert typical / farads == pytest.approx(1, abs=0.2)
    assert 0.8 < low / typical < 0.93 and 1.15 < high / typical < 1.35


@pytest.mark.parametrize("overlap", [0.5, 1.5])
def test_the_overlap_scales_it(overlap, tmp_path):
    combs = Combs(name="c", a="a", b="b", farads=14e-15, overlap=overlap)
    found = run_pex(draw(combs).write_gds(tmp_path / "combs.gds"), field=["a"]).capacitance_f
    assert found["a"]["b"] / 14e-15 == pytest.approx(overlap, abs=0.1)


@pytest.mark.parametrize("farads", [1e-15, 14e-15, 60e-15])
def test_the_router_meets_the_same_cell_at_any_overlap(farads):
    short, long = (
        draw(Combs(name="c", a="a", b="b", farads=farads, overlap=it)) for it in (0, 1.5)
    )
    assert short.mesh.extent == long.mesh.extent
    assert np.array_equal(short.mesh.owner, long.mesh.owner)
    assert np.array_equal(short.mesh.blocked, long.mesh.blocked)
    assert short.flat("met2").area() < long.flat("met2").area()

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

"""The stack that the foundry makes, against a 2D solve and against the foundry's own figures."""

import pytest
from pytest import approx

from benchmarks import extraction_accuracy as foundry
from pdk_cells.common.errors import InputError
from pdk_cells.sky130.wiring import WIRINGS
from tests.verification.pex.cross_section import row_farads
from tests.verification.pex.drawn import Drawn, reference_wire
from verification.pex import run_pex


def tabled(wiring, *case):
    return next(row[-1] for row in foundry.wire_tables(wiring) if row[:-1] == case)


@pytest.mark.parametrize(
    ("case", "share"),
    [
        (("met1", "substrate", None, 0.14, 0.14), 0.04),
        (("met2", "met1", "met3", 0.14, 0.42), 0.04),
        (("li1", "poly", "met1", 0.17, 0.18), 0.04),
        (("met5", "substrate", None, 1.6, 1.6), 0.07),
        (("poly", "substrate", None, 0.15, 0.84), 0.07),
    ],
)
def test_coats_taken_into_the_wires_act_as_the_true_ones(case, share):
    assert foundry.wire_farads("typical", *case) == approx(row_farads(*case), rel=share, abs=0)


@pytest.mark.parametrize("gap", [0.14, 0.56, 3.5])
def test_met1_is_near_its_table(gap):
    case = ("met1", "substrate", None, 0.14, gap)
    assert foundry.wire_farads("typical", *case) == approx(
        tabled("typical", *case), rel=0.12, abs=0
    )


def test_as_drawn_the_closest_met1_is_far_above_it():
    case = ("met1", "substrate", None, 0.14, 0.14)
    assert foundry.wire_farads("drawn", *case) / tabled("typical", *case) == approx(1.41, abs=0.04)


@pytest.mark.parametrize("wiring", ["low", "high"])
def test_the_corners_are_near_the_foundry_s(wiring):
    case = ("met2", "met1", "met3", 1.12, 0.84)
    assert foundry.wire_farads(wiring, *case) == approx(tabled(wiring, *case), rel=0.12, abs=0)


def test_a_finger_capacitor_is_near_its_model():
    gds, model = next(
        capacitor
        for capacitor in foundry.finger_capacitors()
        if "04p6_m1m2_shieldl1" in capacitor[0].name
    )
    assert foundry.model_farads(model) == approx(8.45e-15, rel=0.01, abs=0)
    assert 1 < foundry.cell_farads(gds, "typical") / 8.45e-15 < 1.2
    assert foundry.cell_farads(gds, "drawn") / 8.45e-15 > 1.4


def test_the_stacks_stand_in_order(tmp_path):
    gds = reference_wire("wire_trough").write(tmp_path)
    found = {w: run_pex(gds, wiring=w).capacitance_f["SIG"]["SH"] for w in WIRINGS}
    assert sorted(found, key=found.get) == ["low", "typical", "drawn", "high"]
    with pytest.raises(InputError, match=r"no wiring named typcal.*typical"):
        run_pex(gds, wiring="typcal")


def test_a_layout_may_have_thousands_of_nets(tmp_path):
    drawn = Drawn()
    for i in range(4200):
        x, y = 3 * (i % 60), i // 60
        drawn.wire(f"n{i}", "met1", x, y, x + 2, y + 0.5)
    found = run_pex(drawn.write(tmp_path)).capacitance_f
    inner = [found[f"n{i}"].get(f"n{i + 60}", 0) for i in range(600, 3600)]
    assert len(found) == 4200
    pair = Drawn("few")
    for i in range(5):
        pair.wire(f"n{i}", "met1", 0, i, 2, i + 0.5)
    few = run_pex(pair.write(tmp_path)).capacitance_f["n2"]["n3"]
    assert sum(inner) / len(inner) == approx(few, rel=0.2, abs=0)

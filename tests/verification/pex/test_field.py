"""The field solver against closed forms and against reference solutions."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.verification.pex.drawn import FF, Drawn, coax, reference_wire
from verification.pex import Accuracy, run_pex
from verification.pex.field import EPSILON_0, Solver
from verification.pex.scene import KIND, Scene

QUICK = Accuracy(spare_walks=0)
METAL = KIND["met1"]


def solved(boxes, dielectrics):
    """From net 1 to each net, in units of ε0 µm."""
    rows = [(net, METAL, *box) for net, box in boxes]
    scene = replace(Scene.of(["0", "1", "2"], rows), dielectrics=dielectrics)
    hits = Solver(scene).solve(1, None, Accuracy(farads=1e-21, share=0.005, spare_walks=0))
    return np.bincount(scene.net[hits["end"]], hits["farads"], 3) / EPSILON_0


def middle(boxes, dielectrics, walks, underside=False):
    """As `solved`, from only the first box, so that the ends of a long structure play no part."""
    rows = [(net, METAL, *box) for net, box in boxes]
    scene = replace(Scene.of(["0", "1", "2"], rows), dielectrics=dielectrics)
    solver = Solver(scene, sources=np.arange(len(rows) + 1) == 1)
    hits = solver.fast([1], walks)
    if underside:
        hits = hits[solver.faces[hits["face"], 7] < 0]
    return np.bincount(scene.net[hits["end"]], hits["farads"], 3) / EPSILON_0


def test_plates_with_layered_dielectrics():
    layers = ((0, 3.9), (0.3, 7.3), (0.375, 2.0), (0.7, 12.0))
    plate = [(1, (-2, -2, 1, 2, 2, 1.1))]
    plate += [(1, (x0, y0, 1, x1, y1, 1.1)) for x0, y0, x1, y1 in _frame(2, 12)]
    found = middle(plate, layers, 600_000, underside=True)
    assert found[0] == pytest.approx(
        16 / (0.3 / 3.9 + 0.075 / 7.3 + 0.325 / 2 + 0.3 / 12), rel=0.02
    )


def _frame(inner, outer):
    sides = [(-outer, -inner, -inner, inner), (inner, -inner, outer, inner)]
    return [*sides, (-outer, inner, outer, outer), (-outer, -outer, outer, -inner)]


def test_square_coaxial_line():
    """Sides in the ratio 2 give 10.234 ε per unit length, by conformal mapping."""
    inner = [(1, (x0, -0.5, 2.5, x1, 0.5, 3.5)) for x0, x1 in ((-2, 2), (-8, -2), (2, 8))]
    outer = [(2, (-9, y0, z0 + 3, 9, y1, z1 + 3)) for y0, z0, y1, z1 in _frame(1, 1.2)]
    found = middle(inner + outer, ((0, 4.0),), 500_000)
    assert found[2] == pytest.approx(4 * 4 * 10.234, rel=0.02)
    assert found[0] == 0


def test_cube_far_above_the_plane():
    """A cube of side a has 0.66068 x 4πεa, and its image at a distance 2h adds to that."""
    alone, height = 0.66068 * 0.5, 2.5
    found = solved([(1, (0, 0, height - 0.25, 0.5, 0.5, height + 0.25))], ((0, 1.0),))
    assert found[0] == pytest.approx(4 * math.pi * alone / (1 - alone / (2 * height)), rel=0.02)


#: Femtofarads from SIG, by a 2D finite-volume solve of the cross-section.
REFERENCE = {
    "wire_bare": {"substrate": 8.07},
    "wire_pair": {"substrate": 5.30, "SH": 6.85},
    "wire_m1under": {"substrate": 1.89, "SH": 17.74},
    "wire_trough": {"substrate": 0.83, "SH": 21.68},
    "wire_coax": {"substrate": 0.0, "SH": 26.04},
    "wire_trough_aggr": {"substrate": 0.42, "SH": 21.13, "AGG": 1.06},
}


@pytest.mark.parametrize("name", REFERENCE)
@pytest.mark.parametrize(("field", "share", "least"), [(["SIG"], 0.05, 0.05), ([], 0.15, 0.3)])
def test_reference_wires(tmp_path, name, field, share, least):
    found = run_pex(
        reference_wire(name).write(tmp_path), field=field, wiring="drawn"
    ).capacitance_f["SIG"]
    print({other: round(farads / FF, 3) for other, farads in found.items()})
    for other, expected in REFERENCE[name].items():
        assert found.get(other, 0) / FF == pytest.approx(expected, rel=share, abs=least)


def test_results_follow_the_seed_and_not_the_threads(tmp_path):
    gds = coax().write(tmp_path)
    one, three, other = (
        run_pex(gds, field=["sig"], accuracy=QUICK, seed=seed, threads=threads).capacitance_f
        for seed, threads in ((1, 1), (1, 3), (2, 1))
    )
    assert one == three != other


def test_error_estimate_matches_the_scatter():
    rows = [(1, METAL, 0, 0, 1.4, 10, 0.5, 1.7), (2, METAL, 0, 1, 1.4, 10, 1.5, 1.7)]
    scene, values, variances = Scene.of(["0", "1", "2"], rows), [], []
    for seed in range(40):
        hits = Solver(scene, seed).fast([1], 4000)
        hits = hits[scene.net[hits["end"]] == 2]
        values.append(hits["farads"].sum())
        variances.append(hits["variance"].sum())
    assert 0.65 < np.std(values) / np.mean(variances) ** 0.5 < 1.25


def test_slanted_wire_equals_a_straight_one(tmp_path):
    import klayout.db as kdb

    found = []
    for angle in (0, 45):
        drawn = Drawn().pin("a", "met2", 0, 0)
        wire = kdb.DCplxTrans(1, angle, False, 0, 0) * kdb.DPolygon(kdb.DBox(-5, -0.5, 5, 0.5))
        drawn.cell.shapes(drawn.layout.layer(69, 20)).insert(wire)
        found.append(run_pex(drawn.write(tmp_path)).capacitance_f["a"]["substrate"])
    assert found[1] / found[0] == pytest.approx(1, abs=0.08)


def test_noise_cancels_between_nets_that_are_nearly_mirror_images(tmp_path):
    drawn = Drawn()
    for name, side in (("a", -1), ("b", 1)):
        drawn.box("met2", 2 * side, 0, 3 * side, 40).pin(name, "met2", 2.5 * side, 1)
        for y in range(0, 40, 2):
            drawn.box("met2", 3 * side, y, 30 * side, y + 0.5)
    drawn.box("met2", 2, 40, 2.5, 42)
    found = run_pex(drawn.write(tmp_path), field=["a", "b"], accuracy=QUICK)
    balance = found.imbalance("a", "b")
    assert balance.error_f < 0.25 * 2**0.5 * found.error_f["a"]["substrate"]
    assert 0.05 * FF < -balance.difference_f < 0.25 * FF

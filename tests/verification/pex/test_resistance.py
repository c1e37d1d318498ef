"""Wire and via resistance, and the capacitance along it."""

from collections import Counter

import klayout.db as kdb
import numpy as np
import pytest

from pdk_cells.sky130.layers import LAYERS
from tests.verification.hand_drawn import box, contact, pin, resistor, square, tap, written
from tests.verification.pex.drawn import Drawn, coax, reference_wire
from verification.pex import run_pex
from verification.pex._order import in_one_order


def ohms(netlist, a, b):
    resistors = [e for e in netlist.elements if e.model == "R"]
    nodes = sorted({node for e in resistors for node in e.nodes})
    matrix = np.zeros((len(nodes),) * 2)
    for e in resistors:
        i, j = map(nodes.index, e.nodes)
        matrix[[i, j, i, j], [i, j, j, i]] += np.array([1, 1, -1, -1]) / e.params["value"]
    current = np.array([(node == a) - (node == b) for node in nodes])
    return current @ np.linalg.pinv(matrix) @ current


def test_reference_wire(tmp_path):
    gds = reference_wire("wire_bare").pin("FAR", "met2", 99.9, 0).write(tmp_path)
    netlist = run_pex(gds, resistance=True).netlist
    assert ohms(netlist, "SIG", "FAR") == pytest.approx(25, rel=0.02)


@pytest.mark.parametrize("vias", [1, 2])
def test_vias_add_to_the_wires(tmp_path, vias):
    drawn = Drawn().wire("a", "met1", -0.1, -0.5, 20.5, 0.5).box("met2", 19.5, -0.5, 40.1, 0.5)
    for y in [[0], [-0.25, 0.25]][vias - 1]:
        drawn.cut("via", 20, y)
    netlist = run_pex(drawn.pin("b", "met2", 40, 0).write(tmp_path), resistance=True).netlist
    assert ohms(netlist, "a", "b") == pytest.approx(40 * 0.125 + 4.5 / vias, rel=0.04)


def test_ring_is_two_paths_in_parallel(tmp_path):
    drawn = Drawn().pin("a", "met1", 0.25, 20).pin("b", "met1", 39.75, 20)
    for side in ((0, 0, 40, 0.5), (0, 39.5, 40, 40), (0, 0, 0.5, 40), (39.5, 0, 40, 40)):
        drawn.box("met1", *side)
    netlist = run_pex(drawn.write(tmp_path), resistance=True).netlist
    assert ohms(netlist, "a", "b") == pytest.approx(157 * 0.125 / 2, rel=0.04)


def test_long_wire_has_its_capacitance_spread_along_it(tmp_path):
    drawn = Drawn().wire("a", "met1", 0, 0, 400, 0.2).pin("b", "met1", 399.9, 0.1)
    netlist = run_pex(drawn.write(tmp_path), resistance=True).netlist
    assert ohms(netlist, "a", "b") == pytest.approx(250, rel=0.02)
    farads = [e.params["value"] for e in netlist.elements if e.model == "C"]
    assert max(farads) < 0.3 * sum(farads)


def test_totals_equal_the_capacitance_only_result(tmp_path):
    drawn = coax().pin("far", "met2", 18.9, 0).pin("end", "met3", 19, 0)
    gds, totals = drawn.write(tmp_path), []
    for resistance in (False, True):
        netlist = run_pex(gds, resistance=resistance).netlist
        totals.append(Counter())
        for e in (e for e in netlist.elements if e.model == "C"):
            nets = ({"far": "sig", "end": "sh"}.get(n, n.split("__")[0]) for n in e.nodes)
            totals[-1][frozenset(nets)] += e.params["value"]
    assert ohms(netlist, "sh", "end") > 4.5 + 3.41
    assert totals[1] == pytest.approx(totals[0], rel=1e-9, abs=0)


def through(tmp_path, shapes, terminal=None, **options):
    """From the pin a to the pin z or, if it is given, to a terminal of the first device."""
    netlist = run_pex(written(tmp_path, shapes), resistance=True, **options).netlist
    return ohms(netlist, "a", "z" if terminal is None else netlist.elements[0].nodes[terminal])


def fet(width, *more):
    """An NMOS 0.5 µm long, whose gate is the poly from (0.6, -0.2) to (1.1, width + 0.2)."""
    shapes = box("diff nsdm", 0, 0, 1.7, width) + box("poly", 0.6, -0.2, 1.1, width + 0.2)
    return shapes + contact("d", 1.4, 0.5) + contact("s", 0.3, 0.5) + tap("b", -3, 0) + [*more]


def test_poly_counts_all_the_way_to_the_gate(tmp_path):
    route = box("poly", 0.6, 1, 1.1, 101.25) + contact("a", 0.85, 101)
    assert through(tmp_path, fet(1, *route), 1) == pytest.approx(200.7 * 48.2 + 152, rel=0.02)


@pytest.mark.parametrize("upright", [True, False])
@pytest.mark.parametrize(("both_ends", "share"), [(False, 1 / 3), (True, 1 / 12)])
def test_a_finger_has_its_own_resistance(tmp_path, both_ends, share, upright):
    shapes = fet(60, *box("poly", 0.6, -0.75, 1.1, 60.75), *contact("a", 0.85, -0.5))
    if both_ends:
        shapes += contact("", 0.85, 60.5) + box("met1", 0, -1, 20, 61)
        shapes += square("mcon", 0.85, -0.5, 0.17) + square("mcon", 0.85, 60.5, 0.17)
    turned = [
        (layer, shape.transformed(kdb.DTrans(0 if upright else 1))) for layer, shape in shapes
    ]
    expected = 120 * 48.2 * share + (48.2 + 152) / (1 + both_ends)
    assert through(tmp_path, turned, 1) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("layers", "sheet", "cut"),
    [
        ("diff nsdm", 120, 185),
        ("diff psdm nwell", 197, 585),
        ("tap nsdm nwell", 120, 185),
        ("tap psdm", 197, 585),
        ("poly", 48.2, 152),
    ],
)
def test_silicon_and_its_contacts_each_have_their_own_value(tmp_path, layers, sheet, cut):
    shapes = box(layers, -0.25, -0.25, 10.25, 0.25) + contact("a", 0, 0) + contact("z", 10, 0)
    assert through(tmp_path, shapes) == pytest.approx(20 * sheet + 2 * cut, rel=0.02)


def test_diffusion_counts_up_to_the_gate(tmp_path):
    shapes = box("diff nsdm", -20, 0, 1.7, 1) + box("poly", 0.6, -0.2, 1.1, 1.2)
    shapes += contact("a", -19.4, 0.5) + contact("z", 1.4, 0.5)
    assert through(tmp_path, shapes, 2) == pytest.approx(20 * 120 + 185, rel=0.02)


@pytest.mark.parametrize("degrees", [45, 30, 135])
@pytest.mark.parametrize(("length", "width"), [(50, 1), (20, 0.2)])
def test_a_slanted_wire_has_the_squares_of_a_straight_one(tmp_path, degrees, length, width):
    turn = kdb.DCplxTrans(1, degrees, False, 0, 0)
    wire = turn * kdb.DPolygon(kdb.DBox(-width / 2, -width / 2, length + width / 2, width / 2))
    far = turn * kdb.DPoint(length, 0)
    shapes = [(LAYERS["met1"], wire), *pin("a", 0, 0, "met1"), *pin("z", far.x, far.y, "met1")]
    assert through(tmp_path, shapes) == pytest.approx(0.125 * length / width, rel=0.05)


def test_a_precision_resistor_s_heads_are_left_to_its_model(tmp_path):
    shapes = resistor([(0, 0), (10, 0)])
    netlist = run_pex(written(tmp_path, shapes), resistance=True).netlist
    assert sum(e.params["value"] for e in netlist.elements if e.name[0] in "az") < 2


@pytest.mark.parametrize(("wiring", "sheet"), [("low", 0.145), ("high", 0.105), ("drawn", 0.125)])
def test_resistance_follows_the_wiring(tmp_path, wiring, sheet):
    shapes = box("met1", -1, -0.5, 41, 0.5) + pin("a", 0, 0, "met1") + pin("z", 40, 0, "met1")
    assert through(tmp_path, shapes, wiring=wiring) == pytest.approx(40 * sheet, rel=0.01)


def test_a_rail_of_many_taps_stays_sparse_and_exact(tmp_path):
    shapes = box("met1", -1, -0.5, 401, 0.5) + pin("a", 0, 0, "met1")
    for i in range(1, 201):
        shapes += box("met1", 2 * i - 0.1, 0, 2 * i + 0.1, 40.5) + pin(f"p{i}", 2 * i, 40.4, "met1")
    netlist = run_pex(written(tmp_path, shapes), resistance=True).netlist
    assert sum(e.model == "R" for e in netlist.elements) < 5 * 200
    assert ohms(netlist, "a", "p200") == pytest.approx((400 + 200) * 0.125, rel=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_equal_forms_of_a_mesh_become_one(seed):
    """Three columns of three shorted nodes, numbered, chained and joined at random."""
    rng = np.random.default_rng(seed)
    number = rng.permutation(9).reshape(3, 3)
    nodes = np.zeros((9, 3))
    nodes[number.ravel()] = [(20 * x, y, 1) for x in range(3) for y in range(3)]
    columns = rng.permuted(number, axis=1)
    ends = [column[i : i + 2] for column in columns for i in (0, 1)]
    ends += [(rng.choice(columns[i]), rng.choice(columns[i + 1])) for i in (0, 1)]
    values, ports = np.array([0.0] * 6 + [5, 7]), np.array([number[2, 1], -1])
    at, _, ends, values, ports = in_one_order(nodes, np.array(ends), values, ports)
    assert at.tolist() == [[20 * x, y] for y in range(3) for x in range(3)]
    assert ends.tolist() == [[0, 1], [1, 2], [0, 3], [1, 4], [2, 5], [3, 6], [4, 7], [5, 8]]
    assert (values.tolist(), ports.tolist()) == ([5, 7] + [0] * 6, [5, -1])

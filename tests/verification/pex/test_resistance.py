"""Wire and via resistance, and the capacitance along it."""

from collections import Counter

import numpy as np
import pytest

from tests.verification.pex.drawn import Drawn, coax, reference_wire
from verification.pex import run_pex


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

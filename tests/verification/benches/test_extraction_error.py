"""How far the extractor's error could move the input, against the circuit simulated again."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import WIRE_C, Element
from tests.verification.periodic.clocked import system_of
from topologies.amplifiers.catalogue import PRESETS
from verification.benches.extraction_error import STACK_SHARE, STANDARD_ERRORS
from verification.sim.dut import Dut
from verification.sim.points import Point, wiring_points
from verification.sweep.characterise import characterise


def lcn(to_ground, on_vf, scatter=None):
    circuit = PRESETS["lcn"].build(PRESETS["lcn"].params)
    wires = [("vin", to_ground), ("vf", on_vf)]
    more = tuple(Element(net, WIRE_C, (net, "vss"), {"value": farads}) for net, farads in wires)
    netlist = circuit.netlist()
    dut = Dut.of(circuit, replace(netlist, elements=netlist.elements + more))
    return replace(dut, scatter=scatter or {})


def impedance(dut, **options):
    found = characterise(dut, PRESETS["lcn"].conditions, benches=["impedance"], **options)
    return found[0].values


def test_the_bound_is_what_the_couplings_do_when_they_move():
    found = impedance(lcn(4e-15, 2e-15, {"vin": {"vss": 0.02}, "vf": {"substrate": 0.1}}))
    moved = impedance(lcn(4.04e-15, 2e-15)), impedance(lcn(4e-15, 2.02e-15))
    for figure, bound in (("cin_f", "cin_error_f"), ("zin_ohm", "zin_error_ohm")):
        a, b = (100 * (it[figure] - found[figure]) for it in moved)
        expected = STANDARD_ERRORS * np.hypot(0.02 * a, 0.1 * b) + STACK_SHARE * abs(a + b)
        assert a * b < 0 and found[bound] == approx(expected, rel=0.03, abs=0)
    assert "cin_error_f" not in moved[0]


@pytest.mark.parametrize("pair", [(0, 1), (0, 3), (1, 2)])
def test_the_periodic_slope_is_that_of_a_switched_circuit_with_more_capacitance(pair):
    times, drive = np.linspace(0, 1e-5, 401), np.array([1.0, 0.0])

    def system(more):
        def matrices(k):
            g, c, on = np.zeros((4, 4)), np.zeros((4, 4)), k <= 200
            parts = [(g, 0, 2, 1e-6 * on), (g, 0, 1, 2e-6 * (not on)), (g, 1, 3, 1e-7)]
            for matrix, a, b, value in [
                *parts,
                (c, 0, 3, 1e-12),
                (c, 1, 3, 2e-12),
                (c, *pair, more),
            ]:
                matrix[np.ix_([a, b], [a, b])] += value * np.array([[1, -1], [-1, 1]])
            return g, c

        return system_of(times, 2, matrices)

    before, after = (
        drive @ system(f).response(np.array([3e3]), drive)[1][:, 0] for f in (0, 1e-16)
    )
    slope = system(0).admittance_slopes(3e3, drive)(*pair)
    assert slope == approx((after - before) / 1e-16, rel=0.02)


def test_a_wiring_corner_is_simulated_on_its_own_netlist():
    points = wiring_points(PRESETS["lcn"].conditions)
    assert len(points) == 10 and points[-1].departures == "low resistors, high MiM, high wiring"
    high = {"points": [Point(wiring="high")]}
    found = impedance(lcn(1e-15, 0), **high, wirings={"high": lcn(3e-15, 0)})
    assert found["cin_f"] - impedance(lcn(1e-15, 0))["cin_f"] == approx(2e-15, rel=0.01, abs=0)
    with pytest.raises(InputError, match="high wiring, and no netlist"):
        impedance(lcn(1e-15, 0), **high)

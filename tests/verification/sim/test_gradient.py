"""Monte Carlo's gradient across the die."""

import math
from dataclasses import replace

import numpy as np
import pytest

from flows.pipeline import physical
from layouts import lay_out
from pdk_cells.parts.netlist import Element
from tests.verification.sim.circuits import fet, ideal
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from verification.sim.dut import Dut
from verification.sim.gradient import CURRENT, PASSIVE, THRESHOLD_V, Gradient
from verification.sim.points import Point
from verification.sim.testbench import Testbench

FET = fet("m", "nfet_01v8", "vdd vin vss vss", w=2, l=2)
RESISTOR = Element("r", "res_xhigh_po", ("vdd", "vss", "vss"), {"w": 0.35, "l": 50})
PLATE = Element("c", "cap_mim_m3_1", ("vin", "vss"), {"w": 20, "l": 20})


def test_the_slopes_have_their_stated_size_in_every_direction():
    for at in ((1000, 0), (-600, 800)):
        chips = [Gradient(seed, 1) for seed in range(2000)]
        shifts = [chip.threshold_v(replace(FET, at=at)) for chip in chips]
        assert np.std(shifts) == pytest.approx(THRESHOLD_V, rel=0.06)
        for element, share in ((FET, CURRENT), (RESISTOR, PASSIVE), (PLATE, PASSIVE)):
            copies = [chip.copies(replace(element, at=at)) for chip in chips]
            assert np.std(copies) == pytest.approx(share, rel=0.06)


def test_ngspice_sees_it_in_each_kind_of_device_and_only_among_mismatch():
    def figures(point, times):
        placed = [replace(element, at=(700, -300)) for element in (FET, RESISTOR, PLATE)]
        tb = Testbench(ideal(*placed, vin=("input", 1.0)), Conditions(gradient=times), point)
        (plot,) = tb.run(tb.deck("plate"), "ac lin 1 1e3 1e3")
        own = tb.op.devices["m"]
        return np.array([own["vth"], tb.op.currents["vdd"] - own["id"], plot["i(vvin)"][0].imag])

    (vth, *flat), (shifted, *sloped) = (figures(Point(seed=5), times) for times in (0, 10))
    chip, (fet_there, *passives) = (
        Gradient(5, 10),
        (replace(e, at=(700, -300)) for e in (FET, RESISTOR, PLATE)),
    )
    assert shifted - vth == pytest.approx(chip.threshold_v(fet_there), rel=0.01)
    assert np.divide(sloped, flat) - 1 == pytest.approx(
        [chip.copies(e) - 1 for e in passives], rel=0.06
    )
    for point in (Point(), Point(seed=5, vary="process")):
        assert (figures(point, 10) == figures(point, 0)).all()


@pytest.mark.parametrize("matched", [True, False])
def test_a_divider_with_a_common_centroid_keeps_its_ratio_and_one_without_does_not(
    matched, tmp_path
):
    c = Circuit("divider")
    c.pin("vdd", Role.SUPPLY, 2)
    c.pin("out", Role.OUTPUT)
    c.pin("vss", Role.GROUND)
    for name, a, b in (("top", "vdd", "out"), ("foot", "out", "vss")):
        c.resistor(name, a, b, "vss", 2e6, segments=12)
    if matched:
        c.match("top", "foot")
    gds = lay_out(c).write_gds(tmp_path / "divider.gds")
    dut = Dut.of(c, physical.extract(gds, c, resistance=False, cache=tmp_path)[1])

    def moved(seed):
        benches = (Testbench(dut, Conditions(gradient=g), Point(seed=seed)) for g in (0, 20))
        flat, sloped = (tb.op.voltages["out"] for tb in benches)
        return sloped - flat

    volts = math.hypot(*map(moved, range(3)))
    assert volts < 20e-6 if matched else volts > 500e-6

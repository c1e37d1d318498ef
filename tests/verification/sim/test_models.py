import math
import statistics

import numpy as np
import pytest
from pytest import approx

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.sky130.devices import FETS
from tests.verification.sim.circuits import (
    fet,
    ideal,
    neutralised_buffer,
    on_full_library,
    read,
)
from topologies.circuit import Pin, Role
from topologies.conditions import Conditions
from verification.sim.dut import Dut
from verification.sim.models import Models
from verification.sim.ngspice import run_deck
from verification.sim.points import Point
from verification.sim.pyspice import subcircuit
from verification.sim.testbench import Testbench

ONE_KHZ = "ac lin 1 1k 1k"


def one_of_everything(turn):
    """Each device hangs from a source of its own, whose current tells its admittance."""
    parts = []
    for i, model in enumerate(name for name in FETS if name != "nfet_03v3_nvt"):
        # Sizes on and off the edges of bins take turns, as the library is slow for each device.
        w, l, nf, m = ((1, 1, 1, 1), (44, 3, 4, 3), (14, 2, 2, 1))[(i + turn) % 3]
        nodes = f"p{i} p{i} vss vss" if model[0] == "n" else f"vss vss p{i} p{i}"
        parts.append(fet(f"p{i}", model, nodes, w, l, nf=nf, m=m, sa=0.3, sb=0.9, sd=0.3))
    for model, nodes, params in (
        ("cap_mim_m3_1", "@ vss", {"w": 5, "l": 7, "m": 2}),
        ("cap_mim_m3_2", "@ vss", {"w": 5, "l": 7}),
        ("res_xhigh_po", "@ vss vss", {"w": 0.35, "l": 20, "m": 2}),
        ("res_high_po", "@ vss vss", {"w": 0.69, "l": 20}),
        ("res_xhigh_po_0p35", "@ vss vss", {"l": 20}),
        ("res_generic_po", "@ vss", {"w": 0.5, "l": 200}),
        ("diode_pw2nd_05v5", "vss @", {"area": 100, "perim": 40}),
        ("diode_pd2nw_11v0", "vss @", {"area": 100, "perim": 40}),
        ("model__parasitic__diode_pw2dn", "vss @", {"area": 100, "perim": 40}),
    ):
        pin = f"p{len(parts)}"
        parts.append(Element(pin, model, tuple(nodes.replace("@", pin).split()), params))
    pins = {part.name: (Role.OTHER, 0.8) for part in parts}
    return ideal(*parts, **pins), parts


@pytest.mark.parametrize(("turn", "corner"), list(enumerate((*Conditions().corners, "ss_hl"))))
def test_cut_down_models_agree_with_the_full_library(turn, corner):
    dut, parts = one_of_everything(turn)
    tb = Testbench(dut, point=Point(corner=corner, temperature_c=37))
    # AC goes first: under the library's scale option, ngspice 39 shrinks diodes at each analysis.
    analyses = (*(f"alter @v{part.name}[acmag]=1" for part in parts), ONE_KHZ, "op")
    ours, full = tb.run(tb.deck("cut"), *analyses), on_full_library(tb, *analyses)
    for part in parts:
        for plot in (0, 1) if part.model[1:4] in ("fet", "es_") else (0,):
            a, b = (plots[plot][f"i(v{part.name})"][0] for plots in (ours, full))
            if "xhigh" in part.model:  # ngspice drops the coefficients of the library's own
                sheet = Models(tb.point, 37)._process["sw_sky130_fd_pr__res_xhigh_po_rs"]
                b /= 1 - (1.47e-3 + 5e-7 * sheet) * 12 + 2.7e-6 * 12**2
            assert a == approx(b, rel=1e-3, abs=0), (plot, part)


def test_an_amplifier_agrees_with_the_full_library():
    dut = Dut.of(neutralised_buffer())
    tb = Testbench(dut)
    op, ac, noise = on_full_library(tb, "op", ONE_KHZ, "noise v(tb_out) vtb_signal dec 1 1k 10k")
    ours = read(dut, "power", "impedance", "noise").values
    full = (-op["i(vvdd)"][0], 1 / abs(ac["i(vvin)"][0]), noise["inoise_spectrum"][0])
    keys = ("supply_a", "zin_ohm", "noise_model_v_rthz")
    assert [ours[key] for key in keys] == approx(full, rel=1e-3, abs=0)


def test_the_n_well_diode_has_its_capacitance_and_leakage():
    well = Element("w", "model__parasitic__diode_ps2nw", ("vss", "vin"), {"area": 400, "perim": 80})
    dut = ideal(well, "R vin out 1")
    farads = 400 * 9.155e-17 * 0.98286 + 80 * 5.822e-16 * 0.98954
    assert read(dut, "impedance", temperature_c=30).values["cin_f"] / farads == approx(1, 0.01)
    biased = Testbench(ideal(well, vin=(Role.INPUT, 1.0)), Conditions(temperature_c=30))
    assert biased.op.currents["vin"] / (400 * 4.21e-18 + 80 * 4.94e-18) == approx(1, 0.05)


@pytest.mark.parametrize(
    ("element", "words"),
    [
        (fet("long", "nfet_01v8", "vdd vdd vss vss", l=25), "long.*20.2 µm"),
        (fet("odd", "nfet_99v9", "vdd vdd vss vss"), "odd.*nfet_99v9"),
        (fet("legs", "nfet_01v8", "vdd vdd vss"), "legs.*4 terminals"),
    ],
)
def test_a_device_without_a_model_is_refused_by_name(element, words):
    with pytest.raises(InputError, match=words):
        Testbench(ideal(element))


def twins(point, **size):
    pair = [fet(name, "nfet_01v8", f"{name} {name} vss vss", **size) for name in "ab"]
    op = Testbench(ideal(*pair, a=(Role.BIAS, 1e-7), b=(Role.BIAS, 1e-7)), point=point).op
    return op.voltages["a"], op.voltages["b"]


def test_twins_track_under_process_and_differ_under_mismatch():
    wafers = [twins(Point(seed=seed, vary="process")) for seed in range(12)]
    assert all(a == approx(b, abs=1e-9) for a, b in wafers)
    slow, fast = (twins(Point(corner=corner))[0] for corner in ("ss", "ff"))
    assert 0.08 < statistics.stdev(a for a, _ in wafers) / (slow - fast) < 0.35  # a sixth, at 3σ
    a, b = twins(Point(seed=1, vary="mismatch"))
    assert 1e-5 < abs(a - b) < 0.03


def test_one_seed_repeats_and_another_differs():
    assert twins(Point(seed=5)) == twins(Point(seed=5)) != twins(Point(seed=6))


@pytest.mark.parametrize("size", [{"m": 4, "w": 8}, {"nf": 4, "w": 32}, {"w": 32}])
def test_mismatch_falls_with_the_root_of_area(size):
    point = Point(seed=3, vary="mismatch")
    small, large = (np.subtract(*twins(point, **s)) for s in ({"w": 8}, size))
    assert small / large == approx(2, rel=0.06)


def test_mismatch_has_the_foundry_s_spread():
    models = Models(Point(seed=0, vary="mismatch"), 27)
    fets = [fet(f"m{i}", "pfet_01v8", "d g s b", w=4, l=4) for i in range(600)]
    shifts = [models.expand(e, e.name, e.nodes)[0].params["delvto"] for e in fets]
    assert statistics.stdev(shifts) == approx(5.856e-3 / math.sqrt(16), rel=0.1)


def test_a_pseudo_resistor_that_the_models_leave_quiet_is_given_its_noise():
    dut = ideal(fet("pr", "pfet_01v8_lvt", "out out vss vss", w=1, l=2), "C vin out 1e-12")
    ours = read(dut, "noise", "gain", noise_band_hz=(1, 10), noise_hz=1).values
    (full,) = on_full_library(Testbench(dut), "noise v(tb_out) vtb_signal dec 1 1 10")
    assert ours["noise_model_v_rthz"] == approx(full["inoise_spectrum"][0], rel=0.005)
    thermal = math.sqrt(4 * 1.380649e-23 * 300.15 * ours["f_low_hz"] / (2 * math.pi * 1e-12))
    assert ours["noise_v_rthz"] == approx(thermal, rel=0.02)
    assert ours["noise_v_rthz"] > 3 * ours["noise_model_v_rthz"]


def test_a_resistor_in_the_pyspice_export_makes_its_thermal_noise():
    poly = Element("r", "res_xhigh_po", ("a", "b", "b"), {"w": 0.35, "l": 90})
    lines = ["* noise", str(subcircuit(Netlist("poly", ("a", "b"), (poly,)))), "X1 a 0 poly"]
    lines += ["I1 0 a dc 0 ac 1", ".control", "set filetype=binary", "noise v(a) i1 dec 1 1 10"]
    lines += ["setplot previous", "write x.raw", "quit", ".endc", ".end", ""]
    ((plot,), _) = run_deck("\n".join(lines).replace("\r", ""))
    volts, amperes = plot["onoise_spectrum"][0], plot["inoise_spectrum"][0]
    assert volts * amperes == approx(4 * 1.380649e-23 * 300.15, rel=0.01, abs=0)


def test_a_diode_s_charge_is_smooth_as_it_turns_on():
    models = Models(Point(), 27)
    element = Element("d", "diode_pw2nd_11v0", ("a", "0"), {"area": 40, "perim": 44})
    (diode,) = models.expand(element, "d", element.nodes)
    lines = ["* ramp", "v1 in 0 pwl(0 0 1u 0.3)", "r1 in a 1k", diode.spice(), models.spice()]
    control = [".control", "tran 1n 1u", "write out.raw", "quit", ".endc", ".end"]
    options = ".options gmin=1e-19 abstol=1e-14 chgtol=1e-16 reltol=1e-4 method=gear"
    (plot,), _ = run_deck("\n".join([*lines, options, *control]))
    amperes = -plot["i(v1)"][(plot.x > 1e-7) & (plot.x < 9e-7)]
    assert amperes.max() < 1.3 * amperes.min()


def test_diodes_side_by_side_are_the_same_at_every_analysis():
    diode = Element("d", "diode_pw2nd_11v0", ("vss", "pad"), {"area": 100, "perim": 80, "m": 5})
    pins = (Pin(name="vss", role=Role.GROUND), Pin(name="pad", role=Role.INPUT, value=1))
    tb = Testbench(Dut(Netlist("diodes", ("vss", "pad"), (diode,)), pins))
    first, *_, last = tb.run(tb.deck("again"), *["ac lin 1 1k 1k"] * 4)
    assert last["i(vpad)"][0] == pytest.approx(first["i(vpad)"][0], rel=1e-6, abs=0)

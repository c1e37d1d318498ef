"""What the model cards say of temperature reaches ngspice, in our decks and in a user's."""

import re

import pytest
from pytest import approx

from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.sky130.devices import DEVICES
from pdk_cells.sky130.traits import Kind
from tests.stock import run_on_stock
from tests.verification.sim.circuits import ideal
from topologies.circuit import Role
from verification.sim.models import Models
from verification.sim.ngspice import run_deck
from verification.sim.points import Point
from verification.sim.stock import stock_spice
from verification.sim.testbench import Testbench
from verification.spice import read_spice

POLY = Element("r", "res_xhigh_po", ("a", "vss", "vss"), {"w": 0.35, "l": 50, "m": 2})
#: These change nothing as the cards have them: a band gap for another `tlev`, a width's bias of
#: zero, and the default form of a depletion capacitance.
INERT = {"gap1", "gap2", "xw", "dcap"}


def ohms(element, celsius, corner="tt"):
    point = Point(corner=corner, temperature_c=celsius)
    return 0.1 / Testbench(ideal(element, a=(Role.OTHER, 0.1)), point=point).op.currents["a"]


@pytest.mark.parametrize("celsius", [-20, 45, 85])
def test_the_poly_resistor_has_its_card_s_coefficients(celsius):
    rise = celsius - 25
    assert ohms(POLY, celsius) / ohms(POLY, 25) == approx(
        1 - 2.47e-3 * rise + 2.7e-6 * rise**2, rel=1e-4
    )


def test_a_metal_resistor_s_coefficient_counts_from_its_card_s_own_temperature():
    metal = Element("r", "res_generic_m1", ("a", "vss"), {"w": 1, "l": 1000})
    assert ohms(metal, 30) == approx(0.124 * 1000 / (1 - 0.039), rel=1e-4)


@pytest.mark.parametrize("model", ["res_generic_nd", "res_generic_nd__hv"])
def test_a_diffusion_resistor_has_its_junction(model):
    element = Element("r", model, ("a", "b", "c"), {"w": 2, "l": 50})
    devices = Models(Point(), 27).expand(element, "r", element.nodes)
    assert sum(device.params["area"] for device in devices if device.kind == "d") == approx(100)


def test_ngspice_drops_no_parameter_of_any_card():
    models, lines = Models(Point(), 27), []
    sizes = {Kind.DIODE: {"area": 4, "perim": 8}, Kind.BIPOLAR: {}}
    for number, (model, device) in enumerate(DEVICES.items()):
        kind, terminals = device.kind, device.terminals
        if kind != Kind.VARACTOR:
            size = sizes.get(kind, {"w": 20, "l": 0.55} if "v5" in model else {"w": 1, "l": 1})
            size = {"w": 1, "l": 0.5} if "03v3" in model else size
            element = Element("x", model, ("a", "0", "0", "0")[:terminals], size)
            lines += [d.spice() for d in models.expand(element, f"x{number}", element.nodes)]
    control = [".control", "op", "write x.raw", "quit", ".endc", ".end", ""]
    _, log = run_deck("\n".join(["* cards", "va a 0 0.01", *lines, models.spice(), *control]))
    assert "xw" in log and set(re.findall(r"unrecognized parameter \((\S+)\)", log)) <= INERT


def test_the_delivered_netlist_has_them_on_the_stock_library_and_reads_back(tmp_path):
    netlist, file = Netlist("poly", ("a", "vss"), (POLY,)), tmp_path / "poly.spice"
    file.write_text(stock_spice(netlist) + stock_spice(Netlist("twin", ("a", "vss"), (POLY,))))
    lines = ["X1 a 0 poly", "X2 a 0 twin", "Va a 0 0.1", ".temp 85"]
    found = run_on_stock(tmp_path, file, lines, ["op", "print -0.2/i(va)"], corner="hh")
    assert found == approx([ohms(POLY, 85, "hh")], rel=1e-3)
    assert read_spice(file, "poly") == netlist

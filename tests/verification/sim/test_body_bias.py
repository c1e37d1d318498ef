"""SkyWater's ratings on a MOSFET's body and on diodes."""

import numpy as np
import pytest

from pdk_cells.parts.netlist import Element
from tests.verification.sim.circuits import fet, ideal, read
from topologies.circuit import Role
from verification.sim.stress import over_ratings, stresses


def complaints(element, **volts):
    dut = ideal(element, **{net: (Role.OTHER, level) for net, level in volts.items()})
    return " ".join(read(dut, "ratings").messages)


@pytest.mark.parametrize(
    ("model", "within", "beyond"),
    [("nfet_01v8", 0.28, 0.35), ("pfet_01v8", -0.08, -0.15), ("nfet_g5v0d10v5", 0.08, 0.35)],
)
@pytest.mark.parametrize("nodes", ["d vss vss b", "vss vss d b"])
def test_forward_body_bias_is_rated_at_either_end(model, within, beyond, nodes):
    device, drain = fet("m", model, nodes), np.sign(within)
    assert complaints(device, d=drain, b=within) == ""
    assert "source to body, forward (vss to b)" in complaints(device, d=drain, b=beyond)


def test_a_5_v_mosfet_s_drain_may_be_further_from_its_body_than_its_source():
    device = fet("m", "nfet_g5v0d10v5", "d g s vss")
    assert complaints(device, d=9, g=5, s=5.4) == ""
    assert "5.8 V from source to body" in complaints(device, d=9, g=5, s=5.8)


@pytest.mark.parametrize("model", ["diode_pw2nd_05v5", "diode_pw2nd_11v0"])
def test_a_diode_is_rated_for_5_v_whatever_its_name(model):
    diode = Element("d", model, ("vss", "k"), {"area": 1, "perim": 4})
    assert complaints(diode, k=5) == ""
    assert "over its rating of 5 V" in complaints(diode, k=5.2)


def test_in_a_transient_a_pin_may_not_drive_a_junction_but_an_inner_net_may_meet_one():
    dut = ideal(fet("m", "nfet_01v8", "vin vss inner vss"))
    still, dip = np.zeros(3), np.array([0, -0.45, 0])
    assert over_ratings(stresses(dut, {"vin": still, "inner": dip}), "then") == []
    (line,) = over_ratings(stresses(dut, {"vin": dip, "inner": still}), "then")
    assert "0.45 V from source to body, forward (vin to vss)" in line

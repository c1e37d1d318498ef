"""The supply's drop, and wires and vias that carry too much."""

import klayout.db as kdb
import pytest
from pytest import approx

import flows
from pdk_cells.sky130.layers import LAYERS
from tests.verification.hand_drawn import box, nmos, pin, square, tap, written
from verification.pex import run_pex
from verification.pex.currents import overloads, supply_drop


def fed(tmp_path, width=0.5, vias=1, more=()):
    """An NMOS whose drain is fed from `vdd`, over 40 µm of met2 and some vias to a met1 pad."""
    shapes = nmos("", "g", "vss") + tap("b", -2, 0.5) + box("met1", 1.2, -2, 4, 3)
    shapes += box("li1", 1.3, -2, 3.9, 3)
    shapes += [shape for y in range(10) for shape in square("mcon", 1.6, 0.4 * y - 1.3, 0.17)]
    shapes += box("met2", 2.5, 0.5 - width / 2, 43.1, 0.5 + width / 2) + pin("vdd", 43, 0.5, "met2")
    shapes += [shape for i in range(vias) for shape in square("via", 3 + 0.35 * i, 0.5, 0.15)]
    return written(tmp_path, [*shapes, *more])


def drawing(gds, amperes):
    (fet,) = (e for e in run_pex(gds).netlist.elements if "fet" in e.model)
    return {fet.name: [{"vdd": amperes, "vss": -amperes}.get(net, 0) for net in fet.nodes]}


@pytest.mark.parametrize(
    ("amperes", "width", "vias", "limits"),
    [
        (0.28e-3, 0.5, 1, {}),
        (0.30e-3, 0.5, 1, {"via": 0.29e-3}),
        (0.55e-3, 0.5, 2, {}),
        (0.80e-3, 0.26, 3, {"met2": 0.26 * 2.8e-3}),
        (0.80e-3, 0.32, 3, {}),
    ],
)
def test_each_wire_and_via_is_held_to_its_limit(tmp_path, amperes, width, vias, limits):
    gds = fed(tmp_path, width, vias)
    found = overloads(gds, drawing(gds, amperes))
    assert {overload.layer: overload.limit_a for overload in found} == approx(limits, rel=0.03)
    assert all(overload.net == "vdd" and overload.amperes == approx(amperes) for overload in found)


def test_a_via_is_judged_beside_slanted_metal_too(tmp_path):
    corners = [(10, 0), (14, 0), (14, 4), (12, 6), (10, 6)]
    pad = LAYERS["met2"], kdb.DPolygon([kdb.DPoint(*corner) for corner in corners])
    gds = fed(tmp_path, more=[pad])
    (found,) = overloads(gds, drawing(gds, 0.4e-3))
    assert (found.layer, found.amperes) == ("via", approx(0.4e-3))


def test_the_drop_is_the_current_through_both_rails(tmp_path):
    gds = fed(tmp_path)
    netlist, amperes = run_pex(gds, resistance=True).netlist, drawing(gds, 1e-4)
    contacts = 2 * (185 + 0.3 * 120)
    assert supply_drop(netlist, amperes, ["vdd"], ["vss"]) == approx(
        1e-4 * (10 + 4.5 + contacts), rel=0.15
    )
    assert supply_drop(run_pex(gds).netlist, amperes, ["vdd"], ["vss"]) is None


@pytest.mark.parametrize(("bias", "status"), [("2 µA", "pass"), ("4 mA", "fail")])
def test_a_run_fails_when_its_wires_cannot_carry_its_bias(tmp_path, bias, status):
    (tmp_path / "m.spice").write_text(
        ".subckt m ib vdd vss\n"
        "XM1 ib ib vss vss sky130_fd_pr__nfet_01v8 L=0.15 W=40 nf=4\n"
        "XM2 vdd ib vss vss sky130_fd_pr__nfet_01v8 L=0.15 W=40 nf=4\n.ends\n"
    )
    roles = (
        f'[pins]\nib = {{ role = "bias", value = "{bias}" }}\n[conditions]\nbenches = ["power"]\n'
    )
    (tmp_path / "m.toml").write_text(f'netlist = "m.spice"\n{roles}')
    results = flows.run(tmp_path / "m.toml", tmp_path / "run", report=False)
    assert results["checks"]["currents"]["status"] == results["status"] == status
    assert any("where the limit is" in line for line in results["messages"]) == (status == "fail")
    figures = results["metrics"]["layout"]
    assert 1 < figures["supply_drop_v"] / figures["supply_a"] < 200

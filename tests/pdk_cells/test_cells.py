import os
import runpy
import subprocess
import sys
from functools import partial

import gdsfactory as gf
import pytest

from pdk_cells import cells
from pdk_cells.common.errors import InputError
from tests.flows.tutorial import ROOT
from tests.layouts.checked import faults
from verification.drc import run_drc
from verification.extract import extract_layout

CELLS = {
    "d g s b": cells.mosfet,
    "d g s b dnw": partial(cells.mosfet, "nfet_g5v0d10v5", 8, 1, stack=2, isolated=True),
    "d1 d2 g1 g2 s b": cells.matched_pair,
    "d1 d2 g1 g2 s b guard": cells.guarded_input_stage,
    "d1 d2 d3 b": partial(cells.current_mirror, "pfet_01v8_hvt", ratios=(1, 2, 4)),
    "top bottom": partial(cells.mim_capacitor, 3e-12, stacked=True),
    "top b1 b2 guard": cells.capacitor_array,
    "a b pseudo_resistor_n1 guard": partial(cells.pseudo_resistor, guarded=True),
    "a b body": partial(cells.poly_resistor, 2e4),
    "anode cathode": cells.diode,
    "b": partial(cells.tap_ring, 7.3, 4.1, "n"),
    "a": partial(cells.via_stack, "li1", "met5"),
}


@pytest.mark.parametrize("ports", CELLS)
def test_a_component_has_its_ports_and_matches_its_netlist(ports, tmp_path):
    component = CELLS[ports]()
    assert {port.name for port in component.ports} >= {p for p in ports.split() if "_" not in p}
    (tmp_path / "cell.spice").write_text(component.info["spice"])
    assert faults(component.write_gds(tmp_path / "cell.gds"), tmp_path / "cell.spice") == []


def test_cells_can_be_placed_in_another_design(tmp_path):
    design = gf.Component()
    first, second = (design << cells.mosfet(w=w) for w in (2, 3))
    second.movex(20)
    assert cells.mosfet(w=2) is cells.mosfet(w=2)
    assert second.ports["g"].x - first.ports["g"].x == pytest.approx(20)
    assert run_drc(design.write_gds(tmp_path / "design.gds")).status == "pass"


def test_a_cell_outlives_the_cache_keeps_its_settings_and_cannot_be_moved():
    name = cells.mosfet(w=2).name
    gf.clear_cache()
    cell = cells.mosfet(w=2)
    assert (cell.name, cell.settings["w"], cell.function_name) == (name, 2, "mosfet")
    assert f".subckt {name} " in cell.info["spice"]
    left = cell.xmin
    with pytest.raises(RuntimeError, match="locked"):
        cell.move((5, 0))
    cell.copy().move((5, 0))
    assert cells.mosfet(w=2).xmin == left


def test_gdsfactory_works_with_no_pdk_of_the_user_s_and_leaves_theirs_active():
    ours = """
import gdsfactory as gf
from pdk_cells import cells
top = gf.Component()
top.add_polygon([(0, 0), (1, 0), (1, 1)], layer="met1")
assert top.layers == [(68, 20)]
assert cells.mosfet().plot(return_fig=True).axes
gf.gpdk.PDK.activate()
cells.diode().plot()
assert gf.get_active_pdk().name == "generic"
"""
    subprocess.run([sys.executable, "-c", ours], check=True, env=os.environ | {"MPLBACKEND": "agg"})


def test_gdsfactory_s_router_wires_cells_and_an_amplifier(tmp_path):
    example = runpy.run_path(str(ROOT / "examples" / "wire_with_gdsfactory.py"))
    gds = example["filtered_amplifier"]().write_gds(tmp_path / "top.gds")
    assert run_drc(gds).violations == ()
    found = extract_layout(gds, flat=True).netlist
    for net in ("vout", "filtered"):
        assert any(net in e.nodes[:2] for e in found.elements if "res_" in e.model)
    assert any("vout" in e.nodes for e in found.elements if "fet" in e.model)
    assert any(e.nodes[0] == "filtered" for e in found.elements if "cap_mim" in e.model)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (partial(cells.tap_ring, 0.1), "width"),
        (partial(cells.tap_ring, kind="x"), "kind"),
        (partial(cells.via_stack, "met3", "met1"), "lower first"),
        (partial(cells.via_stack, "met1", "met5", 1), "width"),
        (partial(cells.mosfet, "nfet_9v"), "model"),
    ],
)
def test_bad_settings_are_refused_by_name(make, named):
    with pytest.raises(InputError, match=named):
        make()

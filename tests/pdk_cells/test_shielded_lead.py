"""Shielded wires that gdsfactory's router draws."""

import random
import runpy
from functools import partial

import gdsfactory as gf
import pytest

import neuroamp
from pdk_cells import cells
from pdk_cells.common.errors import InputError
from tests.flows.tutorial import ROOT
from tests.marks import needs_magic
from verification.extract import extract_layout

EXAMPLE = runpy.run_path(str(ROOT / "examples" / "shield_with_gdsfactory.py"))


def audit(gds, guard="guard"):
    return neuroamp.run_pex(gds, guards={"vin": guard}).audits["vin"]


def far_end(metal, place, facing):
    wire = gf.get_cross_section(metal)
    own = {"width": wire.width, "layer": gf.get_layer(metal), "port_type": "electrical"}
    return gf.Port("far", center=place, orientation=facing, **own)


def test_a_lead_on_two_metals_carries_the_guard_and_passes_the_audit(tmp_path):
    gds = EXAMPLE["guarded_lead"]().write_gds(tmp_path / "lead.gds")
    assert neuroamp.run_drc(gds, strict=True).violations == ()
    devices = extract_layout(gds, flat=True).netlist.elements
    assert any("vin" in e.nodes[::2] and e.nodes[3] == "guard" for e in devices if "g5v" in e.model)
    assert any(e.nodes[1] == "vin" for e in devices if e.model == "pfet_01v8")
    found = audit(gds)
    assert found.status == "pass" and found.leak_share < 0.01


@needs_magic
def test_the_shuttles_tools_pass_that_lead(tmp_path, shuttle_deck):
    gds = EXAMPLE["guarded_lead"]().write_gds(tmp_path / "lead.gds")
    checks = neuroamp.run_signoff(gds).checks
    assert {check.status for name, check in checks.items() if "lvs" not in name} == {"pass"}


@pytest.mark.parametrize("shielded", [True, False])
def test_a_lead_to_an_amplifier_needs_the_shield(shielded, tmp_path):
    top = gf.Component()
    amplifier = top << neuroamp.lay_out(neuroamp.circuit_of(neuroamp.load_design("lcn"))).component
    start, end = amplifier["vin"], far_end("met3", (-240, 0), 0)
    if shielded:
        EXAMPLE["shield"](top, start, end, "met3")
    else:
        plain = {"cross_section": "met3", "start_straight_length": 3}
        gf.routing.route_bundle_electrical(top, [start], [end], **plain)
    for net in ("vin", "vout"):
        top.add_label(net, amplifier[net].center, "met3_label")
    gds = top.write_gds(tmp_path / "lead.gds")
    assert neuroamp.run_drc(gds).violations == ()
    assert audit(gds, "vout").status == ("pass" if shielded else "fail")


@pytest.mark.parametrize("seed", range(8))
def test_a_route_to_any_place_is_clean_and_has_two_nets(seed, tmp_path):
    draw, metal, top = random.Random(seed), ("met2", "met3")[seed % 2], gf.Component()
    start = (top << cells.shielded_straight(5, cells.shielded(metal)))["e2"]
    place = [draw.choice((-1, 1)) * draw.randrange(2400, 8000) * 5 / 1000 for _ in "xy"]
    EXAMPLE["shield"](top, start, far_end(metal, place, 90 * draw.randrange(4)), metal)
    top.add_label("vin", place, f"{metal}_label")
    top.add_label("guard", (1, 0.9), f"{metal}_label")
    gds = top.write_gds(tmp_path / "route.gds")
    assert neuroamp.run_drc(gds, strict=True).violations == ()
    assert {*extract_layout(gds, flat=True).nets} == {"vin", "guard"}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (partial(cells.shielded, "met4"), "on met2 or met3"),
        (partial(cells.shielded_straight, 0), "length"),
        (partial(cells.shielded_straight, 5, "met3"), "from cells.shielded"),
        (partial(cells.shielded_bend, width=2), "at its own width"),
    ],
)
def test_a_wire_that_cannot_be_shielded_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()

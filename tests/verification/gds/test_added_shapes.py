"""Fill and the mask layers conduct, in every check."""

import klayout.db as kdb
import pytest

from pdk_cells.sky130.layers import CUTS, METALS
from tests.marks import needs, needs_magic
from tests.verification.hand_drawn import box, nmos, pin, schematic, square, tap, written
from verification.drc import run_drc
from verification.extract import extract_layout
from verification.lvs import run_lvs
from verification.pex import run_pex
from verification.signoff import run_signoff

#: Each metal's mask, and each cut's, from SkyWater's table of layers.
MASKS = dict(zip(METALS, (56, 36, 41, 34, 51, 59), strict=True))
CUT_MASKS = dict(zip(CUTS, (35, 40, 44, 50, 58), strict=True))
FET = nmos("d", "g", "s") + tap("b", 0, -3)
CARD = "X0 d g s b @nfet_01v8 w=1 l=0.5"


def nets(gds):
    return {label.text: label.net for label in extract_layout(gds).labels}


def two_wires(metal):
    wires = box(metal, 0, 0, 2, 10) + box(metal, 6, 0, 8, 10)
    return wires + pin("a", 1, 1, metal) + pin("b", 7, 1, metal)


@pytest.mark.parametrize(
    ("metal", "layer"),
    [
        *((metal, (mask, datatype)) for metal, mask in MASKS.items() for datatype in (0, 28)),
        ("met1", (62, 21)),
        ("met3", (70, 99)),
        ("met2", (69, 32)),
    ],
)
def test_a_strap_joins_two_wires(metal, layer, tmp_path):
    assert len(set(nets(written(tmp_path, two_wires(metal))).values())) == 2
    found = nets(written(tmp_path, two_wires(metal), nested=[(layer, kdb.DBox(1, 4, 7, 6))]))
    assert found["a"] == found["b"]


@pytest.mark.parametrize("cut", CUTS)
def test_a_cut_on_its_mask_joins_two_metals(cut, tmp_path):
    below, above = METALS[CUTS.index(cut)], METALS[CUTS.index(cut) + 1]
    plates = box(f"{below} {above}", 0, 0, 4, 4) + pin("a", 1, 1, below) + pin("b", 1, 1, above)
    found = nets(written(tmp_path, [*plates, ((CUT_MASKS[cut], 0), kdb.DBox(2, 2, 2.2, 2.2))]))
    assert found["a"] == found["b"]


SHORTS = {
    "li1 fill": ((56, 28), kdb.DBox(0.3, 0.4, 1.4, 0.6)),
    "poly fill that makes a second gate": ((28, 28), kdb.DBox(0.05, -0.2, 0.15, 1.2)),
    "diffusion that widens the channel": ((23, 0), kdb.DBox(0, -0.1, 1.7, 0.1)),
}


@pytest.mark.parametrize("name", SHORTS)
def test_lvs_fails(name, tmp_path):
    spice = schematic(tmp_path, "d g s b", CARD)
    assert run_lvs(written(tmp_path, [*FET, SHORTS[name]]), spice).status in ("fail", "error")


def test_fill_that_touches_nothing_fails_nothing(tmp_path):
    masks = (23, 28, *MASKS.values())
    fill = [((mask, 28), kdb.DBox(3).moved(10 + 6 * i, 0)) for i, mask in enumerate(masks)]
    gds = written(tmp_path, FET + fill)
    assert run_lvs(gds, schematic(tmp_path, "d g s b", CARD)).status == "pass"
    found = run_drc(gds).rules
    assert found == run_drc(written(tmp_path, FET)).rules


def test_drc_holds_fill_to_its_metals_spacing(tmp_path):
    gds = written(tmp_path, [*two_wires("met4"), ((51, 28), kdb.DBox(2.1, 4, 4, 6))])
    assert run_drc(gds).rules == {"met4.2"}


def test_fill_adds_capacitance_and_fails_the_guard_audit(tmp_path):
    wire = box("met2", 0, 0, 30, 0.5) + pin("sig", 1, 0.25, "met2")
    floor = box("met1", -3, -3, 33, 3.5) + pin("guard", 1, 2, "met1")
    lid = box("met3", -3, -3, 33, 3.5) + square("via2 via", -2, -2, 0.2) + square("met2", -2, -2, 1)
    shielded = wire + floor + lid
    before = run_pex(written(tmp_path, shielded), guards={"sig": "guard"})
    fill = ((41, 28), kdb.DBox(0, 0.7, 30, 1.5))
    after = run_pex(written(tmp_path, [*shielded, fill]), guards={"sig": "guard"})
    assert (before.status, after.status) == ("pass", "fail")
    assert after.capacitance_f["sig"]["guard"] > 1.02 * before.capacitance_f["sig"]["guard"]


@needs_magic
@needs("netgen-lvs")
def test_both_comparisons_of_a_signoff_see_a_short(shuttle_deck, tmp_path):
    spice = schematic(tmp_path, "d g s b", CARD)
    for fill, status in ((((56, 28), kdb.DBox(5, 5, 6, 6)), "pass"), (SHORTS["li1 fill"], "fail")):
        checks = run_signoff(written(tmp_path, [*FET, fill]), spice, without=["klayout"]).checks
        assert checks["netgen_lvs"].status == checks["magic_lvs"].status == status

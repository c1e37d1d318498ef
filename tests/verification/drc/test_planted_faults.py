"""Small drawings that each break a rule, most of them one that the shuttle's deck lets through."""

import klayout.db as kdb
import pytest

from pdk_cells.drawing.wide_metal import fillets, near_fillets
from tests.verification.drc.cases import B, draw
from verification.drc import run_drc

DIFF, GATE = B("diff", -300, 0, 450, 1000), B("poly", 0, -130, 150, 1130)
NMOS, PMOS = (DIFF + GATE + B(implant, -425, -125, 575, 1125) for implant in ("nsdm", "psdm"))
AROUND = (-1000, -1000, 1500, 2000)
SHEET = B("met3", 0, 0, 5000, 5000)

FAULTS = {
    "metal": (
        "met1.1 met1.2 met1.6 via.4a x.1b",
        B("met1", 0, 0, 100, 5000)
        + B("met1", 1000, 0, 2000, 5000)
        + B("met1", 2100, 0, 3000, 5000)
        + B("met2", 5000, 0, 6002, 1000)
        + B("via", 8000, 0, 8150, 150),
    ),
    "no_tap": ("LU.2", NMOS),
    "end_cap": ("poly.8", DIFF + B("poly", 0, -50, 150, 1050) + NMOS[2:]),
    "drain_overhang": ("poly.7", B("diff", -100, 0, 250, 1000) + NMOS[1:]),
    "well_enclosure": ("diff/tap.8", PMOS + B("nwell", -350, -50, 550, 1050)),
    "diffusion_near_well": ("diff/tap.9", NMOS + B("nwell", 600, 0, 2000, 2000)),
    "contact_enclosure": (
        "licon.5a",
        B("diff", 0, 0, 1000, 1000)
        + B("nsdm", -200, -200, 1200, 1200)
        + B("licon", 5, 400, 175, 570)
        + B("li1", -100, 300, 400, 700),
    ),
    "deep_well_without_ring": ("nwell.5", B("dnwell", 0, 0, 5000, 5000)),
    "short_5v_gate": ("poly.13", NMOS + B("hvi", *AROUND)),
    "short_lvt_gate": ("poly.1b", PMOS + B("nwell", *AROUND) + B("lvtn", -500, -500, 700, 1500)),
    "implant_enclosure": ("n/psd.5a", DIFF + GATE + B("nsdm", -320, -20, 470, 1020)),
    "no_implant": ("n/psd.9", DIFF + GATE),
    "no_npc": (
        "licon.15",
        B("poly", 0, 0, 1000, 1000) + B("licon", 400, 400, 570, 570) + B("li1", 300, 300, 700, 700),
    ),
    "antenna": (
        "ar.met1.1",
        NMOS
        + B("poly", -100, 1130, 250, 1700)
        + B("npc", -150, 1250, 300, 1750)
        + B("licon mcon", -10, 1400, 160, 1570)
        + B("li1", -100, 1300, 250, 1700)
        + B("met1", -100, 1300, 500_000, 1700),
    ),
    "plate_corner": ("met3.3c", SHEET + B("met3", -2000, 0, 0, 500) + B("met3", 0, -2000, 500, 0)),
    "neck_between_plates": (
        "met3.3c",
        SHEET + B("met3", 5000, 1000, 6130, 3000) + B("met3", 6130, 0, 11_000, 5000),
    ),
    "near_plate_corner": (
        "met3.3c",
        SHEET + B("met3", -2000, 200, 0, 700) + B("met3", 200, -2000, 700, 0),
    ),
}


def rules(shapes, folder):
    draw(shapes)[0].write(str(folder / "planted.gds"))
    return run_drc(folder / "planted.gds").rules


@pytest.mark.parametrize("name", FAULTS)
def test_planted_fault_is_reported(name, tmp_path):
    wanted, shapes = FAULTS[name]
    assert set(wanted.split()) <= rules(shapes, tmp_path)


@pytest.mark.parametrize("metal", ["met1", "met2", "met3", "met4"])
def test_a_fillet_mends_a_plates_corner(metal, tmp_path):
    shapes = [(metal, box) for _, box in FAULTS["plate_corner"][1]]
    assert len(rules(shapes, tmp_path)) == 1
    (speck,) = fillets(kdb.Region([kdb.Polygon(box) for _, box in shapes])).each()
    assert not rules([*shapes, (metal, speck)], tmp_path)


def test_a_fillet_mends_a_landing_that_is_almost_at_a_plates_corner(tmp_path):
    shapes = B("met2", 0, 0, 5000, 5000) + B("met2", 5000, 3000, 9000, 5000)
    shapes += B("met2", 4615, 5000, 4985, 5150)
    assert rules(shapes, tmp_path) == {"met2.3a"}
    (speck,) = near_fillets("met2", kdb.Region([kdb.Polygon(box) for _, box in shapes])).each()
    assert not rules([*shapes, ("met2", speck)], tmp_path)

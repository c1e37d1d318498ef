"""A MOS capacitor whose gate covers one end of its diffusion."""

import klayout.db as kdb
import pytest

from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.sky130.layers import LAYERS, label_layer
from verification import run_lvs, run_pex

#: The li1 pins, each on a contact, nm.
PINS = {"a": (400, 1000), "g": (2000, 2600), "vss": (-1500, 1000)}


@pytest.fixture(params=[kdb.Trans.R0, kdb.Trans.R90])
def gds(request, tmp_path):
    layout = kdb.Layout()
    top = layout.create_cell("moscap")
    boxes = [("diff", 0, 0, 4000, 2000), ("nsdm", -125, -125, 4125, 2125)]
    boxes += [("poly", 1000, -150, 4200, 2800), ("npc", 1800, 2400, 2200, 2800)]
    boxes += [("tap", -1750, 750, -1250, 1250), ("psdm", -1875, 625, -1125, 1375)]
    for net, (x, y) in PINS.items():
        boxes += [(n, x - by, y - by, x + by, y + by) for n, by in (("licon", 85), ("li1", 165))]
        top.shapes(layout.layer(*label_layer("li1"))).insert(kdb.Text(net, x, y))
    for layer, *box in boxes:
        top.shapes(layout.layer(*LAYERS[layer])).insert(kdb.Box(*box))
    top.transform(request.param)
    layout.write(str(tmp_path / "moscap.gds"))
    return tmp_path / "moscap.gds"


@pytest.mark.parametrize(("w", "l", "status"), [(2, 3, "pass"), (3, 2, "fail")])
def test_its_width_is_along_its_one_junction(gds, w, l, status):
    device = Element("m", "nfet_01v8", ("a", "g", "a", "vss"), {"w": w, "l": l})
    assert run_lvs(gds, Netlist("moscap", tuple(PINS), (device,))).status == status


def test_its_junction_is_extracted_once(gds):
    (device,) = (e for e in run_pex(gds).netlist.elements if e.model == "nfet_01v8")
    assert device.params["ad"] + device.params["as"] == 2

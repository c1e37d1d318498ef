"""Devices that the standard cells lack, wells that are no wires, and arrays of equal parts."""

import klayout.db as kdb
import pytest

from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.sky130.devices import BIPOLARS
from pdk_cells.sky130.layers import LAYERS
from pdk_cells.sky130.paths import foundry_data
from verification.extract import extract_layout
from verification.lvs import pairing, run_lvs
from verification.lvs.reduce import merged

ALL, ACROSS, ALONG = (-2, -2, 6, 4), (1.5, -0.5, 2.5, 2.5), (0, 0, 4, 2)
FET = [("diff", ALONG), ("poly", ACROSS)]


def under(*layers):
    return [(layer, ALL) for layer in layers]


def drawn(tmp_path, boxes, labels=()):
    layout = kdb.Layout()
    top = layout.create_cell("top")
    for layer, box in boxes:
        top.shapes(layout.layer(*LAYERS[layer])).insert(kdb.DBox(*box))
    for text, x, y in labels:
        top.shapes(layout.layer(67, 5)).insert(kdb.DText(text, x, y))
    layout.write(str(tmp_path / "top.gds"))
    return tmp_path / "top.gds"


CLASSES = {
    "nfet_01v8_lvt": FET + under("nsdm", "lvtn"),
    "nfet_g5v0d10v5": FET + under("nsdm", "hvi"),
    "nfet_05v0_nvt": FET + under("nsdm", "hvi", "lvtn"),
    "nfet_03v3_nvt": FET + under("nsdm", "hvi", "lvtn", "areaid.lvnative"),
    "pfet_01v8_lvt": FET + under("psdm", "nwell", "lvtn"),
    "pfet_g5v0d10v5": FET + under("psdm", "nwell", "hvi"),
    "cap_var_lvt": [("tap", ALONG), ("poly", ACROSS), *under("nsdm", "nwell")],
    "cap_var_hvt": [("tap", ALONG), ("poly", ACROSS), *under("nsdm", "nwell", "hvtp")],
    "cap_mim_m3_1": [("capm", (0, 0, 1, 2)), *under("met3")],
    "cap_mim_m3_2": [("cap2m", (0, 0, 1, 2)), *under("met4")],
    "res_generic_m2": [("met2", ALONG), ("met2.res", ACROSS)],
    "res_generic_nd": [("diff", ALONG), ("diff.res", ACROSS), *under("nsdm")],
    "res_generic_po": [("poly", ALONG), ("poly.res", ACROSS)],
    "res_high_po": [("poly", ALONG), ("poly.res", ACROSS), *under("rpm", "psdm", "npc")],
    "res_xhigh_po": [("poly", ALONG), ("poly.res", ACROSS), *under("urpm", "psdm", "npc")],
}


@pytest.mark.parametrize("model", CLASSES)
def test_a_device_has_its_model_and_size(tmp_path, model):
    found = extract_layout(drawn(tmp_path, CLASSES[model]))
    (element,) = found.netlist.elements
    assert (element.model, found.unknown) == (model, [])
    size = element.params["w"], element.params["l"]
    assert (sorted(size) == [1, 2]) if model.startswith("cap") else (size == (2, 1))


@pytest.mark.parametrize("model", BIPOLARS)
def test_the_foundrys_bipolars(model):
    gds = next((foundry_data() / "sky130_fd_pr").rglob(f"*__rf_{model}.gds"))
    (element,) = extract_layout(gds).netlist.elements
    assert element.model == model
    assert len(set(element.nodes)) == len(element.nodes)


def test_an_unknown_device_is_an_error(tmp_path):
    result = run_lvs(drawn(tmp_path, FET + under("nsdm", "tunm")), Netlist("top", (), ()))
    assert (result.status, result.mismatches[0].kind) == ("error", "unknown")


@pytest.mark.parametrize("well", [("nwell", "nsdm"), ("psdm",)])
@pytest.mark.parametrize("wired", [False, True])
def test_a_well_is_no_wire(tmp_path, well, wired):
    boxes = [(layer, (x, 0, x + 1, 1)) for layer in ("tap", "licon", "li1") for x in (0, 3)]
    boxes += under(*well) + ([("li1", ALONG)] if wired else [])
    gds = drawn(tmp_path, boxes, [("a", 0.5, 0.5), ("a", 3.5, 0.5)])
    kinds = {found.kind for found in run_lvs(gds, Netlist("top", ("a",), ())).mismatches}
    assert kinds == (set() if wired else {"open"})


def test_equal_stacks_are_paired_in_a_few_rounds(monkeypatch):
    def stacks(inner):
        ends = [e for i in range(200) for e in (("d", f"{inner}{i}"), (f"{inner}{i}", "s"))]
        size = {"w": 1, "l": 1}
        return [merged(Element("m", "nfet_01v8", (d, "g", s, "s"), size)) for d, s in ends]

    rounds, evident = [], pairing._evident
    monkeypatch.setattr(pairing, "_evident", lambda *args: rounds.append(1) or evident(*args))
    nets = pairing.pair_nets(stacks("a"), stacks("b"), {net: net for net in "dgs"})
    assert len(set(nets.values())) == 203
    assert len(rounds) <= 3

"""Seeded faults in clean layouts and netlists, each of which must be caught."""

import random
from dataclasses import replace

import klayout.db as kdb
import pytest

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.layers import LAYERS
from pdk_cells.sky130.paths import foundry_data
from verification.common.status import Status
from verification.extract import extract_layout
from verification.lvs import run_lvs
from verification.spice import read_spice

NAMES = ("nand2b_1", "a21oi_1", "mux2_1", "dfxtp_1", "o21a_1")


def cell(name):
    folder = foundry_data() / "sky130_fd_sc_hd" / "cells" / name.rsplit("_", 1)[0]
    return folder / f"sky130_fd_sc_hd__{name}.gds"


def netlist_of(gds):
    return read_spice(gds.with_suffix(".spice"))


def edited(gds, edit, path):
    layout = kdb.Layout()
    layout.read(str(gds))
    top = layout.top_cell()
    edit(lambda name: top.shapes(layout.layer(*LAYERS.get(name, name))))
    layout.write(str(path))
    return path


def mutated_netlist(netlist, fault, rng):
    elements = list(netlist.elements)
    i = rng.randrange(len(elements))
    old = elements[i]
    d, g, s, b = old.nodes
    if fault == "open":
        elements[i] = replace(old, nodes=(d, "loose", s, b))
    elif fault == "short":
        inner = rng.choice([net for net in netlist.nets if net not in netlist.pins])
        elements = [e.renamed({inner: "VPWR"}) for e in elements]
    elif fault == "pins":
        pair = rng.choice([p for p in netlist.pins if p[0] != "V"]), rng.choice(["VPWR", "VGND"])
        elements = [e.renamed(dict([pair, pair[::-1]])) for e in elements]
    elif fault == "bulk":
        elements[i] = replace(old, nodes=(d, g, s, rng.choice(["VPWR", "VGND"])))
    elif fault == "size":
        key = rng.choice("wl")
        elements[i] = replace(old, params={**old.params, key: old.params[key] * 1.02})
    else:
        elements[i] = replace(old, model=old.model[:9] + "_lvt")
    return replace(netlist, elements=tuple(elements))


def mutate_layout(gds, fault, rng, shapes):
    def region(name):
        return kdb.Region(shapes(name)).merged()

    def put(name, new):
        shapes(name).clear()
        shapes(name).insert(new)

    gate = rng.choice(sorted((region("poly") & region("diff")).each(), key=str)).bbox()
    if fault == "open":  # every contact of one gate wire
        wire = region("poly").interacting(kdb.Region(gate))
        put("licon", region("licon").not_interacting(wire))
    elif fault == "short":
        found = extract_layout(gds, flat=True)
        wired = sorted(net for net in found.nets if not found.shapes(net, "li1").is_empty())
        ends = [next(found.shapes(net, "li1").each()) for net in rng.sample(wired, 2)]
        points = [next(end.each_point_hull()) for end in ends]
        shapes("li1").insert(kdb.Path(points, 170, 85, 85))
    elif fault == "pins":
        texts = [s for n in (67, 68) for s in shapes((n, 5)).each(kdb.Shapes.STexts)]
        signal = rng.choice(sorted({s.text_string for s in texts if s.text_string[0] in "ADS"}))
        for text in texts:
            name = text.text_string
            text.text_string = {signal: "VPWR", "VPWR": signal}.get(name, name)
    elif fault == "bulk":  # one pin of the wells takes the other's name
        for layer, name in (((64, 5), "VNB"), ((64, 59), "VPB")):
            for text in list(shapes(layer).each(kdb.Shapes.STexts)):
                text.text_string = name
    elif fault == "size":
        shapes("poly").insert(gate.enlarged(5, 0))
    else:
        shapes("lvtn").insert(gate)


FAULTS = ("open", "short", "pins", "bulk", "size", "model")


@pytest.mark.parametrize("name", NAMES)
def test_the_originals_match_after_rewriting(name, tmp_path):
    gds = edited(cell(name), lambda shapes: None, tmp_path / "é copy.oas")
    assert run_lvs(gds, netlist_of(cell(name))).status == Status.PASS


@pytest.mark.parametrize("seed", range(200))
def test_a_mutation_is_caught(seed, tmp_path):
    rng, fault = random.Random(seed), FAULTS[seed // 2 % 6]
    gds = cell(rng.choice(NAMES))
    netlist = netlist_of(gds)
    if seed % 2:
        netlist = mutated_netlist(netlist, fault, rng)
    else:
        gds = edited(gds, lambda shapes: mutate_layout(gds, fault, rng, shapes), tmp_path / "m.gds")
    result = run_lvs(gds, netlist)
    assert result.status == Status.FAIL
    if fault in ("size", "model") and seed % 2:
        assert any(found.at_um and found.layout != found.schematic for found in result.mismatches)


def test_an_unlabelled_layout_is_refused(tmp_path):
    def unlabel(shapes):
        for layer in ((64, 5), (64, 59), (67, 5), (68, 5)):
            shapes(layer).clear()

    gds = cell("a21oi_1")
    with pytest.raises(InputError, match="unlabelled"):
        run_lvs(edited(gds, unlabel, tmp_path / "bare.gds"), netlist_of(gds))

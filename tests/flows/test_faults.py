"""Faults made in the GDS of `lcn`: the run must fail, and for the right reason."""

import klayout.db as kdb
import pytest

from pdk_cells.sky130.layers import CUTS, LAYERS, METALS
from verification.extract import extract_layout
from verification.lvs import run_lvs


class Edit:
    """A flat copy of the layout, with the shapes of each net at hand."""

    def __init__(self, run, found):
        self.run, self.found = run, found
        self.undo()

    def undo(self):
        self.layout = kdb.Layout()
        self.layout.read(str(self.run.gds))
        self.cell = self.layout.top_cell()
        self.cell.flatten(True)

    def net(self, name, layer):
        region = kdb.Region()
        for polygon in self.found.shapes(name, layer).each():
            region.insert(polygon)
        return region.merged()

    def layer(self, name):
        return kdb.Region(self.cell.begin_shapes_rec(self.layout.layer(*LAYERS[name]))).merged()

    def add(self, layer, shape):
        self.cell.shapes(self.layout.layer(*LAYERS[layer])).insert(shape)

    def erase(self, layer, region):
        left = self.layer(layer) - region
        self.cell.shapes(self.layout.layer(*LAYERS[layer])).clear()
        self.add(layer, left)

    def pin(self, name):
        label = next(label for label in self.found.pins if label.text == name)
        return label.layer, kdb.Point(*(round(value * 1000) for value in label.at))


def cut_round(edit, pin, net, radius, gap):
    """Take a square ring round a pin out of one net, on every layer."""
    inside = kdb.Region(kdb.Box(2 * radius).moved(edit.pin(pin)[1]))
    for layer in (*METALS, *CUTS):
        if not (gone := edit.net(net, layer) & (inside.sized(gap) - inside)).is_empty():
            edit.erase(layer, gone)


def cut_a_wire(edit):
    cut_round(edit, "ibias", "ibias", 1200, 400)


def short_two_nets(edit):
    layer, at = edit.pin("vin")
    edit.add(layer, kdb.Box(300, 2000).moved(at))  # across the gap to the wall of its shield


def change_a_width(edit):
    """Take a quarter off the channel of one finger of the input device."""
    gates = (edit.net("vin", "poly") & edit.layer("diff")).each()
    box = max((gate.bbox() for gate in gates), key=lambda box: box.area())
    box.bottom = box.top - box.height() // 20 * 5
    edit.erase("diff", kdb.Region(box))


def detach_the_shield(edit):
    """Take out the vias that hold a lid of the input's shield, where that cuts off no device."""
    lids = edit.net("vout", "met4").overlapping(edit.net("vin", "met3"))
    for lid in sorted(lids.each(), key=lambda lid: -lid.area()):
        edit.undo()
        edit.erase("via3", kdb.Region(lid))
        edit.layout.write("trial.gds")
        if run_lvs("trial.gds", edit.run.spice).status == "pass":
            return


@pytest.fixture(scope="module")
def nets(lcn_run):
    return extract_layout(lcn_run.gds, flat=True)


@pytest.fixture
def run_with(lcn_run, nets, neuroamp):
    def run(fault, *options):
        edit = Edit(lcn_run, nets)
        fault(edit)
        edit.layout.write("edited.gds")
        done = neuroamp(
            "run", "lcn", "--gds", "edited.gds", "--jobs", 1, "--no-report", "--json", *options
        )
        assert (done.status, done.json["status"]) == (1, "fail")
        return done.json

    assert (
        lcn_run.results["checks"]["lvs"]["status"]
        == lcn_run.results["checks"]["pex"]["status"]
        == "pass"
    )
    return run


@pytest.mark.parametrize(
    ("fault", "kinds", "words"),
    [
        (cut_a_wire, {"open", "wiring", "pin"}, ["ibias"]),
        (short_two_nets, {"short"}, ["vin", "vout"]),
        (change_a_width, {"size"}, ["a1_m2", "w is"]),
    ],
)
def test_a_layout_that_is_not_the_circuit_fails_lvs_and_is_not_simulated(
    run_with, fault, kinds, words
):
    results = run_with(fault)
    first = results["checks"]["lvs"]["mismatches"][0]
    assert first["kind"] in kinds
    assert all(word in first["message"] for word in words)
    assert f"LVS: {first['message']}" in results["messages"]
    assert results["metrics"]["layout"] == {}


def test_a_detached_shield_passes_lvs_and_fails_the_guard_audit(run_with):
    results = run_with(detach_the_shield, "--bench", "power", "--no-resistance")
    assert results["checks"]["lvs"]["status"] == "pass"
    assert results["checks"]["pex"]["audits"]["vin"]["status"] == "fail"
    assert any("the shield of vin is detached from vout" in line for line in results["messages"])

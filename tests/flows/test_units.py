"""MOSFETs are simulated as they are drawn: finger by finger, each under its own stress."""

import random
from dataclasses import replace

import klayout.db as kdb
import pytest
from pytest import approx

import flows
from flows.design.circuits import circuit_of
from pdk_cells.parts.fingers import stress_error
from pdk_cells.parts.groups import FetGroup
from pdk_cells.parts.primitives import Fet
from pdk_cells.parts.unit_fingers import lengths_given, nearness
from pdk_cells.sky130.layers import LAYERS
from topologies.circuit import Circuit, Role
from verification.gds.masks import Masks
from verification.pex.diffusion import _lengths_by_gate
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.testbench import Testbench
from verification.sim.wires import net_of
from verification.spice import read_spice

N = "sky130_fd_pr__nfet_01v8"
IDLE = "XD vdd vdd vdd vdd sky130_fd_pr__pfet_01v8 L=1 W=1"
MIRROR_PINS = 'ib = { role = "bias", value = "10 nA" }\nout = { role = "reference", value = 0.6 }'


def design_of(folder, pins, cards, roles):
    (folder / "n.spice").write_text(f".subckt n {pins} vdd vss\n{cards}\n{IDLE}\n.ends\n")
    conditions = '[conditions]\ntemperature_c = 27\nbenches = ["power"]'
    (folder / "n.toml").write_text(f'netlist = "n.spice"\n[pins]\n{roles}\n{conditions}\n')
    return flows.load_design(folder / "n.toml")


def both_views(folder, design):
    flows.run(design, folder / "run", report=False)
    circuit = circuit_of(design)
    return Dut.of(circuit), Dut.of(circuit, read_spice(folder / "run" / "n.pex.spice", "n"))


def amperes(dut, pin, corner="tt"):
    return Testbench(dut, point=Point(corner=corner)).op.currents[pin]


def test_a_mirror_of_equal_units_holds_over_the_corners_in_both_views(tmp_path):
    cards = f"XA ib ib vss vss {N} L=1 W=0.5\nXB out ib vss vss {N} L=1 W=0.5 m=16 mult=16"
    right = {"tt": 164.9e-9, "ss": 164.0e-9, "ff": 165.7e-9, "sf": 166.7e-9, "fs": 163.1e-9}
    for dut in both_views(tmp_path, design_of(tmp_path, "ib out", cards, MIRROR_PINS)):
        assert {corner: amperes(dut, "out", corner) for corner in right} == approx(right, rel=5e-3)


def test_units_that_are_too_wide_for_one_finger_are_split_alike(tmp_path):
    cards = f"XA ib ib vss vss {N} L=1 W=30\nXB out ib vss vss {N} L=1 W=30 m=4"
    parts = circuit_of(design_of(tmp_path, "ib out", cards, MIRROR_PINS)).parts
    assert [(parts[name].finger_width, parts[name].fingers) for name in "AB"] == [(15, 2), (15, 8)]


def test_the_schematic_has_the_netlist_s_stress_and_the_layout_its_own(tmp_path):
    roles = 'd = { role = "reference", value = 0.9 }\ng = { role = "reference", value = 0.7 }'
    design = design_of(tmp_path, "d g", f"XA d g vss vss {N} L=0.15 W=1 sa=0.3 sb=0.3", roles)
    schematic, layout = both_views(tmp_path, design)
    assert amperes(schematic, "d") == approx(1.609e-6, rel=1e-3)
    (drawn,) = (e.params for e in layout.netlist.elements if e.model == "nfet_01v8")
    assert drawn["sa"] == approx(drawn["as"] / drawn["w"]) != approx(0.3, rel=0.05)
    assert 1.05 * 1.609e-6 < amperes(layout, "d") < 2.5e-6
    plain = design_of(tmp_path, "d g", f"XA d g vss vss {N} L=0.15 W=1 sa=0 sb=0 sd=0", roles)
    assert amperes(Dut.of(circuit_of(plain)), "d") == approx(2.75e-6, rel=2e-3)


def test_a_netlist_s_fingers_are_averaged_as_the_model_does_it(tmp_path):
    roles = 'd = { role = "reference", value = 0.9 }\ng = { role = "reference", value = 0.7 }'
    card = f"XA d g vss vss {N} L=0.15 W=8 nf=4 sa=0.3 sb=0.5 sd=0.4"
    ours = Dut.of(circuit_of(design_of(tmp_path, "d g", card, roles)))
    given = replace(ours, netlist=read_spice(tmp_path / "n.spice", "n"))
    assert amperes(ours, "d") == approx(amperes(given, "d"), rel=2e-3)


def test_extraction_finds_the_stress_that_the_schematic_expects(lcn_run):
    def stresses(netlist):
        live = (
            e
            for e in netlist.elements
            if "fet" in e.model and net_of(e.nodes[1]) != net_of(e.nodes[3])
        )
        return sorted(nearness(lengths_given(e.params), e.params["l"]) for e in live)

    schematic = stresses(read_spice(lcn_run.spice, "lcn"))
    assert len(schematic) > 20
    assert stresses(read_spice(lcn_run.pex_spice, "lcn")) == approx(schematic, rel=2e-3)


@pytest.mark.parametrize("turn", [kdb.Trans.R0, kdb.Trans.R90])
def test_a_gate_on_a_stepped_island_has_the_mean_over_its_width(turn):
    layout = kdb.Layout()
    cell = layout.create_cell("stepped")
    boxes = [("diff", (-300, 0, 700, 2000)), ("diff", (700, 0, 1700, 500))]
    for layer, box in [*boxes, ("poly", (0, -200, 200, 2200))]:
        cell.shapes(layout.layer(*LAYERS[layer])).insert(kdb.Box(*box).transformed(turn))
    ((short, stepped),) = map(sorted, _lengths_by_gate(Masks(cell)).values())
    assert (short, 1 / (stepped + 0.1)) == approx((0.3, 0.25 / 1.6 + 0.75 / 0.6), rel=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_matched_devices_lie_under_equal_stress(seed):
    rng = random.Random(seed)
    size = {"model": "pfet_g5v0d10v5", "l": rng.choice([0.5, 1, 4]), "stack": rng.choice([1, 1, 2])}
    counts = [rng.randint(1, 12) for _ in range(rng.randint(2, 4))]
    counts = [counts[0]] * 2 if seed % 2 else counts
    fets = [
        Fet(
            name=f"m{i}", d=f"d{i}", g=f"g{i % 2 * (seed % 2)}", s="s", b="b", w=2 * n, nf=n, **size
        )
        for i, n in enumerate(counts)
    ]
    group = FetGroup(name="group", fets=tuple(fets), dummies=rng.randrange(3))
    assert stress_error(group.plan) <= 0.005
    live = [e for e in group.elements() if "dummy" not in e.name]
    assert sum(e.params.get("m", 1) for e in live) == size["stack"] * sum(counts)


def test_a_mirror_in_several_cells_keeps_its_ratio():
    c = Circuit("mirror")
    c.pin("vdd", Role.SUPPLY, 3.3)
    c.pin("vss", Role.GROUND)
    c.pin("ibias", Role.BIAS, -30e-9)
    c.pin("one", Role.REFERENCE, 1.5)
    c.pin("many", Role.REFERENCE, 1.5)
    for drain, count in (("ibias", 1), ("one", 1), ("many", 9)):
        nets = {"d": drain, "g": "ibias", "s": "vdd", "b": "vdd"}
        c.fet(f"m{drain}", "pfet_g5v0d10v5", w=2 * count, l=2, nf=count, **nets)
    c.capacitor("c", "vdd", "vss", 1e-13)
    for corner in ("tt", "ss", "ff"):
        assert amperes(Dut.of(c), "many", corner) / amperes(Dut.of(c), "one", corner) == approx(9)

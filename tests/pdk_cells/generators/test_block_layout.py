import random
from dataclasses import replace

import klayout.db as kdb
import pytest

from pdk_cells.common.errors import InputError, LayoutError
from pdk_cells.generators.block_layout import draw
from pdk_cells.generators.mosfet import needs_ring
from pdk_cells.geometry.cell_style import CellStyle
from pdk_cells.parts.finger_order import centroid_error
from pdk_cells.parts.groups import CapArray, CellRows, FetGroup, block_nets
from pdk_cells.parts.primitives import Capacitor, Diode, Fet, PseudoResistor, Resistor
from pdk_cells.parts.special import SUPPLY_PINS, StandardCell
from pdk_cells.sky130.foundry_cells import LIBRARY, standard_cell
from pdk_cells.sky130.paths import foundry_data
from tests.layouts.checked import faults
from tests.marks import long
from tests.pdk_cells.random_blocks import KINDS, UNWIRED, random_block
from verification import run_drc
from verification.extract import extract_layout

FET = {"name": "m", "model": "nfet_01v8", "d": "d", "g": "g", "s": "s", "b": "b", "w": 4, "l": 1}
PLATE = {"name": "c", "top": "t", "bottom": "b", "w": 5, "l": 5}


def pair(**changes):
    fets = (Fet(**FET | {"name": f"m{i}", "d": f"d{i}", "g": f"g{i}"} | changes) for i in (1, 2))
    return FetGroup(name="pair", fets=tuple(fets), dummies=1)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", KINDS)
def test_any_cell_is_clean_and_matches_its_netlist(kind, seed, tmp_path):
    block, guards = random_block(kind, seed)
    cell_layout = draw(block, guards)
    assert set(block_nets(block)) <= set(cell_layout.netlist.pins)
    assert faults(cell_layout.write_gds(tmp_path / "cell.gds"), cell_layout.netlist) == []


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["fet_group", *UNWIRED])
def test_any_cell_that_shares_its_wells_is_clean(kind, seed, tmp_path):
    block, style = (KINDS | UNWIRED)[kind](random.Random(seed)), CellStyle(("vss", "vdd", "well"))
    low = kind == "fet_group" and seed % 2 == 1 and not needs_ring(block, style)
    cell_layout = draw(block, style=replace(style, low=low))
    gds = cell_layout.write_gds(tmp_path / "cell.gds")
    assert run_drc(gds, strict=True).violations == ()
    assert kind not in ("fet_group", "dac_array") or faults(gds, cell_layout.netlist) == []
    assert not (low and cell_layout.has("met2"))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["fet_group", "diode", "resistor"])
def test_the_thick_oxide_that_magic_would_not_draw_itself_has_no_narrow_gap(kind, seed):
    cell_layout = draw(KINDS[kind](random.Random(seed)), style=CellStyle(("vss",)))
    implied = (
        (cell_layout.flat("diff") + cell_layout.flat("tap")).sized(185 + 345).merged().sized(-345)
    )
    spare = cell_layout.flat("hvi") - implied - cell_layout.flat("nwell")
    assert cell_layout.has("nwell") or spare.isolated_check(700).is_empty()


def on_nets_of_its_own(number, name):
    signals = (pin.upper() for pin in standard_cell(name).pins if pin not in SUPPLY_PINS)
    pins = [*zip(SUPPLY_PINS, ("vss", "vdd") * 2, strict=True)]
    pins += [(pin, f"n{number}_{i}") for i, pin in enumerate(signals)]
    return StandardCell(name=f"x{number}", cell=name, pins=tuple(pins), devices=())


@long
def test_every_pin_of_every_standard_cell_can_be_reached(tmp_path):
    """Each cell is there twice, with a wire from each of its pins to the same pin of its twin."""
    names = [gds.stem for gds in sorted((foundry_data() / LIBRARY).glob("cells/*/*.gds"))]
    known = [n for n in names if standard_cell(n) and not n.startswith(f"{LIBRARY}__tap")]
    first = [on_nets_of_its_own(i, name) for i, name in enumerate(known)]
    cells = (*first, *(cell.replace(name=f"{cell.name}_twin") for cell in first))
    nets = sorted({net for cell in first for net in cell.nets} - {"vdd", "vss"})
    assert len(first) > 380
    gds = draw(CellRows(name="all", cells=cells, private=tuple(nets))).write_gds(tmp_path / "a.gds")
    assert run_drc(gds).violations == ()


def test_rows_with_more_nets_than_their_edge_can_take_are_refused_unrouted(monkeypatch):
    monkeypatch.setattr("pdk_cells.generators.cell_rows.Router", None)
    cells = tuple(on_nets_of_its_own(i, f"{LIBRARY}__a22oi_1") for i in range(60))
    with pytest.raises(LayoutError, match=r"can't be routed: 300 nets leave them, and \d+ fit"):
        draw(CellRows(name="all", cells=cells))


@pytest.mark.parametrize("group", [pair(nf=4), pair(nf=3, w=3), pair(nf=2, stack=2, l=0.15)])
def test_the_netlist_has_the_junctions_that_are_drawn(group, tmp_path):
    def junctions(netlist):
        keys = [("ad", "as"), ("pd", "ps")]
        return [sum(e.params[k] for e in netlist.elements for k in both) for both in keys]

    cell_layout = draw(group)
    drawn = extract_layout(cell_layout.write_gds(tmp_path / "cell.gds")).netlist
    assert junctions(cell_layout.netlist) == pytest.approx(junctions(drawn))


@pytest.mark.parametrize("nf", [2, 4, 8, 12])
def test_a_pair_has_a_common_centroid_and_interdigitation_has_not(nf):
    group = pair(nf=nf, w=nf * 5)
    assert centroid_error(group.plan) == 0
    assert centroid_error(group.replace(pattern="interdigitated", rows=1).plan) > 0


@pytest.mark.parametrize("ratios", [(100, 1), (8, 1), (2, 1), (4, 2, 2), (6, 4)])
def test_an_array_has_a_common_centroid(ratios):
    parts = tuple(Capacitor(**PLATE | {"name": f"c{i}", "units": n}) for i, n in enumerate(ratios))
    plan = CapArray(name="a", capacitors=parts, dummy="vss").plan
    for part in parts:
        places = [(r, c) for r, row in enumerate(plan) for c, at in enumerate(row) if at is part]
        middle = [sum(axis) / part.units for axis in zip(*places, strict=True)]
        assert len(places) == part.units
        assert middle == pytest.approx([(len(plan) - 1) / 2, (len(plan[0]) - 1) / 2])


def test_no_wire_lies_over_matched_gates():
    shapes = draw(pair(nf=4, w=32)).shapes
    gates = shapes["poly"] & shapes["diff"]
    assert all((gates & shapes[metal]).is_empty() for metal in ("li1", "met1", "met2", "met3"))
    alone = draw(FetGroup(name="m", fets=(Fet(**FET),))).shapes
    assert not (alone["poly"] & alone["diff"] & alone["met2"]).is_empty()


def test_guarded_gate_buses_have_a_floor_and_a_lid(tmp_path):
    cell_layout = draw(pair(nf=4, w=16), {"g1": "guard", "g2": "guard"})
    found = extract_layout(cell_layout.write_gds(tmp_path / "cell.gds"), flat=True)
    bus = found.shapes("g1", "met3")
    floor = found.shapes("guard", "met2") | found.shapes("guard", "li1")
    assert (bus - found.shapes("guard", "met4")).is_empty()
    assert (bus - floor).area() < 0.02 * bus.area()
    bare = draw(pair(nf=4, w=16), {"g1": "guard", "g2": "guard"}, undrawn=["g1", "g2"])
    assert bare.shapes.get("met4", kdb.Region()).is_empty()


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: Fet(**FET | {"l": 0.1}), "l = 0.1"),
        (lambda: Fet(**FET | {"l": 600}), "l = 600"),
        (lambda: Fet(**FET | {"model": "pfet_01v8_lvt", "l": 0.15}), "pfet_01v8_lvt"),
        (lambda: Fet(**FET | {"nf": 20}), "w / nf"),
        (lambda: Fet(**FET | {"w": 100, "nf": 2}), "w / nf"),
        (lambda: Fet(**FET | {"model": "pfet_01v8", "deep_well": "vdd"}), "deep_well"),
        (lambda: Fet(**FET | {"stak": 2}), "did you mean stack"),
        (lambda: Fet(**FET | {"d": "a b"}), "d = 'a b'"),
        (lambda: Capacitor(**PLATE | {"w": 31}), "w = 31"),
        (lambda: Capacitor(**PLATE | {"w": 3, "stacked": True}), "stacked"),
        (lambda: Capacitor.of(1e-15, name="c", top="t", bottom="b"), "1e-15 F"),
        (lambda: Resistor(name="r", a="a", b="b", body="v", l=500, segments=2), "segments"),
        (lambda: Diode(name="d", anode="a", cathode="k", w=0.2, l=1), "w = 0.2"),
        (lambda: PseudoResistor(name="p", a="a", b="b", devices=3), "devices = 3"),
        (lambda: PseudoResistor(name="p", a="a", b="b", kind="tunable"), "tune"),
        (lambda: FetGroup(name="g", fets=(Fet(**FET), Fet(**FET | {"l": 2}))), "agree in l"),
        (lambda: draw(pair(), {"g1": "one", "g2": "other"}), "one shield"),
    ],
)
def test_what_is_out_of_range_is_refused_by_name(make, named):
    with pytest.raises(InputError, match=named):
        make()

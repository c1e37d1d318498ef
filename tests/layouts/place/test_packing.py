"""How tightly cells are packed, and how they are wired, judged from the GDS."""

import klayout.db as kdb
import pytest

from layouts import lay_out
from pdk_cells.common.errors import InputError
from tests.layouts.checked import faults
from tests.layouts.large import framed, inverters, otas
from tests.marks import long
from topologies.circuit import MOST_PARTS, Role
from topologies.imported.discovery import discover
from verification import run_pex
from verification.extract import extract_layout
from verification.pex.currents import overloads


def built(circuit, tmp_path):
    layout = lay_out(circuit)
    gds = layout.write_gds(tmp_path / "test.gds")
    assert faults(gds, circuit.netlist()) == []
    return layout, gds, extract_layout(gds, flat=True)


def under_a_driven_plate():
    c = framed()
    c.pin("out")
    c.under_capacitors = True
    c.capacitor("c", "top", "out", 1.6e-12)
    c.fet("driver", "pfet_01v8", "out", "top", "vdd", "vdd", w=1, l=1)
    c.fet("m", "nfet_01v8", "d", "victim", "vss", "vss", w=12, l=18, nf=4)
    c.pin("d")
    c.pin("victim")
    return c


def test_a_shield_keeps_a_driven_plate_from_the_devices_under_it(tmp_path, monkeypatch):
    def coupling():
        _, gds, found = built(under_a_driven_plate(), tmp_path)
        gate = found.shapes("victim", "poly")
        assert (gate & found.masks["capm"]).area() > 0.7 * gate.area()
        return run_pex(gds, field=["victim"]).capacitance_f["victim"].get("out", 0)

    shielded = coupling()
    monkeypatch.setattr("layouts.route.widening.flood", lambda *_: None)
    assert shielded < 0.05e-15 < 2e-15 < coupling()


def test_nothing_lies_under_a_plate_that_cannot_bear_the_shield(tmp_path):
    c = under_a_driven_plate()
    c.unloaded.append("out")
    found = built(c, tmp_path)[2]
    assert (found.masks["diff"] & found.masks["capm"]).is_empty()


def test_both_halves_of_a_pair_lie_alike_under_capacitors(tmp_path):
    c = framed()
    c.under_capacitors = True
    c.capacitor("c", "a", "vss", 1.7e-12)
    for name, drain in (("ma", "a"), ("mb", "b")):
        c.fet(name, "nfet_01v8", drain, "a", "vss", "vss", w=8, l=4, nf=4)
        c.fet(f"p{name}", "pfet_01v8", drain, "g", "vdd", "vdd", w=8, l=4)
    c.match("ma", "mb", dummies=0)
    c.mirror("pma", "pmb")
    found = built(c, tmp_path)[2]
    masks = found.masks
    mirror, twins = masks["gate"] - masks["nwell"], masks["gate"] & masks["nwell"]
    assert (mirror & masks["capm"]).area() in (0, mirror.area())
    assert (twins & masks["capm"]).is_empty()


def test_most_vias_are_doubled_and_supplies_keep_their_width(tmp_path):
    found = built(otas(10), tmp_path)[2]
    cuts = [found.masks[layer] for layer in ("via", "via2", "via3")]
    landings = [found.masks[f"met{i}"] & found.masks[f"met{i + 1}"] for i in (1, 2, 3)]
    lone = [
        both.interacting(vias.merged(), 1, 1) for both, vias in zip(landings, cuts, strict=True)
    ]
    assert sum(region.count() for region in lone) < 0.1 * sum(region.count() for region in cuts)
    for net in ("vdd", "vss"):
        wires = found.shapes(net, "met3") + found.shapes(net, "met4")
        assert wires.sized(-690).sized(690).area() > 0.9 * wires.area()


def test_wires_are_as_wide_as_their_current_needs(tmp_path):
    def overloaded(amperes):
        c = framed()
        c.pin("out")
        c.pin("g")
        c.fet("m", "nfet_01v8", "out", "g", "vss", "vss", w=160, l=0.5, nf=40)
        c.currents = {"out": amperes}
        _, gds, found = built(c, tmp_path)
        (fet,) = (element for element in found.netlist.elements if "fet" in element.model)
        return overloads(gds, {fet.name: [2e-3, 0, -2e-3, 0]})

    assert overloaded(0) and not overloaded(2e-3)


def test_differential_inputs_leave_side_by_side_and_away_from_the_outputs(tmp_path):
    c = framed()
    c.pin("bias")
    c.fet("tail", "nfet_01v8", "t", "bias", "vss", "vss", w=4, l=2, nf=2)
    for side, roles in (("p", (Role.INPUT, Role.OUTPUT)), ("n", (Role.INPUT_N, Role.OUTPUT_N))):
        c.pin(f"in{side}", roles[0])
        c.pin(f"out{side}", roles[1])
        c.fet(f"m{side}", "nfet_01v8", f"out{side}", f"in{side}", "t", "vss", w=8, l=1, nf=4)
        c.fet(f"l{side}", "pfet_01v8", f"out{side}", "bias", "vdd", "vdd", w=2, l=2)
    for mirrored in (False, True):
        if mirrored:
            discover(c)
        pins = built(c, tmp_path)[0].pins
        for a, b in ((pins["inp"], pins["inn"]), (pins["outp"], pins["outn"])):
            assert a.facing == b.facing and abs(a.x - b.x) + abs(a.y - b.y) <= 2700
        assert abs(pins["inp"].facing - pins["outp"].facing) == 180


def test_a_bias_diode_lies_beside_its_mirror(tmp_path):
    c = otas(15)
    c.fet("diode", "nfet_01v8", "bias", "bias", "vss", "vss", w=1, l=2)
    cells = {
        instance.cell_layout.name: kdb.Box(*instance.extent)
        for instance in lay_out(c).cell_layout.instances
    }
    assert cells["otas_diode"].enlarged(4).touches(cells["otas_s0"])


def test_devices_on_a_second_ground_share_one_deep_well(tmp_path):
    c = inverters(6)
    c.pin("dvss", Role.GROUND)
    c.fet("a", "nfet_01v8", "y1", "y0", "dvss", "dvss", w=1, l=0.15)
    c.fet("b", "nfet_g5v0d10v5", "y2", "y0", "dvss", "dvss", w=4, l=2)
    found = built(c, tmp_path)[2]
    assert found.masks["dnwell"].merged().count() == 1


def test_logic_of_5_volt_devices_shares_junctions_and_wells(tmp_path):
    c = framed()
    for i in range(12):  # NAND gates in a row
        a, b, y = f"y{i}", f"y{max(i - 2, 0)}" if i else "y12", f"y{i + 1}"
        for name, gate, drain, source in (("a", a, y, f"x{i}"), ("b", b, f"x{i}", "vss")):
            c.fet(f"n{i}{name}", "nfet_g5v0d10v5", drain, gate, source, "vss", w=0.42, l=0.5)
            c.fet(f"p{i}{name}", "pfet_g5v0d10v5", y, gate, "vdd", "vdd", w=0.75, l=0.5)
    layout, _, found = built(c, tmp_path)
    assert found.masks["diff"].merged().count() <= 16
    assert layout.area_mm2 * 1e6 < 48 * 9


def test_many_pairs_do_not_stand_in_one_column(tmp_path):
    width, height = built(otas(100), tmp_path)[0].size_um
    assert 1 / 3 < width / height < 3


@long
def test_a_chain_of_a_thousand_devices_is_not_laid_out_as_a_strip():
    width, height = lay_out(otas(1000)).size_um
    assert 0.4 < width / height < 2.5


def test_too_many_devices_are_refused_before_any_is_drawn(monkeypatch):
    c = framed()
    unit = c.fet("m", "nfet_01v8", "d", "g", "vss", "vss", w=1, l=1)
    c.parts |= {f"m{i}": unit for i in range(MOST_PARTS)}
    monkeypatch.setattr("layouts.flow.draw", None)
    with pytest.raises(InputError, match="3,001 devices, and at most 3,000"):
        lay_out(c)

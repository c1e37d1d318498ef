"""The matching that is found in a schematic, and whether its drawing has it."""

import klayout.db as kdb
import numpy as np
import pytest

import flows
from flows.pipeline.physical import check_matching
from layouts import lay_out
from pdk_cells.parts.netlist import WIRE_C, Element, Netlist
from pdk_cells.sky130.passives import mim_farads
from tests.flows.test_others_netlists import block, design_of
from tests.flows.test_schematics import PR, SC, fet, groups, intent, laid_out
from tests.marks import long
from topologies.circuit import Circuit, Role
from verification.extract import extract_layout
from verification.gds.masks import Masks
from verification.gds.reading import read_layout
from verification.matching.check import _fault_of_twins
from verification.matching.units import Units
from verification.pex.linearity import linearity

POLY = f"{PR}res_high_po_0p69"
PAIR = fet("A", "on gp t vss", "L=1 W=4 nf=2") + fet("B", "op gn t vss", "L=1 W=4 nf=2")
STAGE = PAIR + fet("T", "t bias vss vss", "L=1 W=2")
STAGE += fet("LA", "on on vdd vdd", "L=1 W=2") + fet("LB", "op op vdd vdd", "L=1 W=2")


def switch(name, nets):
    return fet(name, f"{nets} vss", "L=0.15 W=1")


def plate(name, nets, side=8, m=1):
    return f"X{name} {nets} {PR}cap_mim_m3_1 W={side} L={side} m={m}\n"


def is_matched(folder, text):
    made = laid_out(folder, text)
    found = check_matching(folder / "out/top.gds", flows.circuit_of(design_of(folder, text)))
    assert found == {"status": "pass", "messages": []}
    return made


def deep_wells(gds):
    found = extract_layout(gds, flat=True)
    return found.masks["dnwell"].merged().count()


def test_a_pair_that_drives_standard_cells_is_matched(tmp_path):
    gates = (f"XG{net} {net} vss vss vdd vdd q{net} {SC}inv_1\n" for net in ("on", "op"))
    text = block("top gp gn qon qop bias vdd vss", STAGE, *gates)
    assert groups(A_B="differential pair").items() <= intent(tmp_path, text)[0].items()
    is_matched(tmp_path, text)


@pytest.mark.parametrize("second_stage", [False, True])
def test_the_sources_that_an_amplifier_drives_are_matched(second_stage, tmp_path):
    more = fet("G", "ctl op vdd vdd", "L=0.5 W=6") + fet("H", "ctl bias vss vss", "L=3 W=1")
    gate = "ctl" if second_stage else "op"
    sources = (
        fet(f"S{m}", f"i{m} {gate} vdd vdd", f"L=0.6 W=3 m={m}", "pfet_01v8_lvt") for m in (1, 4)
    )
    stage = STAGE.replace("op op vdd", "op on vdd")
    text = block("top gp gn i1 i4 bias vdd vss", stage, more if second_stage else "", *sources)
    assert intent(tmp_path, text)[0][frozenset({"S1", "S4"})] == "current sources"


def test_inverters_on_an_amplifiers_output_are_no_sources(tmp_path):
    halves = (fet(f"{r}{i}", f"y{i} op {r} {r}", "L=1 W=3") for i in "12" for r in ("vdd", "vss"))
    text = block("top gp gn y1 y2 bias vdd vss", STAGE, *halves)
    assert "current sources" not in intent(tmp_path, text)[0].values()


@pytest.mark.parametrize("pins", ["op on", ""])
def test_the_halves_of_a_sampler_are_mirrored_and_its_switches_are_no_pair(pins, tmp_path):
    halves = (
        switch(f"S{s}", f"i{s} ck o{s}")
        + switch(f"R{s}", f"cm rst o{s}")
        + plate(f"C{s}", f"o{s} vss")
        for s in "pn"
    )
    text = block(f"top ip in {pins} ck rst cm vss", *halves)
    found, circuit = intent(tmp_path, text)
    assert found == groups(Sp_Sn="switches on one clock", Rp_Rn="switches on one clock")
    assert ("Cp", "Cn") in circuit.mirrored_parts and ("op", "on") in circuit.mirrored_nets
    is_matched(tmp_path, text)


def test_switches_to_unequal_capacitors_are_no_halves(tmp_path):
    bits = (switch(f"S{m}", f"i{m} ck o{m}") + plate(f"C{m}", f"o{m} vss", m=m) for m in (1, 2))
    assert intent(tmp_path, block("top i1 i2 ck vss", *bits))[1].mirrored_parts == []


@pytest.mark.parametrize(
    "lines",
    [
        [f"XRA a b vss {POLY} L=10 m=32\n", f"XRB b c vss {POLY} L=10 m=32\n"],
        [
            f"XR{r}{i} {nets} vss {POLY} L=10\n"
            for r, nets in (("A", "a b"), ("B", "b c"))
            for i in range(12)
        ],
        [f"XRA a b vss {POLY} L=100 m=3\n", f"XRB c b vss {POLY} L=400\n"],
        [
            f"XR{i} {a} {b} vss {POLY} L=200\n"
            for i, (a, b) in enumerate(zip("adefgb", "defgbc", strict=True))
        ],
    ],
    ids=["multiplied", "listed", "long", "ladder"],
)
def test_resistors_that_are_called_matched_share_a_centroid(lines, tmp_path):
    made = is_matched(tmp_path, block("top a b c vss", *lines))
    assert made["matching"]["matched"] and not made["matching"]["unmatched"]


def test_resistors_with_their_bodies_on_a_reference_share_one_well(tmp_path):
    resistors = (f"XR{s} s{s} g{s} cm {POLY} L=10 m=20\n" for s in "pn")
    made = is_matched(tmp_path, block("top sp sn op on cm bias vdd vss", STAGE, *resistors))
    assert deep_wells(made["gds"]) == 1 and made["area_mm2"] < 2500e-6


@pytest.mark.parametrize(("body", "wells"), [("cm", 1), ("s{}", 2)])
def test_mirrored_devices_share_a_deep_well_or_one_on_each_side(body, wells, tmp_path):
    parts = (
        fet(f"F{i}{s}", f"g{s} o{s} s{s} {body.format(s)}", f"L={i} W=2")
        for i in (1, 2, 3)
        for s in "pn"
    )
    text = block(f"top sp sn op on {body if wells == 1 else ''} bias vdd vss", STAGE, *parts)
    made = is_matched(tmp_path, text)
    assert deep_wells(made["gds"]) == wells
    assert ["gp", "gn"] in made["matching"]["mirrored_nets"]


def two_resistors(matched, ohms=(1e5, 1e5), **more):
    c = Circuit("two")
    c.pin("vss", Role.GROUND)
    for name, value in zip("ab", ohms, strict=True):
        c.pin(name)
        c.resistor(f"r{name}", name, "vss", "vss", value, **more)
    if matched:
        c.match("ra", "rb")
    return c


def test_a_group_that_is_drawn_as_two_blocks_fails(tmp_path):
    gds = lay_out(two_resistors(False, units=24)).write_gds(tmp_path / "two.gds")
    found = check_matching(gds, two_resistors(True, units=24))
    assert found["status"] == "fail" and "ra, rb are not matched" in found["messages"][0]


def capacitors_on_a_wide_pair():
    c = Circuit("twins")
    c.pin("vss", Role.GROUND)
    for side in "ab":
        c.pin(side)
        c.fet(f"m{side}", "nfet_01v8", d=side, g=side, s="vss", b="vss", w=240, l=4, nf=12)
        c.capacitor(f"c{side}", side, "vss", 0.6e-12)
    c.match("ma", "mb", rows=1)
    c.mirror("ma")
    c.mirror("ca", "cb", adjacent=True)
    return c


def test_twins_that_must_match_lie_side_by_side_and_fail_if_they_do_not(tmp_path):
    asked = capacitors_on_a_wide_pair()

    def judged(layout):
        return check_matching(layout.write_gds(tmp_path / "twins.gds"), asked)["messages"]

    assert judged(lay_out(asked)) == []
    (flanking,) = judged(lay_out(asked, outline_um=(400, 38)))
    assert flanking.startswith("ca, cb are not matched: they lie 1")


def test_twins_that_are_no_mirror_images_fail():
    def plate(x, y, size=(10, 10)):
        return Units(np.array([(x, y)], float), np.array([size], float), np.zeros(1), 1)

    assert _fault_of_twins(plate(-8, 0), plate(8, 0)) is None
    assert _fault_of_twins(plate(0, 8), plate(0, -8)) is None
    assert "no mirror images" in _fault_of_twins(plate(-8, 0), plate(8, 1))
    assert "direction" in _fault_of_twins(plate(-8, 0, (5, 10)), plate(8, 0, (10, 5)))


@long
def test_the_input_capacitors_of_a_users_channel_lie_side_by_side(tmp_path):
    design = flows.load_design("capacitive-feedback", ["standalone=true", "input_f=13p"])
    circuit = flows.circuit_of(design)
    _layout, cell = read_layout(flows.write_gds(design, tmp_path)["gds"])
    side = round(1000 * circuit.parts["cina"].w)
    plates = Masks(cell)["capm"].merged().with_bbox_width(side, False)
    assert plates.count() == 2 * circuit.parts["cina"].units
    assert plates.sized(7500).merged().count() == 1


def test_resistors_that_are_folded_unlike_are_matched_in_one_unit(tmp_path):
    c = two_resistors(True, (4e5, 16e5))
    assert c.parts["ra"].segment_length != c.parts["rb"].segment_length
    assert check_matching(lay_out(c).write_gds(tmp_path / "two.gds"), c)["status"] == "pass"


def test_a_run_fails_on_metal_over_one_gate_of_a_pair(tmp_path):
    design = design_of(tmp_path, block("top gp gn op on t vss", PAIR.replace("L=1", "L=4")))
    gds = flows.write_gds(design, tmp_path / "drawn")["gds"]
    found, layout = extract_layout(gds, flat=True), kdb.Layout()
    layout.read(str(gds))
    for x, y in found.devices[0].places:
        box = kdb.DBox(x - 1.2, y - 0.5, x + 1.2, y + 0.5)
        layout.top_cell().shapes(layout.layer(68, 20)).insert(box)
    layout.write(str(tmp_path / "covered.gds"))
    results = flows.run(design, tmp_path / "run", gds=tmp_path / "covered.gds", report=False)
    assert results["checks"]["lvs"]["status"] == "pass" and results["status"] == "fail"
    assert "met1 covers" in results["checks"]["matching"]["messages"][0]


def converter(bits, side, top=True):
    nets = [("c", f"b{i}")[:: 1 if top else -1] for i in range(bits)]
    plates = (plate(f"C{i}", " ".join(own), side, 2**i) for i, own in enumerate(nets))
    spare = plate("D", "c vss" if top else "vss c", side)
    return block(f"top c vss {' '.join(f'b{i}' for i in range(bits))}", spare, *plates)


@pytest.mark.parametrize(
    ("bits", "side", "top", "most_lsb"),
    [(8, 4, True, 0.02), (6, 1, False, 0.1), pytest.param(12, 1, True, 0.25, marks=long)],
)
def test_a_converters_array_has_one_centroid_and_keeps_its_ratios(
    bits, side, top, most_lsb, tmp_path
):
    results = flows.run(
        design_of(tmp_path, converter(bits, side, top)), tmp_path / "run", report=False
    )
    assert results["status"] == results["checks"]["matching"]["status"] == "pass"
    assert 0 < results["metrics"]["layout"]["array_dnl_lsb"] < most_lsb
    assert 0 < results["metrics"]["layout"]["array_inl_lsb"] < most_lsb
    devices = extract_layout(tmp_path / "run/top.gds", flat=True).devices
    centroids = [np.mean(device.places, axis=0) for device in devices if device.places[1:]]
    assert len(centroids) == bits - 1 and np.ptp(centroids, axis=0).max() < 0.01


def test_a_stray_on_one_bit_shows_in_the_dnl_and_inl():
    plates = [
        Element(f"c{i}", "cap_mim_m3_1", ("c", f"b{i}"), {"w": 2, "l": 2, "m": 2**i})
        for i in range(3)
    ]
    stray = Element("stray", WIRE_C, ("b2__r3", "c"), {"value": 0.7 * mim_farads(2, 2)})
    units = {f"b{i}": 2**i for i in range(3)}
    found = linearity(Netlist("top", (), (*plates, stray)), "c", units)
    assert (found.dnl_lsb, found.inl_lsb) == pytest.approx((1.7 / 1.1 - 1, 3 - 3 / 1.1))
    assert linearity(Netlist("top", (), tuple(plates)), "c", units | {"b1": 3}) is None


@pytest.mark.parametrize("size", ["W=1 L=1", "W=1 L=7 m=3"])
def test_the_least_legal_plate_is_drawn(size, tmp_path):
    text = block("top d clk q vss", switch("S", "q clk d"), f"XC q vss {PR}cap_mim_m3_1 {size}\n")
    assert laid_out(tmp_path, text)["area_mm2"] < 400e-6

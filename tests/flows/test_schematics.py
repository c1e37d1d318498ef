"""What other people's schematics use, and the intent that is found in them."""

import json
from collections import Counter

import klayout.db as kdb
import pytest
from pytest import approx
from typer.testing import CliRunner

import flows
from flows.cli import app
from flows.design.circuits import circuit_of
from pdk_cells.common.errors import InputError
from pdk_cells.sky130.passives import resistor_ohms
from tests.flows.test_others_netlists import TOP, block, design_of, inverter
from tests.layouts.checked import faults
from verification import read_spice
from verification.extract import extract_layout

PR, SC = "sky130_fd_pr__", "sky130_fd_sc_hd__"
OTA = "top inp inn out ibias vdd vss"


def fet(name, nets, size="L=1 W=8 nf=4", model=None):
    kind = "p" if nets.endswith("vdd") else "n"
    return f"X{name} {nets} {PR}{model or kind + 'fet_01v8'} {size}\n"


def ota(
    pair="L=2 W=32 nf=4", load="L=4 W=8 nf=4", bias=("L=4 W=8 nf=4", "L=4 W=4 nf=2"), swap=False
):
    return (
        fet("M1", "x inp tail vss", pair)
        + fet("M2", "tail inn out vss" if swap else "out inn tail vss", pair)
        + fet("M3", "x x vdd vdd", load)
        + fet("M4", "vdd x out vdd" if swap else "out x vdd vdd", load)
        + fet("M5", "tail ibias vss vss", bias[0])
        + fet("M6", "ibias ibias vss vss", bias[1])
    )


def laid_out(folder, text):
    """The files of a netlist's layout, which is clean and matches it."""
    made = flows.write_gds(design_of(folder, text), folder / "out")
    assert faults(made["gds"], folder / "mine.spice") == []
    return made


def intent(folder, text):
    circuit = circuit_of(design_of(folder, text))
    return {frozenset(it.parts): it.kind for it in circuit.matches}, circuit


def groups(**kinds):
    return {frozenset(parts.split("_")): kind for parts, kind in kinds.items()}


DEVICES = {
    "generic poly": f"XR1 y vss {PR}res_generic_po W=1 L=10 m=1",
    "diffusion resistors": f"XR1 y a vss {PR}res_generic_nd W=0.5 L=60\n"
    f"XR2 y a vdd {PR}res_generic_pd__hv W=1 L=9",
    "poly over a well": f"XR1 y a vdd {PR}res_xhigh_po_0p35 L=60",
    "a metal resistor": f"R1 y z {PR}res_generic_m2 W=1 L=1\n" + fet("M3", "z a vss vss"),
    "the upper MiM": f"XC1 y vss {PR}cap_mim_m3_2 W=10 L=10 MF=1 m=3",
    "a varactor": f"XC1 y vdd vss {PR}cap_var_lvt W=4 L=2 m=3",
    "a long gate": fet("M3", "y a vss vss", "L=50 W=2 nf=2"),
    "native NMOS": fet("M3", "y a vss vss", "L=0.9 W=2", "nfet_05v0_nvt")
    + fet("M4", "a y vss vss", "L=0.5 W=4 nf=2", "nfet_03v3_nvt"),
    "an NPN": f"XQ1 y a vss vss {PR}npn_05v5_W1p00L1p00 m=2",
    "a diode of a long perimeter": f"XD1 vss a {PR}diode_pw2nd_05v5 area=3.6e11 perim=4e6",
    "cells on a ground of their own": f"x1 a m m vdd vdd z {SC}inv_2\n"
    + "".join(fet(f"N{i}", f"z n{i} vss vss") for i in range(2))
    + fet("F", "m a vss vss"),
}


@pytest.mark.parametrize("name", DEVICES)
def test_each_kind_of_device_is_drawn(name, tmp_path):
    made = laid_out(tmp_path, block(TOP, inverter(), DEVICES[name], "\n"))
    assert made["matching"]["unmatched"] == []


def test_a_varactor_is_extracted_with_its_width_and_its_length(tmp_path):
    made = laid_out(tmp_path, block("top y vdd vss", DEVICES["a varactor"], "\n"))
    (found,) = extract_layout(made["gds"], flat=True).netlist.elements
    assert found.params == {"w": 4, "l": 2, "m": 3}


def test_standard_cells_stand_in_rows_as_the_foundry_drew_them(tmp_path):
    rails = "vss vss vdd vdd"
    stages = (
        f"xf{i} a q{i} y {rails} q{i + 1} {SC}dfrtp_1\n"
        f"xn{i} q{i} q{i + 1} {rails} n{i} {SC}nand2_1\n"
        f"xm{i} n{i} a q{i} {rails} m{i} {SC}mux2_1\n"
        for i in range(6)
    )
    made = laid_out(tmp_path, block(TOP, *stages))
    layout = kdb.Layout()
    layout.read(made["gds"])
    (rows,) = (cell for cell in layout.each_cell() if cell.name == "top_xf0")
    placed = Counter(it.cell.name.removeprefix(SC) for it in rows.each_inst())
    assert placed["dfrtp_1"] == placed["nand2_1"] == 6 and placed["tapvpwrvgnd_1"] >= 4
    assert made["area_mm2"] * 1e6 < 2 * 6 * (25 + 3.8 + 11.3)


def test_a_bandgap_s_bipolars_share_a_centroid(tmp_path):
    pnps = (f"XQ{m} vss vss {e} {PR}pnp_05v5_W0p68L0p68 m={m}\n" for e, m in (("a", 1), ("y", 8)))
    found = extract_layout(laid_out(tmp_path, block(TOP, *pnps))["gds"], flat=True)
    centres = [
        [sum(axis) / len(axis) for axis in zip(*device.places, strict=True)]
        for device in found.devices
    ]
    assert len(centres) == 2 and centres[0] == approx(centres[1])


def ohms_of(made):
    total = Counter()
    for it in read_spice(made["spice"], "top").elements:
        total[it.name.split("_")[0]] += resistor_ohms(it.model, it.params["w"], it.params["l"])
    return total


@pytest.mark.parametrize(
    ("model", "lengths", "of_one_unit"),
    [
        ("res_high_po", (40, 20), False),
        ("res_high_po", (700, 350), True),
        ("res_xhigh_po", (90, 30), True),
    ],
)
def test_a_divider_keeps_its_values_and_its_ratio(model, lengths, of_one_unit, tmp_path):
    ends = ("a y", "y vss")
    lines = (f"XR{i} {ends[i]} vss {PR}{model}_0p35 L={lengths[i]}\n" for i in (0, 1))
    made = laid_out(tmp_path, block("top a y vss", *lines))
    drawn, wanted = ohms_of(made), [resistor_ohms(model, 0.35, length) for length in lengths]
    assert [drawn["R0"], drawn["R1"]] == approx(wanted, rel=0.01)
    assert drawn["R0"] / drawn["R1"] == approx(wanted[0] / wanted[1], rel=0.01)
    group = {"kind": "resistors of one unit", "parts": ["R0", "R1"]}
    assert made["matching"]["matched"] == ([group] if of_one_unit else [])
    assert bool(made["matching"]["unmatched"]) != of_one_unit


def test_a_ladder_is_of_one_unit_and_a_capacitor_bank_interleaved(tmp_path):
    lines = [f"XR{i} n{i} n{i + 1} vss {PR}res_xhigh_po_0p69 L=12\n" for i in range(4)]
    lines += [f"XS{i} n{i} b{i} vss {PR}res_xhigh_po_0p69 L=24\n" for i in range(4)]
    lines += [f"XC{i} n4 b{i} {PR}cap_mim_m3_1 W=5 L=5 m={2 << i}\n" for i in range(3)]
    made = laid_out(tmp_path, block("top n0 n4 b0 b1 b2 b3 vss", *lines))
    kinds = {it["kind"]: len(it["parts"]) for it in made["matching"]["matched"]}
    assert kinds == {"resistor ladder": 8, "capacitors of one unit": 3}
    found = extract_layout(made["gds"], flat=True)
    assert len({(it.bbox().width(), it.bbox().height()) for it in found.masks["poly"].each()}) == 1


@pytest.mark.parametrize("swap", [False, True])
def test_drain_and_source_are_interchangeable(swap, tmp_path):
    found, circuit = intent(tmp_path, block(OTA, ota(swap=swap)))
    assert found == groups(
        M1_M2="differential pair", M3_M4="current mirror", M5_M6="current mirror"
    )
    assert circuit.mirrored_parts == [("M1", "M2"), ("M3", "M4")]
    laid_out(tmp_path, block(OTA, ota(swap=swap)))


def test_cascodes_and_cross_coupled_pairs_are_found(tmp_path):
    lines = [fet("A", "a a2 vss vss"), fet("B", "vss a2 b vss"), fet("C", "a2 ibias a vss")]
    lines += [fet("D", "out ibias b vss"), fet("E", "inp inn vdd vdd"), fet("F", "vdd inp inn vdd")]
    found, _ = intent(tmp_path, block(OTA, *lines))
    assert found == groups(A_B="current mirror", C_D="cascodes", E_F="cross-coupled pair")


def test_logic_is_not_taken_for_pairs(tmp_path):
    nand = fet("A", "y a x vss") + fet("B", "x b z vss") + fet("C", "z c vss vss")
    nand += "".join(fet(f"P{gate}", f"y {gate} vdd vdd") for gate in "abc")
    assert intent(tmp_path, block("top a b c y vdd vss", nand))[0] == {}


def test_repeated_subcircuits_are_placed_alike(tmp_path):
    uses = (f"x{i} n{i} inn n{i + 1} b{i} vdd vss ota\n" for i in range(3))
    text = block("top n0 inn n3 b0 b1 b2 vdd vss", *uses) + block(OTA.replace("top", "ota"), ota())
    made = laid_out(tmp_path, text)
    assert made["matching"]["repeated"] == {"ota": 3}
    layout = kdb.Layout()
    layout.read(made["gds"])
    at = {it.cell.name: it.trans for it in layout.top_cell().each_inst()}
    cells = ("M3", "M6")
    relative = {
        tuple(str(at[f"top_x{i}_M1"].inverted() * at[f"top_x{i}_{c}"]) for c in cells)
        for i in range(3)
    }
    assert len(relative) == 1


def test_gds_and_the_report_say_what_is_matched_and_what_is_not(tmp_path):
    text = ota(bias=("L=4 W=8 nf=4", "L=2 W=4 nf=2")).replace("L=2 W=32", "L=1 W=32", 1)
    design_of(tmp_path, block(OTA, text))
    words = ["gds", str(tmp_path / "mine.toml"), "-o", str(tmp_path / "out")]
    said = " ".join(CliRunner().invoke(app, words).stdout.split())
    assert "Matched: current mirror M3 M4" in said
    assert "Not matched: M1, M2: they share the tail tail, but differ in length" in said
    assert "Not matched: M6, M5: they mirror one current, but differ in length" in said
    assert (
        len(json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)["matching"]["unmatched"])
        == 2
    )
    flows.run(tmp_path / "mine.toml", tmp_path / "run")
    assert "they share the tail" in (tmp_path / "run" / "report.html").read_text("utf-8")


def test_an_ota_of_short_gates_takes_under_550_square_micrometres(tmp_path):
    text = ota("L=0.15 W=21 nf=20", "L=0.15 W=21 nf=20", ["L=0.15 W=10.5 nf=10"] * 2)
    assert laid_out(tmp_path, block(OTA, text))["area_mm2"] <= 550e-6


def test_each_shared_case_is_drawn_as_its_row_says(reference, tmp_path):
    widths = {"option_scale": 1, "own_library": 8}
    for file in sorted((reference.parent / "cases" / "netlists").glob("*.spice")):
        (design := tmp_path / f"{file.stem}.toml").write_text(f"netlist = {json.dumps(str(file))}")
        if file.stem == "width_per_finger":
            with pytest.raises(InputError, match=r"stack.*total over nf = 12"):
                flows.load_design(design)
            continue
        made = flows.write_gds(design, tmp_path / file.stem)
        assert faults(made["gds"], file) == [], file.stem
        drawn, matched = read_spice(made["spice"], "top"), made["matching"]["matched"]
        assert len(drawn.pins) == len(read_spice(file).pins)
        match file.stem:
            case "option_scale" | "own_library":
                size = drawn.elements[0].params
                assert size["w"] * size.get("m", 1) == widths[file.stem]
            case "global_rails" | "implicit_gnd":
                assert len(drawn.pins) == 4
            case "bus_pins":
                assert drawn.pins[:2] == ("a[0]", "a[1]")
            case "swapped_pair":
                assert len(matched) == 3 and made["matching"]["mirrored"]
            case "divider":
                ohms = ohms_of(made)
                assert (ohms["R1"], ohms["R1"] / ohms["R2"]) == approx((40.76e3, 1.954), rel=0.01)
                assert not matched and made["matching"]["unmatched"]
            case "short_gate_ota":
                assert made["area_mm2"] <= 550e-6

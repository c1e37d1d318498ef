"""Netlists as people write them, laid out and then compared with the very file."""

import random

import pytest

import flows
from flows.packaging import target
from flows.packaging.macro import Macro
from pdk_cells.common.errors import InputError
from tests.layouts.checked import faults
from verification import read_spice, run_pex
from verification.signoff.lef import lef_faults, read_lef


def inverter(a="a", y="y", vdd="vdd", vss="vss", n="W=2 nf=2", name="XM"):
    return (
        f"{name}1 {y} {a} {vss} {vss} sky130_fd_pr__nfet_01v8 L=0.5 {n}\n"
        f"{name}2 {y} {a} {vdd} {vdd} sky130_fd_pr__pfet_01v8 L=0.5 W=4 nf=2\n"
    )


def block(head, *bodies):
    return f".subckt {head}\n{''.join(bodies)}.ends\n"


TOP, RESISTOR = "top a y vdd vss", "sky130_fd_pr__res_high_po_0p69"
CHAIN = (("a", "net3", "XA"), ("net3", "net4", "XB"), ("net4", "y", "XC"))
#: A netlist, and the pins of its layout.
NETLISTS = {
    "global rails": (
        block("top a y", inverter(vdd="VDD", vss="GND")) + ".GLOBAL GND\n.GLOBAL VDD\n",
        "a y GND VDD",
    ),
    "implicit gnd": (
        block("top a y vdd", "x1 a m vdd inv\nx2 m y vdd inv\n")
        + block("inv a y vdd", inverter(vss="GND")),
        "a y vdd GND",
    ),
    "node 0": (block("top a y vdd", inverter(vss="0")), "a y vdd gnd"),
    "Xschem's names": (
        block(TOP, "x1 a m vdd vss cell\nx2 m y vdd vss cell\n")
        + block("cell a y vdd vss", *(inverter(a, y, name=name) for a, y, name in CHAIN)),
        "a y vdd vss",
    ),
    "a bus": (block("top a[0] a[1] vdd vss", inverter("a[0]", "a[1]")), "a[0] a[1] vdd vss"),
    "signs": (
        block("top in+ a<0> vdd! vss!", inverter("in+", "a<0>", "vdd!", "vss!")),
        "in+ a<0> vdd! vss!",
    ),
    "a shorted dummy": (
        block("top a b vss", f"XR1 a b vss {RESISTOR} L=20\nXR2 vss vss vss {RESISTOR} L=20\n"),
        "a b vss",
    ),
    "a net named as a fold is": (
        block("top a R1_n1 vss", f"XR1 a R1_n1 vss {RESISTOR} L=40\n"),
        "a R1_n1 vss",
    ),
    "a standard cell": (
        block(TOP, "x1 a vss vss vdd vdd y sky130_fd_sc_hd__inv_1\n"),
        "a y vdd vss",
    ),
}


def design_of(folder, text, more=""):
    (folder / "mine.spice").write_text(text)
    (folder / "mine.toml").write_text(f'netlist = "mine.spice"\n{more}')
    return flows.load_design(folder / "mine.toml")


@pytest.mark.parametrize("name", NETLISTS)
def test_the_layout_matches_the_file_and_keeps_its_pins(name, tmp_path):
    text, pins = NETLISTS[name]
    files = flows.write_gds(design_of(tmp_path, text), tmp_path / "out")
    assert faults(files["gds"], tmp_path / "mine.spice") == []
    assert list(read_spice(files["spice"], "top").pins) == pins.split()
    assert list(run_pex(files["gds"]).netlist.pins) == pins.split()


@pytest.mark.parametrize(
    ("name", "port"), [("a bus", "inout wire [1:0] a,"), ("signs", "inout wire \\in+ ,")]
)
def test_the_pins_reach_the_lef_and_the_verilog(name, port, tmp_path):
    macro = Macro(design_of(tmp_path, NETLISTS[name][0]))
    gds = macro.draw(target.Job(tmp_path, tmp_path))
    lef = macro.write_views(gds, tmp_path)
    assert lef_faults(gds, lef) == []
    assert set(read_lef(lef, "top").pins) == set(NETLISTS[name][1].split())
    assert port in (tmp_path / "top.v").read_text()


def test_such_pins_take_roles_and_are_simulated(tmp_path):
    roles = '[pins]\n"in+" = { role = "input", value = 0.74 }\n"a<0>" = "output"\n'
    roles += "[conditions]\nbenches = ['power', 'gain']\noutput_tolerance = 1\n"
    design = design_of(tmp_path, NETLISTS["signs"][0], roles)
    results = flows.run(design, tmp_path / "run", report=False)
    assert results["status"] == "pass" and results["metrics"]["layout"]["power_w"] > 0


def test_a_width_for_one_finger_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"w = 1\.26 µm is the total over nf = 12"):
        design_of(tmp_path, block(TOP, inverter(n="W=1.26 nf=12")))


def test_the_advice_on_several_subcircuits_works(tmp_path):
    text = block(TOP, inverter()) + block("other a y vdd vss", inverter())
    with pytest.raises(InputError, match='choose one with subcircuit = "NAME"'):
        design_of(tmp_path, text)
    assert design_of(tmp_path, text, 'subcircuit = "other"').name == "other"


def test_damaged_design_files_raise_nothing_but_input_errors(tmp_path):
    rng, refused = random.Random(0), 0
    own = '[pins]\na = { role = "input", value = "0.9 V" }\n[intent]\nguard = { a = "y" }\n'
    design_of(tmp_path, block(TOP, inverter()), own + 'match = [["M1"]]\nexpected = { y = 1 }\n')
    texts = [flows.design_text(flows.load_design(name)) for name in ("lcn", "chopper")]
    texts += [(tmp_path / "mine.toml").read_text()] * 2
    values = [
        "[]",
        "[[]]",
        "{}",
        "{ a = {} }",
        "-1",
        "0",
        "1e999",
        "nan",
        "true",
        '""',
        '"\\u0000"',
    ]
    values += ["1979-05-27", "[1, 'a']", "9" * 5000, "[" * 2000, '"1e-400"', "none", "[{ a = 1 }]"]
    for _ in range(600):
        lines = rng.choice(texts).splitlines()
        for i in rng.sample(range(len(lines)), 2):
            at = rng.randrange(len(lines[i]) + 1)
            typed = lines[i][:at] + rng.choice("[]{}=\"'.,#\0é ") + lines[i][at + 1 :]
            swapped = f"{lines[i].partition('=')[0]}= {rng.choice(values)}"
            lines[i] = rng.choice([typed, swapped, swapped, "", lines[i]])
        (tmp_path / "bad.toml").write_text("\n".join(lines), encoding="utf-8")
        try:
            flows.circuit_of(flows.load_design(tmp_path / "bad.toml"))
        except InputError:
            refused += 1
    assert 0 < refused < 600

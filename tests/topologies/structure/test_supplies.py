"""A supply that reaches no pin is refused, and one that the circuit makes for itself is not."""

import pytest

import flows
from pdk_cells.common.errors import InputError
from topologies.circuit import Circuit, Role

P, N = (f"sky130_fd_pr__{kind}fet_01v8 L=0.15 W=1" for kind in "pn")


def inverter(high, low, name=""):
    return f"XP{name} o{name} a {high} {high} {P}\nXN{name} o{name} a {low} {low} {N}\n"


def load(folder, pins, cards, after=""):
    (folder / "t.spice").write_text(f".subckt t {pins}\n{cards}\n.ends\n{after}\n")
    (folder / "t.toml").write_text('netlist = "t.spice"')
    return flows.load_design(folder / "t.toml")


@pytest.mark.parametrize(
    ("pins", "cards", "named"),
    [
        ("a o", inverter("vdd", "vss"), "nets vdd and vss reach"),
        ("a o", inverter("top", "bottom"), "nets top and bottom reach"),
        ("a o vss", inverter("VPWR", "vss"), "net VPWR reaches"),
        ("a o vdd", inverter("vdd", "vss"), "net vss reaches"),
        ("a o o2 vdd vss", inverter("vdd", "vss") + inverter("vdda", "vss", "2"), "net vdda "),
        ("a o o2 vdd vss", inverter("vdd", "vss") + inverter("rail", "vss", "2"), "net rail "),
        ("a o vdd vss", f"XP o a vdd vdd {P}\nXN o a vss VSUBS {N}", "net VSUBS reaches"),
        ("a o vss", "X1 a vss vss high high o sky130_fd_sc_hd__inv_1", "net high reaches"),
    ],
)
def test_a_netlists_supply_that_reaches_no_pin_is_refused(tmp_path, pins, cards, named):
    with pytest.raises(InputError, match=named):
        load(tmp_path, pins, cards)


@pytest.mark.parametrize(
    ("pins", "cards", "after"),
    [
        ("a o", inverter("vdd", "vss"), ".global vdd vss"),
        ("a o high low", inverter("high", "low"), ""),
        ("a o off vdd vss", inverter("vdda", "vss") + f"XS vdda off vdd vdd {P}", ""),
        (
            "a o vdd vss",
            inverter("vdda", "vss") + "XR vdd vdda vss sky130_fd_pr__res_high_po_0p35 L=5",
            "",
        ),
        ("a b tune", f"X1 a tune mid mid {P}\nX2 b tune mid mid {P}", ""),
    ],
    ids=["global", "any name", "switched", "filtered", "pseudo-resistor"],
)
def test_a_supply_that_a_pin_feeds_is_drawn(tmp_path, pins, cards, after):
    assert flows.circuit_of(load(tmp_path, pins, cards, after)).blocks()


def test_a_circuit_written_in_python_is_held_to_the_same():
    c = Circuit("inverter")
    c.pin("a", Role.INPUT)
    c.pin("o", Role.OUTPUT)
    c.fet("mp", "pfet_01v8", d="o", g="a", s="vdd", b="vdd", w=2, l=0.15)
    c.fet("mn", "nfet_01v8", d="o", g="a", s="vss", b="vss", w=1, l=0.15)
    with pytest.raises(InputError, match="vdd and vss reach no pin"):
        c.netlist()
    c.pin("vdd", Role.SUPPLY, 1.8)
    c.pin("vss", Role.GROUND)
    assert len(c.netlist().elements) == 2

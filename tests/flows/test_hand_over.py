"""What a run delivers, in other tools."""

import shutil

import pytest
from pytest import approx

import flows
from flows.design.circuits import circuit_of
from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.sky130.devices import DEVICES
from pdk_cells.sky130.traits import Kind
from tests.stock import figures_on_stock, pins_of, run_on_stock
from tests.verification.pex.drawn import Drawn
from verification.sim.stock import in_place_of, stock_spice
from verification.spice import read_spice


def test_the_extracted_netlist_gives_the_reports_figures_on_the_stock_library(lcn_run, tmp_path):
    found = figures_on_stock(tmp_path, lcn_run, circuit_of(flows.load_design("lcn")), whole=True)
    ours = lcn_run.results["metrics"]["layout"]
    wanted = (ours["supply_a"], 10 ** (ours["gain_db"] / 20), ours["zin_ohm"])
    assert tuple(found.values()) == approx(wanted, rel=0.01, abs=0)


def test_pex_writes_the_pins_in_the_schematics_order(neuroamp, follower_run, tmp_path):
    order = pins_of(follower_run.spice, "follower")
    assert pins_of(follower_run.pex_spice, "follower") == order
    shutil.copy(follower_run.gds, "alone.gds")
    assert neuroamp("pex", "alone.gds", "-o", "x.spice").status == 0
    assert pins_of(tmp_path / "x.spice", "follower") == order  # the GDS holds it

    (tmp_path / "alone.spice").write_text(f".subckt follower {' '.join(order[::-1])}\n.ends\n")
    assert "order of alone.spice" in neuroamp("pex", "alone.gds", "-o", "x.spice").out
    assert pins_of(tmp_path / "x.spice", "follower") == order[::-1]
    (tmp_path / "other.spice").write_text(f".subckt follower {' '.join(order)} absent\n.ends\n")
    done = neuroamp("pex", "alone.gds", "-o", "x.spice", "--schematic", "other.spice")
    assert done.status == 2 and "no net for the pin absent" in done.err


def test_an_untapped_substrate_and_an_unused_pin_add_no_pin_and_do_not_float(tmp_path):
    wires = (("a", "substrate"), ("a", "spare"))
    elements = (Element(str(i), "C", nodes, {"value": 1e-15}) for i, nodes in enumerate(wires))
    netlist = in_place_of(
        Netlist("t", ("a", "spare", "substrate"), tuple(elements)), ["spare", "A"]
    )
    (tmp_path / "t.spice").write_text(stock_spice(netlist))
    lines, commands = ["X1 open a t", "Va a 0 dc 1 ac 1"], ["op", "print v(open)"]
    assert run_on_stock(tmp_path, tmp_path / "t.spice", lines, commands) == [0]


def test_every_device_loads_and_no_diode_shrinks_from_one_analysis_to_the_next(tmp_path):
    sizes = {Kind.DIODE: {"area": 100, "perim": 40, "m": 2}, Kind.BIPOLAR: {}}
    # The library's models of these cover only a few sizes.
    usable = [m for m in DEVICES if "esd" not in m and "nvt" not in m]
    elements = [
        Element(m, m, ("vss", f"p{i}", "vss", "vss")[:count], sizes.get(kind, {"w": 1, "l": 2}))
        for i, m in enumerate(usable)
        for kind, count in [(DEVICES[m].kind, DEVICES[m].terminals)]
    ]
    netlist = Netlist("t", ("vss", *(f"p{i}" for i in range(len(usable)))), tuple(elements))
    (tmp_path / "t.spice").write_text(stock_spice(netlist))
    lines = [f"X1 0 {' '.join(netlist.pins[1:])} t"]
    lines += [f"V{pin} {pin} 0 dc 0 ac 1" for pin in netlist.pins[1:]]
    diodes = [f"print -imag(i(vp{i}))/6283.185" for i, m in enumerate(usable) if "diode" in m]
    commands = ["ac lin 1 1k 1k", *diodes, "op", "ac lin 1 1k 1k", *diodes]
    farads = run_on_stock(tmp_path, tmp_path / "t.spice", lines, commands, whole=True)
    assert farads[: len(diodes)] == farads[len(diodes) :]
    assert len(farads) == 2 * len(diodes) and all(2e-14 < c < 4e-13 for c in farads)
    assert len(read_spice(tmp_path / "t.spice").elements) == len(usable)


def poly(length):
    resistor = Element("r", "res_xhigh_po", ("a", "vss", "vss"), {"w": 0.35, "l": length})
    return Netlist("t", ("a", "vss"), (resistor,))


def amperes_in(folder, text, volts):
    (folder / "t.spice").write_text(text)
    lines = ["X1 a 0 t", f"Va a 0 {volts}"]
    return run_on_stock(folder, folder / "t.spice", lines, ["op", "print -i(va)"])[0]


def test_a_long_poly_resistor_never_turns_negative_and_keeps_its_value(tmp_path):
    """Newton's method strays to kilovolts during a power-up, and a negative resistor holds it."""
    ours = stock_spice(netlist := poly(15.62))
    whole = ours.replace(" bq2=0", "")
    foundrys = whole.replace("res_xhigh_po_tc w=", "res_xhigh_po w=")
    assert amperes_in(tmp_path, foundrys, 1000) < 0
    assert amperes_in(tmp_path, whole, 1000) > 0 < amperes_in(tmp_path, ours, 1000)
    assert amperes_in(tmp_path, ours, 5.5) == approx(amperes_in(tmp_path, whole, 5.5), rel=0.01)
    (tmp_path / "t.spice").write_text(ours)
    assert read_spice(tmp_path / "t.spice").elements == netlist.elements  # our decks keep the term


def test_a_short_poly_resistor_keeps_its_voltage_term(tmp_path):
    text = stock_spice(poly(5))
    assert "bq2=0" not in text
    assert amperes_in(tmp_path, text, 5.5) / amperes_in(tmp_path, text, 0.055) > 101


def test_the_schematic_is_written_as_magic_extracts_it(lcn_run):
    text = lcn_run.spice.read_text()
    assert "res_xhigh_po_0p35 l=" in text and "res_xhigh_po w=" not in text
    fets = [line for line in text.splitlines() if "_dummy" in line and "fet_" in line]
    assert all(" nf=" not in line for line in fets) and any(" m=2 " in line for line in fets)
    assert "vout vout sky130_fd_pr__cap_mim_m3_1 w=1.5 l=1.5 m=16 " in text


@pytest.mark.parametrize("name", ["amp\n.control\necho hi\n.endc\nx", "a b", "a;b $ c", "x//y=1"])
def test_a_name_stays_a_name(neuroamp, tmp_path, name):
    drawn = Drawn(name).wire(name, "met1", 0, 0, 20, 0.5).pin(f"far{name}", "met1", 19, 0.25)
    drawn.layout.write("odd.gds")
    assert neuroamp("pex", "odd.gds", "--resistance", "-o", "odd.pex.spice").status == 0
    cards = [line.split() for line in (tmp_path / "odd.pex.spice").read_text().splitlines()]
    assert {card[0][0] for card in cards} <= set("*.RC")
    assert [card[0] for card in cards if card[0][0] == "."] == [".subckt", ".ends"]
    assert all(len(card) == 4 for card in cards if card[0][0] in "RC")
    assert len(read_spice("odd.pex.spice").pins) == 3
